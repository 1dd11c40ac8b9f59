"""A Numba pipeline for functions that only kernels call, which leaves their optimising to those.

Numba optimises each function and makes machine code of it, though a caller links in a copy and does
both again. A deeply nested function would go through LLVM once for each level.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# If Numba drops one of these, importing fails here and parts are compiled in the plain way.
_REPLACED, _USED = JITCodeLibrary._optimize_final_module, JITCodeLibrary._get_module_for_linking


class _LinkOnlyLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        self._finalized = True
        shared = self._get_module_for_linking()  # Numba keeps this copy for the callers.
        if shared is self._final_module:
            return
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM emits no code for these.


class PartCompiler(Compiler):
    def define_pipelines(self) -> Any:
        with suppress(AttributeError, TypeError):  # Numba then makes its usual library.
            codegen, name = self.state.targetctx.codegen(), self.state.func_id.func_qualname
            (library := _LinkOnlyLibrary(codegen, name)).enable_object_caching()
            self.state.library = library
        return super().define_pipelines()
