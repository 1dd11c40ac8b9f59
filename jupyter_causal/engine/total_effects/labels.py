"""Shifts of labelled groups of rows from the controls, or from the groups that do not move."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, stdtr

from jupyter_causal.engine.total_effects.noise import Groups, consensus, moderated
from jupyter_causal.engine.total_effects.regression import Design, Fit, fitted
from jupyter_causal.engine.total_effects.saddlepoint import group_pvalues
from jupyter_causal.engine.total_effects.skew import symmetrised
from jupyter_causal.engine.total_effects.study import CHECKED_BELOW, Shifts, dense
from jupyter_causal.engine.total_effects.tails import FEWEST_ROWS, REPLICATES, extrapolated_pvalues
from jupyter_causal.tables.convert.matrices import Array

# A group that can be drawn from its rows and the controls in fewer ways needs a model of the tail.
_ENOUGH_DRAWS = 1e12
# It takes this many rows, of controls or of replicates, to see a tail.
ENOUGH_ROWS = 80


class _Contrast(NamedTuple):
    """`rest` is the variance of the baseline at unit noise, and `usual` the noise there."""

    shift: Array
    stderr: Array
    pvalue: Array
    rest: Array
    usual: Array


def blind(design: Design) -> Array:
    """The targets with no replicates, if too few other rows show the tails of the noise."""
    replicated = design.sizes >= REPLICATES
    unseen = design.sizes[replicated].sum() < ENOUGH_ROWS
    return ~replicated[: len(design.targets)] & unseen


@np.errstate(invalid="ignore", divide="ignore")
def labelled_shifts(design: Design, columns: Array) -> Shifts:
    """Welch's test with moderated variances, held back to what the shape of the noise supports."""
    values = dense(design.study.values, columns)
    smooth = _seldom_tied(values)  # Judged first, since covariates would break the ties.
    fit = fitted(design, values)
    free = design.aims[:, columns].toarray() == 0
    free[: len(design.known)] &= design.known[:, None]
    free |= ~free.any(axis=0)
    found = _contrast(design, fit, free)
    pvalue = found.pvalue
    if not design.normal:
        shifts = np.where(pvalue < CHECKED_BELOW, found.shift, np.nan)
        shape = _resampled(design, fit.values, free, shifts, found.rest)
        if smooth.any() and (_draws(design) < np.log(_ENOUGH_DRAWS)).any():
            part = fit.values[:, smooth], free[:, smooth]
            modelled = np.minimum(
                _extrapolated(design, *part, shifts[:, smooth]), _without_skew(design, *part)
            )
            shape[:, smooth] = np.minimum(shape[:, smooth], modelled)
        pvalue = np.where(np.isnan(shifts), pvalue, np.maximum(pvalue, shape))
    inside, outside = design.first_stage
    covariance = inside @ fit.residuals + outside @ fit.residuals[design.sampled]
    spread = np.sqrt(found.usual.mean(axis=0))
    if (flat := ~(spread > 1e-9 * _size(fit))).any():
        spread[flat] = fit.values[:, flat].std(axis=0)
    return Shifts(found.shift, found.stderr, pvalue, covariance, spread)


