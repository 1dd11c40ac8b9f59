"""peel_glm beside the tables of Wang, Shen and Pan, and on designs of our own.

Run as ``python -m benchmarks.validate_peeling_glm [part] [--runs N]``. Run i uses seed i.
"""

import argparse
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import jupyter_causal as jc
from tests.engine.glm import designs

DATA = Path(__file__).parents[2] / "shared" / "data"
GRAPHS = ("hub", "chain", "random")
# F-score and SHD by family, graph and p = 100, 200, 300.
TABLE_2 = {
    "bernoulli": {
        "hub": ((0.96, 8.1), (0.95, 20.4), (0.95, 28.2)),
        "chain": ((0.87, 21.0), (0.84, 52.3), (0.83, 84.3)),
        "random": ((0.74, 33.9), (0.69, 78.4), (0.64, 144.0)),
    },
    "poisson": {
        "hub": ((1.00, 0.3), (1.00, 1.4), (1.00, 2.5)),
        "chain": ((0.95, 7.3), (0.94, 17.8), (0.92, 32.6)),
        "random": ((0.92, 11.1), (0.89, 31.4), (0.88, 49.2)),
    },
}
# At p = 100 and n = 500: the F-score of each method, and then its squared error.
TABLE_3 = {"hub": (0.99, 0.99), "chain": (0.94, 0.95), "random": (0.97, 0.97)}
TABLE_4 = {
    "hub": (0.96, 0.96, 0.91, 77, 58, 108),
    "chain": (0.74, 0.87, 0.87, 118, 75, 93),
    "random": (0.71, 0.74, 0.74, 283, 279, 321),
}
TABLE_5 = {"hub": (0.94, 0.94, 0.95, 103, 80, 62), "chain": (0.75, 0.87, 0.93, 126, 82, 66)}
TABLE_7 = {"hub": (0.70, 0.96), "chain": (0.56, 0.87), "random": (0.55, 0.74)}
METHODS = {
    "none": {"deconfound": "none"},
    "residual": {},
    "predictor": {"deconfound": "predictor"},
    "groups": {"groups": "group"},
    "cv": {"tuning": "cv"},
}


def fit(data, instruments="X*", **options):
    return jc.peel_glm(data, instruments, n_jobs=1, progress=False, **options)


def scores(found, truth):
    metrics = found.graph.compare(truth)
    error = found.effects.copy()
    for pair, weight in truth.weights.items():
        error.at[pair] -= weight
    return {**metrics, "error": (error.to_numpy() ** 2).sum()}


@cache
def cell(runs, p, graph, method="residual", pool=True, family="bernoulli", confounded=True, m=1):
    design = {"graph": graph, "family": family, "confounded": confounded, "replicates": m}
    draws = (jc.simulate.peeling_glm(p, **design, seed=seed) for seed in range(runs))
    options = {"variables": "Y*", "pool": pool, **METHODS[method]}
    return [scores(fit(truth.data, **options), truth.graph) for truth in draws]


def mean(rows, key, digits=3):
    values = [row[key] for row in rows]
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{np.mean(values):.{digits}f} ({error:.{digits}f})"


def line(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles):
    print()
    line(*titles)
    line(*["---"] * len(titles))


def accuracy(runs):
    header("Family", "Graph", "p", "F, paper", "F", "SHD, paper", "SHD", "FDR", "FPR", "MCC")
    for family, graphs in TABLE_2.items():
        for graph, figures in graphs.items():
            for p, (f_score, shd) in zip((100, 200, 300), figures, strict=True):
                rows = cell(runs, p, graph, "residual", True, family, True, 1)
                first = f"{f_score:.2f}", mean(rows, "f_score"), shd, mean(rows, "shd", 1)
                rest = mean(rows, "fdr"), mean(rows, "fpr", 5), mean(rows, "mcc")
                line(family, graph, p, *first, *rest)


