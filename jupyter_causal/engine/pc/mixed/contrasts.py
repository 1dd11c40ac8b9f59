"""The mixed test: whether any contrast of x is correlated with any contrast of y, given the rest.

Each pair of contrasts gives a sum of products of residuals. A rare class makes that sum a few large
jumps, far from normal, so its tail is taken from a law of jumps with the same moments. Simes' rule
then makes one p-value of all the pairs.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from jupyter_causal.basics.limits import require_memory
from jupyter_causal.engine.pc.memo import Memo
from jupyter_causal.engine.pc.mixed.residuals import Column, Conditioning, Kind, Residuals
from jupyter_causal.engine.pc.plugin import Measures, Verdicts, questions
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.engine.statistics.correlation import EXACTLY
from jupyter_causal.tables.convert.matrices import Array, Table

FEWEST_SPARE_ROWS = 5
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
    _conditionings: Memo[Conditioning]
    _sides: Memo[Residuals]
    _answers: Memo[Answer] = field(default_factory=lambda: Memo(1000))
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
        size = 16 * table.n * (1 + levels[-1])
        return cls(table.names[:p], columns, Memo(max(size, 160 * table.n)), Memo(size))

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
        logs = np.array(
            [self._answers(self._answer, *q).log_pvalue for q in questions(x, y, given)]
        )
        return Measures(np.abs(ndtri_exp(logs - np.log(2))), np.exp(logs))

    def correlations(self, x: Array, y: Array, given: Array) -> Array:
        answers = (self._answers(self._answer, *q) for q in questions(x, y, given))
        return np.array([answer.correlation for answer in answers])

    def _answer(self, x: int, y: int, given: tuple[int, ...]) -> Answer:
        conditioning = self._conditionings(self._conditioning, given)
        pair = self.columns[x], self.columns[y]
        if conditioning.spare_rows < FEWEST_SPARE_ROWS:
            return Answer()
        first, second = (self._sides(self._residuals, side, given) for side in (x, y))
        numbers = not pair[0].levels and not pair[1].levels
        left, right = (np.empty((4, *side.values.shape)) for side in (first, second))
        # Fitting shrinks a sum of products once, not twice.
        weights = conditioning.spare / np.maximum(first.shrinkage * second.shrinkage, 1e-12)
        for side, out in (first, left), (second, right):
            _moments(side.values, side.chances, out)
            if numbers:
                # Row by row, two numbers' moments would grow with the very dependence to be seen.
                out[1:, 0] = conditioning.cell_means(out[1:, 0])
        left[1:] *= weights
        sums = left @ right.transpose(0, 2, 1)
        deviates = np.empty(sums[0].shape)
        _deviates(sums, first.lengths, second.lengths, EXACTLY * self.n, deviates)
        order = (-deviates).argsort(axis=None)
        deviate, share, a, b = _simes(deviates, order, pair[0].weights, pair[1].weights)
        if deviate < 0:
            return Answer()
        correlation = sums[0, a, b] / math.sqrt(first.lengths[a] * second.lengths[b])
        log_pvalue = min(math.log(2 / share) + log_ndtr(-deviate), 0.0)
        return Answer(log_pvalue, correlation if numbers else abs(correlation))

    def _conditioning(self, given: tuple[int, ...]) -> Conditioning:
        covariates = self.columns[len(self.names) :]
        return Conditioning([*(self.columns[k] for k in given), *covariates], self.n)

    def _residuals(self, variable: int, given: tuple[int, ...]) -> Residuals:
        return self._conditionings(self._conditioning, given).residuals(self.columns[variable])


@kernel
def _moments(values: Array, chances: Array, out: Array) -> None:
    """Put the residuals `values` in ``out[0]``, and then their second to fourth moments.

    A category's moments are those under its fitted `chances`, and a number's are its own powers.
    """
    (contrasts, n), levels = values.shape, len(chances)
    for c in range(contrasts):
        own, second, third, fourth = out[0, c], out[1, c], out[2, c], out[3, c]
        if not levels:
            for i in range(n):
                second[i] = values[c, i] * values[c, i]
                third[i], fourth[i] = second[i] * values[c, i], second[i] * second[i]
        elif c < levels:
            chance = chances[1 if levels == 2 else c]
            for i in range(n):
                spread = chance[i] * (1 - chance[i])
                second[i], third[i] = spread, spread * (1 - 2 * chance[i])
                fourth[i] = spread * (1 - 3 * spread)
        else:  # A rating's trend, whose mean is kept in `own` meanwhile.
            for i in range(n):
                own[i] = second[i] = third[i] = fourth[i] = 0.0
            for level in range(levels):
                for i in range(n):
                    own[i] += level * chances[level, i]
            for level in range(levels):
                for i in range(n):
                    gap = level - own[i]
                    square = chances[level, i] * gap * gap
                    second[i] += square
                    third[i] += square * gap
                    fourth[i] += square * gap * gap
        for i in range(n):
            own[i] = values[c, i]


@kernel
def _deviates(sums: Array, first: Array, second: Array, least: float, out: Array) -> None:
    """Of each pair of contrasts, or -1 where their lengths `first` and `second` leave no test."""
    for a in range(len(first)):
        for b in range(len(second)):
            out[a, b] = -1.0
            if first[a] > least and second[b] > least and sums[1, a, b] > 1e-9:
                out[a, b] = jump_deviate(sums[0, a, b], sums[1, a, b], sums[2, a, b], sums[3, a, b])


@kernel
def _simes(
    deviates: Array, order: Array, first: Array, second: Array
) -> tuple[float, float, int, int]:
    """The pair that gives the weighted Simes p-value: its deviate, share of the level and place.

    `order` has the largest deviate first, and `first` and `second` weight the contrasts.
    """
    total, best, lowest, kept = 0.0, order[0], np.inf, 1.0
    for at in order:
        a, b = at // len(second), at % len(second)
        if deviates[a, b] >= 0:
            total += first[a] * second[b]
            ratio = math.erfc(deviates[a, b] * 0.5**0.5) / total
            if ratio < lowest:
                best, lowest, kept = at, ratio, total
    a, b = best // len(second), best % len(second)
    return deviates[a, b], kept / total, a, b


@kernel
def jump_deviate(total: float, variance: float, third: float, fourth: float) -> float:
    """The normal deviate of a sum, from the second to fourth moments of its terms, added up.

    The sum is taken for a Poisson number of jumps up less one of jumps down, all of one size, and
    the deviate is the root of its deviance. With many small jumps that is ``|total| / sd``.
    """
    jump = math.sqrt(fourth / variance)
    rate = variance / (jump * jump)
    skew = min(max(np.sign(total) * third / (variance * jump), -0.999), 0.999)
    # On the short side of a skewed law the deviance overstates: allow half a jump for continuity.
    net = max(abs(total) / jump + min(skew, 0.0) / 2, 0.0)
    mean = net / rate + skew
    tilt = math.log((mean + math.sqrt(mean * mean + 1 - skew * skew)) / (1 + skew))
    cumulant = rate * (math.cosh(tilt) - 1 + skew * (math.sinh(tilt) - tilt))
    return math.sqrt(max(2 * (tilt * net - cumulant), 0.0))
