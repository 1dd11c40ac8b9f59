"""Each method on a small table, so that its kernels are in the cache.

`basics.warming` runs it in the background. To wait for it: python -m jupyter_causal.engine.warm_up
"""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from jupyter_causal.basics.notes import quiet
from jupyter_causal.basics.warming import installed_version, is_compiled, record_path

_ALONE: dict[str, Any] = {"n_jobs": 1, "progress": False}


def analyses() -> Iterator[object]:
    """In the order in which a first session tends to need them."""
    from jupyter_causal.datasets import simulate
    from jupyter_causal.engine import effects, orderings, perturbation
    from jupyter_causal.engine.advice import check
    from jupyter_causal.engine.pc import pc
    from jupyter_causal.engine.peeling.glm import peel_glm
    from jupyter_causal.engine.peeling.linear.api import peel
    from jupyter_causal.engine.score_search import score_search
    from jupyter_causal.engine.total_effects import total_effects

    genes = simulate.peeling(6, graph="hub").data
    yield check(genes, "X*")
    yield (fit := peel(genes, "X*", **_ALONE))
    yield perturbation.edge_table(fit, n_resamples=100, **_ALONE)
    table = simulate.orderings(5, 200).data
    yield (search := score_search(table, **_ALONE))
    yield effects.joint_ida(table, "Y1", "Y2", graph=search, **_ALONE)
    for test in ("fisher-z", "kendall", "mixed"):
        yield pc(table, test=test, **_ALONE)
    yield pc(table.mask(table > 2), missing="pairwise", **_ALONE)
    yield total_effects(simulate.screen(4).data, "target", "labels", control="control", **_ALONE)
    yield total_effects(genes, "X*", {"X1": "Y1"}, **_ALONE)
    yield (fit := peel_glm(simulate.peeling_glm(4).data, "X*", **_ALONE))
    yield perturbation.edge_table(fit, n_resamples=100, **_ALONE)
    yield orderings.ordering_set(table, n_resamples=200, **_ALONE)
    yield effects.joint_ida(table, "Y1", "Y2", graph=search, correlation="kendall", **_ALONE)
    yield pc(table.iloc[:80, :4], test="additive", alpha=0.1, **_ALONE)


def compile_all(record: Path, version: str) -> None:
    with record.open("a") as file:
        if sys.platform != "win32":
            import fcntl

            # Of several notebooks, one compiles. The next takes over if that one is shut down.
            with suppress(OSError):  # Some network file systems have no locks.
                fcntl.flock(file, fcntl.LOCK_EX)
        if not is_compiled(record, version):
            with quiet():
                for _ in analyses():
                    pass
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
        compile_all(record, version)


if __name__ == "__main__":
    main(sys.argv[1:])
