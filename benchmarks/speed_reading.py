"""Regular CSV files of about 40 MB, against pandas.

`python -m benchmarks.speed_reading` prints the peak memory of reading each, on Linux.
"""

import atexit
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import jupyter_causal as jc
from benchmarks.harness import Case


def normal(rng, rows, columns):
    return pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("g")


def survey(rng, rows):
    facts = {"id": [f"S{k}" for k in range(rows)], "arm": rng.choice(["drug", "placebo"], rows)}
    return (
        pd.DataFrame(facts).assign(visits=rng.poisson(9, rows)).join(normal(rng, rows, 8).round(4))
    )


TABLES = {
    "100,000 × 20 numbers": lambda rng: normal(rng, 100_000, 20),
    "200 × 10,000 numbers": lambda rng: normal(rng, 200, 10_000),
    "500,000 × 11 with ids and labels": lambda rng: survey(rng, 500_000),
    "2,000 × 10,000 genotypes": lambda rng: pd.DataFrame(
        rng.binomial(2, 0.3, (2000, 10_000))
    ).add_prefix("rs"),
}


@cache
def written(name):
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    table = pa.Table.from_pandas(TABLES[name](np.random.default_rng(0)), preserve_index=False)
    csv.write_csv(table, path := Path(folder, "table.csv"))
    return path


def read(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jc.CausalWarning)
        return jc.read_table(path)


CASES = [
    Case(
        f"read_table, {name}",
        lambda name=name: partial(read, written(name)),
        "pandas.read_csv",
        lambda name=name: partial(pd.read_csv, written(name)),
    )
    for name in TABLES
]


def resident(field):
    return 1024 * int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def print_peak(path):
    with tempfile.TemporaryDirectory() as folder:  # Loading the libraries is no part of it.
        normal(np.random.default_rng(0), 5000, 5).to_csv(small := Path(folder, "small.csv"))
        read(small)
    Path("/proc/self/clear_refs").write_text("5")
    before = resident("VmRSS")
    frame = read(path)
    peak, size = resident("VmHWM") - before, frame.memory_usage(deep=True).sum()
    print(f"a table of {size / 1e6:.0f} MB, and a peak of {peak / size:.2f} times that")


if __name__ == "__main__" and sys.argv[1:]:
    print_peak(sys.argv[1])
elif __name__ == "__main__":
    for name in TABLES:
        print(f"{name}: ", end="", flush=True)
        subprocess.run([sys.executable, "-m", __spec__.name, written(name)], check=True)
