"""What is left of a number or a category once the conditioning variables are allowed for.

Rows are compared only within a cell: one combination of the conditioning categories. So those may
interact in any way. Conditioning numbers enter by regression, linear for a number and
multinomial-logistic for a category, with slopes of its own for each cell that has the rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from jupyter_causal.basics.limits import require_memory
from jupyter_causal.engine.regression.families import LOGIT, Response, fit_glm
from jupyter_causal.engine.regression.search import pivot
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.engine.statistics.correlation import EXACTLY
from jupyter_causal.tables.convert.matrices import Array

Kind = Literal["number", "rating", "category"]

# The rows for each coefficient that earn a cell its own linear, and its own logistic, regression.
_ROWS_PER_SLOPE, _ROWS_PER_LOGIT = 3, 15
# Most relations of a rating are monotone, so its trend gets most of the level.
_TREND_SHARE = 0.7
# A normal prior of standard deviation 3 keeps the fit finite where a class can be told apart.
_RIDGE = 1 / 9
_LEAST_LEFT = 0.05


@dataclass(frozen=True, eq=False)
class Column:
    """A standardised number, or the codes 0 to `levels` - 1. Two levels make no rating."""

    values: Array
    kind: Kind
    levels: int = 0

    @classmethod
    def of(cls, values: Array, kind: Kind) -> Column:
        if kind == "number":
            return cls((values - values.mean()) / values.std(), kind)
        found, codes = np.unique(values, return_inverse=True)
        return cls(codes, kind if len(found) > 2 else "category", len(found))

    @property
    def indicators(self) -> Array:
        """One row for each level."""
        return self.values == np.arange(self.levels)[:, None]

    @cached_property
    def weights(self) -> Array:
        """Each contrast's share of the level of the test."""
        if self.levels <= 2:
            return np.ones(1)
        levels = np.full(self.levels, 1 / self.levels)
        return np.r_[(1 - _TREND_SHARE) * levels, _TREND_SHARE] if self.kind == "rating" else levels


class Residuals(NamedTuple):
    """One row for each contrast: a number itself, each level of a category, a rating's trend last.

    Of two levels, only the second has a contrast.

    Attributes
    ----------
    values : array of shape (contrasts, n)
    lengths : array of shape (contrasts,)
        Their sums of squares.
    chances : array of shape (levels, n)
        The fitted probabilities, none for a number.
    shrinkage : array of shape (n,)
        The share of the variance that fitting has left.
    """

    values: Array
    lengths: Array
    chances: Array
    shrinkage: Array


class Conditioning:
    """The regressions on some columns. `spare` is one less each row's leverage."""

    def __init__(self, given: Sequence[Column], n: int) -> None:
        self._categories = [column for column in given if column.levels]
        self._numbers = np.array([c.values for c in given if not c.levels]).reshape(-1, n)
        self._cells: Array = np.zeros(n, np.intp)
        for column in self._categories:
            combined = self._cells * column.levels + column.values
            self._cells = (np.cumsum(np.bincount(combined) > 0) - 1)[combined]
        self._sizes = np.bincount(self._cells)
        self.spare = 1 - 1 / self._sizes[self._cells]
        self._lines = self._groups(_ROWS_PER_SLOPE * (len(self._numbers) + 1))
        # Orthonormal within each group of `_lines`, and 0 where a number adds nothing to it.
        self._basis = np.empty((0, n))
        for number in self._numbers:
            left = self._projected(number[None].copy())[0]
            lengths = np.bincount(self._lines, left * left)
            lengths[lengths < EXACTLY * n] = np.inf
            self._basis = np.vstack([self._basis, left / np.sqrt(lengths)[self._lines]])
            self.spare -= self._basis[-1] ** 2
        self.spare[self.spare < 1e-6] = 0
        self.spare_rows = float(self.spare.sum())

    def cell_means(self, rows: Array) -> Array:
        sums = np.array([np.bincount(self._cells, row) for row in rows])
        return (sums / self._sizes).take(self._cells, axis=1)

    def residuals(self, column: Column) -> Residuals:
        if not column.levels:
            left, chances, shrinkage = column.values[None].copy(), self._basis[:0], self.spare
        else:
            chances, shrinkage = self._chances(column)
            left = column.indicators - chances
            if column.kind == "rating":
                left = np.vstack([left, np.arange(column.levels) @ left])
            elif column.levels == 2:
                left = left[1:]
        left = self._projected(left)
        return Residuals(left, np.einsum("ci,ci->c", left, left), chances, shrinkage)

    def _groups(self, fewest: int) -> Array:
        """Labels of the rows that share their slopes: 0 for all the cells of under `fewest`."""
        large = self._sizes >= fewest
        return (large * large.cumsum())[self._cells]

    def _projected(self, rows: Array) -> Array:
        sums = np.empty(len(self._sizes) + 1)
        _project(rows, self._cells, self._sizes, self._lines, self._basis, sums)
        return rows

    def _chances(self, column: Column) -> tuple[Array, Array]:
        levels, cells = column.levels, len(self._sizes)
        if not len(self._numbers):
            counts = np.bincount(column.values * cells + self._cells, minlength=levels * cells)
            shares = counts.reshape(levels, cells) / self._sizes
            return shares.take(self._cells, axis=1), self.spare
        fits = [logistic_fit(column.values[rows], levels, x) for rows, x in self._designs]
        if len(fits) == 1:
            return fits[0]
        chances, shrinkage = (np.concatenate(parts, axis=-1) for parts in zip(*fits, strict=True))
        return chances.take(self._places, axis=1), shrinkage[self._places]

    @cached_property
    def _designs(self) -> list[tuple[Array, Array]]:
        """The rows and the regressors of each logistic regression."""
        groups, designs = self._groups(_ROWS_PER_LOGIT * (2 * len(self._numbers) + 1)), []
        for group in np.flatnonzero(np.bincount(groups)):
            rows = np.flatnonzero(groups == group)
            numbers = self._numbers[:, rows]
            parts = [np.zeros((1, len(rows))), numbers, numbers**2 / 2]
            # Only the small cells share a regression.
            if not group and np.ptp(self._cells[rows]):
                parts += [column.indicators[:, rows] for column in self._categories]
            design = np.ascontiguousarray(np.concatenate(parts))
            design -= design.sum(axis=1, keepdims=True) / len(rows)
            design[0] = 1
            designs.append((rows, design))
        return designs

    @cached_property
    def _places(self) -> Array:
        """Where each row stands among those of `_designs`."""
        return np.argsort(np.concatenate([rows for rows, _ in self._designs]))


