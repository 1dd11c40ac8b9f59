"""Numba kernels: cached on disk, free of the GIL, and announced while they compile."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from jupyter_causal.engine.runtime.job import note_compiling

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}


def kernel(function: Function) -> Function:
    """Compile `function` on first use.

    Numba refreshes its cache only when the kernel's own file changes: after editing a kernel
    that another file calls, touch that file too.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return cast(Function, numba.njit(**_OPTIONS)(function))


class _Announcer(event.Listener):
    def on_start(self, event: event.Event) -> None:
        note_compiling(+1)

    def on_end(self, event: event.Event) -> None:
        note_compiling(-1)


event.register("numba:compile", _Announcer())
