"""The best-fitting directions for lines that no equivalence class settles."""

from __future__ import annotations

import numpy as np

from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.order_search import FORBIDDEN, FREE, REQUIRED, Problem, best_network
from jupyter_causal.engine.order_search.restarts import restarted
from jupyter_causal.engine.sample.linear import LinearSample
from jupyter_causal.graphs.equivalence import undirected_components
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.graphs.markov import is_block
from jupyter_causal.graphs.meek import Pdag

_RESTARTS = 20
# Nearly free, so that every line is kept in one direction.
_COST = 0.01


def is_class(graph: CausalGraph) -> bool:
    """Whether the graph is a DAG or a CPDAG, with or without added knowledge."""
    pdag = Pdag.of(graph)
    return all(is_block(pdag, nodes) for nodes in undirected_components(pdag))


def best_order(graph: CausalGraph, sample: LinearSample, start: list[str], seed: int) -> list[str]:
    """The variables in the order along which the lines fit best, searched for from `start`.

    If the data reject that order, they reject all.
    """
    names, fixed = sample.names, sample.fixed
    position = {name: at for at, name in enumerate(names)}
    rules = np.full((len(names), len(names)), FORBIDDEN, np.int8)
    for a, b in graph.directed:
        rules[position[b], position[a]] = REQUIRED
    for a, b in graph.undirected:
        rules[position[b], position[a]] = rules[position[a], position[b]] = FREE
    problem = Problem(
        gram=sample.correlation.matrix,
        n=sample.correlation.n,
        costs=np.full(len(names), _COST),
        sizes=sample.sizes,
        fixed=fixed,
        rules=rules[fixed:],
    )
    first = best_network(problem, np.array([position[name] - fixed for name in start[fixed:]]))
    rng = stream(seed, "directions of lines")
    best = restarted(problem, first, rng, patience=_RESTARTS, most=3 * _RESTARTS)
    return [names[fixed + at] for at in best.order]
