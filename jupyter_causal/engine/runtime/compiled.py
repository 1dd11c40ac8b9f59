"""Numba kernels: cached on disk, free of the GIL, and announced while they compile."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from jupyter_causal.engine.runtime.job import note_compiling
from jupyter_causal.engine.runtime.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_PART: Any = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and again when it or anything that it uses has changed."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        with suppress(RuntimeError):  # Neither the install nor the user's cache folder is writable.
            compiled._cache = KernelCache(function, _OPTIONS)
    return cast(Function, compiled)


def kernel_part(function: Function) -> Function:
    """For a function that only kernels call, and that allocates nothing. It compiles sooner."""
    return cast(Function, numba.njit(**_OPTIONS, **_PART)(function))


class _Announcer(event.Listener):
    def on_start(self, event: event.Event) -> None:
        note_compiling(+1)

    def on_end(self, event: event.Event) -> None:
        note_compiling(-1)


event.register("numba:compile", _Announcer())
