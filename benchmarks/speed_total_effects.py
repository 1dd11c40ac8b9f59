"""total_effects on a sparse screen of 100,000 cells, and beside a loop of Welch's tests."""

from functools import partial

from scipy import stats

import jupyter_causal as jc
from benchmarks.harness import Case
from benchmarks.screens import sparse_screen


def ours(*size):
    counts, labels = sparse_screen(*size)
    return partial(jc.total_effects, counts, labels, "labels", control="control", progress=False)


def welch(*size):
    counts, labels = sparse_screen(*size)

    def tests():
        rows = labels.groupby(labels).indices
        control = counts[rows.pop("control")].toarray()
        for own in rows.values():
            stats.ttest_ind(counts[own].toarray(), control, equal_var=False)

    return tests


def cis(p, n):
    study = jc.simulate.genetics(p, n)
    targets = study.interventions.abs().idxmax(axis=1)
    return partial(jc.total_effects, study.data, "snp*", targets, progress=False)


CASES = [
    Case(
        "total_effects, 100,000 cells, 1,000 targets, 5,000 genes",
        partial(ours, 100_000, 1000, 5000),
        warm_up=lambda: ours(2000, 10, 20)(),
    ),
    Case(
        "total_effects, 20,000 cells, 200 targets, 1,000 genes",
        partial(ours, 20_000, 200, 1000),
        "SciPy's Welch tests",
        partial(welch, 20_000, 200, 1000),
    ),
    Case("total_effects, 500 genes with a SNP each, 400 people", partial(cis, 500, 400)),
]
