"""The evidence of a cause's instruments for one edge.

If the edge j -> k is absent, the instruments of j reach k only through mediators. Holding a
mediator fixed would open a path through any hidden cause, so its effect is estimated by its own
instruments and subtracted. What is left of k must then be unrelated to the instruments of j,
whatever is confounded. In the linear model this is the test of Sargan (Econometrica 26, 1958).
Other links are linearised at the ordinary fit, which is exact without confounding and right to
first order with it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from jupyter_causal.engine.instruments.first_stage import MOVES
from jupyter_causal.engine.peeling.glm.model import GlmModel
from jupyter_causal.engine.regression.design_effects import Dependence
from jupyter_causal.engine.regression.families import fit_glm
from jupyter_causal.engine.regression.least_squares import residualize
from jupyter_causal.tables.convert.matrices import Array

# Of the variables that the fit does not link to the effect, this many are instrumented at most.
# Each costs power. See benchmarks/ablate_peeling_glm.py.
_SUSPECTS = 3
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The variables that an edge's test allows for, by position.

    Attributes
    ----------
    held : int[]
        The effect's parents that have no instruments, which are plain regressors.
    mediators : int[]
        Its other parents, which are endogenous regressors.
    suspects : int[]
        Endogenous regressors that the fit does not take for parents. They stay out of the ordinary
        fit, where a child of the effect would change the scale of the log odds.
    obstacles : int[]
        Possible mediators that lack instruments, so that there is no test.
    """

    held: Array
    mediators: Array
    suspects: Array
    obstacles: Array


def adjustment(model: GlmModel, cause: int, effect: int) -> Adjustment:
    """Everything through which the cause's instruments may reach the effect."""
    others = np.ones(len(model.outcomes), bool)
    others[[cause, effect]] = False
    parents, children = model.related[:, effect] & others, model.related[effect] & others
    moved = model.reduced_form[cause] > MOVES
    instrumented = model.valid(effect) >= model.widths

    # The fit has no loops, so feedback appears in it as an edge that leaves the effect, or as an
    # instrument that acts on it directly. Either may hide a mediator, if the cause reaches that
    # variable by another way than through the effect.
    upstream = model.ancestors[cause] & ~model.ancestors[effect] & others
    upstream[cause] = True
    beside = model.related[upstream].any(axis=0) & others
    bypassed = model.bypassed(effect) & beside

    # Leaving a mediator out shifts the test in proportion to the product of its two statistics.
    association = model.association[:, effect]
    unlinked = others & ~parents & ~model.ancestors[effect] & instrumented & moved
    bonferroni = -special.ndtri(special.ndtr(-MOVES) / max(unlinked.sum(), 1))
    shift = model.reduced_form[cause] * association * (unlinked & (association > bonferroni))
    likeliest = np.argsort(-shift.round(9), kind="stable")[:_SUSPECTS]
    suspects = (children | bypassed) & beside & ~parents & instrumented
    suspects[likeliest] |= shift[likeliest] > 0

    # A child that lacks instruments may be a parent, unless the effect's own instruments move it.
    unconfirmed = children & beside & (model.reduced_form[effect] < MOVES)
    possible = parents & model.ancestors[cause] | (parents | bypassed) & moved | unconfirmed
    masks = parents & ~instrumented, parents & instrumented, suspects, possible & ~instrumented
    return Adjustment(*map(np.flatnonzero, masks))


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
        if len(parts) == 1:
            return parts[0]
        fields = ((each.instruments, each.errors, each.weights, each.logit) for each in parts)
        return Scores(*map(np.concatenate, zip(*fields, strict=True)))

    @property
    def totals(self) -> Array:
        return np.einsum("ij,ij->i", self.instruments, self.errors)

    def covariance(self, dependence: Dependence | None) -> Array:
        """The sandwich estimate, with no variance below what the family expects.

        The sandwich allows for overdispersion and outliers. Alone, it would collapse where a rare
        treatment meets a rare outcome, and happens to miss it.
        """
        dispersion = (self.errors**2).sum(axis=1) / self.weights.sum(axis=1)
        expected = (dispersion + _ROUNDING) * (self.instruments**2 * self.weights).sum(axis=1)
        if dependence:
            observed = dependence.covariance(self.instruments, self.errors, self.weights)
            expected *= dependence.inflation(dependence.correlation(self.instruments), self.errors)
        else:
            moments = self.instruments * self.errors
            observed = moments @ moments.T
        np.fill_diagonal(observed, np.maximum(observed.diagonal(), expected + _ROUNDING))
        return observed


class NullFit:
    """One class of the effect against all others, fitted as if the edge were absent."""

    def __init__(
        self, model: GlmModel, cause: int, effect: int, allowed: Adjustment, logit: int = 0
    ) -> None:
        outcomes, whole = model.outcomes, model.outcomes[effect].response
        held, mediators, suspects = (
            [outcomes[k].columns for k in ks]
            for ks in (allowed.held, allowed.mediators, allowed.suspects)
        )
        self._exogenous = np.concatenate(
            [model.fixed, model.instruments[model.acts[effect]], *held]
        )
        self.response, self.logit = replace(whole, y=whole.y[logit : logit + 1]), logit
        self.regressors = np.concatenate([self._exogenous, *mediators])
        self.mean = fit_glm(self.response, self.regressors).mean
        (self.weights,) = self.response.weights(self.mean)

        excluded = [
            model.instrument_scores[k] for k in (cause, *allowed.mediators, *allowed.suspects)
        ]
        stacked, count = np.concatenate([*excluded, *mediators, *suspects]), sum(map(len, excluded))
        if model.dependence:
            errors = self.response.residuals(self.mean)
            stacked[:count] = model.dependence.efficient(stacked[:count], errors)
        net = residualize(stacked, self._exogenous, self.weights)
        self.excluded, self._endogenous = net[:count], net[count:]
        self.instruments, self._predicted = net[: len(excluded[0])], self._endogenous
        if len(self._endogenous):
            left = residualize(self._endogenous, self.excluded, self.weights)
            self._predicted = self._endogenous - left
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
    if len(scale) == 1:
        return 1 / scale[None]
    values, vectors = np.linalg.eigh(covariance / scale / scale[:, None])
    kept = values > 1e-8
    return (vectors[:, kept] / np.sqrt(values[kept])).T / scale
