"""total_effects on a sparse screen of 100,000 cells, and beside Welch's tests and pysceptre."""

from functools import partial

import numpy as np
from scipy import stats

import jupyter_causal as jc
from benchmarks.harness import Case
from benchmarks.screens import count_screen, sceptre, sparse_screen
from jupyter_causal.basics.seeds import stream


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


def _counts(genes):
    return count_screen(stream(0, "speed"), genes, targets=20, cells=400)[:2]


def counts(genes):
    table, targets = _counts(genes)
    return partial(jc.total_effects, table, "guide", targets, control="NT*", progress=False)


def peer(genes):
    table, targets = _counts(genes)
    guides = table.pop("guide")
    controls = {guide: own for guide, own in table.groupby(guides).indices.items() if "NT" in guide}
    rows = table.groupby(guides.map(targets)).indices
    pairs = [(target, gene) for target in rows for gene in table if gene != target]
    return partial(sceptre, table, np.log1p(table.sum(axis=1)), rows, controls, pairs)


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
    Case(
        "total_effects, 10,000 cells, 20 targets, 200 genes",
        partial(counts, 200),
        "pysceptre",
        partial(peer, 200),
        warm_up=lambda: (counts(20)(), peer(20)()),
    ),
    Case("total_effects, 500 genes with a SNP each, 400 people", partial(cis, 500, 400)),
]
