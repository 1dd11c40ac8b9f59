"""Time as people write it, read as dates or as numbers."""

from __future__ import annotations

import calendar
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.tables.convert.numbers import holds_numbers

_MONTHS = {name.lower(): at for at, name in enumerate(calendar.month_abbr) if name}
_PARTS = {"h": 2, "s": 2, "q": 4, "m": 12, "w": 52}
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-\s:/_]*(?P<kind>[hsqmw]|:)(?P<part>\d\d?)")
_YEAR_LAST = re.compile(r"(?P<kind>[hsqmw])(?P<part>\d\d?)[-\s:/_]+(?P<year>\d{4})")
_QUARTER_FIRST = re.compile(r"(?P<part>[1-4])(?P<kind>q)[-\s]*(?P<year>\d{4})")
_ONE_NUMBER = re.compile(r"(\D*?)(\d+(?:\.\d+)?)(\D*)")
_FIRST_YEAR, _LAST_YEAR = 1000, 2999
_WAY_OUT = (
    "Use dates, numbers, labels such as '2020Q1', or the columns of a year and its quarter or "
    "month. Other text can be converted with pandas.to_datetime(column, format=...)."
)


@dataclass(frozen=True)
class Times:
    """A number for each row.

    Attributes
    ----------
    values : float array
    scale : {"seconds", "months", "weeks", "number"}
        Seconds count from 1970 on the local clock.
    elapsed : float array, optional
        Seconds in UTC, where dates have a time zone whose clocks may change.
    """

    values: np.ndarray
    scale: str
    elapsed: np.ndarray | None = None


def read_times(columns: pd.DataFrame) -> Times:
    """From one column, or from several, largest unit first. None may have a missing value."""
    first, *rest = (column for _, column in columns.items())
    times = _read(first)
    if not rest:
        return times
    if times.scale == "seconds" and len(rest) == 1:
        return Times(times.values + _time_of_day(rest[0]), "seconds")
    parts = [_read_part(column) for column in rest]
    if times.scale != "number" or (times.values % 1).any() or len(parts) > 5:
        raise InputError(f"time: {listed(columns)} do not make one time. {_WAY_OUT}")
    if len(parts) > 1:
        units = ["year", "month", "day", "hour", "minute", "second"]
        fields = pd.DataFrame(dict(zip(units, [times.values, *parts], strict=False)))
        if (dates := pd.to_datetime(fields, errors="coerce")).isna().any():
            raise InputError(
                f"time: {listed(columns)} are not a year, a month and a day in every row, as in "
                f"{columns[dates.isna().to_numpy()].iloc[0].tolist()}."
            )
        return _from_dates(dates)
    if _are_years(parts[0]) and not _are_years(times.values):
        return read_times(columns.iloc[:, ::-1])
    return _nested(times.values, parts[0], _parts_in_a_year(times.values, parts[0], rest[0].name))


def _read(column: pd.Series) -> Times:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        try:
            return _read(pd.Series(np.asarray(column), name=column.name))
        except InputError:
            if not dtype.ordered:
                raise
            return Times(column.cat.codes.to_numpy(float), "number")
    if isinstance(dtype, pd.PeriodDtype):
        return _from_dates(column.dt.start_time)
    if dtype.kind == "M":
        return _from_dates(column)
    if dtype.kind == "m":
        return Times(column.dt.total_seconds().to_numpy(float), "number")
    if holds_numbers(column):
        values = column.to_numpy(float)
        if not np.isfinite(values).all():
            raise InputError(f"time: {str(column.name)!r} has infinite values.")
        return _from_numbers(values)
    codes, labels = pd.factorize(column.map(str).str.strip())
    if (times := _from_text(pd.Series(labels, dtype=object))) is None:
        raise InputError(
            f"time: the values of {str(column.name)!r}, such as {listed(labels[:2])}, cannot all "
            f"be read as times in one format. {_WAY_OUT}"
        )
    return Times(times.values[codes], times.scale)


def _from_dates(dates: pd.Series) -> Times:
    def seconds(naive: pd.Series) -> np.ndarray:
        return naive.to_numpy("datetime64[us]").astype(np.int64) / 1e6

    if dates.dt.tz is None:
        return Times(seconds(dates), "seconds")
    return Times(seconds(dates.dt.tz_localize(None)), "seconds", seconds(dates.dt.tz_convert(None)))


def _are_years(values: np.ndarray) -> bool:
    return bool(values.min() >= _FIRST_YEAR and values.max() < _LAST_YEAR + 1)


