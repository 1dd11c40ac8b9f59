"""Pairs of variables that no linear model with independent noise explains.

A curved scatter plot is not enough. With non-Gaussian noise, a linear network bends the
regression of a cause on its effect, and that of two variables with a common cause. But then one
of the pair, regressed on the other and on its own parents, leaves noise that is independent of
the other. So a pair counts as curved only if no such regression can be found.
"""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy import special

from jupyter_causal.basics.names import Pair
from jupyter_causal.tables.convert.matrices import Array, Table, standardised
from jupyter_causal.tables.convert.ranks import midranks

LEVEL = 0.01
# The share of a line's residual variance that a curve must explain.
_CURVATURE = 0.05
_EXAMINED, _ENOUGH, _NEIGHBOURS = 40, 5, 7


def critical_z(tests: int) -> float:
    """Bonferroni's two-sided bound."""
    return float(-special.ndtri(LEVEL / 2 / tests))


def curved_pairs(table: Table) -> list[Pair]:
    """The few most curved pairs (x, y), with y bending in x."""
    z, (n, p) = standardised(table.values)[0], table.values.shape
    ranks = standardised(midranks(z))[0]
    bends = _orthonormal(z, [ranks**2, ranks, ranks**3])
    slope = z.T @ z / n
    gain = sum((bend.T @ z / n) ** 2 for bend in bends) / np.maximum(1 - slope**2, 1e-9)
    np.fill_diagonal(gain, 0)
    large = np.flatnonzero(gain > _CURVATURE + len(bends) / n)
    largest = large[np.argsort(-gain.ravel()[large], kind="stable")[:_EXAMINED]]

    def explained(x: int, y: int) -> bool:
        residuals = _candidate_noises(z, slope, x, y)
        size = np.abs(residuals)
        trends = np.c_[ranks[:, x], ranks[:, x] ** 2 - 1]
        misfit = np.r_[_scores(bends[:, :, x].T, residuals), _scores(trends, size - size.mean(0))]
        return bool(misfit.max(axis=0).min() < critical_z(len(misfit)))

    pairs: list[Pair] = []
    seen = set()
    for x, y in zip(*np.divmod(largest, p), strict=True):
        bend = _scores(bends[:, :, x].T, z[:, [y]] - slope[x, y] * z[:, [x]]).max()
        if (y, x) in seen or bend < critical_z(len(bends) * p * p):
            continue
        seen.add((x, y))
        if not explained(y, x) and not explained(x, y):
            pairs.append((table.names[x], table.names[y]))
            if len(pairs) == _ENOUGH:
                break
    return pairs


def _candidate_noises(z: Array, correlation: Array, x: int, y: int) -> Array:
    """Residuals of y on x and each subset of the others that predict it, a column for each."""
    n = len(z)
    chosen, factors = [x], [correlation[x]]
    for _ in range(min(_NEIGHBOURS, n // 20)):
        loadings = np.array(factors)
        left = 1 - (loadings**2).sum(axis=0)
        gains = (correlation[y] - loadings[:, y] @ loadings) ** 2 / np.maximum(left, 1e-6)
        gains[[y, *chosen]] = 0
        best = int(gains.argmax())
        if n * gains[best] <= np.log(n) * max(left[y], 1e-6) or left[best] < 1e-6:
            break
        chosen.append(best)
        factors.append((correlation[best] - loadings[:, best] @ loadings) / np.sqrt(left[best]))
    used = np.array(list(product([1], *[(0, 1)] * (len(chosen) - 1))))
    blocks = correlation[np.ix_(chosen, chosen)] * used[:, None] * used[:, :, None]
    blocks += (1 - used[:, None]) * np.eye(len(chosen))
    weights = np.linalg.solve(blocks, (correlation[y, chosen] * used)[..., None])[..., 0]
    return z[:, [y]] - z[:, chosen] @ weights.T


def _orthonormal(z: Array, functions: list[Array]) -> Array:
    """Column by column, what each function adds to a line and to the functions before it."""
    basis = [z]
    for function in functions:
        rest = function - function.mean(axis=0)
        for earlier in basis:
            rest -= earlier * (earlier * rest).mean(axis=0)
        size = np.sqrt((rest**2).mean(axis=0))
        basis.append(rest / np.where(size > 1e-6, size, np.inf))
    return np.array(basis[1:])


def _scores(functions: Array, residuals: Array) -> Array:
    """z statistics for their correlations, which hold when the residuals' variance changes."""
    return np.abs(functions.T @ residuals) / np.sqrt(functions.T**2 @ residuals**2 + 1e-12)
