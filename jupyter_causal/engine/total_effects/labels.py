"""Shifts of labelled groups of rows from the controls, or from the groups that do not move."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammaln, stdtr

from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.basics.limits import require_memory
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.total_effects.assignment import Assignment
from jupyter_causal.engine.total_effects.noise import REPLICATED, Groups, consensus, moderated
from jupyter_causal.engine.total_effects.saddlepoint import group_pvalues
from jupyter_causal.engine.total_effects.study import CHECKED_BELOW, Shifts, Study, dense
from jupyter_causal.engine.total_effects.tails import extrapolated_pvalues
from jupyter_causal.tables.matrices import Array

_FEWEST_WITHOUT_CONTROL = 5
# A group that can be drawn from its rows and the controls in fewer ways needs an extrapolated tail.
_ENOUGH_DRAWS = 1e12
# These many control rows give the correlation of a target's noise with a variable's.
_CORRELATED_ROWS = 1000


@dataclass(frozen=True)
class Design:
    """One regression on all the groups and covariates, so that a row may carry several labels.

    The groups are the targets' pooled labels, then each other label, then the controls if any.

    Attributes
    ----------
    members : CSR array
        ``[group, row]``.
    aims : CSR array
        ``[group, variable]``: what a group is said to act on.
    matrix, inverse
        The regressors (groups but the controls, a constant, covariates), and their Gram's inverse.
    own, rest : ndarray
        The variance of a group's coefficient from its own rows and from all others, at unit noise.
    known : ndarray
        Whether the regression can tell a group from the others and the covariates.
    first_stage
        The targets' residuals ``[target, row]`` in their own rows (sparse) and in some control
        rows, scaled so that a product with other residuals is a covariance of two shifts.
    """

    study: Study
    targets: Array
    members: Any
    aims: Any
    matrix: Any
    inverse: Array
    dfs: Array
    own: Array
    rest: Array
    known: Array
    control: Array
    normal: bool
    first_stage: Any = None

    @property
    def sizes(self) -> Array:
        return np.diff(self.members.indptr)

    @property
    def sampled(self) -> Array:
        return self.control[:: -(-max(len(self.control), 1) // _CORRELATED_ROWS)]

    @property
    def draws(self) -> Array:
        """The log of the number of ways to draw each group from its rows and its reference."""
        others = len(self.control) or self.study.n - self.sizes
        return gammaln(others + self.sizes + 1) - gammaln(others + 1) - gammaln(self.sizes + 1)


class _Fit(NamedTuple):
    """Values net of the covariates, their residuals, and the groups' coefficients."""

    values: Array
    residuals: Array
    means: Array


def labelled_design(study: Study, assignment: Assignment, normal: bool) -> Design:
    control = np.asarray(study.control)
    pooled = np.concatenate(assignment.used)
    others = np.setdiff1d(np.arange(len(study.instruments)), pooled)
    groups = [*assignment.used, *others[:, None]]
    count = len(groups)
    if not len(control) and count < _FEWEST_WITHOUT_CONTROL:
        raise InputError(
            f"With no control rows the baseline comes from the other labels, and "
            f"{counted(count, 'label')} are too few. Name the untreated rows in control=."
        )
    require_memory(48 * count**2, f"a regression on {count:,} labels", "Use fewer labels")
    rows = [study.rows_of(group) for group in groups] + [control] * bool(len(control))
    aimed = [sorted({v for i in group for v in study.candidates[i]}) for group in groups]
    members = _indicator(rows, study.n)
    aims = _indicator(aimed + [[]] * bool(len(control)), len(study.variables))
    nuisance = np.column_stack([np.ones(study.n), study.basis * np.sqrt(study.n)])
    matrix = sparse.hstack([members[:count].T, sparse.csr_array(nuisance)], format="csr")

    levels, vectors = np.linalg.eigh((matrix.T @ matrix).toarray())
    full = levels > 1e-11 * levels[-1]
    inverse = vectors[:, full] / levels[full] @ vectors[:, full].T
    null = vectors[:count, ~full]
    total = np.diagonal(inverse)[:count]
    leverage, own = _leverage(matrix, inverse, count)
    if not len(control):
        # Only differences between groups are known, so each is measured from their mean.
        share = np.diff(members.indptr) / members.nnz
        null = null - np.median(null, axis=0)
        towards = inverse[:count, :count] @ share
        own = total = total - 2 * towards + share @ towards + 1 / study.n
    known = np.abs(null).max(axis=1, initial=0) < 1e-6
    dfs = members @ (1 - leverage)
    design = Design(
        study, assignment.targets, members, aims, matrix, inverse, dfs, own,
        np.maximum(total - own, 0), known, control, normal,
    )  # fmt: skip
    return replace(design, first_stage=_first_stage(design))


def _indicator(lists: list[Any], width: int) -> Any:
    starts = np.cumsum([0, *map(len, lists)])
    columns = np.concatenate(lists).astype(np.int64)
    return sparse.csr_array((np.ones(starts[-1]), columns, starts), shape=(len(lists), width))


