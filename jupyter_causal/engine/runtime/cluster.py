"""Tasks on the back end that ``joblib.parallel_config`` chose."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from typing import Any

import joblib
from joblib.parallel import get_active_backend

from jupyter_causal.engine.runtime.blas import single_threaded_blas


class Cluster:
    """Runs a job's tasks outside this process."""

    def __init__(self, n_jobs: int) -> None:
        self._n_jobs = n_jobs

    def map(
        self,
        function: Callable[[Any, Any], Any],
        shared: Any,
        tasks: list[Any],
        heartbeat: Callable[[], None],
        exits: ExitStack,
    ) -> Iterator[Any]:
        parallel = joblib.Parallel(self._n_jobs, return_as="generator")
        calls = (joblib.delayed(_run)(function, shared, task) for task in tasks)
        for output in exits.enter_context(closing(parallel(calls))):
            heartbeat()
            yield output


def active_cluster(n_jobs: int) -> Cluster | None:
    """The back end the user chose, or None if threads in this process will do."""
    backend, _ = get_active_backend(prefer="threads")
    return None if getattr(backend, "uses_threads", False) else Cluster(n_jobs)


def _run(function: Callable[[Any, Any], Any], shared: Any, task: Any) -> Any:
    with single_threaded_blas():
        return function(shared, task)
