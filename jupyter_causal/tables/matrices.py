"""Frames to checked matrices: numeric, finite, and varying in every column."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jupyter_causal.basics.errors import InputError, Notes, counted, listed
from jupyter_causal.basics.names import Names, some_names
from jupyter_causal.basics.options import choice
from jupyter_causal.tables.frames import Data, as_frame

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Table:
    """A checked float64 matrix, `values[row, column]`, with its columns' names."""

    names: tuple[str, ...]
    values: Array

    @property
    def n(self) -> int:
        return len(self.values)

    def select(self, names: Iterable[str]) -> Table:
        position = {name: column for column, name in enumerate(self.names)}
        names = tuple(names)
        return Table(names, self.values.take([position[name] for name in names], axis=1))

    def by_name(self) -> Table:
        """Columns in order of name, so that no tie or draw depends on the user's order."""
        return self.select(sorted(self.names))


def checked_table(
    data: Data,
    notes: Notes,
    *,
    variables: Names | None = None,
    missing: str = "error",
    min_rows: int = 3,
    min_columns: int = 2,
) -> Table:
    """Check the chosen `variables` of `data`, all of them by default."""
    frame = as_frame(data, notes)
    if variables is not None:
        frame = frame[some_names("variables", variables, list(frame.columns))]
    if frame.shape[1] < min_columns:
        raise InputError(
            f"The analysis needs at least {counted(min_columns, 'variable')}, but has "
            f"{listed(frame.columns) or 'none'}."
        )
    return numeric_table(complete_rows(frame, missing, notes), min_rows)


def complete_rows(frame: pd.DataFrame, missing: str, notes: Notes) -> pd.DataFrame:
    """Refuse missing values, or under ``missing="drop"`` drop their rows and say so."""
    choice("missing", missing, ("error", "drop"))
    absent = frame.isna().to_numpy()
    if not absent.any():
        return frame
    rows, columns = absent.any(axis=1), listed(frame.columns[absent.any(axis=0)])
    if rows.all() and len(empty := frame.columns[absent.all(axis=0)]):
        raise InputError(f"Every value of {listed(empty)} is missing. Leave those columns out.")
    if missing == "error":
        raise InputError(
            f"Missing values (NaN) in {columns}, in {counted(int(rows.sum()), 'row')}. "
            "Fill them in, or pass missing='drop' to leave those rows out."
        )
    notes.warn(f"Dropped {rows.sum():,} of {len(frame):,} rows for missing values in {columns}.")
    return frame.loc[~rows]


def numeric_table(frame: pd.DataFrame, min_rows: int = 3) -> Table:
    """Check a frame that has no missing values."""
    names = tuple(frame.columns)
    if len(frame) < min_rows:
        raise InputError(
            f"Too few rows: {listed(names, 3)} have {counted(len(frame), 'complete row')}, "
            f"and the analysis needs at least {min_rows}."
        )
    unusual = [name for name, dtype in frame.dtypes.items() if dtype.kind not in "biuf"]
    if text := [name for name in unusual if not all(map(_is_number, frame[name]))]:
        example = next(value for value in frame[text[0]] if not _is_number(value))
        raise InputError(
            f"Not numeric: {listed(text)} ({text[0]!r} holds {str(example)[:40]!r}). "
            "Convert text to numbers, or leave those columns out."
        )
    values = np.array(frame.to_numpy(dtype=np.float64), order="C")
    low, high = values.min(axis=0), values.max(axis=0)
    size = np.maximum(np.abs(low), np.abs(high))
    _refuse(names, ~np.isfinite(size), "Infinite values (inf) in {}. Replace or drop them.")
    # A spread of a few units in the last place is rounding, not variation.
    flat = high / 2 - low / 2 <= 2 * np.finfo(float).eps * size
    _refuse(names, flat, "Constant columns carry no information: {}. Leave them out.")
    extreme = (size > 1e100) | (size < 1e-100)
    _refuse(names, extreme, "The values of {} are too large or too small to square. Rescale them.")
    return Table(names, values)


def standardised(values: Array) -> tuple[Array, Array]:
    """Columns with mean 0 and mean square 1, and the standard deviations divided out."""
    centred = values - values.mean(axis=0)
    scale = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(values))
    centred /= scale
    return centred, scale


def _is_number(value: object) -> bool:
    return isinstance(value, Real | Decimal | np.bool_) and not isinstance(value, np.timedelta64)


def _refuse(names: Sequence[str], bad: Array, message: str) -> None:
    if bad.any():
        raise InputError(message.format(listed(names[j] for j in np.flatnonzero(bad).tolist())))
