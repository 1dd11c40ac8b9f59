"""Weighted least squares by the normal equations, with the observations last."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from jupyter_causal.tables.convert.matrices import Array

# Too small to move an estimate that exists, and enough to keep one finite that does not.
RIDGE = 1e-6


def residualize(columns: Array, x: Array, weights: Array | None = None) -> Array:
    """The residuals of each of ``columns[c, n]`` on ``x[k, n]``, which may be collinear."""
    weighted = x if weights is None else x * weights
    return columns - ridge_solve(weighted @ x.T, weighted @ columns.T).T @ x


def ridge_solve(gram: Array, cross: Array) -> Array:
    """Solve the normal equations. `RIDGE` is added to the diagonal of `gram` in place."""
    if not len(gram):
        return cross
    gram.flat[:: len(gram) + 1] += RIDGE + 1e-13 * gram.diagonal()
    # These systems are small, and numpy.linalg's checks would take longer than solving them.
    inverse: Array = lapack.dgesv(gram, np.eye(len(gram)))[2]
    return inverse @ cross
