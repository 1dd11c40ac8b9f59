"""Groups of rows that are alike in the conditioning variables, within which rows are permuted.

The paper clusters the conditioning variables themselves. With two or more common causes, such
clusters are too wide at any practical n, and the test rejects true independences almost always:
a nonlinear function of ``x = m(z) + e`` is not additive in z even when m is, so the projection
leaves part of the common causes in both variables. That part is a function of m(z). So the
default clusters are narrow in the two fitted means, and only then in z.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from jupyter_causal.engine.pc.additive.kernels import Spectrum
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.runtime.compiled import kernel, kernel_part
from jupyter_causal.tables.convert.matrices import Array

# A cluster of m rows keeps 1 - 1/m of the information on dependence.
_MOST_ROWS = 8
# The largest product of a cluster's widths in the two means, in units of their errors.
_MOST_AREA = 0.25
# What a standard deviation of z counts for beside one of an error. It makes the clusters shrink
# in z as n grows, which protects against a spread that changes with z.
_Z_WEIGHT = 0.15
_EIGENVECTORS = 7
_LLOYD_STEPS = 10


def matched_labels(means: Sequence[Array], given: Array) -> Array:
    """The default cluster of each row, from the pair's two scaled means and ``given[k, n]``."""
    return _halve(np.vstack([*means, _Z_WEIGHT * given]), _MOST_ROWS, _MOST_AREA)


def kmeans_labels(given: Array, count: int, rng: np.random.Generator) -> Array:
    """Lloyd's clusters of the columns of `given`, started from distinct random rows."""
    points = given.T
    distinct = np.sort(np.unique(points, axis=0, return_index=True)[1])
    centres = points[rng.choice(distinct, min(count, len(distinct)), replace=False)]
    for _ in range(_LLOYD_STEPS):
        checkpoint()
        # Of two centres that only rounding sets apart, the first wins in any units.
        distances, near = KDTree(centres).query(points, [1, 2])
        tied = distances[:, 1] <= distances[:, 0] * (1 + 1e-9)
        labels = np.unique(np.where(tied, near.min(axis=1), near[:, 0]), return_inverse=True)[1]
        centres = np.array([np.bincount(labels, z) / np.bincount(labels) for z in given]).T
    return labels


@dataclass(frozen=True, eq=False)
class AdditiveRegression:
    """Regressions on the standardised ``given[k, n]``, whose kernels have these `spectra`.

    The models are nested: lines, then squares, then one eigenvector of each kernel after another.
    Leave-one-out error picks one, because noise in a fitted mean widens the clusters.
    """

    given: Array
    spectra: Sequence[Spectrum]

    def scaled_mean(self, column: Array) -> Array:
        """The fitted mean of a standardised column, divided by the size of its error."""
        best, least = _best_fit(column, *self._basis)
        # From the mean absolute error, which outliers move less, to a normal standard deviation.
        return np.asarray(best / max(least * np.sqrt(np.pi / 2), 1e-6))

    @cached_property
    def _basis(self) -> tuple[Array, Array]:
        """Orthonormal rows, and how many of them each model has."""
        blocks: list[Any] = [self.given, self.given**2 - 1]
        for j in range(_EIGENVECTORS):
            blocks.append([each.vectors[j] for each in self.spectra if j < len(each.vectors)])
        design = np.array([row for block in blocks for row in block])
        return _orthonormaliser(design @ design.T) @ design, np.cumsum(list(map(len, blocks)))


@kernel
def _orthonormaliser(gram: Array) -> Array:
    """Gram-Schmidt as a triangular matrix. A row that adds nothing to those before it becomes 0."""
    size = len(gram)
    steps = np.zeros((size, size))
    for j in range(size):
        steps[j, j], left = 1.0, gram[j, j]
        for i in range(j):
            along = 0.0
            for k in range(i + 1):
                along += steps[i, k] * gram[j, k]
            left -= along * along
            for k in range(i + 1):
                steps[j, k] -= along * steps[i, k]
        scale = 1 / np.sqrt(left) if left > 1e-6 * max(gram[j, j], 1.0) else 0.0
        for k in range(j + 1):
            steps[j, k] *= scale
    return steps


@kernel
def _best_fit(column: Array, basis: Array, ends: Array) -> tuple[Array, float]:
    """Of the fits on ``basis[:end]``, that of least mean absolute leave-one-out error, with it."""
    n = len(column)
    fit, best, spare = np.zeros(n), np.zeros(n), np.full(n, 1 - 1 / n)
    least, start = np.inf, 0
    for end in ends:
        for row in range(start, end):
            along, vector = 0.0, basis[row]
            for i in range(n):
                along += column[i] * vector[i]
            for i in range(n):
                fit[i] += along * vector[i]
                spare[i] -= vector[i] * vector[i]
        start, error = end, 0.0
        for i in range(n):
            error += abs(column[i] - fit[i]) / (spare[i] if spare[i] > 1e-6 else 1e-6)
        if error / n < least:
            least = error / n
            for i in range(n):
                best[i] = fit[i]
    return best, least


@kernel
def _halve(points: Array, most_rows: int, most_area: float) -> Array:
    """Cut cells across the middle of their longest side until each is small or a single point.

    Cutting at the middle, not the median, leaves an outlier alone in its cell.
    """
    sides, n = points.shape
    order, labels = np.empty(n, np.uint64), np.empty(n, np.int64)
    for i in range(n):
        order[i] = i
    low, high = np.empty(sides), np.empty(sides)
    ends = np.empty(n + 1, dtype=np.int64)  # A stack: the current cell is order[start:ends[top]].
    start, top, ends[0] = 0, 0, n
    while top >= 0:
        end, longest, side, cut = ends[top], 1e-7, -1, 0.0
        cell = order[start:end]
        _extent(points, cell, low, high)
        for j in range(sides):
            # The small margins keep rounding from deciding between equal sides or spacings.
            if high[j] - low[j] > longest * (1 + 1e-6):
                longest, side, cut = high[j] - low[j], j, low[j] + 0.500001 * (high[j] - low[j])
        area = (high[0] - low[0]) * (high[1] - low[1])
        if side < 0 or (len(cell) <= most_rows and area <= most_area):
            for row in cell:
                labels[row] = start
            start, top = end, top - 1
            continue
        # Always swapping spares the processor a branch that it could not predict.
        along, below = points[side], np.uint64(0)
        for i in range(len(cell)):
            row = cell[i]
            cell[i], cell[below] = cell[below], row
            below += np.uint64(along[row] <= cut)
        top += 1
        ends[top] = start + np.int64(below)
    return labels


@kernel_part
def _extent(points: Array, cell: Array, low: Array, high: Array) -> None:
    """The range of ``points[:, cell]``, three rows at once. It has three or more."""
    for first in range(0, len(points), 3):
        j = min(first, len(points) - 3)
        x, y, z = points[j], points[j + 1], points[j + 2]
        low_x = low_y = low_z = np.inf
        high_x = high_y = high_z = -np.inf
        for row in cell:
            a, b, c = x[row], y[row], z[row]
            low_x, high_x = a if a < low_x else low_x, a if a > high_x else high_x
            low_y, high_y = b if b < low_y else low_y, b if b > high_y else high_y
            low_z, high_z = c if c < low_z else low_z, c if c > high_z else high_z
        low[j], low[j + 1], low[j + 2] = low_x, low_y, low_z
        high[j], high[j + 1], high[j + 2] = high_x, high_y, high_z
