"""Correlated rows in a regression that is fitted as if they were independent.

The estimates stay consistent, as with generalised estimating equations (Liang and Zeger,
Biometrika 73, 1986), and only their variance is wrong. If the errors have covariance proportional
to ``I + h A``, the variance of a regressor's score is multiplied by the design effect
``1 + h x'Ax / x'x``. For groups that is Moulton's factor (Journal of Econometrics 32, 1986). The
moment estimate of h is that of Haseman and Elston (Behavior Genetics 2, 1972).

Arrays have the rows last, and are centred.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from jupyter_causal.engine.regression.least_squares import residualize
from jupyter_causal.engine.sample.mixed_model import RandomEffect
from jupyter_causal.tables.convert.matrices import Array

_TINY = 1e-9
# At a correlation of 1, an instrument that is constant within groups would get no weight.
_HIGHEST = 0.99


class Dependence(ABC):
    """A pattern A of correlation between rows."""

    @property
    @abstractmethod
    def companions(self) -> float:
        """The mean over rows of their sum of squares in A: for groups, the other rows in one."""

    @property
    @abstractmethod
    def effect(self) -> RandomEffect:
        """The spectral decomposition of ``I + A``."""

    @abstractmethod
    def correlation(self, values: Array) -> Array:
        """Each column's h, which for groups is the intraclass correlation. It is at least 0."""

    @abstractmethod
    def covariance(self, regressors: Array, errors: Array, weights: Array) -> Array:
        """Of the sums of ``regressors * errors``. `weights` are the errors' relative variances."""

    def inflation(self, correlations: Array, residuals: Array) -> Array:
        """The design effect for regressors with these `correlations`."""
        return 1 + self.companions * correlations * self.correlation(residuals).mean()

    def efficient(self, instruments: Array, residuals: Array) -> Array:
        """The instruments times the rows' inverse correlation, as in generalised least squares.

        Any h keeps them valid. The right one weighs contrasts within families as they deserve.
        """
        effect, h = self.effect, min(float(self.correlation(residuals).mean()), _HIGHEST)
        rows = effect.unrotate(effect.weights(h)[:, None] ** 2 * effect.rotate(instruments.T)).T
        return rows / np.sqrt((rows**2).mean(axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Groups(Dependence):
    """`index` numbers each row's group from 0."""

    index: Array

    @cached_property
    def _members(self) -> sparse.csr_array:
        n = len(self.index)
        return sparse.csr_array((np.ones(n), (self.index, np.arange(n))))

    @cached_property
    def companions(self) -> float:
        return float(np.bincount(self.index)[self.index].mean() - 1)

    @cached_property
    def effect(self) -> RandomEffect:
        return RandomEffect.of_groups(self.index)

    def sums(self, values: Array) -> Array:
        """Sum ``values[column, row]`` over the rows of each group."""
        return (self._members @ values.T).T

    def correlation(self, values: Array) -> Array:
        squares = np.einsum("ij,ij->i", values, values) + 1e-300
        products = (self.sums(values) ** 2).sum(axis=1) - squares
        return np.clip(products / squares / max(self.companions, _TINY), 0, 1)

    def covariance(self, regressors: Array, errors: Array, weights: Array) -> Array:
        """The cluster-robust estimate."""
        sums = self.sums(regressors * errors)
        return sums @ sums.T


@dataclass(frozen=True, eq=False)
class Relatives(Dependence):
    """`excess` is a kinship matrix net of the fixed effects, less that of unrelated rows."""

    excess: Array

    @classmethod
    def of(cls, kinship: Array, fixed: Array) -> Relatives:
        """The rows of `fixed` are orthogonal, with mean squares of 1."""
        removed, n = fixed.shape
        net = residualize(residualize(kinship, fixed).T, fixed)
        return cls(net - np.trace(net) / (n - removed) * (np.eye(n) - fixed.T @ fixed / n))

    @cached_property
    def companions(self) -> float:
        return float(np.vdot(self.excess, self.excess)) / len(self.excess) + _TINY

    @cached_property
    def effect(self) -> RandomEffect:
        return RandomEffect.of_kinship(self.excess + np.eye(len(self.excess)))

    def correlation(self, values: Array) -> Array:
        squares = np.einsum("ij,ij->i", values, values) + 1e-300
        products = np.einsum("ij,ij->i", values @ self.excess, values)
        return np.maximum(products / squares / self.companions, 0)

    def covariance(self, regressors: Array, errors: Array, weights: Array) -> Array:
        """The sandwich estimate within rows, and the model's between them."""
        moments, spread = regressors * errors, np.sqrt(weights)
        scaled = regressors * spread
        # Residuals over their expected variance's root would let a few rare events decide h.
        pooled = errors / np.sqrt(weights.mean(axis=1, keepdims=True))
        genetic = pooled @ self.excess @ pooled.T / (self.companions * len(self.excess))
        between = _nonnegative(genetic) * _nonnegative(scaled @ self.excess @ scaled.T)
        return moments @ moments.T + between


def leading_components(eigenvalues: Array, fewest: int) -> int:
    """How many of a kinship's largest eigenvectors must be fixed effects.

    A few large populations give too few contrasts to estimate a variance from. Components are
    taken out until the rest weigh in h like `fewest` equal ones, by Kish's effective number.
    """
    values = np.sort(eigenvalues)[::-1]
    for count in range(len(values) // fewest):
        squares = (values[count:] - values[count:].mean()) ** 2
        if squares.sum() < _TINY or squares.sum() ** 2 >= fewest * (squares**2).sum():
            return count
    return len(values) // fewest


def _nonnegative(matrix: Array) -> Array:
    """The nearest positive semidefinite matrix."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 0)) @ vectors.T
