"""Rows in order of group and time, each at a whole number of time steps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, joined, listed
from jupyter_causal.tables.convert.times import Times, read_times

_DAY = 86_400
# An interval within this share of a step counts as one step: clocks jitter, and holidays move days.
_TOLERANCE = 0.3
# The step is the shortest interval that at least this share of the neighbouring rows have.
_COMMON = 0.2
_WEEKS_IN_A_YEAR = 52.18
_NAMED = {
    ("months", 1): ("month", 12),
    ("months", 3): ("quarter", 4),
    ("months", 6): ("half-year", 2),
    ("months", 12): ("year", None),
    ("weeks", 1): ("week", _WEEKS_IN_A_YEAR),
    ("days", 7): ("week", _WEEKS_IN_A_YEAR),
    ("days", 1): ("day", 7),
    ("weekdays", 1): ("weekday", 5),
    ("seconds", 3600): ("hour", 24),
}


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rows sorted by group, and within a group by time.

    Attributes
    ----------
    order : int array
        Their positions in the table.
    groups : int array
        Each row's group; all 0 for a single series.
    steps : int array
        Each row's time, in steps from the earliest. A gap is a jump of more than 1.
    unit : str
        The name of a step, such as "quarter", or else "step".
    period : float or None
        The steps in the calendar's cycle: a year, or for days a week, or for hours a day.
    """

    order: np.ndarray
    groups: np.ndarray
    steps: np.ndarray
    unit: str = "step"
    period: float | None = None

    def take(self, rows: np.ndarray) -> Timeline:
        return replace(
            self, order=self.order[rows], groups=self.groups[rows], steps=self.steps[rows]
        )

    def depth(self) -> np.ndarray:
        """For each row, how many rows lead up to it in its group with no gap."""
        rows = np.arange(len(self.steps))
        follows = np.r_[False, (np.diff(self.steps) == 1) & (np.diff(self.groups) == 0)]
        return rows - np.maximum.accumulate(np.where(follows[: len(rows)], 0, rows))

    def count_gaps(self) -> int:
        return int(((np.diff(self.steps) > 1) & (np.diff(self.groups) == 0)).sum())


def timeline(columns: pd.DataFrame, groups: np.ndarray | None = None) -> Timeline:
    """From the columns that tell the time, and a code for each row's group.

    Repeated times within a group, and times with no regular step, are refused.
    """
    times = read_times(columns)
    codes = np.zeros(len(columns), np.intp) if groups is None else groups
    exact = times.values if times.elapsed is None else times.elapsed
    order = np.lexsort([exact, codes])
    codes = codes[order]
    within = np.diff(codes) == 0
    if len(twice := np.flatnonzero(within & (np.diff(exact[order]) == 0))):
        way_out = (
            "For a panel, name the column of its firms or subjects in groups=. If the time takes "
            "several columns, such as a year and a quarter, name them all in time=."
            if groups is None
            else "Keep one row for each group and time, or name all the columns of the time."
        )
        raise InputError(
            f"time: {listed(columns)} has repeated times{' within a group' * (groups is not None)}"
            f": {_spelt(columns, order[twice])}. {way_out}"
        )
    values, scale = _on_calendar(times, order, within)
    intervals = np.diff(values)
    step = _step(intervals[within])
    if len(close := np.flatnonzero(within & (intervals < (1 - _TOLERANCE) * step))):
        raise InputError(
            f"time: {listed(columns)} is not evenly spaced: the rows at "
            f"{_spelt(columns, order[close + 1])} follow the one before by less than the usual "
            "step. Lags need a regular step, so round or average the rows to one, or number them."
        )
    jumps = np.where(intervals > (1 + _TOLERANCE) * step, np.rint(intervals / step).clip(2), 1)
    counted = np.r_[0, np.cumsum(jumps * within)]
    first = np.searchsorted(codes, codes)
    steps = np.rint((values[first] - values.min()) / step) + counted - counted[first]
    unit, period = _NAMED.get((scale, round(step)), ("step", None))
    return Timeline(order, codes, steps.astype(np.int64), unit, period)


def _on_calendar(times: Times, order: np.ndarray, within: np.ndarray) -> tuple[np.ndarray, str]:
    """Dates counted in the largest unit that keeps them apart, since months differ in length."""
    values = times.values[order]
    if times.scale != "seconds" or not within.any():
        return values, times.scale
    days = (values // _DAY).astype(np.int64)
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    if np.diff(months)[within].min() > 0 and np.median(np.diff(days)[within]) > 28:
        return months, "months"
    if np.diff(days)[within].min() == 0:
        return (values if times.elapsed is None else times.elapsed[order]), "seconds"
    weeks, weekday = np.divmod(days + 3, 7)  # 1 January 1970 was a Thursday.
    if weekday.max() < 5 and np.median(np.diff(days)[within]) == 1:
        return 5 * weeks + weekday, "weekdays"
    return days, "days"


def _step(intervals: np.ndarray) -> float:
    if not len(intervals):
        return 1.0
    shortest = np.sort(intervals)[int(_COMMON * len(intervals))]
    return float(np.median(intervals[intervals < shortest / (1 - _TOLERANCE)]))


def _spelt(columns: pd.DataFrame, rows: np.ndarray) -> str:
    cells = columns.iloc[rows].drop_duplicates().astype(str).to_numpy()
    return joined(map(" ".join, cells), 4)
