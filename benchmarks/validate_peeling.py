"""Tables 1 to 3 of Li, Shen and Pan, and what happens where the assumptions fail.

python -m benchmarks.validate_peeling {structure,cv,size,power,reversed,geuvadis} [--runs N]
"""

import argparse
import math
import warnings
from pathlib import Path

import numpy as np

import jupyter_causal as jc
from jupyter_causal.basics.errors import Notes
from jupyter_causal.engine.perturbation.hypotheses import as_terms
from jupyter_causal.engine.perturbation.perturb import _BLOCK, Plan, _block
from jupyter_causal.engine.perturbation.testing import Settings, run_tests

GRAPHS = ("random", "hub")
SIZES = ((75, 100, 300), (150, 200, 300), (300, 300, 300))
ONE = [("Y2", "Y75")]
FIFTY = [(f"Y{k}", "Y75") for k in range(2, 52)]
STAR = [("Y1", f"Y{j}") for j in range(2, 12)]
PATHWAY = [[edge] for edge in STAR]
QUIET = {"n_jobs": 1, "progress": False}


def fitted(graph, effects, seed):
    truth = jc.simulate.peeling(*SIZES[0], graph=graph, effects=effects, seed=seed)
    return jc.peel(truth.data, "X*", **QUIET)


def share(hits):
    rate = np.mean(hits)
    return f"{rate:.3f} ± {math.sqrt(rate * (1 - rate) / len(hits)):.3f}"


def rejects(fit, hypotheses, seed, resamples=200):
    """For each set of edges into one variable, whether each method of `edge_test` rejects at 0.05.

    These are the perturbations of `edge_test(fit, edges, seed=seed)`, shared by the hypotheses, and
    stopped once so many reach each statistic that the rest cannot change a decision.
    """
    kept = [[edge for edge in edges if not fit.ancestors.at[edge[::-1]]] for edges in hypotheses]
    testable = np.array([bool(edges) for edges in kept])
    kept = [edges or given for edges, given in zip(kept, hypotheses, strict=True)]
    quick = run_tests(fit._model, kept, Settings("asymptotic", 1, 1.0, 0.05, 0), None, Notes(), str)
    seen, exceeding, usable = np.array([test.statistic for test in quick]), 0, 0
    plan = Plan.of(fit._model, as_terms(kept, fit._model), 1.0, seed)
    for start in range(0, resamples, _BLOCK):
        block = _block(plan, range(start, start + _BLOCK))
        exceeding, usable = exceeding + (block >= seen).sum(0), usable + np.isfinite(block).sum(0)
        hopeless = 1 + exceeding > 0.05 * (1 + resamples)
        if hopeless.any() if hypotheses is PATHWAY else hopeless.all():
            break
    pvalues = np.transpose([(1 + exceeding) / (1 + usable), [test.pvalue for test in quick]])
    return (pvalues <= 0.05) & testable[:, None]


def rejection_rates(graph, effect, runs):
    links = dict.fromkeys(FIFTY, 0.0) | {ONE[0]: effect}
    star = dict.fromkeys(STAR, effect) if effect else dict.fromkeys(STAR, 1.0) | {STAR[0]: 0.0}
    hits = [
        [
            *rejects(fitted(graph, links, seed), [ONE, FIFTY], seed),
            rejects(fitted(graph, star, seed), PATHWAY, seed).all(axis=0),
        ]
        for seed in range(runs)
    ]
    for name, column in zip(
        ("1 edge", "50 edges", "pathway"), np.swapaxes(hits, 0, 1), strict=True
    ):
        print(f"| {graph} | {name} | {effect} | {' | '.join(map(share, column.T))} |", flush=True)


def size(runs=1000, effects=(0.0,)):
    print("| Graph | Hypothesis | Effect | Perturbation | Asymptotic |\n|---|---|---|---|---|")
    for graph in GRAPHS:
        for effect in effects:
            rejection_rates(graph, effect, runs)


def power(runs=100):
    size(runs, (0.1, 0.2, 0.3))


def structure(runs=200, tuning="ebic", sizes=SIZES):
    print("| Graph | (p, q, n) | SHD of U | SHD of W |\n|---|---|---|---|")
    for graph in GRAPHS:
        for shape in sizes:
            errors = []
            for seed in range(runs):
                truth = jc.simulate.peeling(*shape, graph=graph, seed=seed)
                fit = jc.peel(truth.data, "X*", tuning=tuning, **QUIET)
                # An undirected edge counts as wrong whether or not the pair is adjacent.
                found = set(fit.graph.directed) | {frozenset(e) for e in fit.graph.undirected}
                wrong = (fit.interventions != 0) != (truth.interventions != 0)
                errors.append((len(found ^ set(truth.graph.directed)), wrong.to_numpy().sum()))
            cells = [
                f"{e.mean():.2f} ± {e.std() / math.sqrt(runs):.2f}" for e in np.transpose(errors)
            ]
            print(f"| {graph} | {shape} | {' | '.join(cells)} |", flush=True)


def cv(runs=50):
    structure(runs, "cv", SIZES[:1])


def reversed_(runs=400):
    """The truth is Y1 -> Y2, and the test is of Y2 -> Y1."""
    print(
        "| Effect | Not testable | Rejected | Rejected and marked identified |\n|---|---|---|---|"
    )
    for effect in (0.05, 0.1, 0.2, 0.3, 0.5):
        rows = []
        for seed in range(runs):
            truth = jc.simulate.peeling(5, graph="hub", effects={("Y1", "Y2"): effect}, seed=seed)
            fit = jc.peel(truth.data, "X*", **QUIET)
            test = jc.edge_test(fit, [("Y2", "Y1")], n_resamples=200, seed=seed, **QUIET)
            small = test.pvalue <= 0.05
            rows.append((not test.testable, small, small and test.table["identified"].all()))
        print(f"| {effect} | {' | '.join(map(share, np.transpose(rows)))} |", flush=True)


def geuvadis():
    folder = Path(__file__).parents[2] / "shared" / "data"
    fit = jc.peel(folder / "geuvadis_expression.csv", folder / "geuvadis_genotypes.csv", **QUIET)
    own = sum(f"snp_{gene}" in snps for gene, snps in fit.diagnostics["instruments"].items())
    print(f"{own} of {len(fit.diagnostics)} genes have their own cis-SNP as an instrument.")
    print(*fit.warnings, fit.graph, sep="\n")


if __name__ == "__main__":
    parts = {f.__name__.rstrip("_"): f for f in (structure, cv, size, power, reversed_, geuvadis)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int)
    parser.add_argument("--graphs", nargs="+", choices=GRAPHS, default=GRAPHS)
    options = parser.parse_args()
    GRAPHS = options.graphs
    warnings.simplefilter("ignore", jc.CausalWarning)
    parts[options.part](*filter(None, [options.runs]))
