"""One BLAS thread while any analysis runs.

The workers already fill the cores, and a threaded product rounds differently for each number of
threads, which would make a result depend on the machine.

Some libraries have one limit for the process, which the first analysis sets and the last one
restores, in whichever threads they run. Others have a limit for each thread.
"""

from __future__ import annotations

import functools
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_process_limits = ExitStack()
_users = 0


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Every thread that computes enters this. It may be nested."""
    with _process_limit(), ExitStack() as limits:
        for library in filter(_is_per_thread, _libraries()):
            limits.enter_context(_one_thread(library))
        yield


@contextmanager
def _process_limit() -> Iterator[None]:
    global _users
    with _lock:
        if not _users:
            for library in _libraries():
                if not _is_per_thread(library):
                    _process_limits.enter_context(_one_thread(library))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _process_limits.close()


@contextmanager
def _one_thread(library: Any) -> Iterator[None]:
    if library.internal_api == "mkl":
        # It returns the old limit, or 0 for a thread that follows the limit of the process.
        limit = library.dynlib.MKL_Set_Num_Threads_Local
        before = limit(1)
    else:
        # threadpoolctl ignores all threads but the first that set OpenBLAS's limit.
        limit = getattr(library, "_real_set_num_threads", library.set_num_threads)
        before = library.num_threads
        limit(1)
    try:
        yield
    finally:
        if library.num_threads == 1:  # Or else a cell has chosen a number meanwhile.
            limit(before)


def _is_per_thread(library: Any) -> bool:
    if library.internal_api == "openblas":
        return library.threading_layer == "openmp" and sys.platform != "win32"
    return bool(library.internal_api == "mkl")


@functools.cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, found only once loaded)

    return ThreadpoolController().select(user_api="blas").lib_controllers


if hasattr(os, "register_at_fork"):
    # A forked worker must not inherit the lock from a thread that it does not have.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )
