"""CSV text in which a spreadsheet finds no formula to run."""

from __future__ import annotations

import re
from numbers import Number
from typing import Any

import pandas as pd

# Where a cell can begin: a spreadsheet may split at semicolons or tabs, whatever our quotes.
_START = r"(^|[;\t\r\n])"
# It trims or skips what cannot be seen. Apostrophes count too, so that the guard can be undone.
_FORMULA = r"""(?=['"\s\x00-\x1f\u200b-\u200f\u2060\ufeff]*+[-=+@＝＋－＠])"""


def guarded(text: str) -> str:
    """`text` with an apostrophe before anything that could be taken for a formula."""
    return re.sub(_START + _FORMULA, r"\1'", text)


def unguarded(text: str) -> str:
    return re.sub(f"{_START}'{_FORMULA}", r"\1", text)


def table_csv(frame: pd.DataFrame) -> bytes:
    """A table unrounded, with a byte order mark for Excel."""
    table = frame.rename(columns=_cell)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biuf":
            table.isetitem(position, frame.iloc[:, position].astype(object).map(_cell))
    # The writer quotes only the line breaks that it uses itself, so it must use both.
    return table.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig", "replace")


def _cell(value: Any) -> Any:
    if isinstance(value, tuple | list):
        value = ", ".join(map(str, value))
    plain = value is None or value is pd.NA or value is pd.NaT or isinstance(value, Number)
    return value if plain else guarded(str(value))
