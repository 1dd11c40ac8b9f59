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
from jupyter_causal.engine.sample.mixed_model import MixedDesign, RandomEffect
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

    @cached_property
    def _used(self) -> RandomEffect:
        """That of the coordinates alone."""
        return RandomEffect(self.eigenvalues[: self.covariates.shape[1]])

    @cached_property
    def _log_determinants(self) -> Array:
        """That of the whole covariance, at each heritability of the grid."""
        return np.array([-2 * np.log(self.effect.weights(h)).sum() for h in self._used.grid])

    def rotated(self, vectors: Array, heritability: float) -> Array:
        """float[r, k]: rows of `vectors` that were whitened with `heritability`, before that."""
        return np.asarray((vectors / self._used.weights(heritability)).T)

    def own_heritability(self, response: Array, regressors: Array) -> float:
        """That of one equation's errors, by restricted maximum likelihood.

        The dimensions in which every column is 0 enter only the determinant, which saves a pass
        over all the rows of a large grouped sample.
        """
        used, vectors = self._used, [self.covariates, orthonormal(regressors), response[None]]
        columns = self.rotated(np.concatenate(vectors), self.heritability)
        products = used.products(columns, columns)
        gram, k = products[:, :-1, :-1], columns.shape[1] - 1
        design = MixedDesign(
            grid=used.grid,
            inverse=np.linalg.inv(gram),
            log_determinant=np.linalg.slogdet(gram)[1] + self._log_determinants,
            df=np.ones(len(gram)),
            residual_df=len(self.eigenvalues) - k,
        )
        return float(
            design.coefficient(products[:, :-1, -1:], products[:, -1, -1:]).heritability[0]
        )

    def weighting(self, heritability: float) -> OwnHeritability:
        ratios = self._used.weights(heritability) / self._used.weights(self.heritability)
        covariates = np.linalg.qr((self.covariates * ratios).T)[0].T
        return OwnHeritability(self, heritability, ratios, covariates)


class Weighting:
    """What makes the errors of one outcome independent. With unrelated rows, nothing."""

    @property
    def n_covariates(self) -> int:
        """The directions that `without_covariates` takes out."""
        return 0

    def __call__(self, vectors: Array) -> Array:
        return vectors

    def without_covariates(self, vectors: Array) -> Array:
        return vectors

    def degrees_of_freedom(self, tested: Array, controls: Array, residual: float) -> float:
        """For the weighted vector `tested` beside `controls`, which leave `residual` dimensions."""
        return residual


@dataclass(frozen=True, eq=False)
class OwnHeritability(Weighting):
    """Vectors are multiplied by `ratios`, and lose their part along the weighted `covariates`."""

    rows: RelatedRows
    heritability: float
    ratios: Array
    covariates: Array

    @property
    def n_covariates(self) -> int:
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
        design = np.pad(design, ((0, len(self.rows.eigenvalues) - len(design)), (0, 0)))
        return min(self.rows.effect.degrees_of_freedom(self.heritability, design), residual)
