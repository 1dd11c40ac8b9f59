"""One regression on all the labels and covariates, so that a row may carry several labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from jupyter_causal.basics.limits import require_memory
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array

Baseline = Literal["control", "intercept", "consensus", "others"]
"""What a group is compared with.

"control": the control rows. "intercept": the regression's, where most rows carry several labels.
"consensus": the groups that leave the variable unmoved. "others": all other groups.
"""


class Fit(NamedTuple):
    """Values net of the covariates, their residuals, and the groups' coefficients."""

    values: Array
    residuals: Array
    means: Array


@dataclass(frozen=True)
class LabelRegression:
    """The groups are the `tested` ones, then any others, then any controls.

    Attributes
    ----------
    members : CSR array
        ``[group, row]``.
    aims : CSR array
        ``[group, variable]``: what a group is said to act on.
    basis : ndarray
        Orthonormal columns that span the centred covariates.
    matrix, inverse
        The regressors (groups but the controls, a constant, covariates), and their Gram's inverse.
    dfs : ndarray
        Each group's residual degrees of freedom.
    own, rest : ndarray
        The variance of a group's coefficient from its own rows and from all others, at unit noise.
    known : ndarray
        Whether the regression can tell a group from the others and the covariates.
    control : ndarray
        The rows of the last group, if the baseline is "control", and otherwise none.
    """

    tested: int
    members: Any
    aims: Any
    basis: Array
    baseline: Baseline
    matrix: Any
    inverse: Array
    dfs: Array
    own: Array
    rest: Array
    known: Array
    control: Array

    @property
    def n(self) -> int:
        return self.matrix.shape[0]

    @property
    def sizes(self) -> Array:
        return np.diff(self.members.indptr)

    def aimed_at(self, group: int) -> Array:
        return self.aims.indices[slice(*self.aims.indptr[group : group + 2])]

    def fit(self, values: Array) -> Fit:
        """Regress `values`, which are overwritten."""
        values -= np.full(self.n, 1 / self.n) @ values
        count = len(self.own)
        coefficients = self.inverse @ (self.matrix.T @ values)
        residuals = self.matrix @ coefficients
        np.subtract(values, residuals, out=residuals)
        if self.basis.size:
            values -= self.basis @ (coefficients[count + 1 :] * np.sqrt(self.n))
        means = np.zeros((len(self.sizes), values.shape[1]))
        means[:count] = coefficients[:count]
        return Fit(values, residuals, means)


def label_regression(
    groups: Sequence[Array],
    tested: int,
    aims: Any,
    basis: Array,
    baseline: Baseline,
    control: Array | None = None,
) -> LabelRegression:
    """Of the rows of each group, and the variables ``[group, variable]`` that each `aims` at."""
    n, count = len(basis), len(groups)
    require_memory(48 * count**2, f"a regression on {count:,} labels", "Use fewer labels")
    control = control if control is not None and baseline == "control" else np.empty(0, np.intp)
    members = indicator([*groups, *[control] * bool(len(control))], n)
    aims = aims[:count]
    aims.resize(members.shape[0], aims.shape[1])
    nuisance = np.column_stack([np.ones(n), basis * np.sqrt(n)])
    matrix = sparse.hstack([members[:count].T, sparse.csr_array(nuisance)], format="csr")

    levels, vectors = np.linalg.eigh((matrix.T @ matrix).toarray())
    full = levels > 1e-11 * levels[-1]
    inverse = vectors[:, full] / levels[full] @ vectors[:, full].T
    null = vectors[:count, ~full]
    total = np.diagonal(inverse)[:count]
    leverage, own = _leverage(matrix, inverse, count)
    if baseline in ("consensus", "others"):
        # Only differences between groups are known, so each is measured from their mean.
        share = np.diff(members.indptr) / members.nnz
        null = null - np.median(null, axis=0)
        towards = inverse[:count, :count] @ share
        own = total = total - 2 * towards + share @ towards + 1 / n
    known = np.abs(null).max(axis=1, initial=0) < 1e-6
    return LabelRegression(
        tested, members, aims, basis, baseline, matrix, inverse, members @ (1 - leverage), own,
        np.maximum(total - own, 0), known, control,
    )  # fmt: skip


def indicator(lists: Sequence[Any], width: int) -> Any:
    """A CSR array with a row for each list, which is 1 at the positions that it holds."""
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
