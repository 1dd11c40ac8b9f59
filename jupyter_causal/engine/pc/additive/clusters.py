"""Groups of rows that are alike in the conditioning variables, within which rows are permuted.

The paper clusters the conditioning variables themselves. With two or more common causes, such
clusters are too wide at any practical n, and the test rejects true independences almost always:
a nonlinear function of ``x = m(z) + e`` is not additive in z even when m is, so the projection
leaves part of the common causes in both variables. That part is a function of m(z). So the
default clusters are narrow in the two fitted means, and only then in z.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from jupyter_causal.engine.pc.additive.kernels import Spectrum
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.runtime.compiled import kernel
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


def matched_labels(pair: Array, given: Array, spectra: Sequence[Spectrum]) -> Array:
    """The default cluster of each row. `pair` is (2, n) and `given` (k, n), all standardised."""
    points = np.vstack([_fitted_means(pair, given, spectra), _Z_WEIGHT * given])
    return _halve(np.ascontiguousarray(points.T), _MOST_ROWS, _MOST_AREA)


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


def _fitted_means(pair: Array, given: Array, spectra: Sequence[Spectrum]) -> Array:
    """Additive regressions of the pair on `given`, each divided by the size of its error.

    The models are nested: lines, then squares, then one eigenvector of each kernel after another.
    Leave-one-out error picks one, because noise in a fitted mean widens the clusters.
    """
    blocks: list[Any] = [given, given**2 - 1]
    for j in range(_EIGENVECTORS):
        blocks.append([spectrum.vectors[j] for spectrum in spectra if j < len(spectrum.vectors)])
    design = np.array([row for block in blocks for row in block])
    basis = _orthonormaliser(design @ design.T) @ design
    best, least = _best_fits(pair, basis, np.cumsum([len(block) for block in blocks]))
    # From the mean absolute error, which outliers move less, to a normal standard deviation.
    return best / np.maximum(least[:, None] * np.sqrt(np.pi / 2), 1e-6)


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
def _best_fits(pair: Array, basis: Array, ends: Array) -> tuple[Array, Array]:
    """Of the fits on ``basis[:end]``, those of least mean absolute leave-one-out error, with it."""
    n = pair.shape[1]
    fit, best = np.zeros((2, n)), np.zeros((2, n))
    spare, least, start = np.full(n, 1 - 1 / n), np.full(2, np.inf), 0
    for end in ends:
        for row in range(start, end):
            first = second = 0.0
            for i in range(n):
                first += pair[0, i] * basis[row, i]
                second += pair[1, i] * basis[row, i]
            for i in range(n):
                fit[0, i] += first * basis[row, i]
                fit[1, i] += second * basis[row, i]
                spare[i] -= basis[row, i] ** 2
        start = end
        for v in range(2):
            error = 0.0
            for i in range(n):
                error += abs(pair[v, i] - fit[v, i]) / (spare[i] if spare[i] > 1e-6 else 1e-6)
            if error / n < least[v]:
                least[v] = error / n
                for i in range(n):
                    best[v, i] = fit[v, i]
    return best, least


@kernel
def _halve(points: Array, most_rows: int, most_area: float) -> Array:
    """Cut cells across the middle of their longest side until each is small or a single point.

    Cutting at the middle, not the median, leaves an outlier alone in its cell.
    """
    n, sides = points.shape
    order, labels = np.arange(n), np.empty(n, dtype=np.int64)
    ends = np.empty(n + 1, dtype=np.int64)  # A stack: the current cell is order[start:ends[top]].
    start, top, ends[0] = 0, 0, n
    while top >= 0:
        end, area, longest, side, cut = ends[top], 1.0, 1e-7, -1, 0.0
        for j in range(sides):
            low, high = np.inf, -np.inf
            for i in range(start, end):
                low, high = min(low, points[order[i], j]), max(high, points[order[i], j])
            area *= high - low if j < 2 else 1.0
            # The small margins keep rounding from deciding between equal sides or spacings.
            if high - low > longest * (1 + 1e-6):
                longest, side, cut = high - low, j, low + 0.500001 * (high - low)
        if side < 0 or (end - start <= most_rows and area <= most_area):
            for i in range(start, end):
                labels[order[i]] = start
            start, top = end, top - 1
            continue
        middle = start
        for i in range(start, end):
            if points[order[i], side] <= cut:
                order[i], order[middle] = order[middle], order[i]
                middle += 1
        top += 1
        ends[top] = middle
    return labels
