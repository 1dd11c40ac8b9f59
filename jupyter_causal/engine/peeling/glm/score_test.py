"""The evidence of a cause's instruments for one edge.

If the edge j -> k is absent, the instruments of j reach k only through mediators. Holding a
mediator fixed would open a path through any hidden cause, so its effect is estimated by its own
instruments and subtracted. What is left of k must then be unrelated to the instruments of j,
whatever is confounded. In the linear model this is Sargan's test. Other links are linearised at
the ordinary fit, which is exact without confounding and right to first order with it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from jupyter_causal.engine.peeling.glm.model import GlmModel
from jupyter_causal.engine.regression.families import fit_glm
from jupyter_causal.engine.regression.glm_mixed import Groups
from jupyter_causal.engine.regression.least_squares import residualize
from jupyter_causal.tables.convert.matrices import Array

# Leaving a mediator out shifts the test's t by its two statistics' product over the root of n.
_SHIFT = 0.15
# Of the variables that the fit does not link to the effect, this many are suspects at most.
_SUSPECTS, _SUSPECTED = 3, 2.0
# An instrument with this statistic moves a variable, whatever the fitted network says.
_MOVES = 4.0
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The variables that an edge's test allows for, by position.

    `held` are plain regressors, and `mediators` are instrumented. `obstacles` may be mediators too
    but lack instruments, so that there is no test.
    """

    held: Array
    mediators: Array
    obstacles: Array


def adjustment(model: GlmModel, cause: int, effect: int, suspects: int = _SUSPECTS) -> Adjustment:
    """The effect's other parents, and those that selection may have missed where it matters."""
    others = np.ones(len(model.outcomes), bool)
    others[[cause, effect]] = False
    parents, children = model.related[:, effect] & others, model.related[effect] & others
    moved = model.ancestors[cause] | (model.reduced_form[cause] > _MOVES)
    separable = model.valid(effect) >= model.widths
    association = model.association[:, effect]
    shift = model.reduced_form[cause] * association / np.sqrt(model.fixed.shape[1])

    mediators = parents & separable & (moved | (shift > _SHIFT))
    # What the effect's own instruments move comes after it.
    earlier = others & (model.reduced_form[effect] < _MOVES)
    unlinked = earlier & ~parents & separable & (association > _SUSPECTED) & (shift > _SHIFT)
    likeliest = np.argsort(-(shift * unlinked).round(9), kind="stable")[:suspects]
    mediators[likeliest] |= unlinked[likeliest]

    # A child that the cause also reaches another way is a mediator if that edge is reversed.
    upstream = model.ancestors[cause] & ~model.ancestors[effect] & others
    upstream[cause] = True
    doubtful = children & model.related[upstream].any(axis=0) & earlier
    obstacles = (parents & moved | doubtful) & ~separable
    return Adjustment(*map(np.flatnonzero, (parents & ~mediators, mediators, obstacles)))


@dataclass(frozen=True, eq=False)
class Scores:
    """Moments ``instruments * errors`` that have mean 0 under the null hypothesis, each [d, n].

    `weights` are the variances that the effect's family gives the errors, up to a factor, and
    `logit` says to which of the effect's classes each moment belongs.
    """

    instruments: Array
    errors: Array
    weights: Array
    logit: Array

    @staticmethod
    def stacked(parts: list[Scores]) -> Scores:
        fields = ((each.instruments, each.errors, each.weights, each.logit) for each in parts)
        return Scores(*map(np.concatenate, zip(*fields, strict=True)))

    @property
    def totals(self) -> Array:
        return np.einsum("ij,ij->i", self.instruments, self.errors)

    def covariance(self, groups: Groups | None) -> Array:
        """The sandwich estimate, with no variance below what the family expects.

        The sandwich allows for overdispersion, outliers and groups. Alone, it would collapse where
        a rare treatment meets a rare outcome, and happens to miss it.
        """
        moments = self.instruments * self.errors
        dispersion = (self.errors**2).sum(axis=1) / self.weights.sum(axis=1)
        expected = (dispersion + _ROUNDING) * (self.instruments**2 * self.weights).sum(axis=1)
        if groups:
            moments = groups.sums(moments)
            expected *= groups.inflation(groups.correlation(self.instruments), self.errors)
        observed = moments @ moments.T
        np.fill_diagonal(observed, np.maximum(observed.diagonal(), expected + _ROUNDING))
        return observed


class NullFit:
    """One class of the effect against all others, fitted as if the edge were absent."""

    def __init__(
        self, model: GlmModel, cause: int, effect: int, allowed: Adjustment, logit: int = 0
    ) -> None:
        outcomes, whole = model.outcomes, model.outcomes[effect].response
        held, blocks = (
            [outcomes[k].columns for k in ks] for ks in (allowed.held, allowed.mediators)
        )
        self._exogenous = np.concatenate(
            [model.fixed, model.instruments[model.acts[effect]], *held]
        )
        mediators = np.concatenate([model.fixed[:0], *blocks])
        excluded = np.concatenate([model.instrument_scores[k] for k in (cause, *allowed.mediators)])
        self.response, self.logit = replace(whole, y=whole.y[logit : logit + 1]), logit
        self.regressors = np.concatenate([self._exogenous, mediators])
        self.mean = fit_glm(self.response, self.regressors).mean
        (self.weights,) = self.response.weights(self.mean)

        net = residualize(np.concatenate([excluded, mediators]), self._exogenous, self.weights)
        self.excluded, self._endogenous = np.split(net, [len(excluded)])
        self.instruments, self._predicted = (
            self.excluded[: len(model.instrument_scores[cause])],
            self._endogenous,
        )
        if len(mediators):
            self._predicted = self._endogenous - residualize(
                self._endogenous, self.excluded, self.weights
            )
            self.instruments = residualize(self.instruments, self._predicted, self.weights)

    def scores(self, y: Array | None = None) -> Scores:
        """The moments of the effect, or of values `y` that stand for it."""
        response, weights = self.response, self.weights
        errors = response.residuals(self.mean)
        if y is not None:
            errors = replace(response, y=y).residuals(self.mean)
            errors = weights * residualize(errors / weights, self._exogenous, weights)
        if len(self._endogenous):
            # Two-stage least squares for what confounding added to the mediators' slopes.
            cross = (self._predicted * weights) @ self._endogenous.T
            bias = np.linalg.lstsq(cross, self._predicted @ errors[0])[0]
            errors = errors - weights * (bias @ self._endogenous)
        count = len(self.instruments)
        alike = np.ones((count, 1))
        return Scores(self.instruments, alike * errors, alike * weights, np.full(count, self.logit))


def edge_scores(model: GlmModel, cause: int, effect: int, allowed: Adjustment) -> Scores:
    logits = range(len(model.outcomes[effect].response.y))
    return Scores.stacked([NullFit(model, cause, effect, allowed, c).scores() for c in logits])


def whitening(covariance: Array) -> Array:
    """The rows that turn moments into independent statistics, as many as are not redundant."""
    scale = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / scale / scale[:, None])
    kept = values > 1e-8
    return (vectors[:, kept] / np.sqrt(values[kept])).T / scale
