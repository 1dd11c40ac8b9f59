"""What each of peeling's own rules is worth: the design that it is for, with it and without it.

python -m benchmarks.ablate_peeling [--runs N] [--only WORD ...]
"""

import argparse
import math
import warnings
from unittest import mock

import numpy as np
import pandas as pd

import jupyter_causal as jc
from benchmarks.validate_genetics import QUIET, share

FIRST_SEED = 5000


def arrows(data, true, instruments="snp*", **options):
    found = set(jc.peel(data, instruments, **options, **QUIET).graph.directed)
    right = len(found & set(true))
    return {"precision": (right, len(found)), "recall": (right, len(true))}


def slight_noise(seed):
    truth = jc.simulate.genetics(n=20_000, noise=0.1, seed=seed)
    return arrows(truth.data, truth.graph.directed)


def unmeasured_genes(seed):
    """The five genes with the most children are not measured, but their SNPs are."""
    truth = jc.simulate.genetics(n=5000, seed=seed)
    true = set(truth.graph.directed)
    hidden = pd.Series([cause for cause, _ in truth.graph.directed]).value_counts().index[:5]
    for gene in hidden:
        through = {(a, c) for a, b in true if b == gene for d, c in true if d == gene}
        true = {edge for edge in true if gene not in edge} | through
    return arrows(truth.data.drop(columns=hidden), true)


def second_readings(seed):
    """Five genes are measured twice, the second time with a little noise."""
    truth, rng = jc.simulate.genetics(seed=seed), np.random.default_rng(seed)
    genes = truth.data[truth.graph.nodes[:5]]
    copies = (genes + 0.15 * rng.standard_normal(genes.shape) * genes.std().to_numpy()).add_suffix(
        "b"
    )
    true = [*truth.graph.directed, *zip(genes, copies, strict=True)]
    return arrows(truth.data.join(copies), true)


def single_rows(seed):
    """Each gene is knocked down in one row, and a child is often nearly its parent's copy."""
    rng, p = np.random.default_rng(seed), 20
    values = rng.standard_normal((200, p)) - 6 * np.eye(200, p)
    values[:, 1::2] = values[:, ::2] + rng.uniform(0.1, 0.5, p // 2) * values[:, 1::2]
    values += 0.3 * rng.standard_normal(values.shape)
    names = [f"G{j}" for j in range(p)]
    data = pd.DataFrame(values, columns=names).assign(target=names + ["none"] * (200 - p))
    return arrows(data, list(zip(names[::2], names[1::2], strict=True)), "target", control="none")


def two_snps_each(seed):
    """Ten genes with two SNPs each and a faint effect on a trait, by the paper's algorithm."""
    rng = np.random.default_rng(seed)
    snps, noise = rng.standard_normal((2, 300, 20))
    genes = snps[:, :10] + snps[:, 10:] + noise[:, :10]
    tables = {"snp": snps, "gene": genes, "trait": 0.25 * genes + noise[:, 10:]}
    data = pd.concat([pd.DataFrame(x).add_prefix(name) for name, x in tables.items()], axis=1)
    return arrows(data, [(f"gene{j}", f"trait{j}") for j in range(10)], refine=False)


def papers_design(seed):
    truth = jc.simulate.peeling(75, 100, 300, seed=seed)
    return arrows(truth.data, truth.graph.directed, "X*", refine=False)


def faint_edges(refine, method="asymptotic", effect=0.2):
    """A hub's ten faint edges: the power, and the share of perturbations that are usable."""

    def measure(seed):
        faint = {("Y1", f"Y{j}"): effect for j in range(2, 12)}
        data = jc.simulate.peeling(40, graph="hub", effects=faint, seed=seed).data
        fit = jc.peel(data, "X*", refine=refine, **QUIET)
        options = {"adjust": "none", "method": method, "n_resamples": 39}
        table = jc.edge_table(fit, list(faint), **options, **QUIET).to_frame()
        usable = {"usable": (table["n_used"].sum(), 390)} if method == "perturbation" else {}
        return {"power": (table["significant"].sum(), 10)} | usable

    return measure


ASSIGNMENT, ANCESTORS = "peeling.linear.instrument_assignment", "peeling.structure.ancestors"
# The name to replace, the value that switches its rule off, and the design.
RULES = [
    (f"{ASSIGNMENT}.MINOR", math.inf, unmeasured_genes),
    (f"{ASSIGNMENT}.MINOR", 0, slight_noise),
    (f"{ASSIGNMENT}.explained_away", lambda *_: False, second_readings),
    ("instruments.targets._FEWEST_ROWS", 0, single_rows),
    (f"{ANCESTORS}._CLEARLY", 1e9, two_snps_each),
    (f"{ANCESTORS}._MISSED", math.inf, two_snps_each),
    (f"{ANCESTORS}._BARELY", 0, papers_design),
    (f"{ANCESTORS}._STRONG", 0, papers_design),
    ("perturbation.refined._ACTS_DIRECTLY", 0, faint_edges(refine=True)),
    ("perturbation.regressors._DIRECT", 1, faint_edges(refine=False)),
    ("perturbation.regressors._FIRM", 0, faint_edges(refine=False, method="perturbation")),
]


def measured(measure, runs):
    counts = [measure(seed) for seed in range(FIRST_SEED, FIRST_SEED + runs)]
    return ", ".join(f"{name} {share([run[name] for run in counts])}" for name in counts[0])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--only", nargs="+", default=[""])
    options = parser.parse_args()
    warnings.simplefilter("ignore", jc.CausalWarning)
    for name, off, measure in RULES:
        if any(word in name for word in options.only):
            kept = measured(measure, options.runs)
            with mock.patch(f"jupyter_causal.engine.{name}", off):
                print(f"| {name} | {kept} | {measured(measure, options.runs)} |", flush=True)
