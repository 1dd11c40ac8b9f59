"""Numba kernels: cached on disk, free of the GIL, and announced while they compile."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any, TypeVar, cast

from jupyter_causal.engine.runtime.interrupts import uninterrupted
from jupyter_causal.engine.runtime.job import in_own_thread, note_compiling

with uninterrupted():  # Half imported, Numba cannot be imported again.
    import numba
    from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_PART: Any = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
# `PartCompiler` reaches into Numba's linker, so it is used only where the tests have run it.
_LINK_ONLY = sys.platform == "linux" and numba.version_info.short <= (0, 68)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and again when it or anything that it uses has changed."""
    with uninterrupted():
        compiled: Any = numba.njit(**_OPTIONS)(function)
    turn: Any = nullcontext
    # Both steps use Numba's internals. If those change, the kernel is compiled in the plain way.
    if hasattr(compiled, "_cache"):
        with suppress(Exception):  # Also if no folder for the cache is writable.
            from jupyter_causal.engine.runtime.kernel_cache import KernelCache

            compiled._cache = KernelCache(function, _OPTIONS)
            turn = compiled._cache.in_turn
    if hasattr(compiled, "_compile_for_args"):
        compiled._compile_for_args = partial(_compile, function, turn, compiled._compile_for_args)
    return cast(Function, compiled)


def _compile(
    function: Any, turn: Any, compile_for: Any, /, *arguments: Any, **keywords: Any
) -> Any:
    """Load or compile a kernel for these arguments, where no interrupt can reach Numba."""

    def call() -> Any:
        with turn():
            return compile_for(*arguments, **keywords)

    spec = getattr(sys.modules.get(function.__module__), "__spec__", None)
    if not getattr(spec, "_initializing", False):
        return in_own_thread(call)
    # Numba imports the kernel's module, and another thread would wait for ever for this one's.
    with uninterrupted():
        return call()


def kernel_part(function: Function) -> Function:
    """For a function that only kernels call, and that allocates nothing. It compiles sooner.

    Like a kernel, it must not recurse: Numba crashes on a recursive call in cached code.
    """
    options = _OPTIONS | _PART
    with uninterrupted():
        if _LINK_ONLY:
            with suppress(ImportError, AttributeError):
                from jupyter_causal.engine.runtime.part_compiler import PartCompiler

                options["pipeline_class"] = PartCompiler
        return cast(Function, numba.njit(**options)(function))


class _Announcer(event.Listener):
    def on_start(self, event: event.Event) -> None:
        note_compiling(+1)

    def on_end(self, event: event.Event) -> None:
        note_compiling(-1)


event.register("numba:compile", _Announcer())
