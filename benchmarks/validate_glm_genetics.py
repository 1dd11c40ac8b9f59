"""The arrows and the tests of peel_glm on genes with SNPs of ordinary strength.

Run as ``python -m benchmarks.validate_glm_genetics [design ...] [--runs N] [--family F]``. Run i
uses seed i, and each fit serves all the measures.
"""

import argparse
import warnings
from collections import defaultdict

import numpy as np

import jupyter_causal as jc
from benchmarks.validate_genetics import DESIGNS as GAUSSIAN
from benchmarks.validate_genetics import share
from benchmarks.validate_peeling_glm import header, line
from jupyter_causal.engine.peeling.glm.testing import instrument_tests, model_of
from jupyter_causal.engine.runtime import Job
from tests.engine.glm.designs import pairs_by_kind

LEVEL = 0.05
# The family's own law takes the place of the errors.
DESIGNS = {name: design for name, design in GAUSSIAN.items() if "errors" not in design}
# Pairs of each kind that are tested in a run, and edges whose intervals are found.
TESTED, INTERVALS = 8, 2


def run(seed, family, design):
    """For each measure, whether it holds for each of its cases."""
    truth = jc.simulate.genetics(family=family, seed=seed, **design)
    fit = jc.peel_glm(truth.data, "snp*", family=family, n_jobs=1, progress=False)
    edges, arrows = set(truth.graph.directed), set(fit.graph.directed)
    links = {frozenset(pair) for pair in [*arrows, *fit.graph.undirected]}
    seen = {
        "precision": [arrow in edges for arrow in arrows],
        "recall": [edge in arrows for edge in edges],
        "linked": [frozenset(edge) in links for edge in edges],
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
                # Only an arrow is marked identified, so the other reversed edges need no test.
                tests = instrument_tests(model, [[a] for a in pairs if a in arrows], job, None)
                rejected = [test.pvalue <= LEVEL for test in tests]
                seen["reversed"] = rejected + [False] * (len(pairs) - len(tests))
                continue
            drawn = [[pairs[i]] for i in rng.permutation(len(pairs))[:TESTED]]
            cut = INTERVALS * (kind == "edge")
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
    parser.add_argument("--family", choices=["bernoulli", "poisson", "gaussian"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jc.CausalWarning)
    header("Design", "Family", "Runs", *COLUMNS)
    for name in arguments.designs:
        for family in [arguments.family] if arguments.family else ["bernoulli", "poisson"]:
            runs = (run(seed, family, DESIGNS[name]) for seed in range(arguments.runs))
            line(name, family, arguments.runs, *shares(runs))
