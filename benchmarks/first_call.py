"""What a newcomer waits for: python -m benchmarks.first_call [NAME ...]

Each method runs on a small table in a new process, first with an empty Numba cache and then with
the cache that run left. The time includes importing the method's modules. As in a notebook, a
background process compiles too, unless JUPYTER_CAUSAL_WARM_UP is 0.
"""

import json
import os
import sys
import tempfile
import warnings

from benchmarks.speed import duration, in_a_process, timed
from jupyter_causal.basics.warming import warm_up

# What to run beforehand, untimed, and the line to time.
LINES = {
    "%load_ext": ("", "%load_ext jupyter_causal"),
    "peel": ("peeling(8)", "r = %causal peel df X*"),
    "edge_test": ("peeling(8); fit = jc.peel(df, 'X*')", "r = %causal edge-test fit Y1 -> Y2"),
    "peel_glm": ("peeling_glm(6)", "r = %causal peel-glm df X*"),
    "total_effects": ("screen(6)", "r = %causal total-effects df target labels --control control"),
    "score_search": ("joint_ida(8)", "r = %causal score-search df"),
    "pc": ("joint_ida(8)", "r = %causal pc df"),
    "pc, additive": ("additive(5, 100)", "r = %causal pc df --test additive"),
    "joint_ida": ("joint_ida(8)", "r = %causal joint-ida df X1 X2 X8"),
    "ordering_set": ("orderings(4, 300)", "r = %causal ordering-set df"),
    "check": ("peeling(8)", "r = %causal check df X*"),
}


def measure(name):
    from IPython.core.interactiveshell import InteractiveShell

    warnings.simplefilter("ignore")
    shell, (design, line) = InteractiveShell.instance(), LINES[name]
    if design:
        warm_up()  # As %load_ext does in a notebook.
        simulate, _, rest = design.partition("; ")
        start = "%load_ext jupyter_causal\nimport jupyter_causal as jc\n"
        shell.run_cell(f"{start}df = jc.simulate.{simulate}.data\n{rest}").raise_error()
    print(json.dumps([timed(lambda: shell.run_cell(line).raise_error()) for _ in range(2)]))


def main(names):
    print("| Call | Empty cache | New process | Again |\n|---|---|---|---|")
    for name in names or LINES:
        with tempfile.TemporaryDirectory() as cache:
            env = os.environ | {"NUMBA_CACHE_DIR": cache}
            cold, _ = in_a_process("benchmarks.first_call", "--measure", name, env=env)
            env["JUPYTER_CAUSAL_WARM_UP"] = "0"
            warm = in_a_process("benchmarks.first_call", "--measure", name, env=env)
        print(f"| {name} | {' | '.join(map(duration, [cold, *warm]))} |", flush=True)


if __name__ == "__main__":
    measure(sys.argv[2]) if sys.argv[1:2] == ["--measure"] else main(sys.argv[1:])
