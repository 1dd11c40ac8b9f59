"""Sizes past which the package refuses at once."""

from __future__ import annotations

import contextlib
import errno
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from jupyter_causal.basics.errors import InputError

# Less than this is not worth the system calls that measure what is free.
_SMALL = 2**25
_PROC, _CGROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")
# How zlib, zstd, expat, HDF5, ReadStat and Arrow word it when they raise no MemoryError.
_NO_MEMORY = re.compile(
    r"out of memory|not enough memory|insufficient memory|allocate memory|memory allocation failed"
    r"|bad_alloc|Error -4 while|Failed to launch worker thread|start new thread"
    r"|(m|re)alloc of size",
    re.IGNORECASE,
)


@dataclass(slots=True)
class Limits:
    """Adjustable limits: assign to one, as in ``jc.limits.max_rows = 50_000_000``."""

    max_file_bytes: int = 2 * 1024**3
    max_decompressed_bytes: int = 4 * 1024**3
    max_rows: int = 10_000_000
    max_columns: int = 1_000_000
    max_matrix_bytes: int = 4 * 1024**3
    max_resamples: int = 10_000_000
    max_memory_bytes: int | None = None
    """What one job may allocate. With None, the memory that is free when it starts."""
    max_restarts: int = 10_000


limits = Limits()


class NoMemoryError(InputError, MemoryError):
    """Memory ran out although the job was expected to fit."""


def enforce(limit: str, amount: int, what: str) -> None:
    """Refuse `amount` of `what` (such as "rows in data") if it passes the named limit."""
    allowed = getattr(limits, limit)
    if amount > allowed:
        raise InputError(
            f"{amount:,} {what} is more than the limit of {allowed:,}. "
            f"To go on, raise jupyter_causal.limits.{limit}."
        )
    if limit == "max_matrix_bytes":
        require_memory(amount, what.removeprefix("bytes for "))


def require_memory(peak: int, what: str, way_out: str = "Use fewer rows or columns") -> None:
    """Refuse, before it allocates, a job that needs `peak` more bytes than are held now.

    `what` is a noun phrase, such as "peeling 20,000 columns".
    """
    allowed = limits.max_memory_bytes
    if allowed is None and peak < _SMALL:
        return
    free = free_memory() if allowed is None else allowed
    if peak > free:
        raise InputError(
            f"There is not enough memory for {what}: about {_size(peak)} is needed and "
            f"{_size(free)} is {'free' if allowed is None else 'allowed'}. {way_out}. To try "
            "anyway, set jupyter_causal.limits.max_memory_bytes to more than is needed."
        )


def free_memory() -> int:
    """The bytes that the machine, the container and `ulimit` all leave to this process."""
    import psutil

    swap = 0
    with contextlib.suppress(OSError, RuntimeError):  # Windows may have its counters turned off.
        swap = psutil.swap_memory().free
    machine = psutil.virtual_memory()
    # macOS compresses memory and adds swap on demand, so what it calls available is far too low.
    room = [machine.total if sys.platform == "darwin" else machine.available + swap]
    if sys.platform == "linux":
        process = psutil.Process()
        held = process.memory_info()
        for kind, used in ((psutil.RLIMIT_AS, held.vms), (psutil.RLIMIT_DATA, held.data)):
            if (cap := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                room.append(cap - used)
        with contextlib.suppress(OSError, ValueError):
            room += _room_in_control_groups()
    return max(min(room), 0)


def _room_in_control_groups() -> Iterator[int]:
    """Docker, Kubernetes and Slurm cap memory by a control group, or by one above it."""
    for line in (_PROC / "cgroup").read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers:
            root, cap, usage, prefix = _CGROUPS, "max", "current", ""
        elif "memory" in controllers.split(","):
            root, cap, usage = _CGROUPS / "memory", "limit_in_bytes", "usage_in_bytes"
            prefix = "total_"
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder in (root / part for part in (group, *group.parents)):
            with contextlib.suppress(OSError, ValueError):  # No such file, or the word "max".
                most, used = (int((folder / f"memory.{n}").read_text()) for n in (cap, usage))
                facts = (folder / "memory.stat").read_text()
                # Cached files count as used, but give way.
                cached = re.findall(rf"^{prefix}(?:in)?active_file (\d+)", facts, re.MULTILINE)
                yield most - used + sum(map(int, cached))


def ran_out_of_memory(error: BaseException | None, since: BaseException | None = None) -> bool:
    """Whether memory ran out, however a library worded it or other code reported it."""
    while error is not None and error is not since:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if not isinstance(error, InputError) and _NO_MEMORY.search(str(error)):
            return True
        error = error.__context__
    return False


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.3g} MB"
