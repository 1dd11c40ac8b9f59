"""RRC and MCD (Section 3), and their derivatives with respect to the covariance matrix.

Each takes the covariance of the k interventions, then the outcome, then any other parents (the
paper's U), and the positions of each intervention's parents. It returns the k effects and, for
each, the symmetric G such that a small change dS moves the effect by ``sum(G * dS)``.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from jupyter_causal.tables.convert.matrices import Array

Estimator = Literal["rrc", "mcd"]


class Mechanism(NamedTuple):
    """One variable's regression on its parents. Leading axes run over a stack of matrices.

    Attributes
    ----------
    weights : array
        The parents' coefficients, and 0 for other variables.
    variance : array
        Of the residual.
    effects : array
        The variable's total effect on each variable (equation 3).
    """

    weights: Array
    variance: Array
    effects: Array


def mechanism(sigma: Array, node: int, parents: Sequence[int]) -> Mechanism:
    parents = list(parents)
    weights = np.zeros(sigma.shape[:-1])
    rows = sigma[..., parents, :]
    weights[..., parents] = np.linalg.solve(rows[..., parents], rows[..., node, None])[..., 0]
    shared = sigma[..., node, :] - (weights[..., None, parents] @ rows)[..., 0, :]
    shared[..., parents] = 0
    return Mechanism(weights, shared[..., node], shared / shared[..., node, None])


def rewired(sigma: Array, effects: Array, removed: Array) -> Array:
    """The covariance once a variable's coefficients on its parents have fallen by `removed`.

    This is one step of Algorithm 3.1. Changing one row of the Cholesky factor maps the variables
    x to ``x - effects * (removed @ x)``, so the factor itself is not needed.
    """
    moved = (sigma @ removed[..., None])[..., 0]
    moved -= effects * (removed * moved).sum(axis=-1, keepdims=True) / 2
    change = effects[..., :, None] * moved[..., None, :]
    return sigma - change - change.swapaxes(-1, -2)


class SingleEffects:
    """Each intervention's effect alone (rows) on each intervention and the outcome (columns)."""

    def __init__(self, sigma: Array, parents: Sequence[Sequence[int]]) -> None:
        k, unit = len(parents), np.eye(len(sigma))
        self.free = np.array(
            [[t != node and t not in own for t in range(k + 1)] for node, own in enumerate(parents)]
        )
        self.values = np.zeros((k, k + 1))
        # A regression coefficient moves by ``lever @ dS @ residual``.
        self._levers = np.zeros((k, len(sigma)))
        self._residuals = np.zeros((k, k + 1, len(sigma)))
        for node, own in enumerate(parents):
            family, free = [node, *own], self.free[node]
            inverse = np.linalg.inv(sigma[np.ix_(family, family)])
            coefficients = inverse @ sigma[family, : k + 1]
            self.values[node, free] = coefficients[0, free]
            self._levers[node, family] = inverse[0]
            self._residuals[node, free] = (unit[: k + 1] - coefficients.T @ unit[family])[free]

    def on_outcome(self) -> tuple[Array, Array]:
        return self.values[:, -1], _symmetric(self._levers, self._residuals[:, -1])

    def gradients(self, slopes: Array) -> Array:
        """Of estimates whose derivatives by `values` are `slopes`."""
        half = self._levers.T @ np.einsum("eat,atq->eaq", slopes, self._residuals)
        return (half + half.swapaxes(1, 2)) / 2


def rrc(singles: SingleEffects) -> tuple[Array, Array]:
    """Definition 3.1, unrolled: table i holds the other interventions fixed, one after another."""
    k = len(singles.values)
    own, others = np.arange(k), 1 - np.eye(k)[:, :, None]
    tables, steps = np.tile(singles.values, (k, 1, 1)), []
    for held in range(k):
        into, onward = tables[:, :, held] * others[held], tables[:, held] * others[held]
        tables = (tables - into[:, :, None] * onward[:, None]) * singles.free
        steps.append((held, into, onward))
    slopes = np.zeros_like(tables)
    slopes[own, own, k] = 1
    for held, into, onward in reversed(steps):
        slopes *= singles.free
        by_into, by_onward = slopes @ onward[:, :, None], into[:, None] @ slopes
        slopes[:, :, held] -= by_into[:, :, 0]
        slopes[:, held] -= by_onward[:, 0]
    return tables[own, own, k] + 0.0, singles.gradients(slopes)


def mcd(sigma: Array, parents: Sequence[Sequence[int]]) -> tuple[Array, Array]:
    """Algorithm 3.2. The derivatives are carried back through its steps, last to first."""
    k = len(parents)
    unit = np.eye(len(sigma))
    steps = []
    for node, own in enumerate(parents):
        fitted = mechanism(sigma, node, own)
        steps.append((node, list(own), sigma, fitted))
        sigma = rewired(sigma, fitted.effects, fitted.weights)
    scale = np.array([k not in own for own in parents]) / np.diag(sigma)[:k]
    values = sigma[:k, k] * scale + 0.0
    gradients = _symmetric(unit[:k] * scale[:, None], unit[k] - values[:, None] * unit[:k])
    for node, own, before, (weights, variance, effects) in reversed(steps):
        transform = unit - np.outer(effects, weights)
        by_transform = 2 * gradients @ transform @ before
        by_effects, by_weights = -by_transform @ weights / variance, -effects @ by_transform
        residual = unit[node] - weights
        lever = by_effects - np.outer(by_effects @ effects, residual)
        pull = (by_weights - by_effects @ before)[:, own]
        lever[:, own] += np.linalg.solve(before[np.ix_(own, own)], pull.T).T
        gradients = transform.T @ gradients @ transform + _symmetric(lever, residual)
    return values, gradients


def _symmetric(left: Array, right: Array) -> Array:
    outer = left[..., :, None] * right[..., None, :]
    return (outer + outer.swapaxes(-1, -2)) / 2
