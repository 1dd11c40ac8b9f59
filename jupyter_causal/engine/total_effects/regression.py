"""One regression on all the labels and covariates, so that a row may carry several labels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.basics.limits import require_memory
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.total_effects.instrument_assignment import Assignment
from jupyter_causal.engine.total_effects.noise import REPLICATED
from jupyter_causal.engine.total_effects.study import Study, dense
from jupyter_causal.tables.convert.matrices import Array

_FEWEST_WITHOUT_CONTROL = 5
# These many control rows give the correlation of a target's noise with a variable's.
_CORRELATED_ROWS = 1000


@dataclass(frozen=True)
class Design:
    """The groups are the targets' pooled labels, then each other label, then any controls.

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


class Fit(NamedTuple):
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


def fitted(design: Design, values: Array) -> Fit:
    """Regress `values`, which are overwritten."""
    values -= values.mean(axis=0)
    count = len(design.own)
    coefficients = design.inverse @ (design.matrix.T @ values)
    residuals = values - design.matrix @ coefficients
    if design.study.basis.size:
        values -= design.study.basis @ (coefficients[count + 1 :] * np.sqrt(len(values)))
    means = np.zeros((len(design.sizes), values.shape[1]))
    means[:count] = coefficients[:count]
    return Fit(values, residuals, means)


def _first_stage(design: Design) -> tuple[Any, Array]:
    count = len(design.targets)
    inside, outside = design.members[:count].copy(), np.empty((count, len(design.sampled)))
    # A group with no replicates has the common variance, and no covariance of its own.
    scales = design.own[:count] / (design.dfs[:count] + 1) * (design.dfs[:count] >= REPLICATED)
    for run in design.study.blocks(np.arange(count)):
        checkpoint()
        residuals = fitted(design, dense(design.study.values, design.targets[run])).residuals
        outside[run] = (residuals[design.sampled] * design.rest[run]).T / max(outside.shape[1], 1)
        for column, group in enumerate(run):
            cells = slice(*inside.indptr[group : group + 2])
            inside.data[cells] = scales[group] * residuals[inside.indices[cells], column]
    return inside, outside
