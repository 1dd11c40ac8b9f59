"""Quick looks at distributions and curves.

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
_LONG_TAIL, _HEAVY = 2, 15
# The share of a variable's variance that a curve must add to a line for the line to miss it.
_TURN = 0.15
_MOST_ROWS = 3000


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """What was found among the usable variables.

    Curves are (x, y) with y bending in x. `rank_curves` stay curved after ranking, and `turns` are
    those of them that a line mostly misses. `logs` has the logarithm that would shorten each long
    tail, and `transform` is the one to put in the lines.
    """

    shape: pd.DataFrame
    non_gaussian: list[str]
    curves: list[Pair]
    rank_curves: list[Pair]
    turns: list[Pair]
    logs: dict[str, str]
    transform: str | None


def diagnose(sample: Table, positive: bool) -> Diagnostics:
    """`positive` says that every variable could be logged."""
    table = sample if sample.n >= MIN_ROWS else sample.select([])
    shape = _shape(table)
    departs = (shape["skewness"].abs() > _SKEW) | (shape["kurtosis"].abs() > _KURTOSIS)
    non_gaussian = list(shape.index[departs & (shape["pvalue"] * len(shape) < LEVEL)])
    smooth = _thinned(table)
    curves = curved_pairs(smooth) if smooth.names else []
    ranked = Table(smooth.names, normal_scores(smooth.values)) if curves else smooth
    rank_curves = curved_pairs(ranked) if curves else []
    odd = shape.loc[sorted(set(non_gaussian) & set(smooth.names))]
    transform = None
    if curves or (odd["kurtosis"] > _HEAVY).any():
        logged = positive and (odd["skewness"] > 1).any() and _logs_suffice(smooth)
        transform = "log" if logged else "normal-scores"
    return Diagnostics(
        shape[["skewness", "kurtosis"]],
        non_gaussian,
        curves,
        rank_curves,
        [pair for pair in rank_curves if _turns(ranked.select(pair).values)],
        _logs(table.select(odd.index[odd["skewness"] > _LONG_TAIL])),
        transform,
    )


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


def _logs(table: Table) -> dict[str, str]:
    """The columns, none of them negative, whose skewness a logarithm would halve."""
    found = {}
    for name, column in zip(table.names, table.values.T, strict=True):
        if (low := column.min()) >= 0:
            logged = np.log(column) if low else np.log1p(column)
            before, after = _skewness(np.c_[column, logged])
            if abs(after) < before / 2:
                found[name] = "log" if low else "log1p"
    return found


def _turns(pair: Array) -> bool:
    x, y = pair.T
    line, curve = (np.polynomial.Polynomial.fit(x, y, degree)(x).var() for degree in (1, 3))
    return bool(curve - line > max(_TURN, line))


def _thinned(table: Table) -> Table:
    """Evenly spaced rows of the columns that have enough values to show a curve."""
    values = table.values[:: max(1, -(-table.n // _MOST_ROWS)), :MOST_PAIRED]
    rich = np.count_nonzero(np.diff(np.sort(values, axis=0), axis=0), axis=0) + 1 >= FEW_VALUES
    return Table(tuple(table.names[at] for at in np.flatnonzero(rich)), values[:, rich])
