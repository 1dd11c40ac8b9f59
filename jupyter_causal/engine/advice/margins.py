"""The variables' distributions, and the scale on which their relations are straightest.

A finding must be both significant, after Bonferroni's correction, and large enough to matter.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.advice.collinearity import MOST_PAIRED, exact_and_near
from jupyter_causal.engine.advice.columns import FEW_VALUES
from jupyter_causal.engine.advice.curves import LEVEL, curved_pairs
from jupyter_causal.tables.convert.matrices import Array, Table, standardised
from jupyter_causal.tables.convert.ranks import normal_scores

MIN_ROWS = 20
_SKEW, _KURTOSIS = 0.3, 0.5
# An excess kurtosis that only a few far rows can give. That of exponential noise is 6.
_HEAVY = 15
# The share of a variable's variance that a curve must add to a line for the line to miss it.
_TURN = 0.15
_MOST_ROWS = 3000


@dataclass(frozen=True, eq=False)
class Margins:
    """What was found among the usable variables.

    Attributes
    ----------
    shape : DataFrame
        Each variable's skewness and excess kurtosis.
    non_gaussian : list of str
    curves, rank_curves, turns : list of (x, y)
        The pairs with y bending in x; those that stay curved after ranking; and those of them that
        a line mostly misses.
    skewed : bool
        The relations are better judged on normal scores.
    logs : bool
        Logarithms would do as well, and keep effects that can be read.
    """

    shape: pd.DataFrame
    non_gaussian: list[str]
    curves: list[Pair]
    rank_curves: list[Pair]
    turns: list[Pair]
    skewed: bool
    logs: bool


def examine_margins(sample: Table, positive: bool) -> Margins:
    """`positive` says that every variable could be logged.

    Normal scores undo any increasing distortion of a Gaussian network (Liu, Lafferty and Wasserman,
    2009), but bend a network that is linear with skewed noise. So they are advised on any sign
    that the raw values are not linear. benchmarks/validate_advice.py compares the choices.
    """
    table = sample if sample.n >= MIN_ROWS else sample.select([])
    shape = _shape(table)
    departs = (shape["skewness"].abs() > _SKEW) | (shape["kurtosis"].abs() > _KURTOSIS)
    non_gaussian = list(shape.index[departs & (shape["pvalue"] * len(shape) < LEVEL)])
    smooth = _thinned(table)
    odd = shape.loc[sorted(set(non_gaussian) & set(smooth.names))]
    curves = curved_pairs(smooth) if smooth.names else []
    ranked = Table(smooth.names, normal_scores(smooth.values)) if curves or len(odd) else smooth
    rank_curves = curved_pairs(ranked) if curves else []
    closer = len(odd) > 0 and _linear_information(ranked) > _linear_information(smooth)
    skewed = bool(curves or closer or (odd["kurtosis"] > _HEAVY).any())
    return Margins(
        shape[["skewness", "kurtosis"]],
        non_gaussian,
        curves,
        rank_curves,
        [pair for pair in rank_curves if _turns(ranked.select(pair).values)],
        skewed,
        bool(skewed and positive and (odd["skewness"] > 1).any() and _logs_suffice(smooth)),
    )


def _linear_information(table: Table) -> float:
    """The Gaussian mutual information of each variable with its closest, summed."""
    z = standardised(table.values)[0]
    squares = (z.T @ z / table.n) ** 2
    np.fill_diagonal(squares, 0)
    return float(-np.log(np.maximum(1 - squares.max(axis=0), 1e-9)).sum() / 2)


def _shape(table: Table) -> pd.DataFrame:
    columns = ["skewness", "kurtosis", "pvalue"]
    if not table.names:
        return pd.DataFrame(columns=columns, dtype=float)
    z = standardised(table.values)[0]
    square = z * z
    skewness, kurtosis = (square * z).mean(axis=0), (square * square).mean(axis=0) - 3
    pvalue = 2 * np.fmin(stats.skewtest(z).pvalue, stats.kurtosistest(z).pvalue)
    return pd.DataFrame(np.c_[skewness, kurtosis, pvalue], table.names, columns)


def _skewness(values: Array) -> Array:
    return (standardised(values)[0] ** 3).mean(axis=0)


def _logs_suffice(table: Table) -> bool:
    """Whether they leave little skew, and do not turn a product into an exact sum."""
    logged = Table(table.names, np.log(table.values))
    return bool(np.abs(_skewness(logged.values)).max() < 1) and not exact_and_near(logged)[0]


def _turns(pair: Array) -> bool:
    x, y = pair.T
    line, curve = (np.polynomial.Polynomial.fit(x, y, degree)(x).var() for degree in (1, 3))
    return bool(curve - line > max(_TURN, line))


def _thinned(table: Table) -> Table:
    """Evenly spaced rows of the columns that have enough values to show a curve."""
    values = table.values[:: max(1, -(-table.n // _MOST_ROWS)), :MOST_PAIRED]
    rich = np.count_nonzero(np.diff(np.sort(values, axis=0), axis=0), axis=0) + 1 >= FEW_VALUES
    return Table(tuple(table.names[at] for at in np.flatnonzero(rich)), values[:, rich])