def _leverage(matrix: Any, inverse: Array, count: int) -> tuple[Array, Array]:
    """Each row's leverage, and the sum of each coefficient's squared weights on its own rows."""
    leverage, own = np.empty(matrix.shape[0]), np.zeros(count)
    step = max(1, 2_000_000 // len(inverse))
    for start in range(0, len(leverage), step):
        checkpoint()
        part = matrix[start : start + step]
        weights = part.multiply(part @ inverse).tocsr()
        leverage[start : start + step] = weights.sum(axis=1)
        own += weights.power(2).sum(axis=0)[:count]
    return leverage, own


def _fitted(design: Design, columns: Array) -> _Fit:
    values = dense(design.study.values, columns)
    values -= values.mean(axis=0)
    count = len(design.own)
    coefficients = design.inverse @ (design.matrix.T @ values)
    residuals = values - design.matrix @ coefficients
    if design.study.basis.size:
        values -= design.study.basis @ (coefficients[count + 1 :] * np.sqrt(len(values)))
    means = np.zeros((len(design.sizes), len(columns)))
    means[:count] = coefficients[:count]
    return _Fit(values, residuals, means)


def _first_stage(design: Design) -> tuple[Any, Array]:
    count = len(design.targets)
    inside, outside = design.members[:count].copy(), np.empty((count, len(design.sampled)))
    # A group with no replicates has the common variance, and no covariance of its own.
    scales = design.own[:count] / (design.dfs[:count] + 1) * (design.dfs[:count] >= REPLICATED)
    for run in design.study.blocks(np.arange(count)):
        checkpoint()
        residuals = _fitted(design, design.targets[run]).residuals
        outside[run] = (residuals[design.sampled] * design.rest[run]).T / max(outside.shape[1], 1)
        for column, group in enumerate(run):
            cells = slice(*inside.indptr[group : group + 2])
            inside.data[cells] = scales[group] * residuals[inside.indices[cells], column]
    return inside, outside


@np.errstate(invalid="ignore", divide="ignore")
def labelled_shifts(design: Design, columns: Array) -> Shifts:
    """Welch's test with moderated variances, held back to what the shape of the noise supports."""
    fit, count = _fitted(design, columns), len(design.targets)
    free = design.aims[:, columns].toarray() == 0
    free[: len(design.known)] &= design.known[:, None]
    free |= ~free.any(axis=0)
    squares = design.members @ fit.residuals**2
    groups = Groups(fit.means, squares, design.sizes[:, None], design.dfs[:, None], free)
    common = consensus(groups)
    variance, df = moderated(groups, common)
    if len(design.control):
        shift, usual, usual_df = fit.means[:count], variance[-1], df[-1]
        rest = np.broadcast_to(design.rest[:count, None], shift.shape)
    else:
        shift, rest = (fit.means - common.centre)[:count], 1 / common.rows[:count]
        usual, usual_df = common.variance[:count], common.df[:count]
    theirs, ours = rest * usual, design.own[:count, None] * variance[:count]
    stderr = np.sqrt(ours + theirs)
    df = (ours + theirs) ** 2 / (ours**2 / df[:count] + theirs**2 / usual_df)
    df = np.fmin(df, common.df[:count] + ~free[:count] * groups.dfs[:count])
    shift = np.where(design.known[:count, None] & (common.df[:count] > 0.5), shift, np.nan)
    spread = np.sqrt(np.broadcast_to(usual, shift.shape).mean(axis=0))
    # Where nothing varies but by rounding, nothing has moved.
    size = np.abs(fit.values[:: -(-len(fit.values) // 1000)]).max(axis=0)
    shift[np.abs(shift) < 1e-9 * size] = 0
    pvalue = 2 * stdtr(df, -np.abs(np.where(shift == 0, 0, shift / stderr)))
    if not design.normal:
        checked = np.where(pvalue < CHECKED_BELOW, shift, np.nan)
        pvalue = np.maximum(pvalue, _shape_pvalues(design, fit.values, free, checked, rest))
    inside, outside = design.first_stage
    covariance = inside @ fit.residuals + outside @ fit.residuals[design.sampled]
    return Shifts(
        shift, stderr, pvalue, covariance, np.where(spread > 0, spread, fit.values.std(axis=0))
    )


def _shape_pvalues(design: Design, values: Array, free: Array, shifts: Array, rest: Array) -> Array:
    """P-values that assume the same noise in every row, but nothing of its shape."""
    count, members, controlled = len(shifts), design.members, bool(len(design.control))
    sizes, own = design.sizes[:count], design.own[:count]
    starts = members.indptr.astype(np.int64) * controlled
    pvalues = np.empty(shifts.shape)
    for column in range(shifts.shape[1]):
        rows = design.control
        if not controlled:
            rows = np.flatnonzero(members.T @ ~free[:, column] == 0)
        # The contrast as two kinds of row, with the true sum and sum of squares of its weights.
        mass, others = np.sqrt(own * sizes), np.maximum(np.nan_to_num(rest[:, column]), 1e-12)
        weights = np.column_stack([mass / sizes, -others / mass])
        counts = np.column_stack([sizes, mass**2 / others])
        pvalues[:, column] = group_pvalues(
            values[:, column].copy(), rows, starts, members.indices.astype(np.int64), weights,
            counts, shifts[:, column].copy(),
        )  # fmt: skip
    pvalues = np.maximum(pvalues, 2 * np.exp(-design.draws[:count, None]).clip(max=0.5))
    labelled = np.arange(len(design.own))
    small = labelled[design.draws[labelled] < np.log(_ENOUGH_DRAWS)]
    if len(tested := small[small < count]):
        chosen = small if controlled else labelled
        rows = np.union1d(design.control, members[chosen].indices)
        wanted = np.full((len(design.own), shifts.shape[1]), np.nan)
        wanted[tested] = shifts[tested]
        far = extrapolated_pvalues(
            values[rows], members[chosen][:, rows], free[chosen], wanted[chosen]
        )
        pvalues[tested] = np.minimum(pvalues[tested], far[np.isin(chosen, tested)])
    return np.where(np.isnan(shifts), 0, pvalues)
