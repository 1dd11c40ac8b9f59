"""One running analysis: its progress, its workers and how it stops."""

from __future__ import annotations

import contextvars
import os
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from typing import Any, Self, TypeVar

import joblib

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.runtime.blas import single_threaded_blas
from jupyter_causal.engine.runtime.cluster import (
    DaskWorkers,
    chosen_backend,
    is_a_worker,
    joblib_map,
)
from jupyter_causal.engine.runtime.interrupts import uninterrupted
from jupyter_causal.engine.runtime.progress import (
    Callback,
    Cancelled,
    Progress,
    ProgressOption,
    listening,
)
from jupyter_causal.graphs.graph import CausalGraph

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Out = TypeVar("Out")

COMPILING = "Compiling (first use only, a few seconds)"
_HEARTBEAT = 0.1
_current = threading.local()


class Job:
    """The context of a long computation.

    The callback runs in the thread that entered the job, also ten times a second while that
    thread waits for workers. An exception from it, or an interrupt, leaves the ``with`` block,
    which drops the queued tasks and joins the workers. So a task either takes well under a
    second or calls `checkpoint` that often. A job that is opened inside another, or in one of its
    tasks, stops with it.

    Examples
    --------
    >>> with Job(n_jobs=2, progress=False) as job:
    ...     list(job.map(pow, 2, range(4), stage="Powers"))
    [1, 2, 4, 8]
    """

    def __init__(self, n_jobs: int = -1, progress: ProgressOption = None) -> None:
        if isinstance(n_jobs, bool) or not hasattr(n_jobs, "__index__") or n_jobs == 0:
            raise InputError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")
        self._threads, self._backend = _workers(int(n_jobs))
        self._dask: DaskWorkers | None = None
        self._progress = progress
        self._callback: Callback | None = None
        self._state = Progress("Starting")
        self._told_at = 0.0
        self._pool: ThreadPoolExecutor | None = None
        self._stopping = False
        self._compiling = 0
        self._running: weakref.WeakSet[Generator[Any, None, None]] = weakref.WeakSet()
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        self._thread = threading.get_ident()
        self._outer: Job | None = getattr(_current, "job", None)
        with ExitStack() as exits:
            self._callback = exits.enter_context(listening(self._progress))
            exits.enter_context(single_threaded_blas())
            exits.callback(setattr, _current, "job", self._outer)
            _current.job = self
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._stopping = True
        with self._exits:
            for outputs in list(self._running):
                outputs.close()
            if self._pool is not None:
                self._pool.shutdown(cancel_futures=True)

    def report(
        self,
        stage: str,
        done: int = 0,
        total: int | None = None,
        note: str = "",
        graph: CausalGraph | None = None,
        support: Mapping[Pair, float] | None = None,
    ) -> None:
        """Tell the callback where the analysis stands. Call it from the job's own thread."""
        self._state = Progress(
            stage, int(done), total if total is None else int(total), note, graph, support
        )
        self._tell()
        self._check()

    def map(
        self,
        function: Callable[[Shared, Task], Out],
        shared: Shared,
        tasks: Iterable[Task],
        *,
        stage: str | None = None,
        holds_gil: bool = False,
    ) -> Iterator[Out]:
        """Yield ``function(shared, task)`` for each task, in order.

        Tasks run in threads, or wherever an enclosing ``joblib.parallel_config`` says. There,
        `function` must be importable, `shared` is sent once per job and must not change, and
        tasks and their outputs should be small. With `stage`, progress counts the tasks.
        Tasks that are mostly Python would slow each other in threads: `holds_gil` takes turns.
        """
        tasks = list(tasks)
        if stage:
            self.report(stage, 0, len(tasks))
        outputs = self._outputs(function, shared, tasks, holds_gil)
        self._running.add(outputs)
        for done, output in enumerate(outputs, 1):
            self._check()
            if stage:
                self.report(stage, done, len(tasks))
            yield output

    def _outputs(
        self,
        function: Callable[[Shared, Task], Out],
        shared: Shared,
        tasks: list[Task],
        in_turn: bool,
    ) -> Generator[Out, None, None]:
        if self._backend is None and in_turn:
            return (function(shared, task) for task in tasks)
        if self._backend is None:
            pool = self._pool = self._pool or ThreadPoolExecutor(self._threads, "jupyter_causal")
            futures = (
                pool.submit(contextvars.copy_context().run, self._work, function, shared, task)
                for task in tasks
            )
            return self._in_order(futures, self._threads)
        if not hasattr(self._backend, "client"):
            return joblib_map(self._backend, function, shared, tasks, self._threads)
        if self._dask is None:
            self._dask = self._exits.enter_context(DaskWorkers(self._backend))
        return self._in_order(self._dask.submit(function, shared, tasks), self._dask.threads)

    def _work(self, function: Callable[[Shared, Task], Out], shared: Shared, task: Task) -> Out:
        _current.job = self
        with single_threaded_blas():
            return function(shared, task)

    def _in_order(self, futures: Iterator[Future[Out]], workers: int) -> Generator[Out, None, None]:
        # A short queue bounds the memory that finished outputs hold.
        queue = deque(islice(futures, 4 * workers))
        try:
            while queue:
                while not wait([queue[0]], _HEARTBEAT).done:
                    self._tell()
                    self._check()
                queue.extend(islice(futures, 1))
                yield queue.popleft().result()
        finally:
            for future in queue:
                future.cancel()

    def _tell(self) -> None:
        self._told_at = time.monotonic()
        if self._callback is not None:
            self._callback(replace(self._state, note=COMPILING) if self._compiling else self._state)

    def _check(self) -> None:
        if self._stopping:
            raise Cancelled
        if self._outer is not None:
            self._outer._check()
        if threading.get_ident() == self._thread and time.monotonic() > self._told_at + _HEARTBEAT:
            self._tell()


