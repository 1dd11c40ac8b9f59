"""Adjusting many p-values together."""

from __future__ import annotations

import numpy as np

from jupyter_causal.data.tables import Array
from jupyter_causal.engine.perturbation.ratios import tail
from jupyter_causal.engine.perturbation.testing import Outcome

ADJUSTMENTS = ("holm", "bonferroni", "none")


def adjusted(pvalues: Array, family_size: int, method: str) -> Array:
    """Adjust for `family_size` hypotheses. Those not listed, and NaNs, count as p = 1."""
    if method == "none":
        return pvalues.copy()
    order = np.argsort(pvalues)
    factors = family_size - np.arange(len(pvalues)) * (method == "holm")
    result = np.empty_like(pvalues)
    result[order] = np.minimum(np.maximum.accumulate(factors * pvalues[order]), 1.0)
    return result


def beyond_resolution(outcome: Outcome, needed: float) -> float | None:
    """A p-value from the tail of the F law, where counting perturbations cannot go low enough.

    It applies if no perturbation reached the statistic and the count's floor is above `needed`.
    The law is widened if the perturbations were wider on average, and never narrowed.
    """
    if outcome.law is None or not len(outcome.null):
        return None
    if outcome.pvalue <= needed or outcome.null.max() >= outcome.statistic:
        return None
    scale, _, nu = outcome.law
    widening = max(1.0, float(outcome.null.mean()) / (scale * nu / (nu - 2)))
    return min(outcome.pvalue, tail(outcome.statistic / widening, outcome.law))
