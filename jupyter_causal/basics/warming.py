"""Starting the process that compiles the kernels before they are needed, once for each install.

A process and not a thread: the compiler holds the GIL, and swaps the warning filters as it works.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import subprocess
import sys
from pathlib import Path

SWITCH = "JUPYTER_CAUSAL_WARM_UP"
_PACKAGE = Path(__file__).parent.parent


@functools.cache
def warm_up() -> subprocess.Popen[bytes] | None:
    """Return at once. The process ends when this one does."""
    if os.environ.get(SWITCH) == "0":
        return None
    with contextlib.suppress(OSError, RuntimeError):
        record, version = record_path(), installed_version()
        if not is_compiled(record, version):
            environment = dict(os.environ)
            if folder := environment.get("NUMBA_CACHE_DIR"):  # The process has another cwd.
                environment["NUMBA_CACHE_DIR"] = os.path.abspath(folder)
            arguments = [str(record), version, str(os.getpid())]
            return subprocess.Popen(
                [sys.executable, "-m", "jupyter_causal.engine.warm_up", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd=_PACKAGE.parent,  # No file beside the notebook is taken for a module.
                env=environment,
                start_new_session=True,  # Interrupting a cell must not reach it.
            )
    return None


def is_compiled(record: Path, version: str) -> bool:
    return record.exists() and record.read_bytes() == version.encode()


def record_path() -> Path:
    """The file that says which version was compiled. Clearing Numba's cache removes it too."""
    name = f"warm-{_digest(sys.executable, _PACKAGE)}"
    for folder in filter(None, [os.getenv("NUMBA_CACHE_DIR"), _PACKAGE / "__pycache__"]):
        with contextlib.suppress(OSError):
            os.makedirs(folder, exist_ok=True)
            if os.access(folder, os.W_OK):
                return Path(folder, name).absolute()
    (folder := Path.home() / ".cache" / "numba").mkdir(parents=True, exist_ok=True)
    return folder / name


def installed_version() -> str:
    from importlib.metadata import version

    files = sorted((str(path), path.stat().st_mtime_ns) for path in _PACKAGE.rglob("*.py"))
    return _digest(sys.version, version("numba"), os.getenv("NUMBA_CPU_NAME"), files)


def _digest(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=8).hexdigest()
