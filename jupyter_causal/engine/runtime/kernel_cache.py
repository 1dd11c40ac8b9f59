"""Compiled kernels on disk, found by what they were compiled from.

Numba compiles the kernels that a kernel calls, and the constants it reads, into it, yet keys its
cache on the one file that defines it. After an upgrade it would run old code from other files.
"""

from __future__ import annotations

import hashlib
import inspect
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile

_PYTHON = f"py{sys.version_info.major}{sys.version_info.minor}"
# Numba has its own versions of their functions, and checks its own release number.
_LIBRARIES = {"numba", "numpy", "scipy", *sys.stdlib_module_names}
# In seconds. The other process may have a low priority, or be suspended.
_LONGEST_WAIT = 5.0


class KernelCache(FunctionCache):
    """The cache of one kernel.

    Each version and signature has files of its own, so two processes that compile at once cannot
    take each other's code for their own. If the cache fails in any way, the kernel is compiled.
    """

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function)
        if not isinstance(self._cache_file, IndexDataCacheFile):
            raise TypeError("Numba would choose the files itself, and could load stale code.")
        self._sources = (function, options)
        self._stem = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"

    def load_overload(self, sig: Any, *arguments: Any, **keywords: Any) -> Any:
        name = None
        try:
            _, name = self._choose_files(sig)
            return super().load_overload(sig, *arguments, **keywords)
        except Exception:
            # A power cut can leave a file empty. Saving reads the index too, so both must go.
            with suppress(Exception):
                for path in Path(self.cache_path).glob(f"{name}.*nb[ic]"):
                    path.unlink(missing_ok=True)
            return None

    def save_overload(self, sig: Any, *arguments: Any, **keywords: Any) -> None:
        with suppress(Exception):  # As on a full disk.
            version, _ = self._choose_files(sig)
            for path in Path(self.cache_path).glob(f"{self._stem}-*.{_PYTHON}.*nb[ic]"):
                if not path.name.startswith(version):
                    path.unlink(missing_ok=True)
            super().save_overload(sig, *arguments, **keywords)

    @contextmanager
    def in_turn(self) -> Iterator[None]:
        """Wait a little for a process that is compiling this kernel, to load what it saves."""
        with ExitStack() as stack:
            with suppress(ImportError, OSError):  # Windows and some network folders have no locks.
                import fcntl

                file = stack.enter_context(Path(self.cache_path, f"{self._stem}.lock").open("a"))
                deadline = time.monotonic() + _LONGEST_WAIT
                while time.monotonic() < deadline:
                    with suppress(BlockingIOError):
                        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(0.05)
            yield

    def _choose_files(self, signature: Any) -> tuple[str, str]:
        """Point at this signature's files, and give the prefixes of the version and of those."""
        # Not sooner: when a kernel is defined, those below it in its file do not exist yet.
        version = f"{self._stem}-{_digest(self._sources)}"
        name = f"{version}-{_digest(_layout(signature))}.{_PYTHON}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, version)
        return version, name


def _layout(kind: Any) -> Any:
    """A Numba type with the fields of its named tuples, which its own name leaves out."""
    members = kind if isinstance(kind, tuple) else getattr(kind, "types", ())
    return str(kind), getattr(kind, "fields", ()), [_layout(member) for member in members]


def _digest(value: Any) -> str:
    text = "\n".join(_described(value, (), set()))
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()


def _described(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[str]:
    """All that the compiler can read from `value`, for code that uses these `names`."""
    if callable(value):
        value = inspect.unwrap(value)
    parts: Any = ()
    if isinstance(value, FunctionType | ModuleType):
        is_module = isinstance(value, ModuleType)
        yield value.__name__
        home = value.__name__ if is_module else value.__module__
        if home.partition(".")[0] in _LIBRARIES or (value, names) in seen:
            return
        seen.add((value, names))
        if isinstance(value, FunctionType):
            names = _names(value.__code__)
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            parts = [value.__code__, value.__defaults__, cells, _read(value.__globals__, names)]
        else:
            parts = [_read(vars(value), names)]
    elif isinstance(value, CodeType):
        arguments = value.co_varnames[: value.co_argcount]
        parts = [value.co_code, value.co_names, arguments, value.co_consts]
    elif isinstance(value, np.ndarray):
        parts = [value.dtype.str, value.shape, value.tobytes()]
    elif isinstance(value, dict):
        parts = value.items()
    elif isinstance(value, set | frozenset):
        parts = sorted(value, key=repr)
    elif isinstance(value, tuple | list):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        parts = value
    elif isinstance(value, type):
        members = dict(getattr(value, "__members__", ()))
        parts = [value.__name__, getattr(value, "_fields", ()), members]
    else:
        yield repr(value)
    for part in parts:
        yield from _described(part, names, seen)


def _names(code: CodeType) -> tuple[str, ...]:
    inner = (_names(item) for item in code.co_consts if isinstance(item, CodeType))
    return sum(inner, code.co_names)


def _read(namespace: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: namespace[name] for name in names if name in namespace}
