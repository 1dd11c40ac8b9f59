"""Anything a user passes as data, as a pandas frame with unique text names."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, Notes, counted, listed
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import repeated
from jupyter_causal.reading import read_noting

Data = Any
"""A pandas or polars frame, a 2-D array, a path or a `Dataset`."""


class Carrier:
    """An object that is accepted in place of the table it holds."""

    data: pd.DataFrame


def as_frame(data: Data, notes: Notes, argument: str = "data", prefix: str = "V") -> pd.DataFrame:
    """Convert without touching the original. An array's columns are `prefix` 1, 2, ..."""
    frame = _converted(data, notes, argument, prefix)
    enforce("max_rows", frame.shape[0], f"rows in {argument}")
    enforce("max_columns", frame.shape[1], f"columns in {argument}")
    names = [str(name) for name in frame.columns]
    if twice := repeated(names):
        raise InputError(f"{argument} has several columns named {listed(twice)}. Rename them.")
    if not names:
        raise InputError(f"{argument} has no columns.")
    return frame.set_axis(names, axis=1)


def _converted(data: Data, notes: Notes, argument: str, prefix: str) -> pd.DataFrame:
    if isinstance(data, Carrier):
        return data.data
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame(f"{prefix}1" if data.name is None else data.name)
    if isinstance(data, str | os.PathLike):
        return read_noting(data, notes)
    if type(data).__module__.startswith("polars") and hasattr(data, "lazy"):
        return data.lazy().collect().to_pandas()
    try:
        if isinstance(data, Mapping):
            return pd.DataFrame(data)
        if isinstance(data, np.ndarray) and data.dtype.names:
            return pd.DataFrame(data)
        if isinstance(data, np.ndarray | list) and np.ndim(data) == 2:
            return pd.DataFrame(data).rename(columns=lambda column: f"{prefix}{column + 1}")
    except (ValueError, TypeError) as error:
        raise InputError(f"{argument} is not a rectangular table: {error}") from None
    kind = f"a {data.ndim}-D array" if isinstance(data, np.ndarray) else type(data).__name__
    raise InputError(
        f"{argument} must be a pandas or polars frame, a 2-D array or a path, not {kind}."
    )


def side_by_side(
    first: pd.DataFrame, second: pd.DataFrame, argument: str, notes: Notes | None = None
) -> pd.DataFrame:
    """Join `second` to `first`: by id if both have row ids, otherwise by position.

    `notes` hears of it if one table's ids have to be ignored.
    """
    if shared := [name for name in second.columns if name in first.columns]:
        raise InputError(
            f"data and {argument} both have columns named {listed(shared)}. Rename them in one "
            "table, for instance with .add_prefix('z_')."
        )
    if not first.index.equals(second.index) and _has_ids(first) and _has_ids(second):
        second = _matched(first, second, argument)
    elif len(first) != len(second):
        raise InputError(
            f"data has {counted(len(first), 'row')} but {argument} has {len(second):,}. "
            "The two tables need the same rows."
        )
    elif not first.index.equals(second.index) and set(first.index) == set(second.index):
        # One frame was shuffled or sorted and kept its row numbers: they are its ids.
        second = _matched(first, second, argument)
    elif not first.index.equals(second.index) and notes is not None:
        notes.warn(
            f"Only one of data and {argument} has row ids, so their rows are matched by position. "
            "Give both ids to have the match checked."
        )
    joined = pd.concat([first.reset_index(drop=True), second.reset_index(drop=True)], axis=1)
    return joined.set_axis(first.index, axis=0)


def _has_ids(frame: pd.DataFrame) -> bool:
    return frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame)))


def _matched(first: pd.DataFrame, second: pd.DataFrame, argument: str) -> pd.DataFrame:
    way_out = "Give both the same ids, or match by position with .reset_index(drop=True) on both."
    ids = {"data": first.index.map(str), argument: second.index.map(str)}
    for (label, own), other in zip(ids.items(), reversed(ids.values()), strict=True):
        if twice := repeated(own):
            raise InputError(f"{label} has the row ids {listed(twice)} twice. {way_out}")
        if len(alone := own.difference(other, sort=False)):
            raise InputError(
                f"The rows of data and {argument} do not match: only {label} has the ids "
                f"{listed(alone, 5)}. {way_out}"
            )
    return second.iloc[ids[argument].get_indexer(ids["data"])]
