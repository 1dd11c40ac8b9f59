"""RRC and MCD (Section 3), and their derivatives with respect to the covariance matrix.

Each takes the covariance of the k interventions, then the outcome, then any other parents (the
paper's U), and the positions of each intervention's parents. It returns the k effects and, for
each, the symmetric G such that a small change dS moves the effect by ``sum(G * dS)``.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jupyter_causal.data.tables import Array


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


def single_effects(sigma: Array, parents: Sequence[Sequence[int]]) -> tuple[Array, Array]:
    """Each intervention's effect alone, on each intervention and on the outcome."""
    k, size = len(parents), len(sigma)
    unit = np.eye(size)
    effects, gradients = np.zeros((k, k + 1)), np.zeros((k, k + 1, size, size))
    for node, own in enumerate(parents):
        family = [node, *own]
        inverse = np.linalg.inv(sigma[np.ix_(family, family)])
        coefficients = inverse @ sigma[family, : k + 1]
        free = [target not in family for target in range(k + 1)]
        effects[node] = np.where(free, coefficients[0], 0)
        residuals = unit[: k + 1] - coefficients.T @ unit[family]
        gradients[node, free] = _symmetric(residuals[free], inverse[0] @ unit[family])
    return effects, gradients


def rrc(singles: Array, gradients: Array, parents: Sequence[Sequence[int]]) -> tuple[Array, Array]:
    """Definition 3.1, from the output of `single_effects`."""
    k = len(parents)
    unit = np.eye(singles.size).reshape(k, k + 1, -1)

    @functools.cache
    def effect(node: int, target: int, held: tuple[int, ...]) -> tuple[float, Array]:
        """With the other nodes `held` fixed; and its derivative by the single effects."""
        if not held or target in parents[node]:
            return singles[node, target], unit[node, target]
        last, rest = held[-1], held[:-1]
        whole, d_whole = effect(node, target, rest)
        to_last, d_to_last = effect(node, last, rest)
        onward, d_onward = effect(last, target, rest)
        return whole - to_last * onward, d_whole - to_last * d_onward - onward * d_to_last

    everyone = tuple(range(k))
    found = [effect(node, k, everyone[:node] + everyone[node + 1 :]) for node in everyone]
    values, slopes = map(np.array, zip(*found, strict=True))
    return values, np.tensordot(slopes.reshape(k, k, k + 1), gradients)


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
