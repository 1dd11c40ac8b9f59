"""Time `ordering_set` beside another checkout of the project, and check that the sets agree.

Run ``python -m benchmarks.compare_orderings CHECKOUT [--variables 20] [--rows 10000] [--seeds 5]``.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

PROGRAM = """
import json, sys, time, warnings
import jupyter_causal as jc

warnings.simplefilter("ignore")
p, n, seed = map(int, sys.argv[1:])
jc.ordering_set(jc.simulate.orderings(3, 200).data, progress=False)
data = jc.simulate.orderings(p, n, errors="gamma", coefficients="uniform", seed=seed).data
start = time.perf_counter()
found = jc.ordering_set(data, progress=False)
seconds = time.perf_counter() - start
print(json.dumps([seconds, found.size, found.n_tests, found.certain_ancestors]))
"""


def timed(checkout, *arguments):
    command = [sys.executable, "-c", PROGRAM, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return json.loads(subprocess.check_output(command, cwd=checkout, env=environment))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--variables", type=int, default=20)
    parser.add_argument("--rows", type=int, default=10_000)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    print("| Seed | Seconds there | Seconds here | Ratio | Same set |\n|---|---|---|---|---|")
    for seed in range(options.seeds):
        (there, *expected), (here, *found) = (
            timed(checkout.resolve(), options.variables, options.rows, seed)
            for checkout in (options.checkout, Path(__file__).parent.parent)
        )
        cells = seed, f"{there:.2f}", f"{here:.2f}", f"{there / here:.2f}", found == expected
        print("|", " | ".join(map(str, cells)), "|", flush=True)
