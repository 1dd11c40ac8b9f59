"""One table of every method beside its peer or baseline: python -m benchmarks.speed [WORD ...]

Words select the cases whose module or name contains one. Each side of a case runs in a process of
its own, so that its peak memory is its own. A time is the median of up to 15 warm calls.
"""

import importlib
import json
import pkgutil
import re
import resource
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

import benchmarks

_ENOUGH_SECONDS = 3.0


def peak_megabytes():
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    # On Linux, getrusage starts from the peak of the parent process.
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 2**10


def timed(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def measure(module, index, side):
    warnings.simplefilter("ignore")
    case = importlib.import_module(module).CASES[int(index)]
    call = getattr(case, side)()
    first = timed(case.warm_up or call)
    # A baseline that runs for many seconds gains nothing from a second call.
    times = [first] if side == "baseline" and not case.warm_up and first > 10 else []
    while sum(times) < _ENOUGH_SECONDS and len(times) < 15:
        times.append(timed(call))
    print(json.dumps([statistics.median(times), peak_megabytes()]))


def in_a_process(module, *arguments, env=None):
    """The JSON on the last line that `python -m module arguments` prints."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, env=env)
    return json.loads(done.stdout.splitlines()[-1])


def duration(seconds):
    return f"{1000 * seconds:.0f} ms" if seconds < 0.9995 else f"{seconds:.1f} s"


def main(words):
    print("| Case | Time | Peak memory | Beside | Its time | Ratio |\n" + "|---" * 6 + "|")
    for found in pkgutil.iter_modules(benchmarks.__path__, "benchmarks."):
        if not found.name.startswith("benchmarks.speed_"):
            continue
        for index, case in enumerate(importlib.import_module(found.name).CASES):
            if words and not any(word in f"{found.name} {case.name}" for word in words):
                continue
            ours, memory = in_a_process("benchmarks.speed", "--measure", found.name, index, "setup")
            beside = ["", "", ""]
            if case.baseline:
                theirs, _ = in_a_process(
                    "benchmarks.speed", "--measure", found.name, index, "baseline"
                )
                beside = [case.baseline_name, duration(theirs), f"{theirs / ours:,.1f}"]
            cells = [case.name, duration(ours), f"{memory:,.0f} MB", *beside]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(*sys.argv[2:])
    else:
        main(sys.argv[1:])