def _from_numbers(values: np.ndarray) -> Times:
    """Plain numbers, unless they spell dates: 20200131, 202001, 20201, 2020.01 or 2020.25."""
    if not (values % 1).any():
        if _are_years(values // 10_000):
            dates = pd.to_datetime(values.astype(int).astype(str), format="%Y%m%d", errors="coerce")
            if not dates.hasnans:
                return _from_dates(dates.to_series())
        spelt = values
    elif _are_years(values):
        months = values * 12
        for digits in (10, 100):
            spelt = np.round(values * digits)
            exact = np.allclose(values * digits, spelt, rtol=0, atol=1e-6)
            # 2020.04 to 2020.12 are months, whereas 2020.25 is a quarter of the way through a year.
            if (
                exact
                and (spelt % digits).min() > 0
                and (spelt % digits).max() <= min(digits / 2, 12)
            ):
                break
        else:
            whole = np.abs(months - np.round(months)).max() < 0.1
            return Times(np.round(months), "months") if whole else Times(values, "number")
    else:
        return Times(values, "number")
    for digits, sizes in (100, (4, 12, 53)), (10, (4,)):
        years, parts = np.divmod(spelt, digits)
        if _are_years(years) and np.ptp(years) and parts.min() >= 1 and parts.max() <= sizes[-1]:
            return _nested(years, parts, next(size for size in sizes if parts.max() <= size))
    return Times(values, "number")


def _from_text(labels: pd.Series) -> Times | None:
    lower = labels.str.lower().tolist()
    for pattern in _YEAR_FIRST, _YEAR_LAST, _QUARTER_FIRST:
        found = [match for label in lower if (match := pattern.fullmatch(label))]
        if len(found) == len(lower) and len(kinds := {match["kind"] for match in found}) == 1:
            years, parts = (np.array([float(m[key]) for m in found]) for key in ("year", "part"))
            size = _PARTS.get(kinds.pop(), 4 if parts.max() <= 4 else 12)
            fits = parts.min() >= 1 and parts.max() <= size + (size == 52)
            return _nested(years, parts, size) if fits else None
    found = [match for label in lower if (match := _ONE_NUMBER.fullmatch(label))]
    if len(found) == len(lower) and len({(match[1], match[3]) for match in found}) == 1:
        return _from_numbers(np.array([float(match[2]) for match in found]))
    if all(label[:3] in _MONTHS and label.isalpha() for label in lower):
        return Times(np.array([_MONTHS[label[:3]] for label in lower], float), "months")
    # Where the day and the month could be swapped, the right reading is the more evenly spaced.
    return min(map(_from_dates, _readings(labels)), key=_unevenness, default=None)


def _readings(labels: pd.Series) -> Iterator[pd.Series]:
    """The labels as dates, in each format that fits them all."""
    zoned = labels.str.contains(r"\d:\d\d.*(?:Z|[-+]\d\d:?\d\d)$").all()
    attempts: list[dict[str, object]] = [{"format": "ISO8601"}]
    if not labels.str.match(r"\d{4}-").all():
        attempts = [{"dayfirst": False}, {"dayfirst": True}]
        attempts += [{"format": spelt} for spelt in ("%b-%y", "%b %y", "%b %Y", "%B %Y", "%Y %b")]
    for attempt in attempts:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                dates = pd.to_datetime(labels, utc=bool(zoned), **attempt)  # type: ignore[call-overload]
            except (ValueError, OverflowError):
                continue
        if dates.dtype.kind == "M" and dates.notna().all() and dates.dt.year.min() >= _FIRST_YEAR:
            yield dates


def _unevenness(times: Times) -> float:
    gaps = np.diff(np.sort(times.values))
    return float(gaps.max() / max(np.median(gaps), 1e-9)) if len(gaps) else 0.0


def _read_part(column: pd.Series) -> np.ndarray:
    """A quarter, month or the like: as a number, "Q1" or "January"."""
    return column.to_numpy(float) if holds_numbers(column) else _read(column).values


def _time_of_day(column: pd.Series) -> np.ndarray:
    if holds_numbers(column):
        return 3600 * column.to_numpy(float)
    clock = column.map(str).str.replace(r"^(\d\d?:\d\d)$", r"\1:00", regex=True)
    if (spans := pd.to_timedelta(clock, errors="coerce")).isna().any():
        raise InputError(f"time: beside a date, {str(column.name)!r} must hold the time of day.")
    return spans.dt.total_seconds().to_numpy(float)


def _parts_in_a_year(years: np.ndarray, parts: np.ndarray, name: object) -> int | None:
    """From the column's name, or else from its largest value. None if this is no calendar."""
    if not _are_years(years) or parts.min() < 1:
        return None
    named = {"quarter": 4, "qtr": 4, "month": 12, "week": 53, "day": 366}
    sizes = [size for word, size in named.items() if word in str(name).lower()]
    sizes = sizes or [2, 4, 12, *[53] * bool(parts.max() >= 52)]
    return next((size for size in sizes if parts.max() <= size), None)


def _nested(years: np.ndarray, parts: np.ndarray, size: int | None) -> Times:
    if size == 366:
        days = (years.astype(int) - 1970).astype("datetime64[Y]").astype("datetime64[D]")
        return Times(86_400 * (days.astype(np.int64) + parts - 1), "seconds")
    if size in (52, 53):
        # Calendars disagree on which years have a week 53, so the table's own word is taken.
        longer = np.searchsorted(np.unique(years[parts == 53]), years)
        return Times(52 * years + longer + parts, "weeks")
    if size:
        return Times(12 * years + (parts - 1) * (12 // size), "months")
    spacing = np.diff(np.unique(parts)).min() if np.ptp(parts) else 1
    return Times(years * (np.ptp(parts) + spacing) + parts, "number")
