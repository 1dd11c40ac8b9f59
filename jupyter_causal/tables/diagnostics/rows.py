"""What a table tells of its rows: their units, their times, and what they are sorted by."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.tables.convert.blocks import blocks, is_numeric, is_sparse, of_type
from jupyter_causal.tables.diagnostics.scores import (
    count_levels,
    floats_of,
    linear_spline,
    standard_scores,
)

MOST_ROWS = 30_000
_MOST_KEYS, _MOST_SORTED = 24, 1000
TIME = re.compile(
    r"(.*[\W_])?(t|time|date|datetime|timestamp|hour|day|week|month|quarter|qtr|year|yr|period|"
    r"wave|visit)",
    re.I,
)
NOMINAL = re.compile(
    r"(.*[\W_])?(batch|plate|site|cent(er|re)|lab|region|country|state|county|city|district|"
    r"origin|race|ethnicity|religion|party|occupation|industry|sector|species|strain|tissue|"
    r"cluster|brand|colou?r|category|type|firm|school|subject|patient|id|code)",
    re.I,
)


@dataclass(frozen=True)
class Rows:
    """The rows to examine.

    `frame` has the analysed columns, and `whole` all that the user gave, in which `kept` are the
    positions of the frame's rows. Whatever the `adjusted` columns explain is no dependence.
    """

    frame: pd.DataFrame
    variables: Sequence[str]
    instruments: Sequence[str]
    adjusted: Sequence[str]
    whole: pd.DataFrame
    kept: np.ndarray


@dataclass(frozen=True)
class Key:
    """The row ids, whose name may be "", or a column that might tell units or times apart."""

    name: str
    values: pd.Index
    is_id: bool

    @property
    def is_time(self) -> bool:
        dtype = self.values.dtype
        if not is_numeric(dtype):
            dated = dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype)
            return dated or bool(re.match(r"\d{4}-\d\d", str(self.values[0])))
        # A duration may be called "time" too, but does not come in even steps.
        if not TIME.fullmatch(self.name):
            return False
        steps = np.diff(np.sort(self.values.to_numpy(float, na_value=np.nan)))
        return bool(np.isclose(steps, np.median(steps), rtol=0.05).mean() > 0.6)

    def order(self) -> np.ndarray | None:
        """The rows in the order of this key, if it is a time or a row number."""
        numbered = not self.name and is_numeric(self.values.dtype)
        if not (numbered or self.is_time) or self.values.hasnans:
            return None
        values = self.values.map(str) if self.values.dtype == object else self.values
        return values.argsort() if values.is_unique else None


def keys_of(rows: Rows) -> list[Key]:
    """They may be analysed or not. Measurements come last, since they are seldom ids."""
    whole, kept, acting = rows.whole, rows.kept[:MOST_ROWS], set(rows.instruments)
    keys = []
    if not isinstance(whole.index, pd.RangeIndex):
        for level, name in enumerate(whole.index.names):
            ids = whole.index.get_level_values(level)[kept]
            keys.append(Key("" if name is None else str(name), ids, True))

    def first(kinds: str, most: int) -> list[str]:
        def wanted(dtype: Any) -> bool:
            return dtype.kind in kinds and not is_sparse(dtype)

        return [name for name in of_type(whole, wanted) if name not in acting][:most]

    for name in first("OMU", _MOST_KEYS):
        keys.append(Key(name, pd.Index(whole[name].array[kept], tupleize_cols=False), True))
    names = first("iu", _MOST_KEYS) + first("f", _MOST_KEYS // 2)
    values = floats_of(whole, names)[kept]
    for name, column, count in zip(names, values.T, count_levels(values), strict=True):
        if TIME.fullmatch(name) or 2 < count < 0.75 * len(column):
            keys.append(Key(name, pd.Index(column), bool(NOMINAL.fullmatch(name))))
    return keys


def group_codes(column: pd.Series | pd.Index) -> np.ndarray:
    try:
        return pd.factorize(column, use_na_sentinel=False)[0]
    except TypeError:  # Its cells are lists.
        return pd.factorize(column.map(str))[0]


def constant_within(frame: pd.DataFrame, names: Sequence[str], groups: np.ndarray) -> list[str]:
    """Those of `names` that vary within no group, so that comparing within groups loses them."""
    order = groups.argsort(kind="stable")
    same = groups[order][1:] == groups[order][:-1]
    numbers = of_type(frame, is_numeric, names)
    fixed = set()
    for run, values in blocks(frame, numbers):
        varies = (np.abs(np.diff(values[order], axis=0))[same] > 0).any(axis=0)
        fixed.update(np.array(numbers[run])[~varies])
    for name in set(names) - set(numbers):
        codes = pd.Series(group_codes(frame[name])).where(frame[name].notna().to_numpy())
        if codes.groupby(groups).nunique().max() < 2:
            fixed.add(name)
    return [name for name in names if name in fixed]


def sort_keys(rows: Rows, order: np.ndarray) -> np.ndarray:
    """A basis for the analysed columns by which the rows, in this order, are sorted.

    These are up to three columns, each rising or falling within the ties of those before it, and
    the 0/1 columns that come in long runs, as the indicators of a sorted category do.
    """
    names = [*rows.variables[:_MOST_SORTED], *rows.instruments[:_MOST_SORTED]]
    names = sorted(of_type(rows.frame, lambda t: is_numeric(t) and not is_sparse(t), names))
    n, basis, drifting = len(order), [np.ones((len(order), 1))], []
    for at in range(0, len(names), 100):
        z = standard_scores(floats_of(rows.frame, names[at : at + 100], order))
        drifting += list(z.T[np.einsum("ij,ij->j", z[1:], z[:-1]) > 0.3 * n])
    basis += [z[:, None] for z in drifting if len(np.unique(z)) == 2 and z[1:] @ z[:-1] > 0.6 * n]
    tied = np.ones(n - 1, bool)
    for _ in range(3):
        steps = [np.diff(z)[tied] for z in drifting]
        moves = [np.count_nonzero(s) if (s > 0).any() != (s < 0).any() else n for s in steps]
        if min(moves, default=n) == n:
            break
        z = drifting[moves.index(min(moves))]
        few = len(levels := np.unique(z)) <= min(9, n // 10)
        basis.append(z[:, None] == levels if few else linear_spline(z, min(8, 2 + n // 50)))
        tied &= np.diff(z) == 0
    return np.hstack(basis)
