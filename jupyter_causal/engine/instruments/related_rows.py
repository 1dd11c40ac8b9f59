"""Related or grouped rows in a Gaussian fit, by the linear mixed model of `engine.sample`.

The search runs on rows that are whitened with one heritability for all variables. A test needs its
outcome's own, so it weights the few vectors that it uses again.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jupyter_causal.engine.instruments.anderson_rubin import orthonormal
from jupyter_causal.engine.result import saved
from jupyter_causal.engine.sample.mixed_model import RandomEffect
from jupyter_causal.tables.convert.matrices import Array


@saved("related_rows")
@dataclass(frozen=True, kw_only=True, eq=False)
class RelatedRows:
    """The r coordinates in which a fit holds its whitened columns.

    Each lies in one eigenspace of the kinship. An eigenspace with more dimensions than the fit has
    columns, such as that of the contrasts within groups, needs only as many coordinates.

    Attributes
    ----------
    eigenvalues : float[n]
        Those of the coordinates, and then those of the dimensions in which every column is 0.
    heritability : float
        The one that whitened the columns.
    covariates : float[c, r]
        An orthonormal basis of the whitened constant and covariates.
    """

    eigenvalues: Array
    heritability: float
    covariates: Array

    @cached_property
    def effect(self) -> RandomEffect:
        return RandomEffect(self.eigenvalues)

    def weights(self, heritability: float) -> Array:
        return self.effect.weights(heritability)[: self.covariates.shape[1]]

    def rotated(self, vectors: Array, heritability: float) -> Array:
        """float[n, k]: rows of `vectors` that were whitened with `heritability`, before that."""
        columns = np.zeros((len(self.eigenvalues), len(vectors)))
        columns[: vectors.shape[1]] = (vectors / self.weights(heritability)).T
        return columns

    def weighting(self, response: Array, regressors: Array) -> OwnHeritability:
        """For the errors of one equation, by restricted maximum likelihood."""
        design = np.concatenate([self.covariates, orthonormal(regressors)])
        own = self.effect.shared_heritability(
            *(self.rotated(part, self.heritability) for part in (response[None], design))
        )
        ratios = self.weights(own) / self.weights(self.heritability)
        return OwnHeritability(self, own, ratios, np.linalg.qr((self.covariates * ratios).T)[0].T)


class Weighting:
    """What makes the errors of one outcome independent. With unrelated rows, nothing."""

    n_covariates = 0

    def __call__(self, vectors: Array) -> Array:
        return vectors

    def without_covariates(self, vectors: Array) -> Array:
        return vectors

    def degrees_of_freedom(self, tested: Array, controls: Array, residual: float) -> float:
        """For the weighted vector `tested` beside `controls`, which leave `residual` dimensions."""
        return residual


@dataclass(frozen=True, eq=False)
class OwnHeritability(Weighting):
    rows: RelatedRows
    heritability: float
    ratios: Array
    covariates: Array

    @property
    def n_covariates(self) -> int:  # type: ignore[override]
        return len(self.covariates)

    def __call__(self, vectors: Array) -> Array:
        return self.without_covariates(vectors * self.ratios)

    def without_covariates(self, vectors: Array) -> Array:
        return np.asarray(vectors - vectors @ self.covariates.T @ self.covariates)

    def degrees_of_freedom(self, tested: Array, controls: Array, residual: float) -> float:
        """Satterthwaite's, which for a treatment of whole groups follow the number of groups."""
        held = orthonormal(controls)
        if not len(left := orthonormal((tested - tested @ held.T @ held)[None])):
            return residual
        design = self.rows.rotated(np.concatenate([left, held, self.covariates]), self.heritability)
        return min(self.rows.effect.degrees_of_freedom(self.heritability, design), residual)
