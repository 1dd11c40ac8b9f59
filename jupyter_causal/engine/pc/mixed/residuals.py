"""What is left of a number or a category once the conditioning variables are allowed for.

Rows are compared only within a cell: one combination of the conditioning categories. So those may
interact in any way. Conditioning numbers enter by regression, linear for a number and
multinomial-logistic for a category, with slopes of its own for each cell that has the rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from jupyter_causal.basics.limits import require_memory
from jupyter_causal.engine.regression.families import LOGIT, Response, fit_glm
from jupyter_causal.engine.statistics.correlation import EXACTLY
from jupyter_causal.tables.convert.matrices import Array

Kind = Literal["number", "rating", "category"]

# The rows for each coefficient that earn a cell its own linear, and its own logistic, regression.
_ROWS_PER_SLOPE, _ROWS_PER_LOGIT = 3, 15
# A normal prior of standard deviation 3 keeps the fit finite where a class can be told apart.
_RIDGE = 1 / 9


class Column(NamedTuple):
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
        return (self.values == np.arange(self.levels)[:, None]).astype(float)


class Residuals(NamedTuple):
    """One row for each contrast: a number itself, each level of a category, a rating's trend last.

    Attributes
    ----------
    values : array of shape (contrasts, n)
    moments : array of shape (3, contrasts, n)
        Their second, third and fourth moments under the fitted model.
    shrinkage : array of shape (n,)
        The share of the variance that fitting has left in the second moment.
    """

    values: Array
    moments: Array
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
        self._basis: list[Array] = []
        for number in self._numbers:
            left = self._projected(number[None])[0]
            lengths = np.bincount(self._lines, left * left)
            lengths[lengths < EXACTLY * n] = np.inf
            self._basis.append(left / np.sqrt(lengths)[self._lines])
            self.spare -= self._basis[-1] ** 2
        self.spare[self.spare < 1e-6] = 0

    def cell_means(self, rows: Array) -> Array:
        return (_sums(rows, self._cells) / self._sizes).take(self._cells, axis=1)

    def residuals(self, column: Column) -> Residuals:
        if not column.levels:
            left = self._projected(column.values[None])
            square = left * left
            return Residuals(left, np.array([square, square * left, square * square]), self.spare)
        observed = column.indicators
        chances, shrinkage = self._chances(observed)
        left, spread = observed - chances, chances * (1 - chances)
        moments = np.array([spread, spread * (1 - 2 * chances), spread * (1 - 3 * spread)])
        if column.kind == "rating":
            scores = np.arange(column.levels)
            gaps = scores[:, None] - scores @ chances
            second = chances * gaps * gaps
            trend = np.array([second, second * gaps, second * gaps * gaps]).sum(1, keepdims=True)
            left, moments = np.vstack([left, scores @ left]), np.hstack([moments, trend])
        elif column.levels == 2:
            left, moments = left[1:], moments[:, 1:]
        return Residuals(self._projected(left), moments, shrinkage)

    def _groups(self, fewest: int) -> Array:
        """Labels of the rows that share their slopes: 0 for all the cells of under `fewest`."""
        large = self._sizes >= fewest
        return (large * large.cumsum())[self._cells]

    def _projected(self, rows: Array) -> Array:
        left = rows - self.cell_means(rows)
        for vector in self._basis:
            left -= vector * _sums(left * vector, self._lines).take(self._lines, axis=1)
        return left

    def _chances(self, observed: Array) -> tuple[Array, Array]:
        if not len(self._numbers):
            return self.cell_means(observed), self.spare
        chances, shrinkage = np.zeros_like(observed), np.ones(observed.shape[1])
        groups = self._groups(_ROWS_PER_LOGIT * (2 * len(self._numbers) + 1))
        for group in np.flatnonzero(np.bincount(groups)):
            rows = np.flatnonzero(groups == group)
            numbers = self._numbers[:, rows]
            parts = [numbers, numbers**2 / 2]
            if np.ptp(self._cells[rows]):
                parts += [column.indicators[:, rows] for column in self._categories]
            design = np.vstack(parts)
            design -= design.mean(axis=1, keepdims=True)
            seen = np.flatnonzero(observed[:, rows].any(axis=1))[:, None], rows
            chances[seen], shrinkage[rows] = logistic_fit(observed[seen], design)
        return chances, shrinkage


def _sums(rows: Array, labels: Array) -> Array:
    return np.array([np.bincount(labels, row) for row in rows])


def logistic_fit(observed: Array, design: Array) -> tuple[Array, Array]:
    """The chances of a ridge multinomial regression, and one less each row's leverage.

    `observed` has a row of indicators for each class and `design` a centred row for each
    regressor. The ridge treats all classes alike.
    """
    classes, n = observed.shape
    if classes == 1:
        return observed, np.ones(n)
    design = np.vstack([np.ones(n), design])
    size = len(design)
    unknowns = classes * size
    require_memory(16 * unknowns * (n + 2 * unknowns), f"a regression of {classes:,} classes")
    response = Response(LOGIT, np.ascontiguousarray(observed[1:]), np.ones(n), False)
    others = fit_glm(response, design, ridge=_RIDGE, symmetric=True).mean
    chances = np.vstack([(1 - others.sum(axis=0)).clip(0), others])
    ridge = np.diag(np.r_[1e-6, np.full(size - 1, _RIDGE)])
    information = design * (chances * (1 - chances)).sum(axis=0)
    spread = np.linalg.solve(information @ design.T + 4 * ridge, information)
    return chances, np.maximum(1 - (spread * design).sum(axis=0), 0.05)
