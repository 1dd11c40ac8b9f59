"""Time this checkout beside another in the same run, and check that their answers agree.

python -m benchmarks.compare_release CHECKOUT [WORD ...]

Words select the cases whose name contains one. For a checkout of a release, run
``mkdir CHECKOUT && git archive COMMIT | tar -x -C CHECKOUT``.
"""

import json
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import jupyter_causal as jc

ROUNDS = 2


def cases():
    """Each case's method, table and options. Both checkouts get this one's tables."""
    from benchmarks.speed_orderings import simulated
    from benchmarks.validate_mixed import mixed_network

    hub = jc.simulate.peeling_glm(100, graph="hub").data
    yield "Mixed PC, p = 20, n = 1,000", "pc", mixed_network(0, p=20)[0], {"test": "mixed"}
    cells = jc.datasets.sachs(log=True).data
    yield "Additive PC, all Sachs cells", "pc", cells, {"test": "additive"}
    yield "peel_glm, hub of 100", "peel_glm", hub, {"instruments": "X*"}
    for seed in range(3):
        name = f"ordering_set, p = 20, n = 10,000, seed {seed}"
        yield name, "ordering_set", simulated(20, 10_000, seed), {}


def answer(result):
    """What must agree exactly, and any p-values."""
    if hasattr(result, "certain_ancestors"):
        return [result.size, result.certain_ancestors], []
    numbers = result.to_frame()["pvalue"] if hasattr(result, "levels") else []
    links = sorted(map(sorted, result.graph.undirected))
    return [sorted(result.graph.directed), links], sorted(map(float, numbers))


def measure(path):
    warnings.simplefilter("ignore")
    method, table, options = pickle.loads(Path(path).read_bytes())
    call, times = partial(getattr(jc, method), progress=False, **options), []
    call(table if method == "peel_glm" else table.iloc[:300, :6])
    while sum(times) < 3:
        start = time.perf_counter()
        result = call(table)
        times.append(time.perf_counter() - start)
    print(json.dumps([min(times), *answer(result)]))


def run_in(checkout, path):
    command = [sys.executable, __file__, "--measure", path]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": checkout}))


def main(checkout, *words):
    sides = [str(Path(checkout).resolve()), str(Path(__file__).parents[1])]
    print("| Case | There | Here | Ratio | Same graph or set |\n|---|---|---|---|---|")
    for name, *case in cases():
        if words and not any(word in name for word in words):
            continue
        with tempfile.NamedTemporaryFile() as file:
            Path(file.name).write_bytes(pickle.dumps(case))
            runs = [run_in(side, file.name) for _ in range(ROUNDS) for side in sides]
        there, here = (statistics.median(run[0] for run in runs[at::2]) for at in (0, 1))
        (_, *old), (_, *new) = runs[:2]
        same = "yes" if old[0] == new[0] else "no"
        if old[0] == new[0] and old[1]:
            same += f", p-values within {np.abs(np.divide(old[1], new[1]) - 1).max():.1%}"
        cells = name, f"{there:.2f} s", f"{here:.2f} s", f"{there / here:.1f}", same
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    measure(sys.argv[2]) if sys.argv[1] == "--measure" else main(*sys.argv[1:])
