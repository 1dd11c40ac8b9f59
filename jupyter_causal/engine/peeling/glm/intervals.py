"""The size of an edge's effect, by inverting its test.

This is a generalised structural mean model (Vansteelandt and Goetghebeur, JRSS B 65, 2003).

An ordinary regression gives the effect's predictor from the cause and the instruments. With the
right slope times the cause taken out of that predictor, the mean no longer depends on the
instruments. A slope of 0 takes nothing out, so the interval holds 0 exactly if the test does not
reject.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from jupyter_causal.engine.peeling.glm.model import GlmModel
from jupyter_causal.engine.peeling.glm.score_test import Adjustment, NullFit
from jupyter_causal.engine.regression.families import fit_glm

# An interval is open-ended if its bound is not met after this many steps, each twice the last.
_STEPS = 6
_NUDGE = 1e-4


class EffectSize(NamedTuple):
    estimate: float = math.nan
    stderr: float = math.nan
    lower: float = -math.inf
    upper: float = math.inf


def effect_size(
    model: GlmModel, cause: int, effect: int, allowed: Adjustment, alpha: float
) -> EffectSize:
    """For a cause and an effect of one column each, in the user's units."""
    null, values = NullFit(model, cause, effect, allowed), model.outcomes[cause].columns
    response, x = null.response, np.concatenate([null.regressors, null.excluded, values])
    fit = fit_glm(response, x)
    eta, leverage = fit.coefficients @ x, null.instruments[0] ** 2
    information = response.weights(fit.mean)[0] @ leverage

    @cache
    def moment(slope: float) -> tuple[float, float]:
        """The moment with this slope taken out, and its standard deviation."""
        mean = response.mean(eta - slope * values)
        # The regression's errors reach the new mean through the link's slope there.
        carried = response.weights(mean)[0] @ leverage / information if information else 1.0
        scores = null.scores(mean + carried * (response.y - fit.mean))
        return float(scores.totals[0]), math.sqrt(scores.covariance(model.dependence)[0, 0])

    def stderr(slope: float) -> float:
        """Signed: the rise in the slope that lowers the statistic by about 1."""
        (total, spread), further = moment(slope), moment(slope + _NUDGE)[0]
        return spread * _NUDGE / (total - further) if total != further else math.inf

    if not math.isfinite(step := stderr(0.0)):
        return EffectSize()
    critical = -special.ndtri(alpha / 2)
    # Far from the estimate a count's mean overflows, and the interval is then open-ended.
    with np.errstate(over="ignore", invalid="ignore"):
        estimate, *ends = (
            _crossing(lambda slope: float(np.divide(*moment(slope))), level, step)
            for level in (0.0, critical, -critical)
        )
    unit = float(model.outcomes[effect].unit / model.outcomes[cause].scale[0])
    size = EffectSize(lower=min(ends) * unit, upper=max(ends) * unit)
    if not math.isfinite(estimate):
        return size
    return size._replace(estimate=estimate * unit, stderr=abs(stderr(estimate)) * unit)


def _crossing(statistic: Callable[[float], float], level: float, step: float) -> float:
    """The slope nearest 0 at which `statistic` meets `level`, or an infinity."""
    gap = statistic(0.0) - level
    near, far = 0.0, step * (gap + math.copysign(0.3, gap))
    for _ in range(_STEPS):
        if (statistic(far) - level) * gap <= 0:
            root = optimize.brentq(lambda b: statistic(b) - level, near, far, xtol=abs(step) / 1e3)
            return float(root)
        near, far = far, 2 * far
    return math.copysign(math.inf, far)
