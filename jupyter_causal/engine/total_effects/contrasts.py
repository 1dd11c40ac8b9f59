"""The test of each labelled group of rows against its baseline."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr, stdtr

from jupyter_causal.engine.total_effects.noise import Groups, consensus, moderated, pooled
from jupyter_causal.engine.total_effects.regression import Fit, LabelRegression
from jupyter_causal.engine.total_effects.saddlepoint import group_pvalues
from jupyter_causal.engine.total_effects.skew import symmetrised
from jupyter_causal.engine.total_effects.study import CHECKED_BELOW
from jupyter_causal.engine.total_effects.tails import FEWEST_ROWS, REPLICATES, extrapolated_pvalues
from jupyter_causal.tables.convert.matrices import Array

# benchmarks/ablate_total_effects.py measures the worth of both constants.
# A group that can be drawn from its rows and the controls in fewer ways needs a model of the tail.
_ENOUGH_DRAWS = 1e12
# It takes this many rows, of controls or of replicates, to see a tail.
_ENOUGH_ROWS = 80


class Contrast(NamedTuple):
    """Arrays ``[tested group, variable]``, but for `free`, which has every group.

    Attributes
    ----------
    rest, usual : ndarray
        The variance of the baseline at unit noise, and the variance of the noise there.
    free : ndarray
        Whether a group may serve to show a variable's noise, as it is not aimed at it.
    """

    shift: Array
    stderr: Array
    pvalue: Array
    rest: Array
    usual: Array
    free: Array


def tail_unseen(model: LabelRegression) -> Array:
    """The tested groups with no replicates, if too few other rows show the tails of the noise."""
    replicated = model.sizes >= REPLICATES
    return ~replicated[: model.tested] & (model.sizes[replicated].sum() < _ENOUGH_ROWS)


def seldom_tied(values: Array) -> Array:
    """No tail model suits a variable with one value, such as zero, in a quarter of the rows."""
    ranked = np.sort(values, axis=0)
    reach = len(ranked) // 4
    return np.asarray((ranked[reach:] > ranked[: len(ranked) - reach]).all(axis=0))


def thinned(n: int) -> Array:
    """At most 1,000 rows, evenly spread."""
    return np.arange(0, n, -(-n // 1000))


def negligible(fit: Fit) -> Array:
    """For each variable, a size that is only rounding error."""
    return 1e-9 * np.abs(fit.values[thinned(len(fit.values))]).max(axis=0)


@np.errstate(invalid="ignore", divide="ignore")
def welch(model: LabelRegression, fit: Fit, columns: Array) -> Contrast:
    """Welch's test, with variances moderated as by Smyth (2004), of the variables `columns`."""
    free = model.aims[:, columns].toarray() == 0
    free[: len(model.known)] &= model.known[:, None]
    free |= ~free.any(axis=0)
    count, squares = model.tested, model.members @ fit.residuals**2
    groups = Groups(fit.means, squares, model.sizes[:, None], model.dfs[:, None], free)
    if model.baseline == "others":
        common = pooled(groups, free)
    else:
        common = consensus(groups, centred=model.baseline == "consensus")
    variance, df = moderated(groups, common)
    usual, usual_df = common.variance[:count], common.df[:count]
    if model.baseline == "control":
        usual, usual_df = variance[-1:], df[-1:]
    if model.baseline in ("control", "intercept"):
        shift = fit.means[:count]
        rest = np.broadcast_to(model.rest[:count, None], shift.shape)
    else:
        shift, rest = (fit.means - common.centre)[:count], 1 / common.rows[:count]
    ours, theirs = _own(model)[:, None] * variance[:count], rest * usual
    stderr = np.sqrt(ours + theirs)
    df = (ours + theirs) ** 2 / (ours**2 / df[:count] + theirs**2 / usual_df)
    # Both variances may lean on the same rows, which must not be counted twice.
    df = np.fmin(df, common.df[:count] + ~free[:count] * groups.dfs[:count])
    shift = np.where(model.known[:count, None] & (common.df[:count] > 0.5), shift, np.nan)
    shift[np.abs(shift) < negligible(fit)] = 0
    pvalue = 2 * stdtr(df, -np.abs(np.where(shift == 0, 0, shift / stderr)))
    return Contrast(shift, stderr, pvalue, rest, usual, free)


def _own(model: LabelRegression) -> Array:
    return model.own[: model.tested]