def compared(runs, paper, methods, *, p=100, pools=(True, False), confounded=True, m=1):
    errors = [f"Error, {method}" for method in methods] * (len(methods) > 2)
    header("Graph", f"p = {p}", *(f"F, {method}" for method in methods), *errors)
    for graph, figures in paper.items():
        if figures:
            line(graph, "paper", *(f"{x:.2f}" if x <= 1 else x for x in figures))
        for pool in pools:
            cells = [cell(runs, p, graph, x, pool, "bernoulli", confounded, m) for x in methods]
            sizes = [mean(rows, "error", 0 if p > 20 else 1) for rows in cells] * bool(errors)
            line(
                graph,
                "default" if pool else "`pool=False`",
                *(mean(rows, "f_score") for rows in cells),
                *sizes,
            )


def unconfounded(runs):
    compared(runs, TABLE_3, ("none", "residual"), pools=[True], confounded=False)


def confounded(runs):
    compared(runs, TABLE_4, ("none", "residual", "predictor"))


def replicates(runs):
    compared(runs, TABLE_5, ("none", "residual", "groups"), m=5)
    compared(20 * runs, {"chain": ()}, ("none", "residual", "groups"), p=4, pools=[True], m=5)


def tuning(runs):
    compared(runs, TABLE_7, ("cv", "residual"), pools=[True])


def disease(runs):
    header(
        "Disease has SNPs",
        "F",
        "Exact graph",
        "Its 2 causes, directed",
        "undirected",
        "Disease as a cause",
    )
    causes = {("G2", "disease"), ("G4", "disease")}
    for own in (True, False):
        rows = []
        for seed in range(5 * runs):
            data, truth = designs.genes_and_disease(seed, own_snps=own)
            found = fit(data, "snp*")
            graph = found.graph
            row = {
                "exact": graph == truth,
                "directed": len(causes & set(graph.directed)),
                "undirected": len(causes & set(graph.undirected)),
                "reversed": sum(cause == "disease" for cause, _ in graph.directed),
            }
            rows.append(scores(found, truth) | row)
        line("yes" if own else "no", mean(rows, "f_score"), *(mean(rows, key, 2) for key in row))


def false_edges(runs):
    header("Data", "Options", "False arrows a graph", "Lines")
    kinds = ["independent", "one confounder", "confounded pairs", "overdispersed counts"]
    cases = [(kind, {}) for kind in [*kinds, "subjects"]] + [("subjects", {"groups": "subject"})]
    for kind, options in cases:
        draws = (designs.no_edges(seed, kind) for seed in range(10 * runs))
        graphs = (fit(data, variables="Y*", **options).graph for data in draws)
        rows = [{"arrows": len(each.directed), "lines": len(each.undirected)} for each in graphs]
        cells = mean(rows, "arrows", 2), mean(rows, "lines", 2)
        line(kind, "`groups=`" if options else "default", *cells)


def tunnel(runs):
    header("Instruments", "Options", "True arrows", "False arrows", "Lines")
    data = pd.read_csv(DATA / "light_tunnel.csv")
    true = set(map(tuple, pd.read_csv(DATA / "light_tunnel_edges.csv").iloc[:, :2].to_numpy()))
    reference = data[data["experiment"] == "reference"].drop(columns="experiment")
    cases = {
        "The experiments": (data, "experiment", {"control": "reference"}),
        "The knobs, in the reference rows": (
            reference,
            ["red", "green", "blue", "pol_*", "l_*"],
            {},
        ),
    }
    for name, (table, instruments, options) in cases.items():
        for pool in (True, False):
            graph = fit(table, instruments, family="gaussian", pool=pool, **options).graph
            counts = len(true & set(graph.directed)), len(set(graph.directed) - true)
            line(name, "default" if pool else "`pool=False`", *counts, len(graph.undirected))


PARTS = {
    part.__name__: part
    for part in (
        accuracy,
        unconfounded,
        confounded,
        replicates,
        tuning,
        disease,
        false_edges,
        tunnel,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS)
    parser.add_argument("--runs", type=int, default=10)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jc.CausalWarning)
    for name in [arguments.part] if arguments.part else PARTS:
        print(f"\n## {name}")
        PARTS[name](arguments.runs)
