"""Adjusting many p-values together."""

from __future__ import annotations

import numpy as np

from jupyter_causal.tables.convert.matrices import Array

ADJUSTMENTS = ("holm", "bonferroni", "fdr", "none")


def adjusted(pvalues: Array, family_size: int, method: str) -> Array:
    """Adjust for `family_size` hypotheses. Those not listed, and NaNs, count as p = 1.

    "fdr" is the step-up rule of Benjamini and Hochberg.
    """
    if method == "none":
        return pvalues.copy()
    order = np.argsort(pvalues)
    ranks, result = np.arange(len(pvalues)), np.empty_like(pvalues)
    if method == "fdr":
        scaled = pvalues[order] * family_size / (ranks + 1)
        result[order] = np.fmin.accumulate(scaled[::-1])[::-1]
    else:
        factors = family_size - ranks * (method == "holm")
        result[order] = np.maximum.accumulate(factors * pvalues[order])
    return np.minimum(result, 1.0)
