"""From counts of exceedances to p-values and decisions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.special import bdtr, bdtrc

from jupyter_causal.tables.convert.matrices import Array

# A test is decided when a p-value on the cut-off would give so extreme a count this rarely.
DOUBT = 0.001


def step_pvalue(exceedances: Any, resamples: Any) -> Any:
    return (1 + exceedances) / (1 + resamples)


def ordering_pvalue(smallest: Any, p: int) -> Any:
    """The Beta(1, p - 1) distribution function of the smallest of an ordering's p-values."""
    if p == 2:
        return smallest
    with np.errstate(divide="ignore"):
        return -np.expm1((p - 1) * np.log1p(-smallest))


def cutoff(alpha: float, p: int) -> float:
    """The smallest p-value that a step of an accepted ordering can have."""
    # The margin keeps a p-value that equals the cut-off from being lost to rounding.
    return -math.expm1(math.log1p(-alpha) / (p - 1)) * (1 - 1e-12)


def sides(exceedances: Array, resamples: Array, cut: float) -> Array:
    """-1 where the p-value is clearly below `cut`, 1 where clearly above, 0 where undecided."""
    # Few pairs of counts are distinct, and the binomial tails are slow.
    pairs, inverse = np.unique(resamples.astype(np.int64) << 32 | exceedances, return_inverse=True)
    count, draws = pairs & 0xFFFFFFFF, pairs >> 32
    below = (bdtr(count, draws, cut) < DOUBT) & (step_pvalue(count, draws) < cut)
    above = (bdtrc(count - 1, draws, cut) < DOUBT) | (draws == 0)
    return (above.astype(np.int8) - below)[inverse]
