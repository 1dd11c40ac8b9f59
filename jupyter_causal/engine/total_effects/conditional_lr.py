"""The test of no effect from several instruments of one target, however weak they are.

An allele score with weights fitted to the same rows has the target's noise in it, and so rejects
too often under confounding. Moreira's (2003) conditional likelihood ratio test is valid, and is as
powerful as that score when the instruments are strong.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from jupyter_causal.tables.convert.matrices import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_TINY = 1e-300


@dataclass(frozen=True)
class ReducedForm:
    """The regressions of a target x and of each outcome y on k orthonormal instruments.

    Attributes
    ----------
    x, y : float[k, p]
        The slopes. Those of x may be one column.
    xx, xy, yy : float[p]
        The variances and covariance of the errors.
    """

    x: Array
    y: Array
    xx: Array
    xy: Array
    yy: Array

    def pvalues(self, df: float | Array, inflation: float | Array = 1.0) -> Array:
        """`inflation` is the ratio of a robust variance to the usual one.

        The outcome's statistic is put on the chi-squared scale by Bartlett's correction, since its
        variance has only `df` degrees of freedom.
        """
        k, (s, t) = len(self.y), self._statistics()
        ss = (s**2).sum(axis=0)
        corrected = (df + k / 2 - 1) * np.log1p(ss / inflation / df)
        st = (s * t).sum(axis=0) * np.sqrt(corrected / np.maximum(ss, _TINY))
        tt = (t**2).sum(axis=0)
        return _tail(_likelihood_ratio(corrected, st, tt), tt, k)

    def estimates(self) -> Array:
        """The effects by limited-information maximum likelihood (LIML)."""
        s, t = self._statistics()
        ss = (s**2).sum(axis=0)
        least = ss - _likelihood_ratio(ss, (s * t).sum(axis=0), (t**2).sum(axis=0))
        return ((self.x * self.y).sum(axis=0) - least * self.xy) / (
            (self.x**2).sum(axis=0) - least * self.xx
        )

    def _statistics(self) -> tuple[Array, Array]:
        """Moreira's S, the outcome's slopes, and T, the target's made independent of them."""
        left = np.maximum(self.xx - self.xy**2 / self.yy, _TINY)
        return self.y / np.sqrt(self.yy), (self.x - self.y * self.xy / self.yy) / np.sqrt(left)


def score_strength(explained: float, k: int) -> float:
    """The F statistic that a score fitted to k instruments would have in new rows.

    `explained` is their sum of squares over the error variance, of which k is chance.
    """
    concentration = max(explained - k, 0)
    return concentration**2 / (concentration + k)


def _likelihood_ratio(ss: Array, st: Array, tt: Array) -> Array:
    gap, root = ss - tt, np.hypot(ss - tt, 2 * st)
    return np.where(gap > 0, (gap + root) / 2, 2 * st**2 / np.maximum(root - gap, _TINY))


def _tail(ratio: Array, tt: Array, k: int) -> Array:
    """The null distribution given T, as the integral of Andrews, Moreira and Stock (2007)."""
    angles = (_NODES + 1) * np.pi / 4
    density = _WEIGHTS * np.cos(angles) ** (k - 2)
    bounds = ratio * (tt + ratio) / np.maximum(ratio + np.outer(np.sin(angles) ** 2, tt), _TINY)
    return density @ chdtrc(k, bounds) / density.sum()
