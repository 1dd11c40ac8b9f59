"""Which total effects are direct.

In a linear network, with or without feedback and hidden causes, an instrument shifts a variable by
the shifts of its parents times their coefficients. So the parents are found by regressing a
variable's shifts on those of the targets that move it, with the instruments as observations.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from jupyter_causal.engine.instruments.first_stage import MOVES
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array

# Real responses saturate, so what a path should carry is uncertain by this share. See
# benchmarks/ablate_total_effects.py.
_NONLINEARITY = 0.2
_RIDGE = 1e-9


@dataclass(frozen=True)
class Network:
    """Shifts ``[target, variable]`` in units of each variable's spread, and which are real.

    `carries` marks the measured targets that their instruments move. No other can be seen to pass
    an effect on.
    """

    targets: Array
    shift: Array
    stderr: Array
    significant: Array
    carries: Array


def direct_pvalues(network: Network, variables: Array) -> list[Array]:
    """For each variable, a p-value for each of its significant causes being a parent."""
    found = []
    for variable in variables:
        checkpoint()
        causes = np.flatnonzero(network.significant[:, variable])
        found.append(_eliminated(*_regression(network, variable, causes)))
    return found


def coefficients(network: Network, variable: int, parents: Array) -> Array:
    regressors, response = _regression(network, variable, parents)
    fitted = np.linalg.lstsq(regressors, response)[0]
    return np.where(network.carries[parents], fitted, np.nan)


def _regression(network: Network, variable: int, causes: Array) -> tuple[Array, Array]:
    """The shifts of `causes` and of `variable`, each instrument's divided by its error."""
    # Only a cause that carries has its column read.
    columns = np.where(network.carries[causes], network.targets[causes], variable)
    own = causes, np.arange(len(causes))
    shift, stderr = network.shift[:, columns], network.stderr[:, columns]
    # Shifts that are only noise would blur the coefficients. Between two causes, 5% suffices.
    real = network.significant[:, columns]
    real[causes] |= np.abs(shift[causes]) > MOVES * stderr[causes]
    real &= network.carries[causes]
    regressors = np.where(real, shift, 0)
    regressors[own] = np.where(network.carries[causes], shift[own], 1)
    response, noise = network.shift[:, variable], network.stderr[:, variable] ** 2

    real[own] = False
    guess = np.linalg.lstsq(regressors[causes], response[causes], rcond=1e-3)[0]
    relative = (stderr[own] / regressors[own]) ** 2 + _NONLINEARITY**2
    noise = noise + np.where(real, stderr**2 + shift**2 * relative, 0) @ guess**2
    rows = np.isfinite(response) & (network.targets != variable)
    error = np.sqrt(np.maximum(noise[rows], _RIDGE))
    return regressors[rows] / error[:, None], response[rows] / error


def _eliminated(regressors: Array, response: Array) -> Array:
    """For each regressor, the strictest level at which backward elimination would keep it.

    Instruments may disagree by more than their errors, as when batches drift. The errors are then
    widened to match, as in a meta-analysis with multiplicative random effects.
    """
    count = regressors.shape[1]
    regressors = regressors / np.linalg.norm(regressors, axis=0)
    inverse = np.linalg.inv(regressors.T @ regressors + _RIDGE * np.eye(count))
    fitted = inverse @ (regressors.T @ response)
    squares = np.sum((response - regressors @ fitted) ** 2)
    pvalues, left, level = np.empty(count), np.ones(count, bool), 1.0
    for size in range(count, 0, -1):
        gains = np.full(count, np.inf)
        gains[left] = fitted[left] ** 2 / np.maximum(np.diagonal(inverse)[left], _RIDGE)
        weakest = gains.argmin()
        dispersion = max(1.0, squares / max(len(response) - size, 1))
        level = min(level, 2 * ndtr(-np.sqrt(gains[weakest] / dispersion)))
        pvalues[weakest], left[weakest] = level, False
        share = inverse[weakest] / inverse[weakest, weakest]
        fitted = fitted - share * fitted[weakest]
        inverse -= np.outer(share, inverse[weakest])
        squares += gains[weakest]
    return pvalues
