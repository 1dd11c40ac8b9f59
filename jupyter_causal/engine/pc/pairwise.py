"""Tests on a table with gaps: each question uses the rows that have all its variables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from jupyter_causal.basics.errors import InputError
from jupyter_causal.engine.pc.plugin import IndependenceTest, Measures, Verdicts, questions
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.engine.statistics.correlation import EXACTLY
from jupyter_causal.tables.convert.matrices import Array, Table

_UNANSWERED = (
    "too few rows have all the variables of a test, or in those rows the others determine one of "
    "the pair. Leave out the columns with the most gaps"
)
# Multiplications between two chances to stop.
_WORK = 100_000_000


@dataclass(frozen=True, eq=False)
class PairwiseTest:
    """Any test, set up anew for each question. The first `p` columns of `table` are variables.

    ``build(table, p)`` makes the test on complete rows, and ``rows_needed(k)`` is the fewest that
    it takes given k columns.
    """

    table: Table
    p: int
    build: Callable[[Table, int], IndependenceTest]
    rows_needed: Callable[[int], int]
    vectorised = False
    unanswered = _UNANSWERED

    @property
    def names(self) -> tuple[str, ...]:
        return self.table.names[: self.p]

    @property
    def n(self) -> int:
        return self.table.n

    @property
    def largest_set(self) -> int:
        return self.p

    def decide(self, x: Array, y: Array, given: Array, alpha: float) -> Verdicts:
        separated, nearness = self._each("decide", (0, np.nan), x, y, given, alpha)
        return Verdicts(separated > 0, nearness)

    def measure(self, x: Array, y: Array, given: Array) -> Measures:
        return Measures(*self._each("measure", (np.nan, np.nan), x, y, given))

    def correlations(self, x: Array, y: Array, given: Array) -> Array:
        return self._each("correlations", (np.nan,), x, y, given)[0]

    def _each(
        self, method: str, none: tuple[float, ...], x: Array, y: Array, given: Array, *more: float
    ) -> Array:
        """What a method of the complete-row test returns, or `none`: a column for each question."""
        answers = np.tile(np.array(none, float), (len(x), 1))
        for answer, (a, b, held) in zip(answers, questions(x, y, given), strict=True):
            members = sorted([a, b, *held])
            if test := self._on_complete_rows(members):
                row = np.searchsorted(members, [[a, b, *held]])
                answer[:] = np.ravel(getattr(test, method)(row[:, 0], row[:, 1], row[:, 2:], *more))
        return answers.T

    def _on_complete_rows(self, members: list[int]) -> IndependenceTest | None:
        columns = np.r_[members, self.p : len(self.table.names)]
        values = self.table.values[:, columns]
        values = values[~np.isnan(values).any(axis=1)]
        if len(values) < self.rows_needed(len(columns) - 2):
            return None
        varies = np.ptp(values, axis=0) > 0
        if not varies[: len(members)].all():
            return None
        names = tuple(self.table.names[j] for j in columns[varies])
        try:
            return self.build(Table(names, values[:, varies]), len(members))
        except InputError:  # These rows are too few for the covariates or the clusters.
            return None


@dataclass(frozen=True, eq=False)
class PairwiseFisherTest:
    """Fisher's z test. `columns` has a standardised row for each variable, then each covariate."""

    names: tuple[str, ...]
    columns: Array
    vectorised = True
    unanswered = _UNANSWERED

    @classmethod
    def of(cls, table: Table, p: int) -> PairwiseFisherTest:
        centred = table.values - np.nanmean(table.values, axis=0)
        return cls(table.names[:p], np.ascontiguousarray((centred / np.nanstd(centred, axis=0)).T))

    @property
    def n(self) -> int:
        return self.columns.shape[1]

    @property
    def largest_set(self) -> int:
        return self.n - 4

    def decide(self, x: Array, y: Array, given: Array, alpha: float) -> Verdicts:
        size = np.abs(self.measure(x, y, given).statistic)
        return Verdicts(size < -ndtri(alpha / 2), -size)

    def measure(self, x: Array, y: Array, given: Array) -> Measures:
        correlations, spare = self._partials(x, y, given)
        z = np.sqrt(spare) * np.arctanh(correlations)
        return Measures(z, 2 * ndtr(-np.abs(z)))

    def correlations(self, x: Array, y: Array, given: Array) -> Array:
        return self._partials(x, y, given)[0]

    def _partials(self, x: Array, y: Array, given: Array) -> Array:
        covariates = np.tile(np.arange(len(self.names), len(self.columns)), (len(x), 1))
        members = np.column_stack([covariates, given, x, y])
        found, step = np.empty((2, len(x))), max(1, _WORK // (self.n * members.shape[1] ** 2))
        for start in range(0, len(x), step):
            checkpoint()
            block = slice(start, start + step)
            found[:, block] = _complete_partials(self.columns, members[block])
        return found


@kernel
def _complete_partials(columns: Array, members: Array) -> Array:
    """For each row of members, the partial correlation of the last two, and Fisher's n - k - 3.

    An intercept is swept out first, then each other member that still varies.
    """
    n, size = columns.shape[1], members.shape[1] + 1
    found = np.empty((2, len(members)))
    block, gram = np.empty((size, n)), np.empty((size, size))
    for question in range(len(members)):
        for i in range(n):
            block[0, i] = 1.0
        for a in range(1, size):
            column = columns[members[question, a - 1]]
            for i in range(n):
                block[0, i] = block[0, i] if column[i] == column[i] else 0.0
        for a in range(1, size):
            column = columns[members[question, a - 1]]
            for i in range(n):
                block[a, i] = column[i] if block[0, i] else 0.0
        for a in range(size):
            for b in range(a, size):
                total = 0.0
                for i in range(n):
                    total += block[a, i] * block[b, i]
                gram[a, b] = total
        spare, least = gram[0, 0] - 2, EXACTLY * gram[0, 0]
        for pivot in range(size - 2):
            if gram[pivot, pivot] > least:
                spare -= 1
                for a in range(pivot + 1, size):
                    for b in range(a, size):
                        gram[a, b] -= gram[pivot, a] * gram[pivot, b] / gram[pivot, pivot]
        xx, xy, yy = gram[-2, -2], gram[-2, -1], gram[-1, -1]
        answered = spare > 0 and xx > least and yy - xy * xy / xx > least
        found[0, question] = xy / np.sqrt(xx * yy) if answered else np.nan
        found[1, question] = spare if answered else np.nan
    return found
