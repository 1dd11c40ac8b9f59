"""Confounders that many variables share.

Such a confounder shows in all their residuals, and their weighted sum measures it far better than
one ancestor's residual does.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from jupyter_causal.engine.peeling.glm.sample import Sample
from jupyter_causal.engine.regression.families import IDENTITY, Response
from jupyter_causal.engine.regression.glm import (
    Selection,
    select,
    unexplained,
)
from jupyter_causal.tables.convert.matrices import Array

_MOST_FACTORS = 5
# An instrument that moves more than this many variables may have been missed in others.
HUB = 5


@dataclass(frozen=True, eq=False)
class Pool:
    """The fidelity models' standardised residuals, the variable of each, and their loadings."""

    residuals: Array
    variable: Array
    loadings: Array

    def confounders(self, left_out: Array) -> Array:
        """[factor, row]: the shared confounders, as seen in all but the `left_out` variables."""
        loadings = self.loadings * ~left_out[self.variable]
        # What little is left of a factor without them is noise.
        loadings = loadings[(loadings**2).sum(axis=1) > 0.1]
        return unit_rows(loadings @ self.residuals)


def unit_rows(values: Array) -> Array:
    """Rows with mean 0 and mean square 1. One that holds only rounding error stays near 0."""
    centred = values - values.mean(axis=1, keepdims=True)
    return centred / np.sqrt((centred**2).mean(axis=1, keepdims=True) + 1e-18)


def pooled(sample: Sample, models: list[Selection]) -> Pool:
    """Keep the principal components with twice the variance that noise can reach."""
    parts = [
        outcome.response.residuals(model.fit.mean)
        for outcome, model in zip(sample.outcomes, models, strict=True)
    ]
    residuals = unit_rows(np.concatenate(parts))
    width, n = residuals.shape
    smaller = residuals if width <= n else residuals.T
    last = len(smaller) - 1
    variances, vectors = linalg.eigh(
        smaller @ smaller.T / n, subset_by_index=(max(0, last + 1 - _MOST_FACTORS), last)
    )
    vectors = vectors[:, variances > 2 * (1 + np.sqrt(width / n)) ** 2].T[::-1]
    loadings = vectors if width <= n else vectors @ residuals.T
    loadings = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
    variable = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    # An effect that was missed in many variables adds up in their pool, which would then hide it.
    # A confounder is independent of the instruments, so any that may have got in is taken out.
    leaked = np.count_nonzero([model.scores for model in models], axis=0) > HUB
    for factor in unit_rows(loadings @ residuals):
        response = Response(IDENTITY, factor[None], np.ones(n), True)
        leaked[list(select(sample.on_instruments(response)).support)] = True
    if len(loadings) and leaked.any() and leaked.sum() < n / 2:
        residuals = unexplained(residuals, sample.instruments[leaked], np.ones(n))
    return Pool(residuals, variable, loadings)
