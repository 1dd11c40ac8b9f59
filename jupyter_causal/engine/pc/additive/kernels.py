"""Each variable's centred kernel matrix G, as its few eigenvectors that matter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array

# The paper's rule (19) leaves out this share of the trace.
_LEFT_OUT = 1e-6
# The error allowed in a kernel entry: far below what that rule can see.
_TOLERANCE = 1e-12


class Spectrum(NamedTuple):
    """``G = vectors.T @ diag(values) @ vectors``, with the largest eigenvalue first."""

    values: Array
    vectors: Array


def spectrum(column: Array, degree: int | None) -> Spectrum:
    """For a standardised column, with the polynomial kernel of `degree` or else the Gaussian."""
    factor = _gaussian_factor(column) if degree is None else _polynomial_factor(column, degree)
    factor -= factor.mean(axis=1, keepdims=True)
    vectors, singular, _ = np.linalg.svd(factor.T, full_matrices=False)
    values = singular**2
    kept = values > _TOLERANCE * values.sum()
    return Spectrum(values[kept], np.ascontiguousarray(vectors.T[kept]))


def leading(values: Array) -> int:
    """How many of the descending eigenvalues rule (19) keeps."""
    return int(np.searchsorted(np.cumsum(values), (1 - _LEFT_OUT) * values.sum())) + 1


def mean_distance(column: Array) -> float:
    """The mean of ``|x_s - x_t|`` over pairs, from the order statistics."""
    n = len(column)
    return float(np.sort(column) @ (2.0 * np.arange(n) - n + 1)) / (n * (n - 1) / 2)


def _gaussian_factor(column: Array) -> Array:
    """F with ``K = F.T @ F`` by pivoted Cholesky, which reads one row of K for each row of F."""
    points, where = np.unique(column / mean_distance(column), return_inverse=True)
    factor, left = np.empty((32, len(points))), np.ones(len(points))
    rank = 0
    while left[pivot := left.argmax()] > _TOLERANCE:
        checkpoint()
        if rank == len(factor):
            factor = np.vstack([factor, np.empty_like(factor)])
        row = np.exp(-np.minimum((points - points[pivot]) ** 2, 200))
        factor[rank] = (row - factor[:rank, pivot] @ factor[:rank]) / np.sqrt(left[pivot])
        left -= factor[rank] ** 2
        left[pivot] = 0
        rank += 1
    return factor[:rank].take(where, axis=1)


def _polynomial_factor(column: Array, degree: int) -> Array:
    """The exact factor of ``(1 + s t)^degree``, without the constant that centring removes."""
    powers = np.arange(1, degree + 1)[:, None]
    return np.sqrt(np.cumprod((degree + 1 - powers) / powers, axis=0)) * column**powers
