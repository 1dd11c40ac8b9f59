"""A generalised linear mixed model with a random intercept for each group."""

from __future__ import annotations

import numpy as np

from jupyter_causal.engine.regression.design_effects import Groups
from jupyter_causal.engine.regression.families import IDENTITY, Response
from jupyter_causal.engine.regression.least_squares import RIDGE
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array

_STEPS, _CLOSE = 200, 1e-5
# Where every group is all ones or all zeros, the variance has no finite estimate.
_LARGEST_VARIANCE = 100.0


def random_intercepts(response: Response, x: Array, groups: Groups) -> Array:
    """The predicted intercept of each row's group, [logit, row], in a mixed model.

    The fit is by penalised quasi-likelihood (Breslow and Clayton, JASA 88, 1993), which for a
    Gaussian response is maximum likelihood. Each multinomial class is fitted against the rest.
    """
    parts = (
        Response(response.link, y[None], response.trials, response.dispersed) for y in response.y
    )
    return np.array([_intercepts(part, x, groups)[groups.index] for part in parts])


def _intercepts(response: Response, x: Array, groups: Groups) -> Array:
    index, n = groups.index, x.shape[1]
    slopes, intercepts = response.start(len(x))[0], np.zeros(index.max() + 1)
    variance, used = 1.0, 0.0
    for _ in range(_STEPS):
        checkpoint()
        eta = (slopes @ x + intercepts[index])[None]
        mean = response.mean(eta)
        dispersion = response.dispersion(mean, 0) * n / max(n - used, 1)
        weights, residuals = response.weights(mean) / dispersion, response.residuals(mean)[0]
        residuals = residuals / dispersion
        # Newton's step for both at once. The intercepts' block is diagonal, so it is eliminated.
        mixed = groups.sums(x * weights)
        curvature = mixed[0] + 1 / variance
        pull = np.bincount(index, residuals) - intercepts / variance
        information = (x * weights) @ x.T - (mixed / curvature) @ mixed.T
        information += (RIDGE + 1e-12 * information.max()) * np.eye(len(x))
        step = np.linalg.solve(information, x @ residuals - mixed @ (pull / curvature))
        shift = (pull - step @ mixed) / curvature
        change = np.abs(step @ x + shift[index]).max()
        damping = 1.0 if response.link == IDENTITY else min(1.0, 3 / max(change, 1e-9))
        slopes, intercepts = slopes + damping * step, intercepts + damping * shift
        used = float((mixed[0] / curvature).sum())
        variance = float(np.clip(intercepts @ intercepts / used, 1e-8, _LARGEST_VARIANCE))
        if change < _CLOSE:
            break
    return intercepts
