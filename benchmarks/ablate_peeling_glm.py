"""What each rule of peel_glm is worth: the fit with it switched off, on the same tables.

Run as ``python -m benchmarks.ablate_peeling_glm [design ...] [--runs N] [--first SEED]``. A rule is
tried on the designs that it is meant for. The figures are sums over the runs.
"""

import argparse
import warnings
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import numpy as np

import jupyter_causal as jc
from benchmarks.validate_glm_genetics import DESIGNS, QUIET
from benchmarks.validate_peeling_glm import header, line
from jupyter_causal.engine.peeling.glm import (
    api,
    candidates,
    instrument_assignment,
    score_test,
    second_stage,
)
from jupyter_causal.engine.peeling.glm.testing import instrument_tests
from jupyter_causal.engine.peeling.grades import INSTRUMENT
from jupyter_causal.engine.regression.design_effects import Dependence
from jupyter_causal.engine.runtime import Job
from tests.engine.glm.designs import genetics, instruments, pairs_by_kind

RULES = {
    "rarer": (candidates, "_RARER", 1.0),
    "unexplained": (candidates, "_add_unexplained", lambda *_: None),
    "bypass": (candidates, "_bypasses", lambda *_: True),
    "likelier": (second_stage, "_LIKELIER", 1.0),
    "minor": (instrument_assignment, "MINOR", 0.0),
    "neighbour": (instrument_assignment, "_explained_by_neighbour", lambda _, own, __: own & False),
    "efficient": (Dependence, "efficient", lambda _, instruments, __: instruments),
    "suspects": (score_test, "_SUSPECTS", 0),
    "cap": (score_test, "_SUSPECTS", None),
}


def genes(name, family, seed):
    truth, data = genetics(family, seed, **DESIGNS[name])
    return (
        truth.graph,
        data if truth.families is None else data.assign(family=truth.families),
        "snp*",
    )


def confounded_edges(seed):
    """Ten separate edges, each with a strong hidden cause of both its ends."""
    rng = np.random.default_rng(seed)
    x, (hidden, first, second) = instruments(rng, 1000, 20), rng.standard_normal((3, 1000, 10))
    causes = x.iloc[:, :10].to_numpy() + hidden + first
    effects = 0.8 * causes + x.iloc[:, 10:].to_numpy() + 2 * hidden + second
    names = [f"Y{j}" for j in range(20)]
    data = x.assign(**dict(zip(names, np.hstack([causes, effects]).T, strict=True)))
    return jc.CausalGraph(names, zip(names[:10], names[10:], strict=True)), data, "X*"


def slight_side_effects(seed):
    """Each SNP also acts on a second gene, at 0.15 of its strength."""
    truth = jc.simulate.genetics(n=5000, seed=seed)
    names, side = truth.graph.nodes, 0.15 * np.roll(truth.interventions, 1, axis=1)
    network = np.eye(len(names))
    for (cause, effect), weight in truth.graph.weights.items():
        network[names.index(cause), names.index(effect)] = -weight
    levels = truth.data[names] + truth.data[truth.instruments].to_numpy() @ side @ np.linalg.inv(
        network
    )
    return truth.graph, truth.data.assign(**levels), "snp*"


def two_readings(most, seed):
    """Each of ten instruments moves a hidden level that is read twice, so every arrow is false."""
    rng = np.random.default_rng(seed)
    graph, data, _ = genes("ordinary", "gaussian", seed)
    snps = data.filter(like="snp").iloc[:, :10]
    levels = np.repeat(snps.to_numpy() + rng.standard_normal(snps.shape), 2, axis=1)
    readings = levels + rng.uniform(0.1, most, 20) * rng.standard_normal(levels.shape)
    names = graph.nodes[:20]
    return jc.CausalGraph(names), snps.assign(**dict(zip(names, readings.T, strict=True))), "snp*"


def count_hub(p, seed):
    truth = jc.simulate.peeling_glm(p, graph="hub", family="poisson", seed=seed)
    return truth.graph, truth.data, "X*"


CASES = {
    "count hub": (partial(count_hub, 100), ["cap"]),
    "large count hub": (partial(count_hub, 300), ["unexplained"]),
    "everything, count": (partial(genes, "everything", "poisson"), ["unexplained"]),
    "ordinary, binary": (partial(genes, "ordinary", "bernoulli"), ["likelier", "suspects"]),
    "effects from 0.08, count": (partial(genes, "effects from 0.08", "poisson"), ["suspects"]),
    "noise, count": (partial(genes, "noise", "poisson"), ["rarer", "likelier", "suspects"]),
    "families, count": (partial(genes, "families", "poisson"), ["efficient"]),
    "confounded edges": (confounded_edges, ["bypass"]),
    "slight side effects": (slight_side_effects, ["minor"]),
    "two close readings": (partial(two_readings, 0.3), ["neighbour"]),
    "two noisy readings": (partial(two_readings, 1.0), ["neighbour"]),
}
COLUMNS = "True arrows", "False arrows", "False links", "Missed links", "Grandparents rejected"


def remembered(module, name, key):
    """A patch under which a step runs only once, unless a rule changes its input."""
    function, known = getattr(module, name), {}

    def call(*arguments):
        if (found := key(*arguments)) not in known:
            known[found] = function(*arguments)
        return known[found]

    return patch.object(module, name, call)


def regression_key(problem, *_):
    arrays = problem.response.y, problem.fixed, problem.columns, problem.searched
    return hash(tuple(array.tobytes() for array in arrays))


def counts(stages, graph):
    names = list(stages.tested.variables)
    true = graph.to_adjacency().loc[names, names].to_numpy() != 0
    arrows, parents = stages.evidence == INSTRUMENT, stages.network.parents
    wrong = arrows & ~true, parents & ~(true | true.T), true & ~(parents | parents.T)
    absent = [[pair] for pair in pairs_by_kind(graph)["grandparent"]]
    with Job(1, False) as job:
        tests = instrument_tests(stages.tested, absent, job, None)
    rejected = sum(test.pvalue <= 0.05 for test in tests)
    return [(arrows & true).sum(), *map(np.sum, wrong), rejected, sum(t.testable for t in tests)]


def run(graph, data, pattern, rules):
    """The counts with all rules, and then without each."""
    found, stages_of = [], api._stages

    def with_variants(*arguments):
        found.append(counts(stages := stages_of(*arguments), graph))
        for rule in rules:
            with patch.object(*RULES[rule]):
                found.append(counts(stages_of(*arguments), graph))
        return stages

    with ExitStack() as stack:
        for each in (
            patch.object(api, "_stages", with_variants),
            remembered(api, "first_stage", lambda _, variable: variable),
            remembered(candidates, "_best_network", lambda *_: None),
            remembered(second_stage, "select", regression_key),
        ):
            stack.enter_context(each)
        jc.peel_glm(data, pattern, groups="family" if "family" in data else None, **QUIET)
    return np.array(found)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=list(CASES))
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--first", type=int, default=2000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jc.CausalWarning)
    header("Design", "Switched off", *COLUMNS)
    for name in arguments.designs:
        draw, rules = CASES[name]
        seeds = range(arguments.first, arguments.first + arguments.runs)
        totals = sum(run(*draw(seed), rules) for seed in seeds)
        for rule, (*total, rejected, tested) in zip(["", *rules], totals, strict=True):
            line(name, rule, *total, f"{rejected} of {tested}" if tested else "")
