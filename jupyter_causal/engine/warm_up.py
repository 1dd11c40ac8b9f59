"""Each method on a small table, so that its kernels are in the cache.

`basics.warming` runs it in the background. To wait for it: python -m jupyter_causal.engine.warm_up
"""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import jupyter_causal as jc
from jupyter_causal.basics.notes import quiet
from jupyter_causal.basics.warming import installed_version, is_compiled, record_path

_ALONE: dict[str, Any] = {"n_jobs": 1, "progress": False}


def _linear_models() -> Iterator[object]:
    # Peeling needs the order search last, so a notebook that is compiling it finds that part done.
    table = jc.simulate.orderings(5, 200).data
    yield (search := jc.score_search(table, **_ALONE))
    genes = jc.simulate.peeling(6, graph="hub").data
    yield jc.check(genes, "X*")
    yield (fit := jc.peel(genes, "X*", **_ALONE))
    yield jc.edge_table(fit, n_resamples=100, **_ALONE)
    yield jc.joint_ida(table, "Y1", "Y2", graph=search, **_ALONE)
    yield jc.joint_ida(table, "Y1", "Y2", graph=search, correlation="kendall", **_ALONE)


def _tests() -> Iterator[object]:
    table = jc.simulate.orderings(5, 200).data
    for test in ("fisher-z", "kendall"):
        yield jc.pc(table, test=test, **_ALONE)
    yield jc.pc(table.assign(Y1=table["Y1"] > 0), test="mixed", **_ALONE)
    yield jc.pc(table.mask(table > 2), missing="pairwise", **_ALONE)
    screen = jc.simulate.screen(4).data
    yield jc.total_effects(screen, "target", "labels", control="control", **_ALONE)
    yield jc.total_effects(jc.simulate.peeling(6, graph="hub").data, "X*", {"X1": "Y1"}, **_ALONE)


def _generalized_linear_models() -> Iterator[object]:
    yield (fit := jc.peel_glm(jc.simulate.peeling_glm(4).data, "X*", **_ALONE))
    yield jc.edge_table(fit, n_resamples=100, **_ALONE)


def _resampling() -> Iterator[object]:
    table = jc.simulate.orderings(5, 200).data
    yield jc.ordering_set(table, n_resamples=200, **_ALONE)
    yield jc.pc(table.iloc[:80, :4], test="additive", alpha=0.1, **_ALONE)


# In the order in which a first session tends to need them. They share few kernels.
_GROUPS = (_linear_models, _tests, _generalized_linear_models, _resampling)


def analyses() -> Iterator[object]:
    for group in _GROUPS:
        yield from group()


def _run(group: Callable[[], Iterator[object]]) -> None:
    with quiet():
        list(group())


def compile_all(record: Path, version: str, processes: int = 1) -> None:
    with record.open("a") as file:
        if sys.platform != "win32":
            import fcntl

            # Of several notebooks, one compiles. The next takes over if that one is shut down.
            with suppress(OSError):  # Some network file systems have no locks.
                fcntl.flock(file, fcntl.LOCK_EX)
        if not is_compiled(record, version):
            with ProcessPoolExecutor(processes) if processes > 1 else nullcontext() as pool:
                list((pool.map if pool else map)(_run, _GROUPS))
            record.write_text(version)


def _end_with(parent: int) -> None:
    """By polling. On Windows, a thread that waits on a pipe can block the import of NumPy."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(0)


def main(arguments: list[str]) -> None:
    """In the background, the arguments are the record, the version and the parent's process id."""
    if arguments:
        threading.Thread(target=_end_with, args=(int(arguments[2]),), daemon=True).start()
        if sys.platform != "win32":
            os.nice(10)
        compile_all(Path(arguments[0]), arguments[1])
    elif not is_compiled(record := record_path(), version := installed_version()):
        print("Compiling the methods, once. This takes a minute or two.", flush=True)
        compile_all(record, version, min(os.cpu_count() or 1, len(_GROUPS)))


if __name__ == "__main__":
    main(sys.argv[1:])
