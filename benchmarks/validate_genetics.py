"""Peeling and its tests with instruments of ordinary strength, and on real data.

python -m benchmarks.validate_genetics {designs,unrefined,real} [--runs N] [--tested N]
    [--only NAME ...]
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
FAMILIES = {"sibship": 25, "shared_environment": 0.8}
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
    "noise, targets": {"noise": 0.6, "given": "targets"},
    "noise, 5,000 rows, targets": {"noise": 0.6, "n": 5000, "given": "targets"},
    "feedback, targets": {"feedback": 4, "given": "targets"},
    "feedback, 5,000 rows, targets": {"feedback": 4, "n": 5000, "given": "targets"},
    "noise": {"noise": 0.6},
    "noise, 5,000 rows": {"noise": 0.6, "n": 5000},
    "feedback": {"feedback": 4},
    "populations, kinship": {"populations": 3, "given": "kinship"},
    "families, kinship": FAMILIES | {"given": "kinship"},
    "polygenic, kinship": {"sibship": 10, "populations": 3, "polygenic": 0.7, "given": "kinship"},
    "families, groups": FAMILIES | {"given": "groups"},
    "families, from the instruments": FAMILIES | {"given": "instruments"},
    "families": FAMILIES,
    "selection, 5,000 rows": {"selection": 2 / 3, "n": 5000},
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


def stated_targets(truth):
    acts = truth.interventions.abs()
    return acts[acts.any(axis=1)].idxmax(axis=1).to_dict()


def fitted(design, seed, refine=True):
    """A simulation and its fit. `given` names what the fit is told."""
    design = dict(design)
    given = design.pop("given", None)
    truth = jc.simulate.genetics(seed=seed, **design)
    data, options = truth.data, {}
    if given == "targets":
        options = {"targets": stated_targets(truth)}
    elif given == "groups":
        data, options = data.assign(family=truth.families), {"groups": "family"}
    elif given:
        options = {"kinship": jc.kinship(truth.markers, **QUIET) if given == "kinship" else given}
    return truth, jc.peel(data, "snp*", refine=refine, **options, **QUIET)


def arrow_counts(truth, fit):
    """Each measure's count and the number that it is a share of. A loop counts once for recall."""
    arrows = set(fit.graph.directed)
    right = len(arrows & {*truth.graph.directed, *truth.feedback})
    return {"precision": (right, len(arrows)), "recall": (right, len(truth.graph.directed))}


def rejection_counts(truth, fit, seed):
    def table(edges, method):
        options = {"adjust": "none", "method": method, "n_resamples": 199, "seed": seed}
        rows = jc.edge_table(fit, edges, **options, **QUIET).to_frame()
        return rows[rows["testable"]].set_index(["cause", "effect"])

    def count(hits):
        return hits.sum(), len(hits)

    absent, true = absent_pairs(truth, np.random.default_rng(seed)), truth.graph.weights
    rows = table(list(absent), "perturbation")
    indirect = np.array([absent[pair] == "grandparent" for pair in rows.index], bool)
    claimed = rows["significant"] & rows["identified"]
    real = table(list(true), "asymptotic")
    effect = pd.Series([true[pair] for pair in real.index], real.index)
    by_instruments = effect.between(real["instrument_lower"], real["instrument_upper"])
    return {
        "likelihood": count(rows["significant"]),
        "instruments": count(rows["instrument_pvalue"].dropna() <= 0.05),
        "both": count(claimed),
        "grandparents, likelihood": count(rows["significant"][indirect]),
        "grandparents, both": count(claimed[indirect]),
        "coverage": count(effect.between(real["lower"], real["upper"])),
        "coverage by instruments": count(by_instruments[real["instrument_pvalue"].notna()]),
    }


def share(counts):
    """A ratio of sums over runs, with its standard error."""
    hits, totals = np.transpose(counts).astype(float)
    if not totals.any():
        return "none"
    rate = hits.sum() / totals.sum()
    return f"{rate:.3f} ± {np.sqrt(((hits - rate * totals) ** 2).sum()) / totals.sum():.3f}"


def designs(options, refine=True):
    for place, name in enumerate(options.only or DESIGNS):
        counts = defaultdict(list)
        for seed in range(options.first, options.first + options.runs):
            truth, fit = fitted(DESIGNS[name], seed, refine)
            found = arrow_counts(truth, fit)
            if seed < options.first + options.tested:
                found |= rejection_counts(truth, fit, seed)
            for measure, count in found.items():
                counts[measure].append(count)
        if not place:
            print(f"| Design | {' | '.join(counts)} |")
        print(f"| {name} | {' | '.join(map(share, counts.values()))} |", flush=True)


def unrefined(options):
    designs(options, refine=False)


def real(arguments):
    def report(name, table, instruments, edges=None, **options):
        for refine in (True, False)[: 1 + arguments.unrefined]:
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
    parser.add_argument("--tested", type=int, default=200, help="the runs that also test edges")
    parser.add_argument("--unrefined", action="store_true", help="real data with refine=False too")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", nargs="+", choices=DESIGNS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", jc.CausalWarning)
    parts[options.part](options)
