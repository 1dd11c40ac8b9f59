"""Peeling and its tests with instruments of ordinary strength, and on real data.

python -m benchmarks.validate_genetics {designs,unrefined,real} [--runs N] [--only NAME ...]
"""

import argparse
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

import jupyter_causal as jc

DATA = Path(__file__).parents[2] / "shared" / "data"
QUIET = {"n_jobs": 1, "progress": False}
EVERYTHING = {
    "uninstrumented": 0.3,
    "block": 10,
    "factors": 3,
    "confounded_pairs": 3,
    "pleiotropy": 0.1,
}
DESIGNS = {
    "ordinary": {},
    "5,000 rows": {"n": 5000},
    "hubs": {"graph": "hubs"},
    "effects from 0.08": {"smallest_effect": 0.08},
    "30% with no instrument": {"uninstrumented": 0.3},
    "blocks of 10": {"block": 10},
    "20% pleiotropy": {"pleiotropy": 0.2},
    "three factors": {"factors": 3},
    "t(3) errors": {"errors": "t"},
    "nine confounded pairs": {"confounded_pairs": 9},
    "everything": EVERYTHING,
    "everything, 5,000 rows": EVERYTHING | {"n": 5000},
}
KINDS = ("grandparent", "siblings", "unrelated")


def absent_pairs(truth, rng, each=4):
    """Some ordered pairs of each kind that have no edge, chosen with no look at the data."""
    names, edge = truth.graph.nodes, truth.graph.to_adjacency().to_numpy() != 0
    reach = np.linalg.inv(np.eye(len(edge)) - edge) > 0.5
    free = ~(edge | reach.T)
    kinds = (edge @ edge, edge.T @ edge & ~reach, ~(reach.T @ reach))
    return {
        (names[j], names[k]): kind
        for kind, mask in zip(KINDS, kinds, strict=True)
        for j, k in rng.permutation(np.argwhere(mask & free))[:each]
    }


def one_run(design, seed, refine):
    """Each measure's count and the number that it is a share of."""
    truth = jc.simulate.genetics(seed=seed, **design)
    fit, true = jc.peel(truth.data, "snp*", refine=refine, **QUIET), truth.graph.weights
    right = len(set(fit.graph.directed) & set(true))
    acts = truth.interventions.abs()
    instrumented = set(acts[acts.any(axis=1)].idxmax(axis=1))
    confirmable = sum(cause in instrumented for cause, _ in true)
    found = {
        "precision": (right, len(fit.graph.directed)),
        "recall": (right, len(true)),
        "cause has a SNP": (confirmable, len(true)),
    }

    def table(edges, method="perturbation", adjust="none"):
        options = {"adjust": adjust, "method": method, "n_resamples": 199, "seed": seed}
        result = jc.edge_table(fit, edges, **options, **QUIET)
        found["warned"] = (any("too weak for" in text for text in result.warnings), 1)
        return result.to_frame().set_index(["cause", "effect"])

    absent = absent_pairs(truth, np.random.default_rng(seed))
    for method in ("asymptotic", "perturbation"):
        rows = table(list(absent), method).loc[lambda rows: rows["testable"]]
        found[method] = rows["significant"].sum(), len(rows)
    for kind in KINDS:
        chosen = rows[[absent[pair] == kind for pair in rows.index]]
        found[kind] = chosen["significant"].sum(), len(chosen)
    rows = table([pair[::-1] for pair in true], "asymptotic")
    found["reversed"] = (rows["significant"] & rows["identified"]).sum(), len(rows)

    rows = table(None, adjust="holm")
    rows["truth"] = [true.get(pair, 0.0) for pair in rows.index]
    claimed, real = (
        rows[rows["significant"] & rows["identified"]],
        rows[(rows["truth"] != 0) & rows["testable"]],
    )
    found["any false"] = (claimed["truth"] == 0).any(), 1
    found["false share"] = (claimed["truth"] == 0).sum(), len(claimed)
    found["coverage"] = real["truth"].between(real["lower"], real["upper"]).sum(), len(real)
    return found


def share(counts):
    """A ratio of sums over runs, with its standard error."""
    hits, totals = np.transpose(counts).astype(float)
    rate = hits.sum() / totals.sum()
    return f"{rate:.3f} ± {np.sqrt(((hits - rate * totals) ** 2).sum()) / totals.sum():.3f}"


def designs(options, refine=True):
    for place, name in enumerate(options.only or DESIGNS):
        counts = defaultdict(list)
        for seed in range(options.first, options.first + options.runs):
            for measure, count in one_run(DESIGNS[name], seed, refine).items():
                counts[measure].append(count)
        if not place:
            print(f"| Design | {' | '.join(counts)} |")
        print(f"| {name} | {' | '.join(map(share, counts.values()))} |", flush=True)


def unrefined(options):
    designs(options, refine=False)


def real(_):
    def report(name, table, instruments, edges=None, **options):
        for refine in (True, False):
            fit = jc.peel(table, instruments, refine=refine, **options, **QUIET)
            arrows = set(fit.graph.directed)
            print(f"{name}, refine={refine}:", fit.edges["evidence"].value_counts().to_dict())
            if edges:
                true = set(map(tuple, pd.read_csv(DATA / edges).to_numpy()[:, :2]))
                print(f"  true arrows {len(arrows & true)}, false {len(arrows - true)}")
            yield fit

    tunnel, edges = pd.read_csv(DATA / "light_tunnel.csv"), "light_tunnel_edges.csv"
    list(report("Tunnel", tunnel, "experiment", edges, control="reference"))
    rows = tunnel[tunnel["experiment"] == "reference"].drop(columns="experiment")
    list(report("Reference rows", rows, ["red", "green", "blue", "pol_*", "l_*"], edges))

    genes, snps = (
        pd.read_csv(DATA / f"geuvadis_{part}.csv") for part in ("expression", "genotypes")
    )
    for fit in report("Geuvadis", genes, snps):
        own = [f"snp_{gene}" in found for gene, found in fit.diagnostics["instruments"].items()]
        print(f"  own SNP {sum(own)} of {len(own)}, factors {fit.n_factors}")
    rng = np.random.default_rng(0)
    for gene in genes:
        order = rng.permutation(len(genes))
        genes[gene], snps[f"snp_{gene}"] = (
            genes[gene].array[order],
            snps[f"snp_{gene}"].array[order],
        )
    list(report("Geuvadis, each gene shuffled with its SNP", genes, snps))

    for name in ("dream4_1", "dream4_2"):
        table, edges = pd.read_csv(DATA / f"{name}.csv"), f"{name}_edges.csv"
        for fit in report(name, table, "target", edges, variables="G*"):
            about = fit.diagnostics.explode("instruments").dropna(subset="instruments")
            wrong = about[about["instruments"] != "target=" + about.index]
            print(f"  wrong {len(wrong)} of {len(about)}, named {wrong['guessed'].sum()}")
        list(
            report(f"{name} with targets", table, "target", edges, variables="G*", targets="labels")
        )

    for targets in (DATA / "yeast_targets.csv", None):
        fit = jc.peel(DATA / "yeast.csv", "m*", targets=targets, **QUIET)
        print(fit.diagnostics.loc[["AMN1", "HAP1", "GPA1"], ["instruments", "strength"]])
        print([edge for edge in fit.graph.directed if edge[0] in ("AMN1", "HAP1", "GPA1")])
        print(fit.edges["evidence"].value_counts().to_dict())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (designs, unrefined, real)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", nargs="+", choices=DESIGNS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", jc.CausalWarning)
    parts[options.part](options)
