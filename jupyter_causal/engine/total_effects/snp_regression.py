"""The regression of many outcomes on one target's instrument, for unrelated or related rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jupyter_causal.engine.sample.mixed_model import Coefficient, MixedDesign, RandomEffect
from jupyter_causal.engine.total_effects.conditional_lr import ReducedForm
from jupyter_causal.tables.convert.matrices import Array

# Where a few rows decide a slope, the variance of all rows counts for this many more. Without
# that, a rare allele has no power (benchmarks/ablate_total_effects.py).
_PRIOR_DF = 10
_CLASSES = 8


class Slopes(NamedTuple):
    """Each outcome's slope.

    Attributes
    ----------
    stderr, usual_stderr : float[p]
        The standard error, and the one that assumes a constant variance.
    df : float or float[p]
        The degrees of freedom of `stderr`.
    correlation : float[p]
        Of the slope's error with that of the target's own slope.
    """

    slope: Array
    stderr: Array
    usual_stderr: Array
    df: float | Array
    correlation: Array


@dataclass(frozen=True)
class LeastSquares:
    """Least squares with robust standard errors (HC2) and Satterthwaite's degrees of freedom.

    Attributes
    ----------
    basis : float[n, 1 + m]
        Orthonormal: what is left of the instrument, and then the instruments held fixed.
    robust : float[n]
        The weights of squared residuals in a slope's variance.
    target : float[n]
        The target's own values.
    residuals : float[n]
        The target's residuals.
    classes : (float[classes], float[classes])
        The slope's weights on the rows, rounded to a few values, and the rows that have each.
    """

    basis: Array
    robust: Array
    target: Array
    residuals: Array
    classes: tuple[Array, Array]
    df: float
    robust_df: float

    @classmethod
    def of(cls, basis: Array, covariates: Array, target: Array) -> LeastSquares:
        n, squares = len(basis), basis[:, 0] ** 2
        leverage = 1 / n + (covariates**2).sum(axis=1) + (basis**2).sum(axis=1)
        robust = squares / np.maximum(1 - leverage, 1 / n)
        robust_df = robust.sum() ** 2 / (robust @ robust) * (1 - leverage @ squares)
        df = n - 1 - covariates.shape[1] - basis.shape[1]
        counts, edges = np.histogram(basis[:, 0], _CLASSES)
        weights = np.histogram(basis[:, 0], edges, weights=basis[:, 0])[0] / np.maximum(counts, 1)
        classes = weights / np.sqrt(counts @ weights**2), 1.0 * counts
        residuals = target - basis @ (basis.T @ target)
        return cls(basis, robust, target, residuals, classes, df, max(robust_df, 0))

    def slopes(self, values: Array, squares: Array, totals: Array) -> Slopes:
        """`squares` are those of `values`, and `totals` their sums. No residuals are formed."""
        width, weighted = self.basis.shape[1], self.basis.T * self.robust
        own = self.robust * self.residuals
        products = np.vstack([self.basis.T, weighted, own]) @ values
        fitted, cross = products[:width], products[width:-1]
        robust = self.robust @ squares
        robust += (fitted * (weighted @ self.basis @ fitted - 2 * cross)).sum(axis=0)
        usual = np.maximum(totals - (fitted**2).sum(axis=0), 0) / self.df
        df = self.robust_df + _PRIOR_DF
        variance = np.maximum(robust, 0) + np.maximum(usual - robust, 0) * _PRIOR_DF / df
        covariance = products[-1] - own @ self.basis @ fitted
        correlation = np.nan_to_num(covariance / np.sqrt(variance * (own @ self.residuals)))
        return Slopes(fitted[0], np.sqrt(variance), np.sqrt(usual), min(df, self.df), correlation)

    def correlations(self, values: Array, totals: Array) -> Array:
        """Of each outcome's residuals with the target's."""
        products = np.vstack([self.basis.T, self.residuals]) @ values
        left = totals - (products[:-1] ** 2).sum(axis=0)
        return np.nan_to_num(products[-1] / np.sqrt(left * (self.residuals @ self.residuals)))

    def reduced_form(self, components: Array, values: Array, totals: Array) -> ReducedForm:
        """On orthonormal `components` that are net of the instruments held fixed."""
        k, regressors = components.shape[1], np.hstack([components, self.basis[:, 1:]])
        x, df = regressors.T @ self.target, self.df - k + 1
        residuals = self.target - regressors @ x
        products = np.vstack([regressors.T, residuals]) @ values
        y, xy = products[:-1], products[-1]
        yy = totals - (y**2).sum(axis=0)
        return ReducedForm(x[:k, None], y[:k], residuals @ residuals / df, xy / df, yy / df)


@dataclass(frozen=True)
class RotatedColumns:
    """The rotated columns that the mixed models of all targets draw on.

    `columns` holds every target's allele score, and then the intercept and the covariates.
    `targets` holds the targets' own values.
    """

    effect: RandomEffect
    columns: Array
    targets: Array

    @property
    def count(self) -> int:
        return self.targets.shape[1]

    def positions(self, targets: Array) -> Array:
        """The `columns` of a model with these targets' scores."""
        return np.r_[targets, self.count : self.columns.shape[1]]


class RelatedOutcomes:
    """A block of rotated outcomes, with the weighted products that all targets share."""

    def __init__(self, rows: RotatedColumns, values: Array) -> None:
        self._rows, self._values = rows, rows.effect.rotate(values)
        self._products = rows.effect.products(rows.columns, self._values)
        self._squares = rows.effect.precisions @ self._values**2
        self._null: tuple[Array, Array] | None = None

    def coefficient(self, design: MixedDesign, positions: Array) -> Coefficient:
        return design.coefficient(self._products[:, positions], self._squares)

    def reduced_form(self, held: Array, components: Array, target: Array) -> ReducedForm:
        """On rotated `components`, weighted for each outcome's heritability with no instrument."""
        effect, k = self._rows.effect, components.shape[1]
        if self._null is None:
            fixed = self._rows.columns[:, self._rows.count :]
            mixture = effect.interpolation(effect.heritability(self._values, fixed))
            self._null = mixture, self._values * (effect.precisions.T @ mixture)
        mixture, weighted = self._null
        design = np.column_stack([self._rows.columns[:, held], components, target])
        size = design.shape[1]
        gram = np.tensordot(mixture.T, effect.products(design, design), 1)
        # An unmeasured target is a column of zeros.
        gram[:, -1, -1] += not target.any()
        lower = np.linalg.cholesky(gram + 1e-12 * gram * np.eye(size))
        y = np.linalg.solve(lower, (weighted.T @ design)[..., None])[..., 0].T
        x, df = lower[:, -1].T, len(design) - size + 1
        yy = (weighted * self._values).sum(axis=0) - (y[:-1] ** 2).sum(axis=0)
        own = slice(size - 1 - k, size - 1)
        return ReducedForm(x[own], y[own], x[-1] ** 2 / df, x[-1] * y[-1] / df, yy / df)
