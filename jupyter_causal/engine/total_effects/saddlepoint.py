"""The tail of a contrast whose rows are drawn from the observed values.

This is a bootstrap test with no resampling: the saddlepoint approximation (Barndorff-Nielsen's
r*) keeps its relative accuracy far into the tail, whatever the skew of the values.
"""

from __future__ import annotations

import math

import numpy as np

from jupyter_causal.engine.runtime.compiled import kernel, kernel_part
from jupyter_causal.tables.convert.matrices import Array

# Bins are an eighth of a standard deviation wide at the centre, and widen towards the ends.
_BINS, _PER_UNIT = 192, 8.0


@kernel
def group_pvalues(
    values: Array,
    reference: Array,
    starts: Array,
    members: Array,
    weights: Array,
    counts: Array,
    observed: Array,
) -> Array:
    """Two-sided p-values of the contrasts of one variable; 0 where `observed` is NaN.

    Contrast j gives the weight ``weights[j, l]`` to ``counts[j, l]`` rows. These are drawn from
    `values` at the rows `reference` and ``members[starts[j]:starts[j + 1]]``.
    """
    pvalues = np.zeros(len(observed))
    sample = values[reference]
    centre, scale = sample.mean(), sample.std()
    if scale <= 1e-9 * values.std():
        scale = values.std()
    common = np.zeros((2, _BINS))
    _add(common, values, reference, centre, scale)
    for j in range(len(observed)):
        if not np.isnan(observed[j]):
            histogram = common.copy()
            _add(histogram, values, members[starts[j] : starts[j + 1]], centre, scale)
            pvalues[j] = min(1.0, 2 * _tail(histogram, weights[j], counts[j], observed[j] / scale))
    return pvalues


@kernel
def column_pvalues(values: Array, weights: Array, counts: Array, observed: Array) -> Array:
    """Two-sided p-values of one contrast, for each variable of ``values[variable, row]``."""
    pvalues, rows = np.empty(len(values)), np.arange(values.shape[1])
    for k in range(len(values)):
        histogram, scale = np.zeros((2, _BINS)), values[k].std()
        _add(histogram, values[k], rows, values[k].mean(), scale)
        pvalues[k] = min(1.0, 2 * _tail(histogram, weights, counts, observed[k] / scale))
    return pvalues


@kernel_part
def _add(histogram: Array, values: Array, rows: Array, centre: float, scale: float) -> None:
    """Add to the number of values in each bin, and to their sum."""
    for row in rows:
        x = (values[row] - centre) / scale
        at = int(min(max(_BINS / 2 + 0.5 + _PER_UNIT * math.asinh(x), 0.0), _BINS - 1.0))
        histogram[0, at] += 1
        histogram[1, at] += x


@kernel
def _tail(histogram: Array, weights: Array, counts: Array, observed: float) -> float:
    """The chance of a contrast at least as far out as `observed`, on its side."""
    points, shares, size = np.empty(_BINS), np.empty(_BINS), 0
    total, mean = histogram[0].sum(), histogram[1].sum() / histogram[0].sum()
    for at in range(_BINS):
        if histogram[0, at] > 0:
            points[size] = (histogram[1, at] / histogram[0, at] - mean) * np.sign(observed)
            shares[size] = histogram[0, at] / total
            size += 1
    points, shares, goal = points[:size], shares[:size], abs(observed)
    _, _, variance = _cumulants(0.0, points, shares, weights, counts)
    if not goal**2 > 0.01 * variance > 0:
        return 0.5
    # Newton's method for K'(t) = goal, inside a bracket. Past the largest possible contrast there
    # is no root, and the last t gives a bound.
    low, high, t = 0.0, np.inf, goal / variance
    for _ in range(40):
        level, slope, curvature = _cumulants(t, points, shares, weights, counts)
        exponent = max(t * goal - level, 1e-12)
        v = t * math.sqrt(curvature)
        if (slope - goal) ** 2 < 1e-6 * curvature or (slope < goal and v < 1e-3):
            break
        low, high = (t, high) if slope < goal else (low, t)
        step = min(t + (goal - slope) / curvature, 2 * t)
        t = step if low < step < high else (low + high) / 2
    w = math.sqrt(2 * exponent)
    return min(0.5 * math.erfc((w + np.log(v / w) / w) / math.sqrt(2)), math.exp(-exponent))


@kernel_part
def _cumulants(
    t: float, points: Array, shares: Array, weights: Array, counts: Array
) -> tuple[float, float, float]:
    """The contrast's cumulant generating function K at `t`, and its first two derivatives."""
    level = slope = curvature = 0.0
    for kind in range(len(weights)):
        if counts[kind] > 0:
            tilt = t * weights[kind]
            edge = points[0] if tilt * points[0] > tilt * points[-1] else points[-1]
            mass = first = second = 0.0
            for at in range(len(points)):
                gap = points[at] - edge
                share = shares[at] * math.exp(tilt * gap)
                mass, first, second = mass + share, first + share * gap, second + share * gap**2
            level += counts[kind] * (tilt * edge + math.log(mass))
            slope += counts[kind] * weights[kind] * (edge + first / mass)
            curvature += counts[kind] * weights[kind] ** 2 * (second / mass - (first / mass) ** 2)
    return level, slope, max(curvature, 0.0)
