"""The linear mixed model for related or grouped rows.

An outcome's noise has covariance proportional to ``h K + (1 - h) I``, where K is a kinship matrix
or marks the rows of one group, and h is the heritability or the intraclass correlation. Rotating
the rows by K's eigenvectors makes that covariance diagonal for every h, so one decomposition serves
all outcomes, and each fit is weighted least squares (Kang et al., 2008; Lippert et al., 2011).

Arguments called rotated have been through `RandomEffect.rotate`. A design includes the intercept.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit, logit

from jupyter_causal.tables.convert.matrices import Array

# The grid of log variance ratios, log(h / (1 - h)). It runs from where K adds 1% to the variance in
# its leading direction, up to h = 0.999. Results are interpolated between its points.
_STEP, _NEGLIGIBLE, _HIGHEST = 0.4, 0.01, 0.999
_ROUNDING = 1e-12


class Coefficient(NamedTuple):
    """One coefficient for each outcome, with the outcome's own heritability under that model.

    ``estimate / stderr`` follows a t distribution with `df` degrees of freedom.
    """

    estimate: Array
    stderr: Array
    df: Array
    heritability: Array


@dataclass(frozen=True, eq=False)
class RandomEffect:
    """The spectral decomposition of K.

    Attributes
    ----------
    eigenvalues : float[n]
        One for each rotated row. Their mean is 1.
    vectors : float[n, n] or None
        The eigenvectors of a kinship matrix, as columns.
    codes : int[n] or None
        Each row's group, from 0. Groups are rotated one at a time, with no matrix.
    """

    eigenvalues: Array
    vectors: Array | None = None
    codes: Array | None = None

    @classmethod
    def of_kinship(cls, matrix: Array) -> RandomEffect:
        """Negative eigenvalues, which estimates from incomplete genotypes have, become 0."""
        eigenvalues, vectors = np.linalg.eigh(matrix)
        eigenvalues = np.maximum(eigenvalues, 0)
        return cls(eigenvalues / eigenvalues.mean(), vectors=vectors)

    @classmethod
    def of_groups(cls, codes: Array) -> RandomEffect:
        _, first, codes, sizes = np.unique(codes, True, True, True)
        eigenvalues = np.zeros(len(codes))
        eigenvalues[first] = sizes
        return cls(eigenvalues, codes=codes)

    @property
    def n_groups(self) -> int | None:
        return None if self.codes is None else int(self.codes.max()) + 1

    def rotate(self, values: Array) -> Array:
        """float[n, k] in the eigenbasis. A group's first row becomes its scaled sum."""
        return self._reflect(values) if self.vectors is None else self.vectors.T @ values

    def unrotate(self, rotated: Array) -> Array:
        return self._reflect(rotated) if self.vectors is None else self.vectors @ rotated

    def weights(self, heritability: float | Array) -> Array:
        """The factors that make rotated rows independent with equal variance: [n] or [n, p]."""
        return (np.multiply.outer(self.eigenvalues - 1, heritability) + 1) ** -0.5

    def whiten(self, values: Array, heritability: float | Array) -> Array:
        """float[n, k] times the inverse square root of the covariance. Rows keep their places."""
        weights = self.weights(heritability).reshape(len(values), -1)
        return self.unrotate(weights * self.rotate(values))

    @cached_property
    def grid(self) -> Array:
        """The heritabilities at which likelihoods are computed."""
        lowest = np.log(_NEGLIGIBLE / self.eigenvalues.max())
        return expit(np.arange(lowest, logit(_HIGHEST) + _STEP, _STEP))

    @cached_property
    def precisions(self) -> Array:
        """float[grid, n]: the inverse variances of the rotated rows."""
        return np.ascontiguousarray(self.weights(self.grid).T ** 2)

    def interpolation(self, heritability: Array) -> Array:
        """float[grid, p]: the mixtures of three rows of `precisions` that stand for these."""
        places = (logit(heritability) - logit(self.grid[0])) / _STEP
        at = _Minimum((np.arange(len(self.grid))[:, None] - places) ** 2)
        mixtures = np.zeros((len(self.grid), len(places)))
        mixtures[at.rows, np.arange(len(places))] = at.weights
        return mixtures

    def products(self, left: Array, right: Array) -> Array:
        """float[grid, k, p]: the weighted cross-products of two sets of rotated columns."""
        if left.shape[1] <= right.shape[1]:
            return np.array([(left.T * row) @ right for row in self.precisions])
        return self.products(right, left).transpose(0, 2, 1)

    def heritability(self, outcomes: Array, design: Array) -> Array:
        """Each rotated outcome's own, by restricted maximum likelihood (REML)."""
        return self.coefficient(outcomes, design).heritability

    def shared_heritability(self, outcomes: Array, design: Array) -> float:
        """The one value that maximises the sum of the rotated outcomes' restricted likelihoods."""
        fit = MixedDesign.of(self, design)
        deviance, _, _ = fit.profile(self.products(design, outcomes), self.precisions @ outcomes**2)
        at = _Minimum(deviance.sum(axis=1, keepdims=True))
        return float(expit(at(logit(self.grid)[:, None]))[0])

    def coefficient(self, outcomes: Array, design: Array) -> Coefficient:
        """That of the first column of a rotated design of full rank, for each rotated outcome."""
        fit = MixedDesign.of(self, design)
        return fit.coefficient(self.products(design, outcomes), self.precisions @ outcomes**2)

    def degrees_of_freedom(self, heritability: float, design: Array) -> float:
        """Satterthwaite's, for the first coefficient of a rotated design."""
        precision = self.weights(heritability) ** 2
        inverse = np.linalg.inv((design.T * precision) @ design)
        return float(_satterthwaite(self.eigenvalues, precision[None], design, inverse[None])[0])

    def _reflect(self, values: Array) -> Array:
        """Householder's reflection in each group, which swaps its first row and its mean."""
        assert self.codes is not None
        n, first = len(self.codes), self.eigenvalues > 0
        root = np.sqrt(np.bincount(self.codes))[self.codes]
        normal = (1 / root + first) / np.sqrt(1 + 1 / root)
        normals = sparse.csr_array((normal, self.codes, np.arange(n + 1)))
        return normals @ (normals.T @ values) - values


