"""Adjusting many p-values together."""

from __future__ import annotations

import numpy as np

from jupyter_causal.tables.matrices import Array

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
