"""How much noisier a partial correlation is when it comes from ranks.

Fisher's z has variance 1 / n for Pearson correlations. For sine-transformed rank correlations it
is pi^2 / 9 times that between independent variables, and several times that when the conditioning
variables explain most of the pair. Ignoring this makes the test reject far too often.

Both rank correlations are U-statistics of ``s = E[sign(A) sign(B)]``, where A and B are
differences of two draws of variables i and j with correlation ``c r_ij``: Kendall's uses the same
two draws for both (c = 1) and Spearman's shares one (c = 1/2). The estimate of r is
``sin(pi s / 2) / c``. The covariance of two such statistics is that of four signs of normal
variables with one draw in common, and Plackett's identity turns it into an integral over the
strength t of that common draw. The delta method then gives the partial correlation's variance.
"""

from __future__ import annotations

import numpy as np

from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array

# The integrand is a smooth odd series in t whose terms fall about fourfold each.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_BATCH_ENTRIES = 200_000
# A rank estimate is Pearson's plus noise that is uncorrelated with any efficient estimate. The
# variance of that noise is below (a + b r^2) (1 - r^2)^2 / n for these a and b.
_NOISE = 0.11, 0.46
# c, and in how many ways the draw common to A and C also enters (B, D).
_SIGNS = {"kendall": (1.0, {(1, 1): 4}), "spearman": (0.5, {(1, 1): 1, (1, 0): 2, (0, 0): 1})}


def influence(blocks: Array) -> Array:
    """How the partial correlation of the last two variables moves with each correlation.

    `blocks` has shape (m, k, k). The result is symmetric, and holds where
    the partial correlation is 0: a small change dR moves it by ``sum(influence * dR)``.
    """
    size = blocks.shape[1]
    residuals = np.zeros((len(blocks), size, 2))
    residuals[:, -2:] = np.eye(2)
    residuals[:, :-2] = -np.linalg.solve(blocks[:, :-2, :-2], blocks[:, :-2, -2:])
    residuals /= np.sqrt((residuals * (blocks @ residuals)).sum(axis=1, keepdims=True))
    outer = residuals[:, :, None, 0] * residuals[:, None, :, 1]
    return (outer + outer.transpose(0, 2, 1)) / 2


def inflation_bound(blocks: Array) -> Array:
    """A cheap upper bound on `inflation`: as if the noises of all the correlations added up."""
    weights, squares = influence(blocks), blocks**2
    noise = np.abs(weights) * (1 - squares) * np.sqrt(_NOISE[0] + _NOISE[1] * squares)
    # Pearson's share is 1 where the partial correlation is 0, and grows slowly with it.
    partial = (weights * blocks).sum(axis=(1, 2))
    return 1 + 3 * partial**2 + noise.sum(axis=(1, 2)) ** 2


def inflation(blocks: Array, method: str) -> Array:
    """n times the variance of the last two variables' partial correlation, if it is truly 0."""
    step = max(1, _BATCH_ENTRIES // blocks.shape[1] ** 4)
    factors = np.empty(len(blocks))
    for start in range(0, len(blocks), step):
        checkpoint()
        factors[start : start + step] = _inflation(blocks[start : start + step], method)
    # Pearson's is the efficient estimate, so a smaller figure is error of estimation.
    return np.maximum(1, factors)


def _inflation(blocks: Array, method: str) -> Array:
    c, sharing = _SIGNS[method]
    i, j = np.nonzero(1 - np.eye(blocks.shape[1]))
    within = c * blocks[:, i, j]
    slope = influence(blocks)[:, i, j] * np.sqrt(1 - within**2) / c
    ab, cd = within[:, :, None], within[:, None, :]
    first, second = (blocks[:, rows[:, None], i] for rows in (i, j))
    third, fourth = (blocks[:, rows[:, None], j] for rows in (i, j))
    integral = np.zeros_like(first)
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        half_t = (node + 1) / 4
        ac = half_t * first
        free = 1 - ac**2
        for (in_b, in_d), ways in sharing.items():
            bc, ad = in_b * half_t * second, in_d * half_t * third
            bd = in_b * in_d * half_t * fourth
            # Covariances of B and D given A and C, each times `free`.
            b_on_c, d_on_c = bc - ab * ac, cd - ad * ac
            between = (bd - ab * ad) * free - b_on_c * d_on_c
            spread = ((1 - ab**2) * free - b_on_c**2) * ((1 - ad**2) * free - d_on_c**2)
            partial = np.clip(between / np.sqrt(np.maximum(spread, 1e-300)), -1, 1)
            integral += ways * weight / 2 * np.arcsin(partial) / np.sqrt(free)
    return 2 * np.einsum("ma,mab,mb->m", slope, integral * first, slope)
