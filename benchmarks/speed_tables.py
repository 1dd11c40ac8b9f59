"""The checks that every method makes of its table, at the scale of a genome and of a screen."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.harness import Case
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.roles.assignment import assign_roles


def checks(data, instruments, **options):
    return partial(assign_roles, data, instruments, None, None, "error", Notes(), **options)


def genotypes(people, genes, snps):
    rng = np.random.default_rng(0)
    levels = pd.DataFrame(rng.normal(size=(people, genes))).add_prefix("g")
    calls = pd.DataFrame(rng.integers(0, 3, (people, snps), np.int8)).add_prefix("rs")
    return checks(levels, calls, targets={f"rs{j}": f"g{j * genes // snps}" for j in range(snps)})


def screen(cells, genes, targets):
    """One gene in every twenty is counted in each cell."""
    rng, each = np.random.default_rng(0), genes // 20
    columns = 20 * np.arange(each, dtype=np.int32) + rng.integers(0, 20, (cells, each), np.int32)
    counts = rng.integers(1, 5, columns.size, np.int8).astype(np.float32)
    starts = each * np.arange(cells + 1, dtype=np.int32)
    matrix = sparse.csr_array((counts, columns.ravel(), starts), (cells, genes))
    labels = [f"V{k}" if k else "control" for k in rng.integers(0, targets + 1, cells)]
    return checks(matrix, labels, targets="labels", control="control")


SETUPS = {
    "300 people, 75 genes, 100 SNPs": partial(genotypes, 300, 75, 100),
    "400 people, 5,000 genes, 100,000 SNPs": partial(genotypes, 400, 5000, 100_000),
    "100,000 cells, 5,000 sparse genes, 1,000 labels": partial(screen, 100_000, 5000, 1000),
}
CASES = [Case(f"Table checks: {name}", setup) for name, setup in SETUPS.items()]
