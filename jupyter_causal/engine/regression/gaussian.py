"""Least squares with at most K non-zero coefficients, from Gram matrices.

This is Algorithm 2 of Li, Shen and Pan, with a greedy warm start and K tuned by EBIC or by
cross-validation. Regressors are scaled to a mean square of about 1; ``gram = X'X / n``, a row of
`cross` is ``X'y / n`` and its `total` is ``y'y / n``.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from jupyter_causal.engine.regression.search import solve_all
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array

FOLDS = 5
_MOST, _MOST_CV = 100, 30


@dataclass(frozen=True)
class SparseFit:
    """Coefficients and their t statistics, a row for each response; zero where not selected."""

    coefficients: Array
    scores: Array


def ebic_penalty(n: float, candidates: int) -> float:
    """What one more coefficient must gain in twice the log-likelihood."""
    return math.log(n) + 2 * math.log(candidates)


def largest_support(n: float, q: int, forced: int = 0) -> int:
    """The cap on K. Near K = n every model fits, and no criterion can tell them apart."""
    return min(q, forced + max(1, min(int(n - forced) // 3, _MOST)))


def sparse_fit(
    gram: Array,
    cross: Array,
    totals: Array,
    n: float,
    penalty: float,
    *,
    forced: int = 0,
    budgets: Array | None = None,
) -> SparseFit:
    """Fit each response with its budget K, or else with the K that EBIC picks.

    The first `forced` regressors are always in, and count towards K.
    """
    if budgets is None:
        budgets = np.full(len(cross), -1)
    return _solve(gram, cross, totals, n, penalty, forced, budgets)[0]


def best_supports(
    gram: Array, cross: Array, total: float, n: float, penalty: float, most: int, forced: int = 0
) -> list[Array]:
    """For one response, the best support found of each size up to `most`, smallest first."""
    most = min(most, largest_support(n, len(gram), forced))
    _, losses, supports = _solve(
        gram, cross[None], np.array([total]), n, penalty, forced, np.array([most])
    )
    found = losses[: most + 1].tolist()
    return [supports[size, :size] for size, loss in enumerate(found) if loss < math.inf]


def held_out_losses(x: Array, y: Array, held: Array, penalty: float, forced: int = 0) -> Array:
    """Train without the rows `held`, and give their mean squared error by response and K."""
    n = len(x) - int(held.sum())
    train_x, train_y, test_x, test_y = x[~held], y[~held], x[held], y[held]
    gram, cross = train_x.T @ train_x / n, train_y.T @ train_x / n
    # A rare indicator can be all zero in the training rows.
    gram[np.diag_indices_from(gram)] += 1e-12
    most = min(x.shape[1], forced + _MOST_CV)
    errors = np.full((y.shape[1], most + 1), np.inf)
    for response, total in enumerate((train_y**2).mean(axis=0) + 1e-12):
        checkpoint()
        for support in best_supports(gram, cross[response], total, n, penalty, most, forced):
            fitted = np.linalg.solve(gram[support[:, None], support], cross[response, support])
            residual = test_y[:, response] - test_x[:, support] @ fitted
            errors[response, len(support)] = residual @ residual / len(residual)
    return errors


def cv_budgets(errors: Array) -> Array:
    """From errors[fold, response, K], the smallest K that is as good as the best.

    As good means within one standard error of their difference over the folds. The minimum alone
    keeps chance regressors, and each of those is a false relation to peeling.
    """
    finite = np.isfinite(errors).all(axis=0)
    errors = np.where(finite, errors, 0.0)
    best = np.where(finite, errors.mean(axis=0), np.inf).argmin(axis=1)
    excess = errors - np.take_along_axis(errors, best[None, :, None], axis=2)
    slack = excess.std(axis=0, ddof=1) / math.sqrt(len(errors))
    return (finite & (excess.mean(axis=0) <= slack)).argmax(axis=1)


def _plain(array: Array) -> Array:
    ready = array.dtype == np.float64 and array.flags.c_contiguous and array.flags.writeable
    return array if ready else np.array(array, float, order="C")


def _solve(
    gram: Array,
    cross: Array,
    totals: Array,
    n: float,
    penalty: float,
    forced: int,
    budgets: Array,
) -> tuple[SparseFit, Array, Array]:
    q = len(gram)
    most = largest_support(n, q, forced)
    losses, supports = np.empty(most + 1), np.zeros((most + 1, most + 1), np.int64)
    out = np.zeros((2, len(cross), q))
    # One memory layout and one type for every caller, or each would compile the kernels again.
    gram, cross, totals = map(_plain, (gram, cross, totals))
    budgets = np.minimum(budgets, most).astype(np.int64)
    work = np.empty((most + 3, q + 1)), np.empty(q, np.int64)
    solve_all(
        gram, cross, totals, float(n), penalty, int(forced), budgets, losses, supports, *work, out
    )
    return SparseFit(out[0], out[1]), losses, supports
