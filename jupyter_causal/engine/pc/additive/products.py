"""Compiled loops over the products ``left[:, shuffle] @ right.T`` of shuffles within clusters."""

from __future__ import annotations

import numpy as np

from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.tables.convert.matrices import Array


@kernel
def shuffled_products(left: Array, right: Array, firsts: Array, seeds: Array) -> Array:
    """``left[:, shuffle] @ right.T`` for one shuffle for each seed.

    Column i stays in its cluster, a run of columns that begins at ``firsts[i]``. The shuffle is
    Fisher-Yates on SplitMix64, whose draws vectorise: a NumPy generator would cost more than the
    products.
    """
    n = left.shape[1]
    products = np.empty((len(seeds), len(left), len(right)))
    order, others = np.empty(n, dtype=np.uint32), np.empty(n, dtype=np.uint32)
    for draw in range(len(seeds)):
        seed = seeds[draw]
        for row in range(n):
            bits = seed + np.uint64(row) * np.uint64(0x9E3779B97F4A7C15)
            bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            choices = np.uint64(np.uint32(np.uint64(row + 1) - firsts[row]))
            others[row] = firsts[row] + ((bits >> np.uint64(32)) * choices >> np.uint64(32))
        for row in range(n):
            order[row] = order[others[row]]
            order[others[row]] = row
        for a in range(len(left)):
            # Each value that is fetched serves three rows of `right`, the default number.
            for b in range(0, len(right), 3):
                c, d = min(b + 1, len(right) - 1), min(b + 2, len(right) - 1)
                moved, x, y, z = left[a], right[b], right[c], right[d]
                with_x = with_y = with_z = 0.0
                for row in range(n):
                    value = moved[order[row]]
                    with_x += value * x[row]
                    with_y += value * y[row]
                    with_z += value * z[row]
                out = products[draw, a]
                out[b], out[c], out[d] = with_x, with_y, with_z
    return products


@kernel
def permutation_moments(left: Array, right: Array, bounds: Array) -> tuple[Array, Array, float]:
    """Over all shuffles: the mean product, and the covariance of its entries, row after row.

    Also the largest squared norm that one column of each side, less its cluster's mean, can add.
    """
    p, q = len(left), len(right)
    left_means, left_squares, left_most = _cluster_moments(left, bounds)
    right_means, right_squares, right_most = _cluster_moments(right, bounds)
    sizes = np.empty(len(bounds) - 1)
    heaviest = 0.0
    for c in range(len(sizes)):
        sizes[c] = bounds[c + 1] - bounds[c]
        heaviest = max(heaviest, left_most[c] * right_most[c])
    shares = 1 / (sizes - 1)
    mean, covariance = np.zeros((p, q)), np.zeros((p * q, p * q))
    for a in range(p):
        for b in range(q):
            for c in range(len(sizes)):
                mean[a, b] += sizes[c] * left_means[a, c] * right_means[b, c]
            for d in range(p):
                for e in range(q):
                    total = 0.0
                    for c in range(len(sizes)):
                        total += left_squares[a, d, c] * right_squares[b, e, c] * shares[c]
                    covariance[a * q + b, d * q + e] = total
    return mean, covariance, heaviest


@kernel
def _cluster_moments(rows: Array, bounds: Array) -> tuple[Array, Array, Array]:
    """For each cluster: the means, the sums of centred products, and the longest column squared."""
    p, clusters = len(rows), len(bounds) - 1
    means, squares = np.empty((p, clusters)), np.empty((p, p, clusters))
    most, centred = np.zeros(clusters), np.empty(rows.shape)
    for c in range(clusters):
        start, end = np.uint64(bounds[c]), np.uint64(bounds[c + 1])
        for a in range(p):
            total = 0.0
            for i in range(start, end):
                total += rows[a, i]
            means[a, c] = total = total / (end - start)
            for i in range(start, end):
                centred[a, i] = rows[a, i] - total
            for b in range(a + 1):
                total = 0.0
                for i in range(start, end):
                    total += centred[a, i] * centred[b, i]
                squares[a, b, c] = squares[b, a, c] = total
        for i in range(start, end):
            total = 0.0
            for a in range(p):
                total += centred[a, i] ** 2
            most[c] = max(most[c], total)
    return means, squares, most


@kernel
def cluster_layout(labels: Array, limit: int) -> tuple[Array, Array]:
    """A counting sort of the rows by cluster, for labels below `limit`. See `layout`."""
    n = len(labels)
    sizes, places = np.zeros(limit, np.int64), np.full(limit, -1)
    order, bounds, count = np.empty(n, np.int64), np.zeros(n + 1, np.int64), 0
    for row in range(n):
        sizes[labels[row]] += 1
    for row in range(n):
        label = labels[row]
        if sizes[label] > 1:
            if places[label] < 0:
                places[label], bounds[count + 1] = bounds[count], bounds[count] + sizes[label]
                count += 1
            order[places[label]] = row
            places[label] += 1
    return order[: bounds[count]], bounds[: count + 1]


@kernel
def count_reaching(matrices: Array, level: float) -> int:
    """How many have a largest singular value of at least `level`.

    For those, ``level^2 I - M M'`` has a pivot that is not positive.
    """
    count, rows, columns = matrices.shape
    if level <= 0:
        return count
    reached, gap = 0, np.empty((rows, rows))
    for m in range(count):
        frobenius = 0.0
        for a in range(rows):
            for k in range(columns):
                frobenius += matrices[m, a, k] ** 2
        if frobenius < level * level:
            continue
        for a in range(rows):
            for b in range(a + 1):
                entry = level * level if a == b else 0.0
                for k in range(columns):
                    entry -= matrices[m, a, k] * matrices[m, b, k]
                for k in range(b):
                    entry -= gap[a, k] * gap[b, k] / gap[k, k]
                gap[a, b] = entry
            if gap[a, a] <= 0:
                reached += 1
                break
    return reached
