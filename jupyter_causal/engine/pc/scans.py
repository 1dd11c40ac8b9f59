"""Trying the sets of one size on many pairs: until one separates, or all of them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeGuard

import numpy as np

from jupyter_causal.engine.pc.mixed.contrasts import MixedTest
from jupyter_causal.engine.pc.pairwise import PairwiseTest
from jupyter_causal.engine.pc.partial import PartialCorrelationTest
from jupyter_causal.engine.pc.plugin import IndependenceTest
from jupyter_causal.engine.pc.subsets import Neighbours
from jupyter_causal.engine.pc.sweep import sweep
from jupyter_causal.tables.convert.matrices import Array


class Pairs(NamedTuple):
    """Pairs to test given `size` of their `neighbours`, in no more than `budget` tests."""

    x: Array
    y: Array
    size: int
    alpha: float
    neighbours: Neighbours | None
    budget: float = np.inf


class Scan(NamedTuple):
    """For each pair, the first separating set, or else the set that came nearest.

    If `tests` is over the budget, the scan stopped short and the rest means nothing.
    """

    separated: Array
    nearness: Array
    given: Array
    tests: int
    undefined: int = 0


def is_compiled(test: IndependenceTest) -> TypeGuard[PartialCorrelationTest]:
    return isinstance(test, PartialCorrelationTest) and test.kind == "pearson"


def holds_gil(test: IndependenceTest) -> bool:
    """Whether the test is mostly Python, so that threads would only slow each other."""
    return isinstance(test, MixedTest | PairwiseTest) and test.n < 20_000


def first_separating(test: IndependenceTest, pairs: Pairs) -> Scan:
    x, y, size, alpha, neighbours, budget = pairs
    chosen = np.zeros((len(x), size), dtype=np.intp)
    if neighbours is None:
        separated, nearness = test.decide(x, y, chosen, alpha)
        return Scan(separated, nearness, chosen, len(x), int(np.isnan(nearness).sum()))
    if is_compiled(test):
        found = sweep(test, neighbours, x, y, size, alpha, budget)
        with np.errstate(invalid="ignore"):
            nearness = -test.fisher_z(np.sqrt(found.least), size)
        return Scan(found.sets > 0, nearness, found.given, found.tests)
    wanted, nearest = np.ones(len(x), dtype=bool), np.full(len(x), -np.inf)
    tests = undefined = 0
    for pair, given in _batches(test, neighbours, x, y, size, wanted):
        separated, nearness = test.decide(x[pair], y[pair], given, alpha)
        tests, undefined = tests + len(pair), undefined + int(np.isnan(nearness).sum())
        rank = np.where(separated, np.inf, np.fmax(nearness, -np.inf))
        np.maximum.at(nearest, pair, rank)
        best = np.flatnonzero(rank == nearest[pair])
        owners, firsts = np.unique(pair[best], return_index=True)
        chosen[owners] = given[best[firsts]]
        nearest[owners] = np.fmax(nearness[best[firsts]], -np.inf)
        wanted[pair[separated]] = False
        if tests > budget:
            break
    return Scan(~wanted, nearest, chosen, tests, undefined)


def count_separating(
    test: IndependenceTest, neighbours: Neighbours, x: Array, y: Array, alpha: float, depth: int
) -> tuple[Array, Array]:
    """For each pair, its separating sets up to `depth`, and how many of them hold each variable."""
    degree, wanted = neighbours.degree, np.ones(len(x), dtype=bool)
    sets = test.decide(x, y, np.empty((len(x), 0), np.intp), alpha).separated.astype(np.int64)
    holding = np.zeros((len(x), len(degree)), dtype=np.int64)
    for size in range(1, min(depth, max(degree[x].max(), degree[y].max())) + 1):
        if is_compiled(test):
            sets += sweep(test, neighbours, x, y, size, alpha, holding=holding).sets
            continue
        for pair, given in neighbours.subsets(x, y, size, wanted):
            separated = test.decide(x[pair], y[pair], given, alpha).separated
            np.add.at(sets, pair[separated], 1)
            np.add.at(holding, (pair[separated, None], given[separated]), 1)
    return sets, holding


def _batches(
    test: IndependenceTest, neighbours: Neighbours, x: Array, y: Array, size: int, wanted: Array
) -> Iterator[tuple[Array, Array]]:
    """A costly test gets one set at a time, so that it runs none in vain."""
    for pair, given in neighbours.subsets(x, y, size, wanted):
        if test.vectorised:
            yield pair, given
            continue
        for row in range(len(pair)):
            if wanted[pair[row]]:
                yield pair[row : row + 1], given[row : row + 1]