@kernel
def _project(
    rows: Array, cells: Array, sizes: Array, lines: Array, basis: Array, sums: Array
) -> None:
    """Take the cells' means, and then each vector of `basis` by its `lines`, out of `rows`."""
    for c in range(len(rows)):
        row = rows[c]
        for at in range(len(sums)):
            sums[at] = 0.0
        for i in range(len(row)):
            sums[cells[i]] += row[i]
        for at in range(len(sizes)):
            sums[at] /= sizes[at]
        for i in range(len(row)):
            row[i] -= sums[cells[i]]
        for k in range(len(basis)):
            vector = basis[k]
            for at in range(len(sums)):
                sums[at] = 0.0
            for i in range(len(row)):
                sums[lines[i]] += row[i] * vector[i]
            for i in range(len(row)):
                row[i] -= vector[i] * sums[lines[i]]


def logistic_fit(codes: Array, levels: int, design: Array) -> tuple[Array, Array]:
    """The chances of a ridge multinomial regression, and one less each row's leverage.

    `design` has a row of ones and then a centred row for each regressor. The ridge treats all
    classes alike, and a class that no row has gets the chance 0.
    """
    (size, n), seen = design.shape, np.bincount(codes).nonzero()[0]
    chances, shrinkage = np.zeros((levels, n)), np.ones(n)
    if len(seen) == 1:
        chances[seen] = 1
        return chances, shrinkage
    unknowns = len(seen) * size
    require_memory(16 * unknowns * (n + 2 * unknowns), f"a regression of {len(seen):,} classes")
    response = Response(LOGIT, (codes == seen[1:, None]).astype(float), np.ones(n), False)
    others = fit_glm(response, design, ridge=_RIDGE, symmetric=True).mean
    _leverages(others, seen, design, chances, shrinkage, np.empty((size, size)), np.empty((2, n)))
    return chances, shrinkage


@kernel
def _leverages(
    others: Array,
    seen: Array,
    design: Array,
    chances: Array,
    shrinkage: Array,
    inverse: Array,
    work: Array,
) -> None:
    """Fill `chances` from those of all but the first class, and take the leverages off 1."""
    (size, n), first, weights, total = design.shape, chances[seen[0]], work[0], work[1]
    for i in range(n):
        total[i] = weights[i] = 0.0
    for c in range(len(others)):
        own = chances[seen[c + 1]]
        for i in range(n):
            own[i] = others[c, i]
            total[i] += own[i]
            weights[i] += own[i] * (1 - own[i])
    for i in range(n):
        first[i] = 1 - total[i] if total[i] < 1 else 0.0
        weights[i] += first[i] * (1 - first[i])
    for a in range(size):
        for b in range(a + 1):
            entry = 0.0 if a != b else 4 * _RIDGE if a else 4e-6
            for i in range(n):
                entry += weights[i] * design[a, i] * design[b, i]
            inverse[a, b] = inverse[b, a] = entry
    for a in range(size):
        pivot(inverse, size, a, inverse[a, a])
    for a in range(size):
        for b in range(size):
            for i in range(n):
                shrinkage[i] -= inverse[a, b] * weights[i] * design[a, i] * design[b, i]
    for i in range(n):
        shrinkage[i] = shrinkage[i] if shrinkage[i] > _LEAST_LEFT else _LEAST_LEFT
