"""P-values for groups so small that resampling cannot reach far into the tail.

Among 100 rows, one row can at best be the largest, at p = 0.01. To go further the tail has to be
extrapolated. Past a threshold, some power of the distance from the median is taken to be
exponential: a power near 2 gives a normal tail, 1 an exponential one, and near 0 a Pareto one. The
data weigh the powers, and the variables share what they learn.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import fdtrc, softmax

from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.convert.ranks import normal_scores

_POWERS = np.array([0.05, 0.3, 0.6, 0.9, 1.2, 1.5, 1.8])[:, None, None]
# The share of the rows that a tail is fitted to, and the fewest rows that show a variable's noise.
# benchmarks/ablate_total_effects.py measures the worth of the three tuned constants here.
_TAIL_SHARE, FEWEST_ROWS = 0.3, 20
# With fewer rows than this, a group's p-value is read far beyond the data. Only the outermost rows
# say what lies there, so its tail is fitted to this many times the root of their number.
REPLICATES, _SHORT_TAIL = 3, 1.2
_UNMOVED = 3.0  # A squared z score, which nine in ten unmoved groups stay under.


def extrapolated_pvalues(values: Array, members: Any, free: Array, shifts: Array) -> Array:
    """Two-sided p-values ``[group, variable]``, which are 1 where no tail can be fitted.

    `members` is a sparse ``[group, row]`` indicator. Rows in no group are known to be untouched.
    `free` is false where a group is aimed at the variable, and `shifts` is NaN where no p-value is
    wanted.
    """
    carried, mates = members.sum(axis=0)[:, None], members.T @ (members.sum(axis=1)[:, None] - 1)
    # A treated row enters the null tail only if the other rows of its group show no effect, so that
    # it is not selected on its own value.
    scores = normal_scores(values)
    theirs = members.T @ (members @ scores) - carried * scores
    kept = (carried == 0) | (mates >= 2) & (theirs**2 <= _UNMOVED * mates) & (
        members.T @ ~free == 0
    )
    rows, lone = np.median(kept.sum(axis=0)), members.sum(axis=1)[:, None] < REPLICATES
    pvalues, long = np.ones(shifts.shape), _TAIL_SHARE * rows
    for groups, length in (lone, min(_SHORT_TAIL * rows**0.5, long)), (~lone, long):
        for side in 1, -1:
            if (wanted := groups & (side * shifts > 0)).any():
                upper = _upper_tail(side * values, kept, members, wanted, int(length))
                pvalues = np.minimum(pvalues, 2 * upper)
    return pvalues


def _upper_tail(values: Array, kept: Array, members: Any, wanted: Array, length: int) -> Array:
    pvalues, counts = np.ones(wanted.shape), kept.sum(axis=0)
    ranked = -np.sort(np.where(kept, -values, np.inf), axis=0)
    median = ranked[counts // 2, np.arange(len(counts))]
    top = ranked[: length + 1] - median
    # Few distinct values, as in small counts, say too little of what lies beyond them.
    distinct = (top[:-1] > top[1:]).sum(axis=0)
    fitted = (counts >= max(FEWEST_ROWS, 2.5 * length)) & (top[-1] > 0) & (distinct >= 4)
    if not fitted.any():
        return pvalues
    top = top[:, fitted]
    threshold = top[-1]
    scales, weights = _fit(top[:-1] / threshold)

    for at, column in enumerate(np.flatnonzero(fitted)):
        groups = np.flatnonzero(wanted[:, column])
        own, count = members[groups], counts[column]
        x = values[own.indices, column]
        above = np.searchsorted(-ranked[:count, column], -x, side="right")
        excess = np.maximum((x - median[column]) / threshold[at], 1)
        # Fisher's combination of the rows' tail probabilities. With the scale estimated, the mean
        # of their negative logs has an F distribution.
        log_tail = -np.log((np.maximum(above, length) + 1) / (count + 1))
        log_tail = log_tail + _box_cox(excess)[:, 0] / scales[:, [at]]
        sizes = np.diff(own.indptr)
        means = np.add.reduceat(log_tail, own.indptr[:-1], axis=1) / sizes
        pvalues[groups, column] = weights[:, at] @ fdtrc(2 * sizes, 2 * length, means)
    return pvalues


def _box_cox(ratios: Array) -> Array:
    return (ratios**_POWERS - 1) / _POWERS


def _fit(ratios: Array) -> tuple[Array, Array]:
    """The scale and the posterior weight of each power, ``[power, variable]``."""
    scales = _box_cox(ratios).mean(axis=1)
    likelihood = (_POWERS[:, 0] - 1) * np.log(ratios).sum(axis=0) - len(ratios) * np.log(scales)
    prior = np.ones((len(_POWERS), 1))
    for _ in range(50):
        weights = softmax(likelihood + np.log(prior), axis=0)
        prior = weights.sum(axis=1, keepdims=True) + 1 / len(_POWERS)
    return scales, weights
