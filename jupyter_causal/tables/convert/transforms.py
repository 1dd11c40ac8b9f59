"""Logarithms and normal scores of the variables, and which of them are to be differenced."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import some_names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice
from jupyter_causal.basics.shared_options import TransformName, TransformOrDifference
from jupyter_causal.reading.frames import with_stored
from jupyter_causal.tables.convert.blocks import is_sparse, replaced
from jupyter_causal.tables.convert.coding import is_categorical
from jupyter_causal.tables.convert.ranks import normal_scores

Transform = TransformName | Mapping[str, TransformName] | None
"""One transform for all variables, or a mapping from names or globs to one each."""
SeriesTransform = TransformOrDifference | Mapping[str, TransformOrDifference] | None
"""The same for a method that knows the order of time."""

_FLOORS = {"log": 0, "log1p": -1}
# What is done to each value before the difference is taken.
_DIFFERENCES = {"diff": None, "log-diff": "log"}


def checked_transform(transform: SeriesTransform, differences: bool = False) -> Any:
    """The argument as a result's `options` can keep it."""

    def checked(kind: object) -> str:
        if isinstance(kind, str) and kind in _DIFFERENCES and not differences:
            raise InputError(
                f"transform={kind!r} needs rows in order of time, which this analysis does not "
                "take. Use a method that has time=, such as score_search, or take the differences "
                "yourself."
            )
        return choice("transform", kind, TransformOrDifference if differences else TransformName)

    if isinstance(transform, Mapping):
        return {str(key): checked(kind) for key, kind in transform.items()}
    return None if transform is None else checked(transform)


def has_differences(transform: SeriesTransform) -> bool:
    kinds = transform.values() if isinstance(transform, Mapping) else [transform]
    return any(kind in _DIFFERENCES for kind in kinds)


def transform_by_name(transform: SeriesTransform, variables: Sequence[str]) -> dict[str, Any]:
    """The transform of each variable that has one."""
    if isinstance(transform, str):
        return dict.fromkeys(variables, transform)
    pairs = (transform or {}).items()
    return {name: kind for key, kind in pairs for name in some_names("transform", key, variables)}


def split_differences(transform: Any, variables: Sequence[str]) -> tuple[Transform, list[str]]:
    """What is done to each value, and the variables that are then differenced."""
    if not has_differences(transform):
        return transform, []
    kinds = transform_by_name(transform, variables)
    pointwise: Any = {name: _DIFFERENCES.get(kind, kind) for name, kind in kinds.items()}
    differenced = [name for name, kind in kinds.items() if kind in _DIFFERENCES]
    return {name: kind for name, kind in pointwise.items() if kind}, differenced


def transformable(frame: pd.DataFrame, names: Sequence[str], notes: Notes | None) -> list[str]:
    """Those that are not categories and have over two values. The others are noted."""
    idle = [name for name in names if not _has_three_numbers(frame[name])]
    if idle and notes is not None:
        notes.info(
            "untransformed",
            f"Not transformed: {listed(idle, 3)}.",
            f"The transform leaves {listed(idle)} as given, as it does any category or column of "
            "two values.",
            columns=idle,
            warn=False,
        )
    spared = set(idle)
    return [name for name in names if name not in spared]


def transformed(
    frame: pd.DataFrame, variables: Sequence[str], transform: Transform, notes: Notes | None = None
) -> pd.DataFrame:
    """Transform the variables, but for categories and those with two values."""
    if not (kinds := transform_by_name(checked_transform(transform), variables)):
        return frame
    columns: dict[str, Any] = {}
    refused: dict[str, list[str]] = {}
    for name in transformable(frame, list(kinds), notes):
        kind, column = kinds[name], frame[name]
        values, zeros = _stored(column)
        low, high = _range(values, zeros)
        if np.isinf([low, high]).any():  # It is left for the check that names it.
            continue
        if low <= _FLOORS.get(kind, -np.inf):
            refused.setdefault(kind, []).append(name)
            continue
        values = values.astype(float)
        if kind == "normal-scores":
            values = normal_scores(values, zeros)
        else:
            values = np.log(values) if kind == "log" else np.log1p(values)
        sparse: Any = column.array if is_sparse(column.dtype) else None
        columns[name] = values if sparse is None else with_stored(sparse, values.astype(np.float32))
    for kind, names in refused.items():
        other = "'log1p' allows zeros, and " if kind == "log" else ""
        raise InputError(
            f"transform={kind!r} needs values above {_FLOORS[kind]}, unlike some of "
            f"{listed(names)}. {other}'normal-scores' takes any numbers. To transform some "
            f"columns only, pass a mapping such as {{'name': {kind!r}}}."
        )
    return replaced(frame, [pd.DataFrame(columns, copy=False)])


def _stored(column: pd.Series) -> tuple[np.ndarray, int]:
    """The stored cells, and how many more hold 0 in a sparse column."""
    array: Any = column.array
    sparse = is_sparse(column.dtype)
    values = array.sp_values if sparse else column.to_numpy(float, na_value=np.nan)
    return values, len(column) - len(values)


def _range(values: np.ndarray, zeros: int) -> tuple[float, float]:
    start = 0.0 if zeros else np.nan
    low, high = (end.reduce(values, initial=start, dtype=float) for end in (np.fmin, np.fmax))
    return low, high


def _has_three_numbers(column: pd.Series) -> bool:
    if column.dtype.kind in "mM" or is_categorical(column):
        return False
    values, zeros = _stored(column)
    low, high = _range(values, zeros)
    return bool(((low < values) & (values < high)).any() or (zeros and low < 0 < high))
