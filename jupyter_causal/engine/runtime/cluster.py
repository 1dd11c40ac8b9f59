"""Tasks on the back end that ``joblib.parallel_config`` chose."""

from __future__ import annotations

import hashlib
import io
import pickle
import sys
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from typing import Any, Self

import joblib
import numpy as np
from joblib.parallel import get_active_backend

from jupyter_causal.engine.runtime.blas import single_threaded_blas

_LARGE_ARRAY = 2**14


def chosen_backend() -> Any:
    """The back end the user chose, or None if threads in this process will do."""
    backend, _ = get_active_backend(prefer="threads")
    return None if getattr(backend, "uses_threads", False) else backend


def is_a_worker() -> bool:
    """Whether this thread runs a task of someone's parallel loop, such as a simulation study.

    That loop already fills the cores, and tasks that all wait for tasks of their own on the same
    cluster wait for ever.
    """
    if get_active_backend(prefer="threads")[0].nesting_level:
        return True
    try:
        sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return False
    return True


def joblib_map(
    backend: Any, function: Callable[[Any, Any], Any], shared: Any, tasks: list[Any], workers: int
) -> Generator[Any, None, None]:
    calls = [joblib.delayed(_run)(function, shared, task) for task in tasks]
    if backend.supports_return_generator:
        yield from joblib.Parallel(workers, return_as="generator")(calls)
        return
    # Such a back end answers only when all is done. Rounds let the job report and stop.
    size = 4 * workers
    with joblib.Parallel(workers) as parallel:
        for start in range(0, len(calls), size):
            yield from parallel(calls[start : start + size])


class DaskWorkers:
    """The cluster behind joblib's Dask back end, for the length of one job.

    joblib scatters data to the workers, where it is lost with the worker that holds it. Here each
    large array is sent once, as a task: the scheduler keeps it and can hand it out again.
    """

    def __init__(self, backend: Any) -> None:
        self.threads = max(1, backend.effective_n_jobs(-1))
        self._client = backend.client
        self._executor = self._client.get_executor(pure=False, **backend.submit_kwargs)
        self._arrays: dict[Any, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: Any) -> None:
        self._executor.shutdown(wait=False)
        self._arrays.clear()

    def submit(
        self, function: Callable[[Any, Any], Any], shared: Any, tasks: list[Any]
    ) -> Iterator[Future[Any]]:
        """Submit each task as the iterator reaches it."""
        import cloudpickle

        arrays: list[Any] = []

        def by_reference(_: Any, item: Any) -> int | None:
            if type(item) is not np.ndarray or item.nbytes < _LARGE_ARRAY or item.dtype.hasobject:
                return None
            digest = hashlib.blake2b(np.ascontiguousarray(item).view(np.uint8).data).digest()
            key = (digest, item.dtype.str, item.shape, item.strides)
            if key not in self._arrays:
                self._arrays[key] = self._send(item)
            arrays.append(self._arrays[key])
            return len(arrays) - 1

        file = io.BytesIO()
        pickler = type("Pickler", (cloudpickle.Pickler,), {"persistent_id": by_reference})
        pickler(file).dump((function, shared))
        work = self._send(file.getvalue())
        for task in tasks:
            # As bytes, since Dask would read a tuple or a string as part of its own graph.
            yield self._executor.submit(_run_sent, work, cloudpickle.dumps(task), *arrays)

    def _send(self, item: Any) -> Any:
        """In parts, since Dask warns of any one large task."""
        import dask

        most = dask.config.get("distributed.admin.large-graph-warning-threshold")
        size, sent = max(dask.utils.parse_bytes(most) // 2, 2**16), pickle.dumps(item, protocol=5)
        parts = [
            self._client.submit(bytes, sent[start : start + size], pure=False)
            for start in range(0, len(sent), size)
        ]
        return self._client.submit(_data, *parts, pure=False)


def _data(*parts: bytes) -> Any:
    return pickle.loads(b"".join(parts))


def _run_sent(work: bytes, task: bytes, *arrays: Any) -> Any:
    reader = type("Reader", (pickle.Unpickler,), {"persistent_load": lambda _, i: arrays[i]})
    function, shared = reader(io.BytesIO(work)).load()
    return _run(function, shared, pickle.loads(task))


def _run(function: Callable[[Any, Any], Any], shared: Any, task: Any) -> Any:
    with single_threaded_blas():
        return function(shared, task)
