"""Quick looks at distributions, curves and instruments.

A finding must be both significant, after Bonferroni's correction, and large enough to matter.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, stats

from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.advice.columns import FEW_VALUES, MOST_PAIRED, Survey
from jupyter_causal.engine.advice.curves import LEVEL, critical_z, curved_pairs, normal_scores
from jupyter_causal.tables.matrices import Array, Table, standardised

MIN_ROWS = 20
STRONG_F = 10
_SKEW, _KURTOSIS, _AUTOCORRELATION = 0.3, 0.5, 0.3
_MOST_ROWS = 3000


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """What was found among the usable variables. Curves are (x, y) with y bending in x."""

    shape: pd.DataFrame
    non_gaussian: list[str]
    curves: list[Pair]
    rank_curves: list[Pair]
    serial: list[str]
    strength: pd.DataFrame
    strong_f: float
    instrumented: int


def diagnose(found: Survey) -> Diagnostics:
    table = found.variables if found.variables.n >= MIN_ROWS else found.variables.select([])
    shape = _shape(table)
    departs = (shape["skewness"].abs() > _SKEW) | (shape["kurtosis"].abs() > _KURTOSIS)
    names = np.array(table.names, dtype=object)
    smooth = _thinned(table)
    curves = curved_pairs(smooth) if smooth.names else []
    return Diagnostics(
        shape[["skewness", "kurtosis"]],
        list(names[departs & (shape["pvalue"] * len(names) < LEVEL)]),
        curves,
        curved_pairs(normal_scores(smooth)) if curves else [],
        list(names[_serial(table)]),
        *_strength(table, found.instruments),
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


def _serial(table: Table) -> Array:
    if not table.names:
        return np.zeros(0, bool)
    z = standardised(table.values)[0]
    lagged = np.abs(np.einsum("ij,ij->j", z[1:], z[:-1])) / table.n
    return lagged > max(_AUTOCORRELATION, critical_z(len(lagged)) / table.n**0.5)


def _thinned(table: Table) -> Table:
    """Evenly spaced rows of the columns that have enough values to show a curve."""
    values = table.values[:: max(1, -(-table.n // _MOST_ROWS)), :MOST_PAIRED]
    rich = np.count_nonzero(np.diff(np.sort(values, axis=0), axis=0), axis=0) + 1 >= FEW_VALUES
    return Table(tuple(table.names[at] for at in np.flatnonzero(rich)), values[:, rich])


def _strength(table: Table, instruments: Table) -> tuple[pd.DataFrame, float, int]:
    """Each variable's best instrument; the F that counts as strong; how many can have their own."""
    if not table.names or not instruments.names:
        return pd.DataFrame({"instrument": [], "f_statistic": []}), STRONG_F, 0
    x, y, n = standardised(instruments.values)[0], standardised(table.values)[0], table.n
    q = len(instruments.names)
    strong = max(STRONG_F, float(stats.f.isf(0.05 / q, 1, n - 2)))
    best, largest, links = [], [], []
    for part in np.array_split(y, -(-y.shape[1] * q // 4_000_000), axis=1):
        explained = np.minimum((part.T @ x / n) ** 2, 1 - 1e-12)
        f = (n - 2) * explained / (1 - explained)
        best += [instruments.names[at] for at in f.argmax(axis=1)]
        largest += list(f.max(axis=1))
        links.append(sparse.csr_matrix(f >= strong))
    partners = sparse.csgraph.maximum_bipartite_matching(sparse.vstack(links, "csr"), "column")
    frame = pd.DataFrame({"instrument": best, "f_statistic": largest}, table.names)
    return frame, strong, int((partners >= 0).sum())
