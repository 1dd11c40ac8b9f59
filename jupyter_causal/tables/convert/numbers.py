"""What every method asks of a column: numeric, finite and varying."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.tables.convert.blocks import extent, is_numeric, of_type, replaced

MESSAGES = {
    "infinite values": "Infinite values (inf) in {}. Replace or drop them.",
    "constant": "Constant columns carry no information: {}. Leave them out.",
    "extreme values": "The values of {} are too large or too small to square. Rescale them.",
}


def checked_numbers(frame: pd.DataFrame, min_rows: int = 3) -> pd.DataFrame:
    """Check a frame that has no missing values. Its numeric columns keep their types."""
    if len(frame) < min_rows:
        raise InputError(
            f"Too few rows: {listed(frame.columns, 3)} have {counted(len(frame), 'complete row')}, "
            f"and the analysis needs at least {min_rows}."
        )
    frame = as_numbers(frame)
    found = extent(frame)
    for fault, bad in faults(found.low, found.high).items():
        if bad.any():
            raise InputError(MESSAGES[fault].format(listed(frame.columns[bad])))
    return frame


def faults(low: np.ndarray, high: np.ndarray) -> dict[str, np.ndarray]:
    """Which columns of these ranges have each fault of `MESSAGES`, the gravest first."""
    size = np.maximum(np.abs(low), np.abs(high))
    # A spread of a few units in the last place is rounding, not variation.
    with np.errstate(invalid="ignore"):
        flat = high / 2 - low / 2 <= 2 * np.finfo(float).eps * size
    extreme = (size > 1e100) | (size < 1e-100)
    return dict(zip(MESSAGES, (~np.isfinite(size), flat, extreme), strict=True))


def as_numbers(frame: pd.DataFrame, names: Sequence[str] | None = None) -> pd.DataFrame:
    """Turn columns of objects into numbers, or refuse them."""
    unusual = other_than_numeric(frame, names)
    if text := [name for name in unusual if not holds_numbers(frame[name])]:
        example = next(value for value in frame[text[0]].dropna() if not _is_number(value))
        raise InputError(
            f"Not numeric: {listed(text)} ({text[0]!r} holds {str(example)[:40]!r}). "
            "Leave those columns out. Ids and dates belong in the index, or in groups= and time=. "
            "For categories, use score_search, or pc with test='mixed': numbering them would "
            "give them an order."
        )
    return replaced(frame, [floats(frame[name]).to_frame() for name in unusual])


def floats(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), np.nan).astype(float)


def other_than_numeric(frame: pd.DataFrame, names: Sequence[str] | None = None) -> list[str]:
    return of_type(frame, lambda dtype: not is_numeric(dtype), names)


def holds_numbers(column: pd.Series) -> bool:
    return is_numeric(column.dtype) or all(map(_is_number, column.dropna()))


def _is_number(value: object) -> bool:
    return isinstance(value, Real | Decimal | np.bool_) and not isinstance(value, np.timedelta64)