def _thinned(values: Array) -> Array:
    return values[:: -(-len(values) // 1000)]


def _seldom_tied(values: Array) -> Array:
    """No tail model suits a variable with one value, such as zero, in a quarter of the rows."""
    ranked = np.sort(_thinned(values), axis=0)
    reach = len(ranked) // 4
    return np.asarray((ranked[reach:] > ranked[: len(ranked) - reach]).all(axis=0))


def _size(fit: Fit) -> Array:
    return np.abs(_thinned(fit.values)).max(axis=0)


def _contrast(design: Design, fit: Fit, free: Array) -> _Contrast:
    count, squares = len(design.targets), design.members @ fit.residuals**2
    groups = Groups(fit.means, squares, design.sizes[:, None], design.dfs[:, None], free)
    common = consensus(groups, centred=not len(design.control))
    variance, df = moderated(groups, common)
    if len(design.control):
        shift, usual, usual_df = fit.means[:count], variance[-1:], df[-1:]
        rest = np.broadcast_to(design.rest[:count, None], shift.shape)
    else:
        shift, rest = (fit.means - common.centre)[:count], 1 / common.rows[:count]
        usual, usual_df = common.variance[:count], common.df[:count]
    ours, theirs = design.own[:count, None] * variance[:count], rest * usual
    stderr = np.sqrt(ours + theirs)
    df = (ours + theirs) ** 2 / (ours**2 / df[:count] + theirs**2 / usual_df)
    # Both variances may lean on the same rows, which must not be counted twice.
    df = np.fmin(df, common.df[:count] + ~free[:count] * groups.dfs[:count])
    shift = np.where(design.known[:count, None] & (common.df[:count] > 0.5), shift, np.nan)
    # Where nothing varies but by rounding, nothing has moved.
    shift[np.abs(shift) < 1e-9 * _size(fit)] = 0
    pvalue = 2 * stdtr(df, -np.abs(np.where(shift == 0, 0, shift / stderr)))
    return _Contrast(shift, stderr, pvalue, rest, usual)


def _draws(design: Design) -> Array:
    """The log of the number of ways to draw each group from its rows and its reference."""
    sizes = design.sizes[: len(design.own)]
    others = len(design.control) or design.study.n - sizes
    return gammaln(others + sizes + 1) - gammaln(others + 1) - gammaln(sizes + 1)


def _resampled(design: Design, values: Array, free: Array, shifts: Array, rest: Array) -> Array:
    """P-values that assume the same noise in every row, but nothing of its shape."""
    count, members, controlled = len(shifts), design.members, bool(len(design.control))
    sizes = design.sizes[:count]
    # With no controls the reference holds a group's own rows already.
    starts, own = members.indptr.astype(np.int64) * controlled, members.indices.astype(np.int64)
    mass = np.sqrt(design.own[:count] * sizes)
    pvalues, rows = np.empty(shifts.shape), design.control
    for column in range(shifts.shape[1]):
        if not controlled:
            rows = np.delete(
                np.arange(len(values)), members[np.flatnonzero(~free[:, column])].indices
            )
        # The contrast as two kinds of row, with the true sum of squares of each kind's weights.
        others = np.fmax(rest[:, column], 1e-12)
        weights = np.column_stack([mass / sizes, -others / mass])
        counts = np.column_stack([sizes, mass**2 / others])
        pvalues[:, column] = group_pvalues(
            values[:, column], rows, starts, own, weights, counts, shifts[:, column].copy()
        )
    return np.maximum(pvalues, np.minimum(2 * np.exp(-_draws(design)[:count, None]), 1))


def _extrapolated(design: Design, values: Array, free: Array, shifts: Array) -> Array:
    """For small groups, p-values from a fitted tail."""
    pvalues = np.ones(shifts.shape)
    small = _draws(design) < np.log(_ENOUGH_DRAWS)
    if (tested := np.flatnonzero(small[: len(shifts)] & ~blind(design))).size:
        chosen = np.flatnonzero(small | (len(design.control) < ENOUGH_ROWS))
        members = design.members[chosen]
        rows = np.union1d(design.control, members.indices)
        at = np.searchsorted(chosen, tested)
        wanted = np.full((len(chosen), shifts.shape[1]), np.nan)
        wanted[at] = shifts[tested]
        pvalues[tested] = extrapolated_pvalues(
            values[rows], members[:, rows], free[chosen], wanted
        )[at]
    return pvalues


def _without_skew(design: Design, values: Array, free: Array) -> Array:
    """Where no tail can be fitted, p-values of the same test on symmetric variables."""
    pvalues = np.ones((len(design.targets), values.shape[1]))
    if (rows := blind(design)).any() and len(values) >= FEWEST_ROWS:
        tests = [_contrast(design, fitted(design, v), free).pvalue for v in symmetrised(values)]
        pvalues[rows] = np.fmin(np.mean(tests, axis=0), 1)[rows]
    return pvalues
