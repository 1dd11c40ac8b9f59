"""The arrows and the tests of peel_glm on genes with SNPs of ordinary strength.

Run as ``python -m benchmarks.validate_glm_genetics [design ...] [--runs N] [--family F]``. Run i
uses seed ``--first`` + i, and each fit serves all the measures.
"""

import argparse
import warnings
from collections import defaultdict

import numpy as np

import jupyter_causal as jc
from benchmarks.validate_peeling_glm import header, line
from jupyter_causal.engine.peeling.glm.testing import instrument_tests, model_of
from jupyter_causal.engine.runtime import Job
from tests.engine.glm.designs import genetics, pairs_by_kind

LEVEL = 0.05
QUIET = {"n_jobs": 1, "progress": False}
EVERYTHING = {
    "uninstrumented": 0.3,
    "block": 10,
    "factors": 3,
    "confounded_pairs": 3,
    "pleiotropy": 0.1,
}
FAMILIES = {"sibship": 25, "shared_environment": 0.8}
POLYGENIC = {"sibship": 10, "populations": 3, "polygenic": 0.7}
# `given` is what the fit is told.
DESIGNS = {
    "ordinary": {},
    "5,000 rows": {"n": 5000},
    "hubs": {"graph": "hubs"},
    "effects from 0.08": {"smallest_effect": 0.08},
    "30% with no instrument": {"uninstrumented": 0.3},
    "blocks of 10": {"block": 10},
    "20% pleiotropy": {"pleiotropy": 0.2},
    "three factors": {"factors": 3},
    "nine confounded pairs": {"confounded_pairs": 9},
    "everything": EVERYTHING,
    "everything, 5,000 rows": EVERYTHING | {"n": 5000},
    "noise": {"noise": 0.6},
    "noise, targets": {"noise": 0.6, "given": "targets"},
    "noise, 5,000 rows": {"noise": 0.6, "n": 5000},
    "noise, 5,000 rows, targets": {"noise": 0.6, "n": 5000, "given": "targets"},
    "feedback, targets": {"feedback": 4, "given": "targets"},
    "feedback, 5,000 rows, targets": {"feedback": 4, "n": 5000, "given": "targets"},
    "families": FAMILIES,
    "families, groups": FAMILIES | {"given": "groups"},
    "families, kinship": FAMILIES | {"given": "kinship"},
    "families, instruments": FAMILIES | {"given": "instruments"},
    "populations, kinship": {"populations": 3, "given": "kinship"},
    "polygenic, kinship": POLYGENIC | {"given": "kinship"},
    "polygenic, instruments": POLYGENIC | {"given": "instruments"},
}
# Pairs of each kind that are tested in a run, and edges whose intervals are found.
TESTED, INTERVALS = 8, 2


def fitted(seed, family, design):
    """A simulation and its fit."""
    design = dict(design)
    given, options = design.pop("given", None), {}
    truth, data = genetics(family, seed, **design)
    if given == "targets":
        options["targets"] = truth.interventions.abs().idxmax(axis=1).to_dict()
    elif given == "groups":
        data, options["groups"] = data.assign(family=truth.families), "family"
    elif given:
        options["kinship"] = jc.kinship(truth.markers, **QUIET) if given == "kinship" else given
    return truth, jc.peel_glm(data, "snp*", family=family, **options, **QUIET)


def run(seed, family, design):
    """For each measure, whether it holds for each of its cases."""
    truth, fit = fitted(seed, family, design)
    forward, arrows = set(truth.graph.directed), set(fit.graph.directed)
    edges = forward | set(truth.feedback)
    links = {frozenset(pair) for pair in [*arrows, *fit.graph.undirected]}
    seen = {
        "precision": [arrow in edges for arrow in arrows],
        "recall": [edge in arrows for edge in forward],
        "linked": [frozenset(edge) in links for edge in forward],
        "real": [link in set(map(frozenset, edges)) for link in links],
    }
    seen["table"] = [False]
    if arrows - edges:
        table = jc.edge_table(fit, n_jobs=1, progress=False).to_frame()
        claimed = table.query("significant and identified")[["cause", "effect"]].to_numpy()
        seen["table"] = [bool(set(map(tuple, claimed)) - edges)]
    rng, model = np.random.default_rng(seed), model_of(fit)
    with Job(1, False) as job:
        for kind, pairs in pairs_by_kind(truth.graph).items():
            if kind == "backwards":
                pairs = [pair for pair in pairs if pair not in edges]
                # Only an arrow is marked identified, so the other reversed edges need no test.
                tests = instrument_tests(model, [[a] for a in pairs if a in arrows], job, None)
                rejected = [test.pvalue <= LEVEL for test in tests]
                seen["reversed"] = rejected + [False] * (len(pairs) - len(tests))
                continue
            drawn = [[pairs[i]] for i in rng.permutation(len(pairs))[:TESTED]]
            # Readings of hidden levels have no true coefficient.
            cut = INTERVALS * (kind == "edge" and not {"noise", "feedback"} & set(design))
            tests = instrument_tests(model, drawn[:cut], job, LEVEL)
            tests += instrument_tests(model, drawn[cut:], job, None)
            seen[kind] = [test.pvalue <= LEVEL for test in tests if test.testable]
            seen[f"testable {kind}"] = [test.testable for test in tests]
            if cut:
                seen["covered"] = [
                    test.lower <= truth.graph.weights[pair] <= test.upper
                    for (pair,), test in zip(drawn[:cut], tests, strict=False)
                    if test.testable
                ]
    return seen


def share(counts):
    """The pooled share, and its standard error over the runs."""
    if not (counts and sum(total for _, total in counts)):
        return ""
    hits, totals = np.array(counts).T
    pooled = hits.sum() / totals.sum()
    return f"{pooled:.3f} ({np.linalg.norm(hits - pooled * totals) / totals.sum():.3f})"


def shares(runs):
    counts = defaultdict(list)
    for seen in runs:
        seen["absent"] = seen["grandparent"] + seen["sibling"] + seen["unrelated"]
        for measure, values in seen.items():
            counts[measure].append((sum(values), len(values)))
    return [share(counts[measure]) for measure in COLUMNS.values()]


COLUMNS = {
    "Precision": "precision",
    "Recall": "recall",
    "Links real": "real",
    "Edges linked": "linked",
    "Size": "absent",
    "grandparents": "grandparent",
    "siblings": "sibling",
    "unrelated": "unrelated",
    "Reversed, identified": "reversed",
    "False edge in the table": "table",
    "Power": "edge",
    "Coverage": "covered",
    "Testable edges": "testable edge",
    "Testable grandparents": "testable grandparent",
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS))
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--family", choices=["bernoulli", "poisson", "gaussian"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jc.CausalWarning)
    seeds = range(arguments.first, arguments.first + arguments.runs)
    header("Design", "Family", "Runs", *COLUMNS)
    for name in arguments.designs:
        for family in [arguments.family] if arguments.family else ["bernoulli", "poisson"]:
            runs = (run(seed, family, DESIGNS[name]) for seed in seeds)
            line(name, family, arguments.runs, *shares(runs))
