"""The subset Anderson-Rubin test of one endogenous regressor, and its confidence interval.

The model is ``y = x b + W g + C d + error``. Both `x` and `W` may be correlated with the error, as
they are under measurement noise, feedback or hidden causes. Only the instruments `Z` and the
controls `C` may not. The statistic for a slope `b` is the least, over `g`, of the F ratio of
``y - x b - W g`` on the instruments. The test keeps its level however weak they are.

Anderson and Rubin (Annals of Mathematical Statistics 20, 1949); Guggenberger, Kleibergen,
Mavroeidis and Chen (Econometrica 80, 2012).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.linalg import lapack

from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.tables.convert.matrices import Array

_RIDGE = COLLINEAR**1.5


@dataclass(frozen=True, eq=False)
class AndersonRubin:
    """The products of ``[y, x, *W]``, net of the controls, split by the instruments.

    Attributes
    ----------
    explained, residual : float[2 + w, 2 + w]
        The parts inside and outside the span of the instruments.
    df : int
        The instruments, less the `w` regressors that use one up each. Without one there is no test.
    dof : float
        The residual degrees of freedom.
    null_dof : float
        The second degrees of freedom of the F law: `dof`, or fewer in a mixed model.
    """

    explained: Array
    residual: Array
    df: int
    dof: float
    null_dof: float

    @classmethod
    def of(
        cls, endogenous: Array, instruments: Array, controls: Array, dof: float
    ) -> AndersonRubin:
        """Each argument has a vector of length about 1 in each row; `endogenous` is ``[y, x, *W]``.

        The vectors are centred already, and `dof` is the number of rows less what that cost.
        """
        vectors = np.concatenate([controls, instruments, endogenous])
        gram = vectors @ vectors.T
        gram.flat[:: len(gram) + 1] += _RIDGE
        factor, c, end = np.linalg.cholesky(gram), len(controls), len(gram) - len(endogenous)
        counts = (factor.diagonal() ** 2 > COLLINEAR).tolist()  # Collinear columns do not count.
        inside, outside = factor[end:, c:end], factor[end:, end:]
        df = sum(counts[c:end]) - (len(endogenous) - 2)
        left = max(dof - sum(counts[:end]), 1)
        return cls(inside @ inside.T, outside @ outside.T, df, left, left)

    def statistic(self, slope: float = 0.0) -> float:
        """`df` times the F ratio: about chi-squared(`df`) if `slope` is the true one."""
        if self.df < 1:
            return math.nan
        contrasts = np.eye(len(self.explained))[1:]
        contrasts[0, :2] = 1.0, -slope
        explained, residual = (contrasts @ m @ contrasts.T for m in (self.explained, self.residual))
        return self.dof * _smallest_ratio(explained, residual)

    def pvalue_at(self, slope: float) -> float:
        """The F law is exact if `W` is empty and the errors are normal, and else conservative."""
        if self.df < 1:
            return math.nan
        ratio = self.statistic(slope) / self.df
        return max(float(special.fdtrc(self.df, self.null_dof, ratio)), 1e-300)

    @cached_property
    def pvalue(self) -> float:
        return self.pvalue_at(0.0)

    @cached_property
    def estimate(self) -> float:
        """The slope with the least statistic, which is that of limited-information likelihood."""
        if self.df < 1:
            return math.nan
        quadric = self.explained - _smallest_ratio(self.explained, self.residual) * self.residual
        *_, slopes, singular = lapack.dgesv(quadric[1:, 1:], quadric[1:, 0])
        return math.nan if singular else float(slopes[0])

    def interval(self, alpha: float) -> tuple[float, float]:
        """The slopes that are not rejected: the whole line if they are unbounded, NaN if none.

        They are the projection of a quadric (Dufour and Taamouti, Econometrica 73, 2005).
        """
        if self.df < 1:
            return math.nan, math.nan
        critical = self.df * special.fdtri(self.df, self.null_dof, 1 - alpha) / self.dof
        quadric = self.explained - critical * self.residual
        if np.linalg.eigvalsh(quadric[1:, 1:])[0] <= 0:
            return -math.inf, math.inf
        through = quadric[:2, 2:] @ np.linalg.solve(quadric[2:, 2:], quadric[2:, :2])
        (yy, xy), (_, xx) = (quadric[:2, :2] - through).tolist()
        if (discriminant := xy**2 - xx * yy) < 0:
            return math.nan, math.nan
        return (xy - math.sqrt(discriminant)) / xx, (xy + math.sqrt(discriminant)) / xx


def orthonormal(rows: Array) -> Array:
    """Orthonormal rows with the span of `rows`, which have a length of about 1."""
    sizes, directions = np.linalg.eigh(rows @ rows.T)
    kept = sizes > COLLINEAR
    return np.asarray((directions[:, kept] / np.sqrt(sizes[kept])).T @ rows)


def _smallest_ratio(explained: Array, residual: Array) -> float:
    """The smallest generalised eigenvalue. It goes by the total, as `residual` may be singular."""
    shares, _, failed = lapack.dsygv(explained, explained + residual, jobz="N")
    share = 0.0 if failed else max(float(shares[0]), 0.0)
    return share / max(1 - share, COLLINEAR)
