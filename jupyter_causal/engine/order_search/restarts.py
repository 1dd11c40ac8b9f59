"""Restarts from other orders that hold the same network, or one that is equivalent to it.

Such an order scores the same, but opens other moves everywhere in the network at once. With many
rows, reversing covered edges and dropping others leads from any fitting DAG to the sparsest
(Chickering, "Optimal structure identification with greedy search", JMLR 2002).
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from jupyter_causal.engine.order_search.scoring import FREE, TIE
from jupyter_causal.engine.order_search.search import Network, Problem, Search, Watcher
from jupyter_causal.tables.convert.matrices import Array

_PASSES, _CHANCE = 3, 0.7


def restarted(
    problem: Problem,
    best: Network,
    rng: np.random.Generator,
    *,
    patience: int,
    most: int,
    watch: Watcher | None = None,
    search: Search | None = None,
) -> Network:
    """Restart `most` times, or until `patience` restarts in a row have found nothing better.

    After two such failures the order is shaken as well. Every draw is dealt along the best order,
    so the numbering of the variables plays no part. Pass the `search` that found `best`, to reuse
    its local scores.
    """
    failures, search = 0, search or Search(problem)
    for restart in range(most):
        if failures >= patience:
            break
        selected = _equivalent(problem, best, rng)
        before = selected[:, problem.fixed :].T
        before = before if problem.before is None else before | problem.before
        draws = best.order[rng.permutation(problem.p)]
        # Causes as late as they can be, or effects as early.
        order = _depth_first(before, draws) if restart % 2 else _depth_first(before.T, draws)[::-1]
        if failures >= 2:
            for a, b in rng.integers(problem.p, size=(math.ceil(math.log(problem.p)), 2)):
                order[[a, b]] = order[[b, a]]
        found = search.climb(Network(order, selected))
        failures = 0 if found.score < best.score - TIE else failures + 1
        best = found if found.score < best.score + TIE else best
        if watch:
            watch(best)
    return best


def _equivalent(problem: Problem, network: Network, rng: np.random.Generator) -> Array:
    """`selected` after reversing, at random, edges whose ends have the same other causes."""
    fixed, rules = problem.fixed, problem.rules
    selected = network.selected.copy()
    causes = list(map(set, _members(selected)))
    for _ in range(_PASSES):
        effects = network.order[rng.permutation(problem.p)]
        for b in effects[rng.random(problem.p) < _CHANCE].tolist():
            own = causes[b]
            covered = [
                node - fixed
                for node in own
                if node >= fixed and len(causes[node - fixed]) == len(own) - 1
                if causes[node - fixed] < own
            ]
            if not covered or (problem.before is not None and problem.before[covered[0], b]):
                continue
            a = covered[0]
            if rules is None or rules[a, fixed + b] == rules[b, fixed + a] == FREE:
                causes[b].remove(fixed + a)
                causes[a].add(fixed + b)
                selected[b, fixed + a], selected[a, fixed + b] = False, True
    return selected


def _depth_first(before: Array, draws: Array) -> Array:
    """The variables as drawn, each preceded by those that must come before it and have not yet."""
    earlier = _members(before.T[draws][:, draws])
    seen, order = [False] * len(draws), []
    stack = [(-1, iter(range(len(draws))))]
    while stack:
        for v in stack[-1][1]:
            if not seen[v]:
                seen[v] = True
                stack.append((v, iter(earlier[v])))
                break
        else:
            order.append(stack.pop()[0])
    return draws[order[:-1]]


def _members(marks: Array) -> list[list[int]]:
    """The marked columns of each row."""
    columns, ends = np.nonzero(marks)[1].tolist(), marks.sum(axis=1).cumsum().tolist()
    return [columns[start:end] for start, end in pairwise([0, *ends])]