@np.errstate(invalid="ignore", divide="ignore")
def observed_pvalues(
    model: LabelRegression,
    fit: Fit,
    columns: Array,
    found: Contrast,
    smooth: Array,
    counts: Array,
    drivers: Array,
) -> Array:
    """The p-values of `found`, given the observed distribution of the noise.

    Welch's test allows for unequal variances, and the bootstrap for skew, so the larger p-value is
    kept. The variance of `counts` follows their mean, which makes a group's own variance a poor
    guard: they get the bootstrap alone, at the variance that the columns `drivers` (depth and
    covariates) predict for the group. The `smooth` variables have few ties.
    """
    small = _log_draws(model) < np.log(_ENOUGH_DRAWS)
    alone = ~small[: model.tested, None] & counts
    shifts, checked = found.shift, found.pvalue < CHECKED_BELOW
    if alone.any():
        shifts = np.where(alone, shifts / np.sqrt(_variance_ratio(model, fit, drivers)), shifts)
        score = shifts / np.sqrt((_own(model)[:, None] + found.rest) * found.usual)
        checked |= alone & (2 * ndtr(-np.abs(score)) < CHECKED_BELOW)
    shifts = np.where(checked, shifts, np.nan)
    shape = _bootstrapped(model, fit.values, found.free, shifts, found.rest)
    if smooth.any() and small.any():
        values, free = fit.values[:, smooth], found.free[:, smooth]
        modelled = np.minimum(
            _extrapolated(model, values, free, shifts[:, smooth]),
            _without_skew(model, values, columns[smooth]),
        )
        shape[:, smooth] = np.minimum(shape[:, smooth], modelled)
    return np.where(checked, np.where(alone, shape, np.maximum(found.pvalue, shape)), found.pvalue)


def _variance_ratio(model: LabelRegression, fit: Fit, drivers: Array) -> Array:
    """The variance of each shift over what the bootstrap takes it to be, or 1 if that is less.

    Squared residuals are regressed on the orthonormal `drivers`, as by Breusch and Pagan (1979).
    """
    squares = fit.residuals**2
    mean = np.full(model.n, 1 / model.n) @ squares
    predicted = mean + (model.members @ drivers / model.sizes[:, None]) @ (drivers.T @ squares)
    predicted = np.maximum(predicted, 1e-3 * mean)
    ours, sizes = predicted[: model.tested], model.sizes[: model.tested, None]
    if model.baseline != "control":
        return np.fmax(ours / mean, 1)
    theirs, others = predicted[-1], len(model.control)
    return np.fmax((ours * others + theirs * sizes) / (ours * sizes + theirs * others), 1)


def _log_draws(model: LabelRegression) -> Array:
    """The log of the number of ways to draw each group from its rows and its reference."""
    sizes = model.sizes[: len(model.own)]
    others = len(model.control) or model.n - sizes
    return gammaln(others + sizes + 1) - gammaln(others + 1) - gammaln(sizes + 1)


def _bootstrapped(
    model: LabelRegression, values: Array, free: Array, shifts: Array, rest: Array
) -> Array:
    """P-values that assume the same noise in every row, but nothing of its shape."""
    count, members, controlled = model.tested, model.members, model.baseline == "control"
    sizes = model.sizes[:count]
    # With no controls the reference holds a group's own rows already.
    starts, own = members.indptr.astype(np.int64) * controlled, members.indices.astype(np.int64)
    mass = np.sqrt(_own(model) * sizes)
    pvalues, rows = np.zeros(shifts.shape), model.control
    for column in np.flatnonzero(~np.isnan(shifts).all(axis=0)):
        if not controlled:
            aimed = [
                own[slice(*members.indptr[g : g + 2])] for g in np.flatnonzero(~free[:, column])
            ]
            rows = np.delete(np.arange(model.n), np.concatenate([own[:0], *aimed]))
            rows = rows if len(rows) else np.arange(model.n)
        # The contrast as two kinds of row, with the true sum of squares of each kind's weights.
        others = np.fmax(rest[:, column], 1e-12)
        weights = np.column_stack([mass / sizes, -others / mass])
        counts = np.column_stack([sizes, mass**2 / others])
        pvalues[:, column] = group_pvalues(
            values[:, column].copy(), rows, starts, own, weights, counts, shifts[:, column].copy()
        )
    return np.maximum(pvalues, np.minimum(2 * np.exp(-_log_draws(model)[:count, None]), 1))


def _extrapolated(model: LabelRegression, values: Array, free: Array, shifts: Array) -> Array:
    """For small groups, p-values from a fitted tail."""
    pvalues = np.ones(shifts.shape)
    small = _log_draws(model) < np.log(_ENOUGH_DRAWS)
    if (tested := np.flatnonzero(small[: model.tested] & ~tail_unseen(model))).size:
        chosen = np.flatnonzero(small | (len(model.control) < _ENOUGH_ROWS))
        members = model.members[chosen]
        rows = np.union1d(model.control, members.indices)
        at = np.searchsorted(chosen, tested)
        wanted = np.full((len(chosen), shifts.shape[1]), np.nan)
        wanted[at] = shifts[tested]
        pvalues[tested] = extrapolated_pvalues(
            values[rows], members[:, rows], free[chosen], wanted
        )[at]
    return pvalues


def _without_skew(model: LabelRegression, values: Array, columns: Array) -> Array:
    """Where no tail can be fitted, p-values of the same test on symmetric variables."""
    pvalues = np.ones((model.tested, values.shape[1]))
    if (rows := tail_unseen(model)).any() and len(values) >= FEWEST_ROWS:
        tests = [welch(model, model.fit(v), columns).pvalue for v in symmetrised(values)]
        pvalues[rows] = np.fmin(np.mean(tests, axis=0), 1)[rows]
    return pvalues
