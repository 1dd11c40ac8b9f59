"""The score search: python -m benchmarks.validate_score_search [part] [--runs N]."""

import random
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import jupyter_causal as jc
from benchmarks.validate_joint_ida import QUIET, header, main, row, with_error
from jupyter_causal.graphs.markov import extending_order
from tests.engine.score_search import oracle

DATA = Path(__file__).parents[2] / "shared" / "data"


def shd(result, dag):
    return result.graph.compare(dag.to_cpdag()).shd


def recovery(runs=12):
    """Structural Hamming distance to the true CPDAG, from 1,000 rows."""
    header("Variables", "Neighbours", "Edges", "score_search", "pc, depth 4")
    for p, neighbours in (30, 4), (100, 2), (100, 4), (100, 8):
        draws = [oracle.network(p, neighbours, seed=seed) for seed in range(runs)]
        ours = [shd(jc.score_search(data, **QUIET), dag) for data, dag in draws]
        theirs = [
            shd(jc.pc(data, max_depth=4, **QUIET), dag) for data, dag in draws if neighbours < 8
        ]
        edges = np.mean([len(dag.directed) for _, dag in draws])
        row(
            p,
            neighbours,
            f"{edges:.0f}",
            with_error(ours, 1),
            with_error(theirs, 1) if theirs else "",
        )


def exhaustive(runs=60):
    """Percent of draws in which the graph is that of the best of all DAGs."""
    header("Variables", "Neighbours", "Rows", "Categories", "Equal")
    for p, neighbours, n, categories in (
        (4, 2, 100, 0),
        (6, 2, 1000, 0),
        (6, 4, 200, 0),
        (6, 4, 1000, 0),
        (6, 3, 500, 2),
    ):
        equal = []
        for seed in range(runs):
            data = oracle.network(p, neighbours, n, seed)[0]
            data = oracle.cut(data, dict.fromkeys(data.columns[:categories], 3), seed)
            found = jc.score_search(data, **QUIET)
            equal.append(found.graph == oracle.exhaustive(data, found.cost)[1].to_cpdag())
        row(p, neighbours, n, categories, f"{100 * np.mean(equal):.0f}")


def noisy(data, seed):
    """With measurement errors of 5% of each variable's variance."""
    return data + 0.22 * data.std().to_numpy() * np.random.default_rng(seed).normal(size=data.shape)


def departures(runs=4):
    """SHD for 30 variables with 3 neighbours and 1,000 rows, outside the model."""
    header("Design", "score_search", "pc")
    levels = {f"X{j + 1}": 4 for j in range(5)}
    designs = {
        "As assumed": ({}, None, {}, {}),
        "t(3) errors": ({"errors": "t(3)"}, None, {}, {}),
        "Effects from 0.03": ({"smallest": 0.03}, None, {}, {}),
        "Measurement error": ({}, noisy, {}, {}),
        "Five variables cut into four unordered classes": (
            {},
            lambda data, seed: oracle.cut(data, levels, seed),
            {},
            None,
        ),
        "Two hidden factors": ({"factors": 2}, None, {}, {}),
        "Two hidden factors, factors='auto'": ({"factors": 2}, None, {"factors": "auto"}, None),
        "No hidden factors, factors='auto'": ({}, None, {"factors": "auto"}, None),
    }
    for name, (design, spoil, options, theirs) in designs.items():
        ours, others = [], []
        for seed in range(runs):
            data, dag = oracle.network(30, 3, seed=seed, **design)
            data = spoil(data, seed) if spoil else data
            ours.append(shd(jc.score_search(data, **options, **QUIET), dag))
            if theirs is not None:
                others.append(shd(jc.pc(data, **QUIET), dag))
        row(name, with_error(ours, 1), with_error(others, 1) if others else "")


def penalty(runs=2):
    """SHD for each true edge, over 10 and 25 variables and 200, 1,000 and 10,000 rows."""
    multiples = [1, "auto", 3]
    header("Design", *(f"penalty={multiple!r}" for multiple in multiples))
    for name, smallest, spoil in (
        ("Effects from 0.2", 0.2, None),
        ("Effects from 0.03", 0.03, None),
        ("Measurement error", 0.2, noisy),
    ):
        errors = []
        for p, n, seed in product((10, 25), (200, 1000, 10_000), range(100, 100 + runs)):
            data, dag = oracle.network(p, 3, n, seed, smallest=smallest)
            summary = jc.Covariance((spoil(data, seed) if spoil else data).cov(), n)
            fits = (jc.score_search(summary, penalty=m, restarts=3, **QUIET) for m in multiples)
            errors.append([shd(fit, dag) / len(dag.directed) for fit in fits])
        row(name, *(with_error(column, 2) for column in np.transpose(errors)))


def causal_learn_boss(rows, seed):
    from causallearn.search.PermutationBased.BOSS import boss

    random.seed(seed)
    tails, names = boss(rows.to_numpy(float), verbose=False).graph == -1, rows.columns.to_numpy()
    arrows, lines = np.argwhere(tails & ~tails.T), np.argwhere(np.triu(tails & tails.T))
    return jc.CausalGraph(list(names), names[arrows].tolist(), names[lines].tolist())


def score_of(graph, rows):
    """With the default penalty, from plain regressions."""
    rank, columns = extending_order(graph).index, oracle.coded(rows)
    arrows = [*graph.directed, *(sorted(line, key=rank) for line in graph.undirected)]
    causes = {name: [a for a, b in arrows if b == name] for name in rows}
    return sum(oracle.family_score(columns, 2 * np.log(len(rows)), *own) for own in causes.items())


def tunnel(runs=5):
    """The light tunnel's reference rows. A range is over seeds."""
    header("Method", "Arrows", "Of them true", "F of the arrows", "F against the CPDAG", "Score")
    rows = pd.read_csv(DATA / "light_tunnel.csv").query("experiment == 'reference'")
    rows = rows.drop(columns="experiment")
    truth = jc.CausalGraph(
        list(rows), pd.read_csv(DATA / "light_tunnel_edges.csv").to_numpy().tolist()
    )
    for name, fit in {
        "score_search": lambda seed: jc.score_search(rows, seed=seed, **QUIET).graph,
        "score_search, penalty=1": lambda seed: (
            jc.score_search(rows, penalty=1, seed=seed, **QUIET).graph
        ),
        "causal-learn's BOSS": lambda seed: causal_learn_boss(rows, seed),
        "pc": lambda seed: jc.pc(rows, **QUIET).graph,
    }.items():
        figures, scores = [], []
        for graph in map(fit, range(runs if name != "pc" else 1)):
            found, right = len(graph.directed), len({*graph.directed} & {*truth.directed})
            arrows = 2 * right / (found + len(truth.directed))
            figures.append([found, right, arrows, graph.compare(truth.to_cpdag()).f_score])
            scores += [score_of(graph, rows)] if name != "pc" else []
        row(name, *(span(column, ".3g") for column in np.transpose(figures)), span(scores, ",.0f"))


def span(values, form):
    ends = (format(end(values), form) for end in (min, max) if len(values))
    return " to ".join(dict.fromkeys(ends))


if __name__ == "__main__":
    main(__doc__, recovery, exhaustive, departures, penalty, tunnel)
