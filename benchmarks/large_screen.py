"""A large .h5ad from its path under a memory cap, at three sizes, and the smallest again on Dask.

python -m benchmarks.large_screen [CELLS GENES TARGETS]

The cap is on the address space of a process of its own, so this needs Linux. The default size
writes 2 GB to a temporary folder.
"""

import json
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import anndata
import joblib
import numpy as np
import pandas as pd

import jupyter_causal as jc
from benchmarks.screens import sparse_screen
from benchmarks.speed import in_a_process, peak_megabytes
from benchmarks.validate_pc import print_table

_CAP = 4 * 2**30


def analysed(path):
    return jc.total_effects(path, "target", "labels", control="control", progress=False)


def capped(path):
    resource.setrlimit(resource.RLIMIT_AS, (_CAP, _CAP))
    start = time.perf_counter()
    result = analysed(path)
    print(json.dumps([time.perf_counter() - start, peak_megabytes(), len(result.significant())]))


def same_on_dask(path):
    from distributed import Client

    alone = analysed(path)
    client = Client(n_workers=2, threads_per_worker=1, dashboard_address=None)
    with client, joblib.parallel_config(backend="dask"):
        shared = analysed(path)
    return alone.pvalues.equals(shared.pvalues) and alone.edges.equals(shared.edges)


def main(cells=500_000, genes=5000, targets=2000):
    counts, labels = sparse_screen(cells, targets, genes, expressed=0.02)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        paths = {size: Path(folder, f"{size}.h5ad") for size in (cells // 4, cells // 2, cells)}
        for size, path in paths.items():
            obs = pd.DataFrame({"target": labels[:size].array}, np.arange(size).astype(str))
            var = pd.DataFrame(index=[f"V{j + 1}" for j in range(genes)])
            anndata.AnnData(counts[:size], obs, var).write_h5ad(path)
        del counts
        for size, path in paths.items():
            seconds, peak, found = in_a_process("benchmarks.large_screen", "--capped", path)
            file = f"{path.stat().st_size / 2**20:,.0f} MB"
            rows.append((f"{size:,}", file, f"{seconds:.0f} s", f"{peak:,.0f} MB", found))
        print_table(["Cells", "File", "Time", "Peak memory", "Effects"], rows)
        print("\nThe same on Dask:", same_on_dask(paths[cells // 4]))


if __name__ == "__main__":
    warnings.simplefilter("ignore", jc.CausalWarning)
    if sys.argv[1:2] == ["--capped"]:
        capped(sys.argv[2])
    else:
        main(*map(int, sys.argv[1:]))