def _workers(n_jobs: int) -> tuple[int, Any]:
    """The number of workers, and their back end unless they are threads of this process."""
    if n_jobs == 1:
        return 1, None
    nested, cores = is_a_worker(), joblib.cpu_count()
    spare = 1 if nested else max(1, cores + 1 + n_jobs)
    return min(n_jobs, 4 * cores) if n_jobs > 0 else spare, None if nested else chosen_backend()


def checkpoint() -> None:
    """Give the current job the chance to stop here. Cheap, and safe in any thread."""
    if job := getattr(_current, "job", None):
        job._check()


def in_own_thread(call: Callable[[], Out]) -> Out:
    """``call()``, out of reach of interrupts, while this thread waits and can be stopped.

    If it is stopped, the call runs to its end unwatched.
    """
    job, finished = getattr(_current, "job", None), threading.Lock()
    outputs: list[Out] = []
    errors: list[BaseException] = []

    def run() -> None:
        _current.job = job
        try:
            outputs.append(call())
        except BaseException as error:
            errors.append(error)
        finally:
            finished.release()

    # A bare lock, since an interrupt can leave a Future or Thread.join in a wrong state.
    finished.acquire()
    with uninterrupted():
        threading.Thread(target=run, name="compiler of jupyter_causal", daemon=False).start()
    while not finished.acquire(timeout=_HEARTBEAT):
        checkpoint()
    if errors:
        raise errors.pop()
    return outputs[0]


def note_compiling(change: int) -> None:
    """Count a compilation that starts (+1) or ends (-1) in this thread."""
    job = getattr(_current, "job", None)
    while job is not None:
        job._compiling += change
        if change > 0 and threading.get_ident() == job._thread:
            job._tell()
        job = job._outer


if hasattr(os, "register_at_fork"):
    # A forked worker must not draw its parent's progress bar.
    os.register_at_fork(after_in_child=lambda: setattr(_current, "job", None))
