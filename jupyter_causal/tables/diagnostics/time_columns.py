"""Recognising a time series or a panel by the columns that tell its times and its groups."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.tables.convert.blocks import is_numeric, is_sparse, of_type
from jupyter_causal.tables.convert.timeline import timeline
from jupyter_causal.tables.diagnostics.rows import NOMINAL, TIME, group_codes

_MOST_TRIED, _FEWEST_ROWS = 24, 10
_YEARS = 1800, 2100
# The parts of a date, the largest first.
_PARTS = [
    re.compile(rf"(.*[\W_])?({words})", re.I)
    for words in ("date|year|yr", "quarter|qtr|month|week", "day", "hour|time")
]
_CALENDAR = re.compile(r"date|datetime|timestamp|year|yr|quarter|qtr|month|week|day|wave", re.I)
_DATED = re.compile(
    r"\d{4}\W?[-/:QqMmW]\d|\d\d?[-/.]\d\d?[-/.]\d\d|Q\d\W\d{4}|[A-Z][a-z]{2}\W\d{4}"
)


@dataclass(frozen=True)
class TimeColumns:
    """Columns or levels of the index. `time` is empty for an index of dates that has no name."""

    time: list[str]
    groups: str | None = None

    @property
    def options(self) -> dict[str, Any]:
        """Those with which a method models such rows."""
        time = self.time[0] if len(self.time) == 1 else self.time or None
        options = {"time": time, "groups": self.groups, "lags": "auto"}
        return {name: value for name, value in options.items() if value is not None}


def time_columns(frame: pd.DataFrame) -> TimeColumns | None:
    """The columns by which most rows follow another by one step, with no time twice in a group.

    Names and values only suggest candidates. A duration or a year of birth fails the test.
    """
    if len(frame) < _FEWEST_ROWS:
        return None
    keys = _keys(frame)
    dates = [name for name, values in keys.items() if _is_dated(values)]
    times = dates + [name for name in keys if TIME.fullmatch(name) and name not in dates]
    times += [name for name, values in keys.items() if name not in times and _are_years(values)]
    others = [name for name in keys if name and name not in times]
    others.sort(key=lambda name: (not NOMINAL.fullmatch(name), is_numeric(keys[name].dtype), name))
    for groups in (None, *others[:_MOST_TRIED]) if times else ():
        codes = None if groups is None else group_codes(keys[groups])
        for time in _combinations(times):
            if _is_series(pd.DataFrame({name: keys[name] for name in time}), codes):
                return TimeColumns([name for name in time if name], groups)
    return None


def calendar_columns(frame: pd.DataFrame, names: list[str]) -> list[str]:
    """Those of `names` that are a date or a part of one. Nothing measured can be their cause."""
    return [name for name in names if _CALENDAR.fullmatch(name) and _is_whole(frame[name])]


def _is_whole(column: pd.Series) -> bool:
    return column.dtype.kind != "f" or bool((column.dropna() % 1 == 0).all())


def _keys(frame: pd.DataFrame) -> dict[str, pd.Series]:
    """The levels of the index, and the columns that may hold times or ids."""
    keys = {}
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        for level, name in enumerate(frame.index.names):
            values = pd.Series(frame.index.get_level_values(level).array)
            if name is not None or _is_dated(values):
                keys["" if name is None else str(name)] = values
    dense = of_type(frame, lambda dtype: not is_sparse(dtype))
    named = [name for name in dense if TIME.fullmatch(name) or NOMINAL.fullmatch(name)]
    text, whole, rest = (
        of_type(frame, lambda dtype, kinds=kinds: dtype.kind in kinds, dense)  # type: ignore[misc]
        for kinds in ("OMU", "iu", "f")
    )
    for names in named, text, whole, rest:
        keys |= {name: pd.Series(frame[name].array) for name in names[:_MOST_TRIED]}
    return keys


def _is_dated(values: pd.Series) -> bool:
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    return not is_numeric(values.dtype) and bool(_DATED.match(str(values.iloc[0])))


def _are_years(values: pd.Series) -> bool:
    if values.dtype.kind not in "iuf" or not values.iloc[:20].dropna().between(*_YEARS).all():
        return False
    return bool(values.dropna().between(*_YEARS).all()) and _is_whole(values)


def _combinations(times: list[str]) -> Iterator[list[str]]:
    """Each column alone, and then the parts of a date together."""
    yield from ([name] for name in times[:4])
    parts = [name for part in _PARTS for name in filter(part.fullmatch, times)]
    if len(parts) > 1:
        yield from ([parts[0], name] for name in parts[1:4])
        parts = [name for name in parts if not re.search("quarter|qtr|week", name, re.I)]
        yield from (parts[:size] for size in range(3, min(len(parts), 4) + 1))


def _is_series(time: pd.DataFrame, groups: np.ndarray | None) -> bool:
    known = time.notna().all(axis=1).to_numpy()
    time, groups = time[known], None if groups is None else groups[known]
    if len(time) < _FEWEST_ROWS or (groups is not None and 2 * groups.max() >= len(time)):
        return False
    # A quick refusal, before any date is parsed.
    codes = [group_codes(time[name]) for name in time] + ([] if groups is None else [groups])
    if pd.DataFrame(np.transpose(codes)).duplicated().any():
        return False
    try:
        return bool(np.mean(timeline(time, groups).depth() > 0) >= 0.5)
    except InputError:
        return False
