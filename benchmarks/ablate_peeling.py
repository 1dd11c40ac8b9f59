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


def side_by_side(snps, genes, traits):
    tables = {"snp": snps, "gene": genes, "trait": traits}
    return pd.concat([pd.DataFrame(x).add_prefix(name) for name, x in tables.items()], axis=1)


def two_snps_each(seed):
    """Ten genes with two SNPs each and a faint effect on a trait, by the paper's algorithm."""
    rng = np.random.default_rng(seed)
    snps, noise = rng.standard_normal((2, 300, 30))
    genes = snps[:, :10] + snps[:, 10:20] + noise[:, :10]
    traits = 0.25 * genes + snps[:, 20:] + noise[:, 10:20]
    data = side_by_side(snps, genes, traits)
    return arrows(data, [(f"gene{j}", f"trait{j}") for j in range(10)], refine=False)


def one_of_two_pleiotropic(seed):
    """Of ten genes with two SNPs, five act on a trait. For five, only one SNP does, directly."""
    rng = np.random.default_rng(seed)
    snps, noise = rng.standard_normal((2, 300, 30))
    genes = snps[:, :10] + snps[:, 10:20] + noise[:, :10]
    traits = 0.5 * np.c_[genes[:, :5], snps[:, 5:10]] + snps[:, 20:] + noise[:, 10:20]
    fit = jc.peel(side_by_side(snps, genes, traits), "snp*", refine=False, **QUIET)
    return {
        "false ancestors": (sum(fit.ancestors.at[f"gene{j}", f"trait{j}"] for j in range(5, 10)), 5)
    }


def faint_second_snps(seed):
    """Ten genes with a strong SNP and a faint one, and a strong effect on a trait."""
    rng = np.random.default_rng(seed)
    snps, noise = rng.standard_normal((2, 300, 30))
    genes = snps[:, :10] + 0.25 * snps[:, 10:20] + noise[:, :10]
    data = side_by_side(snps, genes, genes + snps[:, 20:] + noise[:, 10:20])
    return arrows(data, [(f"gene{j}", f"trait{j}") for j in range(10)], refine=False)


def small_hubs(seed):
    """Ten small networks by the paper's algorithm, whose low penalty lets chance effects in."""
    truths = [jc.simulate.peeling(6, 8, 400, graph="hub", seed=10 * seed + i) for i in range(10)]
    exact = [jc.peel(t.data, "X*", refine=False, **QUIET).graph == t.graph for t in truths]
    return {"exact graphs": (sum(exact), 10)}


def usable_perturbations(seed):
    truth = jc.simulate.genetics(12, 1000, seed=seed)
    fit = jc.peel(truth.data, "snp*", refine=False, **QUIET)
    used = jc.edge_table(fit, n_resamples=39, **QUIET).to_frame()["n_used"]
    return {"usable": (used.sum(), 39 * len(used))}


def faint_edges(refine):
    """The power for a hub's ten faint edges."""

    def measure(seed):
        faint = {("Y1", f"Y{j}"): 0.2 for j in range(2, 12)}
        data = jc.simulate.peeling(40, graph="hub", effects=faint, seed=seed).data
        fit = jc.peel(data, "X*", refine=refine, **QUIET)
        rows = jc.edge_table(fit, list(faint), adjust="none", method="asymptotic", **QUIET).table
        return {"power": (rows["significant"].sum(), 10)}

    return measure


ASSIGNMENT, ANCESTORS = "peeling.linear.instrument_assignment", "peeling.structure.ancestors"
# The name to replace, the value that switches its rule off, and the design.
RULES = [
    (f"{ASSIGNMENT}.MINOR", math.inf, unmeasured_genes),
    (f"{ASSIGNMENT}.MINOR", 0, slight_noise),
    (f"{ASSIGNMENT}.explained_away", lambda *_: False, second_readings),
    ("instruments.targets._FEWEST_ROWS", 0, single_rows),
    (f"{ANCESTORS}._CLEARLY", 1e9, two_snps_each),
    (f"{ANCESTORS}._MISSED", math.inf, one_of_two_pleiotropic),
    (f"{ANCESTORS}._BARELY", 0, small_hubs),
    (f"{ANCESTORS}._STRONG", 0, faint_second_snps),
    ("perturbation.refined._ACTS_DIRECTLY", 0, faint_edges(refine=True)),
    ("perturbation.regressors._DIRECT", 1, faint_edges(refine=False)),
    ("perturbation.regressors._FIRM", 0, usable_perturbations),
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
