"""The first stage: each variable's generalised linear model on the instruments alone.

A confounder that many variables share shows in all of these models' residuals. Their principal
components measure it far better than one ancestor's residual does.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from jupyter_causal.engine.instruments.first_stage import FIRST_INSTRUMENT_LEVEL
from jupyter_causal.engine.peeling.glm.sample import Sample
from jupyter_causal.engine.regression.families import IDENTITY, Response
from jupyter_causal.engine.regression.glm import (
    Selection,
    select,
)
from jupyter_causal.engine.regression.least_squares import residualize
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.tables.convert.matrices import Array


def first_stage(sample: Sample, variable: int) -> Selection:
    """The paper's "fidelity model", equation (4), selected by the extended BIC.

    As in the linear model, a best instrument that is significant after Bonferroni's correction is
    kept even if the criterion keeps none.
    """
    regression = sample.on_instruments(sample.outcomes[variable].response, sample.targets[variable])
    extra = len(regression.response.y) - 1
    floor = special.chdtri(1 + extra, FIRST_INSTRUMENT_LEVEL / len(sample.instruments)) - extra
    return select(regression, sample.folds, floor)


@dataclass(frozen=True, eq=False)
class SharedComponents:
    """The first-stage models' standardised residuals, the variable of each, and their loadings."""

    residuals: Array
    variable: Array
    loadings: Array

    def confounders(self, left_out: Array) -> Array:
        """[factor, row]: the shared confounders, as seen in all but the `left_out` variables."""
        loadings = self.loadings * ~left_out[self.variable]
        loadings = loadings[(loadings**2).sum(axis=1) > COLLINEAR]
        return unit_rows(loadings @ self.residuals)


def unit_rows(values: Array) -> Array:
    """Rows with mean 0 and mean square 1. One that holds only rounding error stays near 0."""
    n = values.shape[1]
    centred = values - values.sum(axis=1, keepdims=True) / n
    return centred / np.sqrt((centred * centred).sum(axis=1, keepdims=True) / n + 1e-18)


def shared_components(sample: Sample, models: list[Selection], count: int) -> SharedComponents:
    """The first `count` principal components of the residuals."""
    parts = [
        outcome.response.residuals(model.fit.mean)
        for outcome, model in zip(sample.outcomes, models, strict=True)
    ]
    residuals = unit_rows(np.concatenate(parts))
    width, n = residuals.shape
    smaller = residuals if width <= n else residuals.T
    last = len(smaller) - 1
    variances, vectors = linalg.eigh(
        smaller @ smaller.T / n, subset_by_index=(max(0, last + 1 - count), last)
    )
    vectors = vectors[:, variances > COLLINEAR].T[::-1]
    loadings = vectors if width <= n else vectors @ residuals.T
    loadings = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
    variable = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    # An effect that was missed in many variables adds up in a component, which would hide it.
    # A confounder is independent of the instruments, so any that may have got in is taken out.
    leaked: set[int] = set()
    for factor in unit_rows(loadings @ residuals):
        response = Response(IDENTITY, factor[None], np.ones(n), True)
        leaked.update(select(sample.on_instruments(response)).support)
    if leaked:
        residuals = residualize(residuals, sample.instruments[sorted(leaked)])
    return SharedComponents(residuals, variable, loadings)
