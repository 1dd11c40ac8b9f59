"""Monte Carlo p-values of the steps of orderings, and the sequential rule for their draws.

A step is the test of one variable regressed on the subset before it.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc

from jupyter_causal.engine.orderings.lattice import Lattice, members_of, step_keys
from jupyter_causal.engine.orderings.regressions import BLOCK
from jupyter_causal.engine.orderings.resampling import Resampler
from jupyter_causal.engine.runtime.job import Job
from jupyter_causal.tables.convert.matrices import Array

# Going on to this many exceedances gives every p-value a relative error of at most about a
# fifth, whatever its size, so that the record also serves larger alphas.
_EXCEEDANCES = 32
_DOUBLINGS = 5
# Multiplications that one call of `refine` may spend. Counting them, and not seconds, keeps the
# result the same on every machine.
_WORK = 4e11
# A test is decided when a p-value on the cut-off would give so extreme a count this rarely.
_DECISION_LEVEL = 0.001


def step_pvalue(exceedances: Any, resamples: Any) -> Any:
    return (1 + exceedances) / (1 + resamples)


def ordering_pvalue(smallest: Any, p: int) -> Any:
    """The Beta(1, p - 1) distribution function of the smallest of an ordering's p-values."""
    if p == 2:
        return smallest
    with np.errstate(divide="ignore"):
        return -np.expm1((p - 1) * np.log1p(-smallest))


def cutoff(alpha: float, p: int) -> float:
    """The smallest p-value that a step of an accepted ordering can have."""
    # The margin keeps a p-value that equals the cut-off from being lost to rounding.
    return -math.expm1(math.log1p(-alpha) / (p - 1)) * (1 - 1e-12)


def sides(exceedances: Array, resamples: Array, cut: float) -> Array:
    """-1 where the p-value is clearly below `cut`, 1 where clearly above, 0 where undecided."""
    # Few pairs of counts are distinct, and the binomial tails are slow.
    pairs, inverse = np.unique(resamples.astype(np.int64) << 32 | exceedances, return_inverse=True)
    count, draws = pairs & 0xFFFFFFFF, pairs >> 32
    below = (bdtr(count, draws, cut) < _DECISION_LEVEL) & (step_pvalue(count, draws) < cut)
    above = (bdtrc(count - 1, draws, cut) < _DECISION_LEVEL) | (draws == 0)
    return (above.astype(np.int8) - below)[inverse]


def first_resamples(cut: float) -> int:
    """Enough draws to reject clearly with no exceedance or one."""
    return BLOCK * math.ceil(10 / cut / BLOCK)


class Steps:
    """Step i adds variable `added[i]` to the subset `before[i]`.

    A first variable needs no test: its step has no draws, and so a p-value of 1.
    """

    def __init__(
        self, job: Job, resampler: Resampler, cut: float, n_resamples: int | None = None
    ) -> None:
        self.job, self.resampler, self.cut = job, resampler, cut
        self.p = resampler.design.p
        self.adaptive = n_resamples is None
        self.first = n_resamples or first_resamples(cut)
        self.added = np.arange(self.p)
        self.before, self.exceedances, self.resamples = np.zeros((3, self.p), np.int64)
        self._index()

    @property
    def n_tests(self) -> int:
        return len(self.before) - self.p

    @property
    def pvalues(self) -> Array:
        return step_pvalue(self.exceedances, self.resamples)

    @property
    def exceeded(self) -> Array:
        """The steps whose p-value is more than the least that their draws can show."""
        return (self.exceedances > 0) | (self.resamples == 0)

    def sides(self, cut: float, rows: Array | slice = slice(None)) -> Array:
        return sides(self.exceedances[rows], self.resamples[rows], cut)

    def to_frame(self, rows: Array) -> pd.DataFrame:
        """These steps, as `OrderingSet.steps` holds them."""
        return pd.DataFrame(
            {
                "before": self.before[rows],
                "added": self.added[rows],
                "exceedances": self.exceedances[rows],
                "resamples": self.resamples[rows],
            }
        )

    def lattice(self, allowed: Array) -> Lattice:
        return Lattice(self.p, self.before, self.added, allowed)

    def find(self, before: Array, added: Array) -> Array:
        """The rows of these steps in the record, or -1."""
        keys = step_keys(before, added)
        rows = self._order.take(self._keys.searchsorted(keys, sorter=self._order), mode="clip")
        return np.where(self._keys[rows] == keys, rows, -1)

    def _index(self) -> None:
        self._keys = step_keys(self.before, self.added)
        self._order = self._keys.argsort()

    def test(self, before: Array, added: Array) -> Array:
        """Test the steps that are new, and return the rows of all."""
        rows = self.find(before, added)
        new = rows < 0
        rows[new] = pending = len(self.before) + np.arange(new.sum())
        self.before = np.append(self.before, before[new])
        self.added = np.append(self.added, added[new])
        self.exceedances = np.pad(self.exceedances, (0, len(pending)))
        self.resamples = np.pad(self.resamples, (0, len(pending)))
        self._index()
        draws = BLOCK if self.adaptive else self.first
        while len(pending):
            self._extend(pending, min(draws, self.first))
            if draws >= self.first:
                break
            side = self.sides(self.cut, pending)
            rough = (side > 0) & (self.exceedances[pending] < _EXCEEDANCES)
            pending, draws = pending[(side == 0) | rough], 2 * draws
        return rows

    def refine(self, cut: float) -> None:
        """Spend more draws on the steps that are undecided at `cut` and on a path still open."""
        work, most = _WORK, self.first << _DOUBLINGS
        for doubling in range(1, _DOUBLINGS + 1):
            side = self.sides(cut)
            rows = self.lattice(side >= 0).steps
            rows = rows[side[rows] == 0]
            if not len(rows):
                return
            done = int(self.resamples[rows].min())
            cost = self.resampler.work(np.bitwise_count(self.before[rows]))
            draws = min(self.first << doubling, done + int(work / cost) // BLOCK * BLOCK)
            note = f"{len(rows):,} tests near the cut-off"
            self.job.report("Resampling close calls", done, most, note)
            self._extend(rows, draws)
            work -= cost * (draws - done)
            if draws < self.first << doubling:
                return

    def _extend(self, rows: Array, draws: int) -> None:
        # Rows that are behind catch up first, so that no block of draws is made twice.
        starts = [int(start) for start in np.unique(self.resamples[rows]) if start < draws]
        for start, stop in zip(starts, [*starts[1:], draws], strict=False):
            due = rows[self.resamples[rows] == start]
            members = members_of(self.before[due], self.p)
            self.exceedances[due] += self.resampler.count(
                self.job, members, self.added[due], start, stop
            )
            self.resamples[due] = stop
