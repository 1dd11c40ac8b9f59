"""Algorithm 2, run from both ends.

The paper extends orderings from the front, where any variable may start and most starts are dead
ends. Taking variables off the back leads to few dead ends, but those tests have less power. Here
the end with fewer steps to test moves, and a subset survives only if it fits one at the other
end. The orderings found are the same.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jupyter_causal.basics.errors import counted
from jupyter_causal.engine.orderings.lattice import members_of
from jupyter_causal.engine.orderings.regressions import regressions
from jupyter_causal.engine.orderings.steps import Steps, step_pvalue
from jupyter_causal.engine.runtime.job import checkpoint
from jupyter_causal.tables.convert.matrices import Array

# Past this many comparisons for each subset, testing a step costs less than ruling it out.
_COMPARISONS = 20_000
_BEAM = 20


class OverBudget(Exception):
    """The next level would take the search past its number of tests."""

    def __init__(self, placed: int) -> None:
        self.placed = placed


def search(steps: Steps, keep: Callable[[Array], Array], max_tests: int, stage: str) -> None:
    """Test every step of every ordering whose steps, given as rows, all pass `keep`."""
    p = steps.p
    everything = (1 << p) - 1
    # A subset at the front holds the variables that come first, one at the back those that come
    # last. The two fit together when they have no variable in common.
    front, back = 1 << np.arange(p), np.zeros(1, np.int64)
    n_front, n_back = 1, 0
    while n_front + n_back < p and len(front) and len(back):
        forward = len(front) * (p - n_front) < len(back) * (p - n_back)
        moving, other = (front, back) if forward else (back, front)
        placed = n_front + n_back
        befores, addeds, n_tests = [], [], steps.n_tests
        # One variable at a time, so that a level too large is refused before it is held.
        for v in range(p):
            grown = moving[moving >> v & 1 == 0] | 1 << v
            if placed == p - 1:
                grown = np.intersect1d(grown, everything ^ other, assume_unique=True)
            elif len(other) <= _COMPARISONS:
                grown = grown[_disjoint_from_any(grown, other)]
            befores.append(grown ^ 1 << v if forward else everything ^ grown)
            addeds.append(np.full(len(grown), v))
            n_tests += int((steps.find(befores[-1], addeds[-1]) < 0).sum())
            if n_tests > max_tests:
                raise OverBudget(placed)
        before, added = np.concatenate(befores), np.concatenate(addeds)

        position = n_front + 1 if forward else p - n_back
        note = f"position {position}: {counted(len(before), 'test')}"
        steps.job.report(stage, placed - 1, p - 1, note)
        kept = keep(steps.test(before, added))
        if forward:
            front, n_front = np.unique(before[kept] | 1 << added[kept]), n_front + 1
        else:
            back, n_back = np.unique(everything ^ before[kept]), n_back + 1
    steps.job.report(stage, p - 1, p - 1, counted(steps.n_tests, "test"))


def search_best(steps: Steps, max_tests: int) -> None:
    """With every ordering rejected, lower the cut-off until the best one is in the record."""
    cut, floor = steps.cut, step_pvalue(0, steps.first)
    while cut > floor * 1.5:
        cut = max(cut / 2, floor * 1.5)

        def keep(rows: Array, cut: float = cut) -> Array:
            return (steps.exceeded & (steps.pvalues >= cut))[rows]

        search(steps, keep, max_tests, "Looking for the best ordering")
        if steps.lattice(steps.exceeded & (steps.pvalues >= cut)):
            return


def beam_search(steps: Steps, max_tests: int) -> Array:
    """The rows of an ordering that fails at few steps, for when all tie at the least p-value.

    This is a beam search from the back for the largest product of p-values. Of steps that no draw
    exceeds, the one with the smaller standardised statistic is taken to fit better.
    """
    design, p = steps.resampler.design, steps.p
    width = int(np.clip((max_tests - steps.n_tests) // (p * p), 1, _BEAM))
    subsets, costs, paths = np.array([(1 << p) - 1]), np.zeros(1), np.empty((1, 0), np.int64)
    for _ in range(p):
        parent, added = np.nonzero(members_of(subsets, p))
        before = subsets[parent] ^ 1 << added
        rows = steps.test(before, added)
        cost, failed = -np.log(steps.pvalues[rows]), np.flatnonzero(~steps.exceeded[rows])
        for batch in regressions(design, members_of(before[failed], p), added[failed]):
            variance = (design.gram[batch.terms, batch.terms[:, -1:]] * batch.weights).sum(axis=1)
            misfit = batch.statistic / np.sqrt(variance)
            cost[failed[batch.steps]] = np.log(steps.first + 1) + np.log1p(misfit)
        cost += costs[parent]
        order = cost.argsort(kind="stable")
        kept = order[np.sort(np.unique(before[order], return_index=True)[1])[:width]]
        subsets, costs = before[kept], cost[kept]
        paths = np.column_stack([rows[kept], paths[parent[kept]]])
    return paths[0]


def _disjoint_from_any(subsets: Array, others: Array) -> Array:
    """Whether each subset is disjoint from at least one of the others."""
    unmatched = np.arange(len(subsets))
    # Neighbours in sorted order are alike, so a stride finds a match sooner.
    stride = -(-len(others) * len(subsets) // 1_000_000)
    for offset in range(min(stride, len(others))):
        checkpoint()
        unmatched = unmatched[(subsets[unmatched, None] & others[offset::stride]).all(axis=1)]
    matched = np.ones(len(subsets), bool)
    matched[unmatched] = False
    return matched
