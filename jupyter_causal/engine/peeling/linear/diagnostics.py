"""Checks of a Gaussian fit's assumptions."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy import special

from jupyter_causal.basics.errors import counted, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.tables.convert.matrices import Array

# The chance of a false alarm in one check, over all variables or pairs together.
_ALARM = 0.001


def residual_checks(
    residuals: Array, loadings: Array, names: list[str], dof: int, notes: Notes
) -> pd.DataFrame:
    """Shape and independence of the residuals of standardised variables, a row for each.

    The correlation that the hidden factors' `loadings` account for does not count.
    """
    n, p = residuals.shape
    variance = np.einsum("ij,ij->j", residuals, residuals) / n
    if (exact := variance < 10 * COLLINEAR).any():
        notes.invalid(
            "no-noise",
            "Other columns determine some variables exactly.",
            f"Other columns determine {listed(names[j] for j in np.flatnonzero(exact))} exactly. "
            "The model needs noise in every variable: leave out copies and computed columns.",
            columns=[names[j] for j in np.flatnonzero(exact)],
        )
    unit = np.where(exact, 0.0, 1 / np.sqrt(np.maximum(variance, COLLINEAR)))
    z = residuals * unit
    squares = z * z
    skewness = np.einsum("ij,ij->j", squares, z) / n
    kurtosis = np.where(exact, 0.0, np.einsum("ij,ij->j", squares, squares) / n - 3)
    normality = np.exp(-n / 12 * (skewness**2 + kurtosis**2 / 4))
    # Large samples reject any real data, so the departure must also be big enough to matter.
    # These bounds decide only whether there is a note.
    big = (np.abs(skewness) > 1) | (kurtosis > 3) | (kurtosis < -1.5)
    normal = ~big | (normality >= _ALARM / p)
    if len(odd := np.flatnonzero(~normal)):
        notes.caution(
            "non-normal-residuals",
            f"The residuals of {counted(len(odd), 'variable')} are far from normal.",
            f"The residuals of {listed(names[j] for j in odd)} are far from normal, which the "
            "tests assume. Consider a log transform, or peel_glm for binary and count data.",
            columns=[names[j] for j in odd],
        )

    shared = loadings * unit[:, None]
    correlation = np.abs(np.triu(z.T @ z / n - shared @ shared.T, 1))
    t = special.stdtrit(dof - 1, _ALARM / (p * (p - 1)))
    linked = correlation > abs(t) / math.sqrt(dof - 1 + t**2)
    if linked.any():
        a, b = np.unravel_index(correlation.argmax(), correlation.shape)
        pairs = counted(int(linked.sum()), "pair")
        notes.caution(
            "correlated-residuals",
            f"A hidden cause or a missed edge is likely in {pairs} of variables.",
            f"Residuals are correlated in {pairs} of variables, most "
            f"of all {names[a]!r} and {names[b]!r} ({correlation[a, b]:.2f} in size). That points "
            "to a hidden common cause or a missed edge, and tests within such pairs can mislead.",
            columns=[names[j] for j in np.flatnonzero((linked | linked.T).any(axis=0))],
        )
    columns = {
        "r_squared": 1 - variance,
        "skewness": skewness,
        "excess_kurtosis": kurtosis,
        "normality_pvalue": normality,
        "normal": normal,
        "correlated_residuals": (linked | linked.T).sum(axis=0),
    }
    return pd.DataFrame(columns, names)