@dataclass(frozen=True, eq=False)
class MixedDesign:
    """What the fits of all outcomes on one design share, at each point of the grid.

    Attributes
    ----------
    inverse : float[grid, k, k]
        The inverse of the design's weighted cross-products.
    log_determinant : float[grid]
        The part of the restricted deviance that no outcome changes.
    df : float[grid]
        Satterthwaite's degrees of freedom for the first coefficient.
    """

    grid: Array
    inverse: Array
    log_determinant: Array
    df: Array
    residual_df: int

    @classmethod
    def of(cls, effect: RandomEffect, design: Array) -> MixedDesign:
        gram = effect.products(design, design)
        inverse = np.linalg.inv(gram)
        determinant = np.linalg.slogdet(gram)[1] - np.log(effect.precisions).sum(axis=1)
        df = _satterthwaite(effect.eigenvalues, effect.precisions, design, inverse)
        return cls(effect.grid, inverse, determinant, df, len(design) - design.shape[1])

    def profile(self, products: Array, squares: Array) -> tuple[Array, Array, Array]:
        """float[grid, p]: the restricted deviance, the first coefficient and the error variance.

        `products` are those of the design with the outcomes, and `squares` the outcomes' own.
        """
        slopes = self.inverse @ products
        left = np.maximum(squares - (slopes * products).sum(axis=1), _ROUNDING * squares + 1e-300)
        deviance = self.log_determinant[:, None] + self.residual_df * np.log(left)
        return deviance, slopes[:, 0], left / self.residual_df

    def coefficient(self, products: Array, squares: Array) -> Coefficient:
        deviance, slopes, variance = self.profile(products, squares)
        at = _Minimum(deviance)
        return Coefficient(
            at(slopes),
            np.exp(at(np.log(variance * self.inverse[:, :1, 0])) / 2),
            np.exp(at(np.log(self.df)[:, None])),
            expit(at(logit(self.grid)[:, None])),
        )


class _Minimum:
    """Where each column of ``deviance[grid, p]`` is least, by a parabola through three points."""

    def __init__(self, deviance: Array) -> None:
        best = deviance.argmin(axis=0)
        self._shape, self._columns = deviance.shape, np.arange(deviance.shape[1])
        self.rows = np.clip(best, 1, len(deviance) - 2) + np.arange(-1, 2)[:, None]
        before, middle, after = deviance[self.rows, self._columns]
        curvature = before - 2 * middle + after
        offset = (best - self.rows[1]).astype(float)
        np.divide(before - after, 2 * curvature, out=offset, where=curvature > _ROUNDING)
        x = np.clip(offset, -1, 1)
        self.weights = np.array([x * (x - 1) / 2, 1 - x**2, x * (x + 1) / 2])

    def __call__(self, values: Array) -> Array:
        near = np.broadcast_to(values, self._shape)[self.rows, self._columns]
        return (self.weights * near).sum(axis=0)


def _satterthwaite(eigenvalues: Array, precisions: Array, design: Array, inverse: Array) -> Array:
    """float[grid]: twice the first coefficient's squared variance, over that variance's variance.

    The information on the two variance components counts each row as 1 less its leverage. That is
    exact for balanced groups, where a treatment of whole groups gets their number less 2.
    """
    components = np.array([eigenvalues, np.ones(len(eigenvalues))])
    gradient = (inverse[:, 0] @ design.T * precisions) ** 2 @ components.T
    leverage = precisions * [np.einsum("ij,ij->i", design @ matrix, design) for matrix in inverse]
    pairs = (components[:, None] * components).reshape(4, -1)
    information = (np.maximum(1 - leverage, 0) * precisions**2 @ pairs.T).reshape(-1, 2, 2)
    covariance = np.linalg.pinv(information, _ROUNDING, hermitian=True)
    spread = np.einsum("li,lij,lj->l", gradient, covariance, gradient)
    return np.clip(inverse[:, 0, 0] ** 2 / spread, 1, len(design) - design.shape[1])
