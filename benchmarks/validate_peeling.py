"""Tables 1 to 3 of Li, Shen and Pan, and what happens where the assumptions fail.

python -m benchmarks.validate_peeling {structure,cv,size,power,reversed} [--runs N]
"""

import argparse
import math
import warnings

import numpy as np

import jupyter_causal as jc

GRAPHS = ("random", "hub")
SIZES = ((75, 100, 300), (150, 200, 300), (300, 300, 300))
ONE = [("Y2", "Y75")]
FIFTY = [(f"Y{k}", "Y75") for k in range(2, 52)]
STAR = [("Y1", f"Y{j}") for j in range(2, 12)]
REFINE = True
QUIET = {"n_jobs": 1, "progress": False}


def fitted(graph, effects, seed):
    truth = jc.simulate.peeling(*SIZES[0], graph=graph, effects=effects, seed=seed)
    return jc.peel(truth.data, "X*", refine=REFINE, **QUIET)


def share(hits):
    rate = np.mean(hits)
    return f"{rate:.3f} ± {math.sqrt(rate * (1 - rate) / len(hits)):.3f}"


def rejects(fit, test, edges, seed):
    """Whether each method rejects at 0.05."""
    return [
        test(fit, edges, method=method, n_resamples=199, seed=seed, **QUIET).pvalue <= 0.05
        for method in ("perturbation", "asymptotic")
    ]


def rejection_rates(graph, effect, runs):
    links = dict.fromkeys(FIFTY, 0.0) | {ONE[0]: effect}
    star = dict.fromkeys(STAR, effect) if effect else dict.fromkeys(STAR, 1.0) | {STAR[0]: 0.0}
    hits = []
    for seed in range(runs):
        fit = fitted(graph, links, seed)
        edges = [rejects(fit, jc.edge_test, tested, seed) for tested in (ONE, FIFTY)]
        hits.append([*edges, rejects(fitted(graph, star, seed), jc.pathway_test, STAR, seed)])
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
                fit = jc.peel(truth.data, "X*", refine=REFINE, tuning=tuning, **QUIET)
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
            fit = jc.peel(truth.data, "X*", refine=REFINE, **QUIET)
            test = jc.edge_test(fit, [("Y2", "Y1")], n_resamples=200, seed=seed, **QUIET)
            small = test.pvalue <= 0.05
            rows.append((not test.testable, small, small and test.table["identified"].all()))
        print(f"| {effect} | {' | '.join(map(share, np.transpose(rows)))} |", flush=True)


if __name__ == "__main__":
    parts = {f.__name__.rstrip("_"): f for f in (structure, cv, size, power, reversed_)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int)
    parser.add_argument("--graphs", nargs="+", choices=GRAPHS, default=GRAPHS)
    parser.add_argument("--unrefined", action="store_true")
    options = parser.parse_args()
    GRAPHS, REFINE = options.graphs, not options.unrefined
    warnings.simplefilter("ignore", jc.CausalWarning)
    parts[options.part](*filter(None, [options.runs]))
