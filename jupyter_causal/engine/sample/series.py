"""A table in order of time, and the rows of it that have a whole past."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import one_name
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.lagged.window import Past, past_of
from jupyter_causal.engine.sample.structure import Structure
from jupyter_causal.graphs.parts import lagged_name
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.coding import categories
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.convert.timeline import Timeline, timeline
from jupyter_causal.tables.roles.missing import kept_rows

FEWEST_ROWS = 10
# A longer cycle is smooth at the scale of one step, and is fitted by so many harmonics.
MOST_INDICATORS, HARMONICS = 24, 6
_DATED = r"\d{4}\W?[-/QqMmW]\d|\d\d?[-/.]\d\d?[-/.]\d\d|Q\d\W\d{4}"


def arranged(
    frame: pd.DataFrame, structure: Structure, timed: bool, missing: str, notes: Notes
) -> Timeline:
    """The rows' groups and times. Unless they are `timed`, they keep their order."""
    keys = pd.DataFrame(index=pd.RangeIndex(len(frame)))
    for name in structure.columns:
        keys[name] = _key(frame, "groups" if name == structure.groups else "time", name)
    time = [name for name in structure.columns if name != structure.groups]
    if structure.time and not time:
        raise InputError(f"{structure.groups!r} cannot be both time and groups.")
    if timed and not time:
        name = "the index" if structure.groups != "the index" else "index"
        keys[name], time = _implied_time(frame, structure, notes), [name]
    rows = kept_rows(keys, list(keys), "error" if missing == "error" else "drop", notes)
    keys, groups = keys.iloc[rows], None
    if structure.groups is not None:
        groups = categories(keys[structure.groups]).codes
    if not timed:
        assert groups is not None
        return Timeline(rows, groups, np.zeros(len(rows), np.int64))
    if len(rows) < FEWEST_ROWS:
        raise InputError(
            f"The series are too short: they have {counted(len(rows), 'row')}, and the analysis "
            f"needs at least {FEWEST_ROWS}."
        )
    line = timeline(keys[time], groups)
    return Timeline(rows[line.order], line.groups, line.steps, line.unit, line.period)


def _key(frame: pd.DataFrame, argument: str, name: str) -> pd.api.extensions.ExtensionArray:
    """A column, or a level of the index."""
    levels = {str(level): at for at, level in enumerate(frame.index.names) if level is not None}
    one_name(argument, name, [*frame.columns, *levels])
    return frame[name].array if name in frame else frame.index.get_level_values(levels[name]).array


def _implied_time(frame: pd.DataFrame, structure: Structure, notes: Notes) -> pd.Index:
    if (dates := _dates_in_index(frame)) is not None:
        return dates
    if structure.groups is not None:
        raise InputError(
            "A panel needs the time of each row, to follow each group through it. Name that "
            "column in time=."
        )
    notes.info(
        "rows-in-order",
        "The rows were taken to be in order of time.",
        "No time was named and the index has no dates, so the rows were taken to be in order of "
        "time. A jump in rising row numbers counts as a gap.",
        warn=False,
    )
    return with_row_numbers(frame).index


def _dates_in_index(frame: pd.DataFrame) -> pd.Index | None:
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        if isinstance(level, pd.DatetimeIndex | pd.PeriodIndex):
            return level
        if level.inferred_type in ("string", "date") and level.map(str).str.match(_DATED).all():
            return level
    return None


def with_row_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with an index that tells the time, so that any part of it still does."""
    index = frame.index
    rising = index.dtype.kind in "iu" and index.is_monotonic_increasing and index.is_unique
    return frame if rising or _dates_in_index(frame) is not None else frame.reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Series:
    """The coded columns `frame`, whose rows are those of `line`."""

    frame: pd.DataFrame
    variables: list[str]
    covariates: list[str]
    line: Timeline

    def differenced(self, names: Sequence[str]) -> Series:
        """With the change since the previous step in place of `names`, where there is one."""
        if not names:
            return self
        rows = self.rows_with_past(1)
        values = self.frame[list(names)].to_numpy(float, na_value=np.nan)
        changes = pd.DataFrame(values[rows] - values[rows - 1], columns=list(names))
        frame = blocks.replaced(blocks.take_rows(self.frame, rows), [changes])
        return Series(frame, self.variables, self.covariates, self.line.take(rows))

    def with_calendar(self, trend: bool, seasons: float | None) -> Series:
        """With the terms of a linear trend and of a cycle among the covariates."""
        steps = self.line.steps
        terms = {"[trend]": steps.astype(float)} if trend else {}
        if seasons and 2 * seasons > np.ptp(steps) + 1:
            raise InputError(
                f"seasons={seasons:g} needs two whole cycles, but the series span "
                f"{counted(int(np.ptp(steps)) + 1, self.line.unit)}."
            )
        if seasons:
            terms |= {f"[season {at}]": term for at, term in enumerate(cycle(steps, seasons), 1)}
        if not terms:
            return self
        frame = _extended(self.frame, [pd.DataFrame(terms)])
        return Series(frame, self.variables, [*self.covariates, *terms], self.line)

    def rows_with_past(self, lags: int) -> Array:
        depth = self.line.depth()
        rows = np.flatnonzero(depth >= lags)
        if len(rows) < FEWEST_ROWS:
            raise InputError(
                f"The series are too short for {counted(lags, 'lag')}: {len(rows)} of their "
                f"{len(depth):,} rows have the {counted(lags, self.line.unit)} before them, and "
                f"the analysis needs {FEWEST_ROWS}. The longest stretch with no gap has "
                f"{counted(int(depth.max(initial=-1)) + 1, 'row')}. Use fewer lags, or check time."
            )
        return rows

    def lagged(self, lags: int) -> tuple[pd.DataFrame, Past, Timeline]:
        """The variables, their past and the covariates, in the rows that have a whole past."""
        if not lags:
            return self.frame, {}, self.line
        rows, width = self.rows_with_past(lags), len(self.variables) * (lags + 1)
        enforce("max_matrix_bytes", 8 * len(rows) * width, f"bytes for {width:,} lagged columns")
        present, parts = blocks.select(self.frame, self.variables), []
        for lag in range(1, lags + 1):
            names = [lagged_name(name, lag) for name in self.variables]
            parts.append(blocks.take_rows(present, rows - lag).set_axis(names, axis=1))
        past = past_of(self.variables, lags)
        frame = _extended(blocks.take_rows(self.frame, rows), parts)
        frame = blocks.select(frame, [*self.variables, *past, *self.covariates])
        return frame, past, self.line.take(rows)


def cycle(steps: Array, period: float) -> list[Array]:
    """An indicator for each step of the cycle but the first; or harmonics, if it is long."""
    if period <= MOST_INDICATORS and period % 1 == 0:
        return [(steps % period == at).astype(float) for at in range(1, int(period))]
    angles = [2 * np.pi * k * steps / period for k in range(1, HARMONICS + 1) if 2 * k < period]
    return [wave(angle) for angle in angles for wave in (np.cos, np.sin)]


def _extended(frame: pd.DataFrame, parts: list[pd.DataFrame]) -> pd.DataFrame:
    frame = blocks.beside([frame, *parts])
    if len(twice := frame.columns[frame.columns.duplicated()]):
        raise InputError(f"{listed(twice)} is the name of a lag or a calendar term. Rename it.")
    return frame
