"""The best network by trying every order and every set of causes."""

import functools
import itertools

import numpy as np

from jupyter_causal.engine.order_search import FORBIDDEN, REQUIRED


def score(problem, variable, causes):
    def columns(nodes):
        return [c for node in nodes for c in range(*problem.starts[node : node + 2])]

    x, y, gram = columns(causes), columns([problem.fixed + variable]), problem.gram
    left = gram[np.ix_(y, y)]
    left = left - gram[np.ix_(y, x)] @ np.linalg.solve(gram[np.ix_(x, x)], gram[np.ix_(x, y)])
    cost = sum(problem.costs[cause] * len(columns([cause])) * len(y) for cause in causes)
    return problem.n * np.linalg.slogdet(left)[1] + cost


def total(problem, selected):
    return sum(score(problem, v, np.flatnonzero(row)) for v, row in enumerate(selected))


def best_score(problem):
    nodes = range(len(problem.costs))
    rules = np.zeros((problem.p, len(nodes))) if problem.rules is None else problem.rules

    @functools.cache
    def best(variable, allowed):
        if not set(np.flatnonzero(rules[variable] == REQUIRED)) <= allowed:
            return np.inf
        fewer = [best(variable, allowed - {node}) for node in allowed]
        barred = any(rules[variable, node] == FORBIDDEN for node in allowed)
        return min([np.inf if barred else score(problem, variable, sorted(allowed)), *fewer])

    return min(
        sum(
            best(node - problem.fixed, frozenset([*nodes[: problem.fixed], *order[:place]]))
            for place, node in enumerate(order)
        )
        for order in itertools.permutations(nodes[problem.fixed :])
    )
