"""The mixed test: whether any contrast of x is correlated with any contrast of y, given the rest.

Each pair of contrasts gives a sum of products of residuals. A rare class makes that sum a few large
jumps, far from normal, so its tail is taken from a law of jumps with the same moments. Simes' rule
then makes one p-value of all the pairs.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from jupyter_causal.basics.limits import require_memory
from jupyter_causal.engine.pc.mixed.residuals import Column, Conditioning, Kind, Residuals
from jupyter_causal.engine.pc.plugin import Measures, Verdicts, questions
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.statistics.correlation import EXACTLY
from jupyter_causal.tables.convert.matrices import Array, Table

FEWEST_SPARE_ROWS = 5
# Most relations of a rating are monotone, so its trend gets most of the level.
_TREND_SHARE = 0.7
# For each row: indicators, chances, residuals, three moments, and their working copies.
_BYTES_PER_LEVEL = 120


class Answer(NamedTuple):
    """The log of the p-value, and the partial correlation of the contrasts that gave it."""

    log_pvalue: float = np.nan
    correlation: float = np.nan


@dataclass(frozen=True, eq=False)
class MixedTest:
    """`columns` holds the variables and then the covariates."""

    names: tuple[str, ...]
    columns: tuple[Column, ...]
    vectorised = False
    unanswered = (
        "the conditioning variables determine one of the pair, or too few rows share their "
        "categories. Condition on fewer variables, or merge levels"
    )

    @classmethod
    def of(cls, table: Table, p: int, kinds: Mapping[str, Kind]) -> MixedTest:
        """The first `p` columns are variables."""
        pairs = zip(table.names, table.values.T, strict=True)
        columns = tuple(Column.of(values, kinds[name]) for name, values in pairs)
        levels = sorted(column.levels for column in columns[:p])[-2:]
        if max(levels) > 2:
            name = table.names[int(np.argmax([column.levels for column in columns[:p]]))]
            require_memory(
                _BYTES_PER_LEVEL * (sum(levels) * table.n + levels[0] * levels[-1]),
                f"the mixed test of the {levels[-1]:,} levels of {name!r} in {table.n:,} rows",
                "Merge rare levels, or use fewer rows",
            )
        return cls(table.names[:p], columns)

    @property
    def n(self) -> int:
        return len(self.columns[0].values)

    @property
    def largest_set(self) -> int:
        return self.n - FEWEST_SPARE_ROWS - 1

    def decide(self, x: Array, y: Array, given: Array, alpha: float) -> Verdicts:
        z, pvalue = self.measure(x, y, given)
        return Verdicts(pvalue > alpha, -z)

    def measure(self, x: Array, y: Array, given: Array) -> Measures:
        """The statistic is the normal deviate that has the same two-sided p-value."""
        logs = np.array([self._answer(*q).log_pvalue for q in questions(x, y, given)])
        return Measures(np.abs(ndtri_exp(logs - np.log(2))), np.exp(logs))

    def correlations(self, x: Array, y: Array, given: Array) -> Array:
        return np.array([self._answer(*q).correlation for q in questions(x, y, given)])

    def _answer(self, x: int, y: int, given: tuple[int, ...]) -> Answer:
        checkpoint()
        held = [*(self.columns[k] for k in given), *self.columns[len(self.names) :]]
        conditioning, pair = Conditioning(held, self.n), (self.columns[x], self.columns[y])
        if conditioning.spare.sum() < FEWEST_SPARE_ROWS:
            return Answer()
        first, second = map(conditioning.residuals, pair)
        if not pair[0].levels and not pair[1].levels:
            # Row by row, two numbers' moments would grow with the very dependence to be seen.
            first, second = (
                side._replace(moments=conditioning.cell_means(side.moments[:, 0])[:, None])
                for side in (first, second)
            )
        sums = first.values @ second.values.T
        variance, third, fourth = _moments(first, second, conditioning.spare)
        lengths = [(side.values**2).sum(axis=1) for side in (first, second)]
        usable = np.outer(*(length > EXACTLY * self.n for length in lengths)) & (variance > 1e-9)
        if not usable.any():
            return Answer()
        deviates = jump_deviates(*(part[usable] for part in (sums, variance, third, fourth)))
        weights = np.outer(*map(_weights, pair))[usable]
        order = np.argsort(-deviates)
        shares = np.cumsum(weights[order]) / weights.sum()
        logs = np.log(2) + log_ndtr(-deviates[order]) - np.log(shares)
        best = order[logs.argmin()]
        correlation = sums[usable][best] / np.sqrt(np.outer(*lengths)[usable][best])
        signed = not pair[0].levels and not pair[1].levels
        return Answer(min(logs.min(), 0.0), correlation if signed else abs(correlation))


def jump_deviates(total: Array, variance: Array, third: Array, fourth: Array) -> Array:
    """The normal deviate of each sum, from the second to fourth moments of its terms, added up.

    The sum is taken for a Poisson number of jumps up less one of jumps down, all of one size, and
    the deviate is the root of its deviance. With many small jumps that is ``|total| / sd``.
    """
    jump = np.sqrt(fourth / variance)
    rate = variance / jump**2
    skew = np.clip(np.sign(total) * third / (variance * jump), -0.999, 0.999)
    # On the short side of a skewed law the deviance overstates: allow half a jump for continuity.
    net = np.maximum(np.abs(total) / jump + np.minimum(skew, 0) / 2, 0)
    mean = net / rate + skew
    tilt = np.log((mean + np.sqrt(mean**2 + 1 - skew**2)) / (1 + skew))
    cumulant = rate * (np.cosh(tilt) - 1 + skew * (np.sinh(tilt) - tilt))
    return np.sqrt(np.maximum(2 * (tilt * net - cumulant), 0))


def _moments(first: Residuals, second: Residuals, spare: Array) -> Array:
    """Of each sum of products, if the two are independent. Fitting shrinks it once, not twice."""
    weights = spare / np.maximum(first.shrinkage * second.shrinkage, 1e-12)
    return first.moments * weights @ second.moments.transpose(0, 2, 1)


def _weights(column: Column) -> Array:
    if column.levels <= 2:
        return np.ones(1)
    levels = np.full(column.levels, 1 / column.levels)
    return np.r_[(1 - _TREND_SHARE) * levels, _TREND_SHARE] if column.kind == "rating" else levels
