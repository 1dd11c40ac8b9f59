"""A sample and its background knowledge as a problem for the order search."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.order_search import (
    FORBIDDEN,
    REQUIRED,
    Network,
    Problem,
)
from jupyter_causal.engine.order_search.restarts import restarted
from jupyter_causal.engine.order_search.search import Search, Watcher
from jupyter_causal.engine.sample.linear import LinearSample
from jupyter_causal.graphs.knowledge import Knowledge
from jupyter_causal.tables.convert.matrices import Array

# A search whose restarts keep finding small gains ends after this many times its patience.
_MOST_ROUNDS = 5


def coefficient_cost(penalty: float | str, n: int, p: int, fixed: int = 0) -> float:
    """By default twice BIC, or the largest gain that chance gives among all the pairs if more.

    The latter is the risk inflation criterion of Foster and George (1994). The pairs are among `p`
    variables, and of each with `fixed` causes.
    """
    if isinstance(penalty, str):
        return 2 * math.log(max(n, math.comb(p, 2) + p * fixed))
    return penalty * math.log(n)


def default_restarts(p: int) -> int:
    """Small problems are cheap, and a restart mends less of them at once."""
    return min(30, max(3, 8000 // p**2))


def problem_of(sample: LinearSample, cost: float, knowledge: Knowledge) -> Problem:
    names, fixed = sample.names, sample.fixed
    position = {name: at for at, name in enumerate(names)}
    rules = np.zeros((len(names) - fixed, len(names)), np.int8)
    for rule, pairs in (FORBIDDEN, knowledge.forbidden), (REQUIRED, knowledge.required):
        for cause, effect in pairs:
            rules[position[effect] - fixed, position[cause]] = rule
    tier = np.array([knowledge.tier.get(name, np.nan) for name in names[fixed:]])
    return Problem(
        gram=sample.correlation.matrix,
        n=sample.correlation.n,
        costs=np.full(len(names), cost),
        fixed=fixed,
        sizes=sample.sizes,
        rules=rules,
        before=tier[:, None] < tier,
    )


def searched(
    problem: Problem,
    restarts: int,
    rng: np.random.Generator,
    watch: Watcher | None = None,
) -> Network:
    search = Search(problem)
    first = search.climb(_first_order(problem), watch=watch)
    most = _MOST_ROUNDS * restarts
    return restarted(problem, first, rng, patience=restarts, most=most, watch=watch, search=search)


def best_parents(sample: LinearSample) -> dict[str, set[str]]:
    """Each variable's direct causes in the DAG that the search finds with its defaults."""
    names, fixed = np.array(sample.names, object), sample.fixed
    p, unknown = len(names) - fixed, Knowledge(frozenset(), frozenset(), (), {})
    problem = problem_of(sample, coefficient_cost("auto", sample.correlation.n, p, fixed), unknown)
    network = searched(problem, default_restarts(p), stream(0, "score search"))
    return dict(zip(names[fixed:], (set(names[row]) for row in network.selected), strict=True))


def _first_order(problem: Problem) -> Array:
    """From the most correlated variable, always the one nearest to any that is placed."""
    first = problem.starts[problem.fixed]
    starts: Sequence[int] = (problem.starts[problem.fixed : -1] - first).tolist()
    squares = problem.gram[first:, first:] ** 2
    nearness = np.add.reduceat(np.add.reduceat(squares, starts), starts, axis=1).round(9)
    order = [int((nearness.sum(axis=0) - nearness.diagonal()).round(8).argmax())]
    nearest = np.zeros(problem.p)
    for _ in range(problem.p - 1):
        nearest = np.maximum(nearest, nearness[order[-1]])
        nearest[order] = -1
        order.append(int(nearest.argmax()))
    return np.array(order)
