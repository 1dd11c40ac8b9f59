"""check_graph and stability: python -m benchmarks.validate_graph_checks [part] [--runs N]."""

from itertools import pairwise, product

import numpy as np
import pandas as pd
from scipy.special import expit

import jupyter_causal as jc
from benchmarks.validate_joint_ida import QUIET, header, main, row, with_error
from jupyter_causal.graphs.markov import extending_order
from jupyter_causal.tables.roles.assignment import vetted
from tests.engine.score_search import oracle


def percent(hits):
    return with_error(100 * np.array(hits), 1)


def spreading(seed):
    """Each variable's noise grows with its first cause."""
    dag, rng = oracle.network(10, 2, 4, seed)[1], np.random.default_rng(seed)
    columns = {}
    for name in extending_order(dag):
        causes = [a for a, b in dag.directed if b == name]
        spread = 0.3 + np.abs(columns[causes[0]]) if causes else 1
        mean = sum(dag.weights[a, name] * columns[a] for a in causes)
        columns[name] = mean + spread * rng.standard_normal(500)
    return pd.DataFrame(columns), dag


def categories(seed):
    """A class with a rare level, a yes/no outcome and numbers, in a fixed graph."""
    rng = np.random.default_rng(seed)
    kind, (age, a, b, c) = (
        rng.choice(list("pqr"), 400, p=[0.6, 0.36, 0.04]),
        rng.normal(size=(4, 400)),
    )
    a = a + (kind == "q") + 0.5 * age
    ill = rng.random(400) < expit(a - 1.5)
    data = {"kind": kind, "age": age, "a": a, "ill": ill, "b": b + ill, "c": c + 2 * (kind == "r")}
    arrows = [("kind", "a"), ("age", "a"), ("a", "ill"), ("ill", "b"), ("kind", "c")]
    return pd.DataFrame(data), jc.CausalGraph(list(data), arrows)


def undirected(seed):
    """Most edges are lines, so that the graph is seldom a CPDAG."""
    data, dag = oracle.network(10, 3, 500, seed)
    return data, jc.CausalGraph(
        dag.nodes, dag.directed[::3], {*dag.directed} - {*dag.directed[::3]}
    )


def size(runs=300):
    """Percent of true graphs that are rejected at 0.05."""
    header("Design", "Default test", "test='fisher-z'")
    designs = {
        "20 variables, 1,000 rows": lambda seed: oracle.network(20, 3, 1000, seed),
        "10 variables, 30 rows": lambda seed: oracle.network(10, 3, 30, seed),
        **{
            f"20 variables, 300 rows, {errors} errors": lambda seed, errors=errors: oracle.network(
                20, 3, 300, seed, errors=errors
            )
            for errors in ("skewed", "t(3)", "log-normal")
        },
        "10 variables, 500 rows, noise that grows with a cause": spreading,
        "Categories, one of 4%, and a yes/no outcome; 400 rows": categories,
        "10 variables, 500 rows, two thirds of the edges undirected": undirected,
    }
    for name, draw in designs.items():
        ours, plain = [], []
        for seed in range(runs):
            data, graph = draw(seed)
            graph = graph.to_cpdag() if seed % 2 and not graph.undirected else graph
            with vetted():
                ours.append(jc.check_graph(data, graph, **QUIET).rejected)
                if draw not in (categories, undirected) and seed < runs // 3:
                    plain.append(jc.check_graph(data, graph, test="fisher-z", **QUIET).rejected)
        row(name, percent(ours), percent(plain) if plain else "")


def power(runs=50):
    """Percent of graphs with one edge left out that are rejected; 20 variables, 3 neighbours."""
    header("Rows", "Rejected", "The pair is the worst failure")
    for n in 200, 1000:
        rejected, named = [], []
        for seed in range(runs):
            data, dag = oracle.network(20, 3, n, seed)
            arrows = dag.directed
            gone = arrows.pop(seed % len(arrows))
            with vetted():
                check = jc.check_graph(data, jc.CausalGraph(dag.nodes, arrows), **QUIET)
            rejected.append(check.rejected)
            named.append(check.rejected and {*check.failures.iloc[0, :2]} == {*gone})
        row(n, percent(rejected), percent(named))


def warning(runs=6):
    """How often PC warns of its own graph, by that graph's SHD for each true edge."""
    header("Errors for each edge", "Graphs", "Percent that warn")
    found = []
    for p, neighbours, seed in product((10, 30), (1, 2, 4, 6), range(100, 100 + runs)):
        data, dag = oracle.network(p, neighbours, seed=seed)
        fit = jc.pc(jc.Covariance(data.cov(), len(data)), **QUIET)
        errors = fit.graph.compare(dag.to_cpdag()).shd / max(1, len(dag.directed))
        found.append((errors, any("reject this graph" in message for message in fit.warnings)))
    errors, warned = np.transpose(found)
    for span, part in pd.Series(warned).groupby(
        pd.cut(errors, [0, 0.1, 0.25, 0.5, np.inf], right=False), observed=True
    ):
        row(span, len(part), f"{100 * part.mean():.0f}")


def shares(runs=3):
    """Percent of edges, and of arrows, that are true, by their share of 40 resamples."""
    bins = [0, 0.25, 0.5, 0.75, 0.9, 1]
    header("Method", "Design", "Share of", *(f"{a:g} to {b:g}" for a, b in pairwise(bins)))
    for method, factors in ("score-search", 0), ("pc", 0), ("score-search", 2):
        edges, arrows = [], []
        options = {"restarts": 3} if method == "score-search" else {}
        for seed in range(runs):
            data, dag = oracle.network(20, 3, 500, seed, smallest=0.1, factors=factors)
            true = set(dag.directed)
            found = jc.stability(data, method, n_resamples=40, **options, **QUIET).to_frame()
            for a, b, forward, backward, _, absent, _ in found.itertuples(False):
                edges.append((1 - absent, (a, b) in true or (b, a) in true))
                arrows += [(forward, (a, b) in true), (backward, (b, a) in true)]
        for what, pairs in ("Edge", edges), ("Arrow", arrows):
            share, right = np.transpose(pairs)
            parts = pd.Series(right).groupby(pd.cut(share.round(9), bins), observed=False)
            cells = (f"{100 * part.mean():.0f} of {len(part)}" for _, part in parts)
            row(method, "Two hidden factors" if factors else "As assumed", what, *cells)


if __name__ == "__main__":
    main(__doc__, size, power, warning, shares)
