"""Sweeps of moves until none helps."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jupyter_causal.engine.order_search.moves import State, improve
from jupyter_causal.engine.order_search.scoring import FORBIDDEN, REQUIRED, Scorer
from jupyter_causal.engine.order_search.selection import Selector
from jupyter_causal.engine.regression.gaussian import largest_support
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array

# Variables times columns between two chances to stop.
_CHUNK = 200_000
# A walk that has lost the cost of this many edges seldom wins it back, and is the slowest kind.
_HOPELESS = 6
# Local scores cached for each variable and in all, and the numbers allowed for one.
_CACHED, _MOST_CACHED, _NUMBERS = 500, 200_000, 25


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """What to search. The nodes are `fixed` causes, which have no equation, then p variables.

    Attributes
    ----------
    gram : float[columns, columns]
        Mean products of standardised columns, in the order of the nodes.
    n : float
        Degrees of freedom.
    costs : float[nodes]
        What one coefficient of each cause must gain in twice the log-likelihood.
    sizes : int[nodes], optional
        The columns of each node, where some have several, as the indicators of a category do.
    rules : int8[p, nodes], optional
        FREE, FORBIDDEN or REQUIRED, for each variable and each possible cause of it.
    before : bool[p, p], optional
        Whether the row must come before the column. A required cause does anyway.
    """

    gram: Array
    n: float
    costs: Array
    fixed: int = 0
    sizes: Array | None = None
    rules: Array | None = None
    before: Array | None = None

    @property
    def p(self) -> int:
        return len(self.costs) - self.fixed

    @cached_property
    def starts(self) -> Array:
        sizes = np.ones(len(self.costs), np.int64) if self.sizes is None else self.sizes
        return np.r_[0, np.cumsum(sizes)].astype(np.int64)


@dataclass(frozen=True, eq=False)
class Network:
    """An order of the variables, `selected[variable, node]` for their causes, and the score."""

    order: Array
    selected: Array
    score: float = math.inf

    @property
    def parents(self) -> Array:
        """bool[p, p]: whether the row is a parent of the column."""
        return self.selected[:, -len(self.order) :].T


Watcher = Callable[[Network], object]


def best_network(
    problem: Problem,
    start: Network | Array,
    *,
    move: bool = True,
    watch: Watcher | None = None,
) -> Network:
    """Climb from a network or a bare order. `watch` sees the network after each sweep.

    With no `move` the order is kept.
    """
    return Search(problem).climb(start, move, watch)


class Search:
    """Climbs on one problem, which share one cache of local scores.

    The arrays that the kernels work in have one type and layout, so that they compile once.
    """

    def __init__(self, problem: Problem) -> None:
        p, nodes, width = problem.p, len(problem.costs), len(problem.gram)
        rules = np.zeros((p, nodes), np.int8) if problem.rules is None else problem.rules
        self._required = rules == REQUIRED
        before = self._required[:, problem.fixed :].T
        before = before if problem.before is None else before | problem.before
        sizes = np.diff(problem.starts)
        forced = max(int(sizes[row].sum()) for row in self._required)
        most = largest_support(problem.n, width, forced)
        room = most + int(sizes.max())
        gram = np.require(problem.gram, float, ["C", "W"])
        scorer = Scorer(
            gram=gram,
            diagonal=gram.diagonal().copy(),
            n=float(problem.n),
            starts=problem.starts,
            costs=problem.costs.astype(float),
            trial=-np.expm1(-problem.costs / (2 * problem.n)),
            most=int(most),
            basis=np.empty((most, width)),
            spanned=np.full(most + 1, -1, np.int64),
            covariance=np.empty(width),
            variance=np.empty(width),
            columns=np.empty(room, np.int64),
            inverse=np.empty((room, room)),
        )
        cached = min(_CACHED * p, _MOST_CACHED)
        self._selector = Selector(
            scorer=scorer,
            rank=np.full(nodes, -1.0),
            backup=np.empty(most + 1, np.int64),
            salts=np.random.default_rng(0).integers(1, 2**63, (2, nodes)),
            places=np.zeros((cached + 1, 2), np.int64),
            cache=np.empty(_NUMBERS * cached + 2 * nodes),
        )
        self._state = State(
            fixed=int(problem.fixed),
            hopeless=float(_HOPELESS * problem.costs[-1] * sizes.max() ** 2),
            rules=np.require(rules, np.int8, ["C", "W"]),
            before=np.array(before, bool, order="C"),
            order=np.empty(p, np.int64),
            causes=np.zeros((p + 2, most + 1), np.int64),
            wanted=np.zeros((p + 2, nodes), bool),
            scores=np.empty(p),
        )

    def climb(
        self, start: Network | Array, move: bool = True, watch: Watcher | None = None
    ) -> Network:
        state = self._state
        if not isinstance(start, Network):
            start = Network(start, np.zeros(state.rules.shape, bool))
        state.order[:] = _respecting(start.order, state.before)
        self._selector.rank[state.fixed + state.order] = np.arange(len(state.order))
        kept = start.selected & (state.rules != FORBIDDEN) | self._required
        # A start that would not fit in the work space begins again from what is required.
        sizes = np.diff(self._selector.scorer.starts)
        crowded = np.einsum("ij,j->i", kept, sizes) > self._selector.scorer.most
        kept[crowded] = self._required[crowded]
        rows, nodes = np.nonzero(kept)
        state.causes[:-2, 0] = kept.sum(axis=1)
        state.causes[rows, 1 + np.arange(len(rows)) - np.searchsorted(rows, rows)] = nodes
        self._sweep(move=False)
        while move and self._sweep(move=True):
            if watch:
                watch(self._network())
        return self._network()

    def _sweep(self, move: bool) -> int:
        variables, moved = self._state.order.copy(), 0
        step = max(1, _CHUNK // len(self._selector.scorer.gram))
        for first in range(0, len(variables), step):
            checkpoint()
            moved += improve(self._selector, self._state, variables[first : first + step], move)
        return moved

    def _network(self) -> Network:
        state = self._state
        rows, places = np.nonzero(np.arange(self._selector.scorer.most) < state.causes[:-2, :1])
        selected = np.zeros(state.rules.shape, bool)
        selected[rows, state.causes[rows, places + 1]] = True
        return Network(state.order.copy(), selected, float(state.scores.sum()))


def _respecting(order: Array, before: Array) -> Array:
    """The order, with each variable put off until those that must come before it are placed."""
    if not before.any():
        return order
    rank, waiting = np.argsort(order), before.sum(axis=0)
    ready, placed = sorted(rank[waiting == 0].tolist()), []
    while ready:
        placed.append(v := order[heapq.heappop(ready)])
        waiting -= before[v]
        for freed in rank[before[v] & (waiting == 0)].tolist():
            heapq.heappush(ready, freed)
    return np.array(placed)
