"""The evidence of a cause's instruments for one edge.

If the edge j -> k is absent, the instruments of j reach k only through mediators. Holding a
mediator fixed would open a path through any hidden cause, so its effect is estimated by its own
instruments and subtracted. What is left of k must then be unrelated to the instruments of j,
whatever is confounded. In the linear model this is Sargan's test. Other links are linearised at
the ordinary fit, which is exact without confounding and right to first order with it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jupyter_causal.engine.peeling.glm.model import GlmModel
from jupyter_causal.engine.regression.families import Response, fit_glm
from jupyter_causal.engine.regression.glm import unexplained
from jupyter_causal.engine.regression.glm_mixed import Groups
from jupyter_causal.tables.matrices import Array

# Leaving a mediator out shifts the test's t by its two statistics' product over the root of n.
_SHIFT = 0.15
# Of the variables that the fit does not link to the effect, this many are suspects at most.
_SUSPECTS, _SUSPECTED = 3, 2.0
# An instrument with this statistic moves a variable, whatever the fitted network says.
_MOVES = 4.0
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Controls:
    """The variables that an edge's test allows for, by position.

    `held` are plain regressors, and `mediators` are instrumented. `obstacles` may be mediators too
    but lack instruments, so that there is no test.
    """

    held: Array
    mediators: Array
    obstacles: Array


def controls(model: GlmModel, cause: int, effect: int, suspects: int = _SUSPECTS) -> Controls:
    """The effect's other parents, and those that selection may have missed where it matters."""
    others = np.ones(len(model.outcomes), bool)
    others[[cause, effect]] = False
    parents, children = model.related[:, effect] & others, model.related[effect] & others
    moved = model.ancestors[cause] | (model.response[cause] > _MOVES)
    separable = model.valid(effect) >= model.widths
    association = model.association[:, effect]
    shift = model.response[cause] * association / np.sqrt(model.fixed.shape[1])

    mediators = parents & separable & (moved | (shift > _SHIFT))
    unlinked = others & ~parents & separable & (association > _SUSPECTED) & (shift > _SHIFT)
    likeliest = np.argsort(-(shift * unlinked).round(9), kind="stable")[:suspects]
    mediators[likeliest] |= unlinked[likeliest]

    # A child that the cause also reaches another way is a mediator if that edge is reversed.
    upstream = model.ancestors[cause] & ~model.ancestors[effect] & others
    upstream[cause] = True
    doubtful = children & model.related[upstream].any(axis=0) & (model.response[effect] < _MOVES)
    obstacles = (parents & moved | doubtful) & ~separable
    return Controls(*map(np.flatnonzero, (parents & ~mediators, mediators, obstacles)))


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


def edge_scores(
    model: GlmModel, cause: int, effect: int, allowed: Controls, slope: float = 0.0
) -> Scores:
    """The moments if the edge has the standardised `slope`. A class is set against all others."""
    outcomes, response = model.outcomes, model.outcomes[effect].response
    held = [outcomes[k].columns for k in allowed.held]
    exogenous = np.concatenate([model.fixed, model.instruments[model.acts[effect]], *held])
    mediators = np.concatenate([exogenous[:0], *(outcomes[k].columns for k in allowed.mediators)])
    pushes = np.concatenate([model.pushes[k] for k in (cause, *allowed.mediators)])
    x = np.concatenate([exogenous, mediators, outcomes[cause].columns[:1]])
    tested, parts = len(model.pushes[cause]), []
    for logit, y in enumerate(response.y):
        single = Response(response.link, y[None], response.trials, response.dispersed)
        start = single.start(len(x))
        start[0, -1] = slope
        mean = fit_glm(single, x, start, held=1).mean
        (weights,), (errors,) = single.weights(mean), single.residuals(mean)
        net = unexplained(np.concatenate([pushes, mediators]), exogenous, weights)
        instruments, carried = net[:tested], net[len(pushes) :]
        if len(mediators):
            # Two-stage least squares for what confounding added to the mediators' slopes.
            predicted = carried - unexplained(carried, net[: len(pushes)], weights)
            bias = np.linalg.lstsq((predicted * weights) @ carried.T, predicted @ errors)[0]
            errors = errors - weights * (bias @ carried)
            instruments = unexplained(instruments, predicted, weights)
        alike = np.ones((tested, 1))
        parts.append(Scores(instruments, alike * errors, alike * weights, np.full(tested, logit)))
    return Scores.stacked(parts)


def whitening(covariance: Array) -> Array:
    """The rows that turn moments into independent statistics, as many as are not redundant."""
    scale = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / scale / scale[:, None])
    kept = values > 1e-8
    return (vectors[:, kept] / np.sqrt(values[kept])).T / scale
