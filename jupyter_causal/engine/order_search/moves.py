"""Kernels that move one variable to its best place in the order.

Passing a neighbour changes only those two equations, and only if one has the other as a cause or
wants it. So most steps of a walk cost nothing.
"""

from __future__ import annotations

from typing import NamedTuple

from jupyter_causal.engine.order_search.scoring import TIE
from jupyter_causal.engine.order_search.selection import Selector, copy_set, select
from jupyter_causal.engine.runtime.compiled import kernel, kernel_part
from jupyter_causal.tables.convert.matrices import Array


class State(NamedTuple):
    """An order of the p variables with their equations. Variable v is node ``fixed + v``.

    `causes` and `wanted` have two rows more than p, for the equations that a walk tries. A
    walk ends where the score is `hopeless` worse than at its best place.
    """

    fixed: int
    hopeless: float
    rules: Array
    before: Array
    order: Array
    causes: Array
    wanted: Array
    scores: Array


@kernel
def improve(selector: Selector, state: State, variables: Array, move: bool) -> int:
    """Select the causes of each of `variables` anew, or `move` each. Return how many moved."""
    moved = 0
    for v in variables:
        if not move:
            rules, causes, wanted = state.rules[v], state.causes[v], state.wanted[v]
            state.scores[v] = select(selector, state.fixed + v, rules, causes, wanted)
            continue
        start = int(selector.rank[state.fixed + v])
        best, place = -TIE, start
        for end in (0, len(state.order) - 1):
            change, found = _walk(selector, state, start, end, not move)
            if change < best - TIE:
                best, place = change, found
        if place != start:
            _walk(selector, state, start, place, move)
            moved += 1
    return moved


@kernel_part
def _walk(selector: Selector, state: State, start: int, end: int, keep: bool) -> tuple[float, int]:
    """Take the variable at `start` towards `end`. Give the best change of score, and its place.

    With `keep` it stays at `end`; otherwise the state is left as it was.
    """
    order, causes, wanted, fixed = state.order, state.causes, state.wanted, state.fixed
    v, p, step = order[start], len(order), 1 if end > start else -1
    mine = v if keep else p
    copy_set(causes[v], causes[mine])
    for node in range(fixed, fixed + p):
        wanted[mine, node] = wanted[v, node]
    score, change, best, place = state.scores[v], 0.0, 0.0, start
    for position in range(start + step, end + step, step):
        u = order[position]
        if state.before[v, u] if step > 0 else state.before[u, v]:
            break
        selector.rank[fixed + v] = position + step / 2
        if wanted[mine, fixed + u] if step > 0 else _holds(causes, mine, fixed + u):
            change -= score
            score = select(selector, fixed + v, state.rules[v], causes[mine], wanted[mine])
            change += score
        if _holds(causes, u, fixed + v) if step > 0 else wanted[u, fixed + v]:
            theirs = u if keep else p + 1
            copy_set(causes[u], causes[theirs])
            tried = select(selector, fixed + u, state.rules[u], causes[theirs], wanted[theirs])
            change += tried - state.scores[u]
            if keep:
                state.scores[u] = tried
        if change < best - TIE:
            best, place = change, position
        if keep:
            order[position - step], selector.rank[fixed + u] = u, position - step
        elif change > best + state.hopeless:
            break
    if keep:
        order[end], state.scores[v] = v, score
    selector.rank[fixed + v] = end if keep else start
    return best, place


@kernel_part
def _holds(causes: Array, row: int, node: int) -> bool:
    found = False
    for i in range(1, causes[row, 0] + 1):
        found |= causes[row, i] == node
    return found
