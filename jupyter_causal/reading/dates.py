"""Cells of text to dates."""

from __future__ import annotations

import re

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_DATES_AT_ONCE = 20_000
_TIME = r"([ T]\d\d?:\d\d(:\d\d(\.\d{1,6})?)?)?"
_DATE_FORMATS = {
    rf"\d{{4}}-\d\d-\d\d{_TIME}": ["ISO8601"],
    r"(19|20)\d{6}": ["%Y%m%d"],
    r"\d{4}/\d\d?/\d\d?": ["%Y/%m/%d"],
    r"\d\d?\.\d\d?\.\d{4}": ["%d.%m.%Y"],
    r"\d\d?/\d\d?/\d{4}": ["%d/%m/%Y", "%m/%d/%Y"],
    r"\d\d?-\d\d?-\d{4}": ["%d-%m-%Y", "%m-%d-%Y"],
    r"\d\d? [A-Za-z]{3,9} \d{4}": ["%d %b %Y", "%d %B %Y"],
    r"\d\d?-[A-Za-z]{3}-\d{4}": ["%d-%b-%Y"],
    r"[A-Za-z]{3,9} \d\d?, \d{4}": ["%b %d, %Y", "%B %d, %Y"],
}


def all_match(cells: pa.Array, pattern: str) -> bool:
    parts = (cells[:1], cells)  # Most patterns fail at once.
    return all(pc.all(pc.match_substring_regex(p, f"^(?:{pattern})$")).as_py() for p in parts)


def as_dates(cells: pa.Array) -> pd.DatetimeIndex | None:
    """The cells as dates if there is just one way to read them: 01/02/2024 stays text."""
    first = cells[0].as_py() if len(cells) else ""
    for pattern, formats in _DATE_FORMATS.items():
        if re.fullmatch(pattern, first) and all_match(cells, pattern):
            whole = [dates for f in formats if (dates := _in_format(cells, f)) is not None]
            if whole and whole[0].equals(whole[-1]):
                return whole[0]
    return None


def _in_format(cells: pa.Array, form: str) -> pd.DatetimeIndex | None:
    parts = []
    for start in range(0, len(cells), _DATES_AT_ONCE):
        texts = cells[start : start + _DATES_AT_ONCE].to_numpy(zero_copy_only=False)
        parts.append(pd.to_datetime(texts, format=form, errors="coerce").as_unit("us"))
        if parts[-1].hasnans:
            return None
    return parts[0].append(parts[1:])
