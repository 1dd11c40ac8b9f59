"""Logarithms and normal scores of the variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import some_names
from jupyter_causal.basics.options import choice
from jupyter_causal.basics.shared_options import TransformName
from jupyter_causal.reading.frames import with_stored
from jupyter_causal.tables.convert.blocks import is_sparse, replaced
from jupyter_causal.tables.convert.coding import is_categorical

Transform = TransformName | Mapping[str, TransformName] | None
"""One transform for all variables, or a mapping from names or globs to one each."""

_FLOORS = {"log": 0, "log1p": -1}


def checked_transform(transform: Transform) -> Transform:
    """The argument as a result's `options` can keep it."""
    if isinstance(transform, Mapping):
        return {
            str(key): choice("transform", kind, TransformName) for key, kind in transform.items()
        }
    return None if transform is None else choice("transform", transform, TransformName)


def transformed(
    frame: pd.DataFrame, variables: Sequence[str], transform: Transform
) -> pd.DataFrame:
    """Transform the variables, but for categories and those with two values, where it is idle."""
    wanted = checked_transform(transform)
    if isinstance(wanted, str):
        kinds = dict.fromkeys(variables, wanted)
    else:
        pairs = (wanted or {}).items()
        kinds = {name: k for key, k in pairs for name in some_names("transform", key, variables)}
    if not kinds:
        return frame
    columns: dict[str, Any] = {}
    refused: dict[TransformName, list[str]] = {}
    for name, kind in kinds.items():
        column = frame[name]
        if column.dtype.kind in "mM" or is_categorical(column):
            continue
        stored: Any = column.array if is_sparse(column.dtype) else None
        values = column.to_numpy(float, na_value=np.nan) if stored is None else stored.sp_values
        zeros = len(column) - len(values)
        start = 0.0 if zeros else np.nan
        low = np.fmin.reduce(values, initial=start, dtype=float)
        high = np.fmax.reduce(values, initial=start, dtype=float)
        third = ((low < values) & (values < high)).any() or (zeros and low < 0 < high)
        # An infinite value is left for the check that names it.
        if not third or np.isinf([low, high]).any():
            continue
        if low <= _FLOORS.get(kind, -np.inf):
            refused.setdefault(kind, []).append(name)
            continue
        new = _applied(kind, values.astype(float), zeros)
        columns[name] = new if stored is None else with_stored(stored, new.astype(np.float32))
    for kind, names in refused.items():
        other = "'log1p' allows zeros, and " if kind == "log" else ""
        raise InputError(
            f"transform={kind!r} needs values above {_FLOORS[kind]}, unlike some of "
            f"{listed(names)}. {other}'normal-scores' takes any numbers. To transform some "
            f"columns only, pass a mapping such as {{'name': {kind!r}}}."
        )
    return replaced(frame, [pd.DataFrame(columns, copy=False)])


def _applied(kind: str, values: np.ndarray, zeros: int) -> np.ndarray:
    """`zeros` more cells hold 0 and are not stored, so 0 must stay 0."""
    if kind != "normal-scores":
        return np.log(values) if kind == "log" else np.log1p(values)
    from scipy.special import ndtri

    present = ~np.isnan(values)
    levels, codes = np.unique(np.r_[values[present], [0.0] * bool(zeros)], return_inverse=True)
    counts = np.bincount(codes)
    if zeros:
        counts[codes[-1]] += zeros - 1
    scores = ndtri((counts.cumsum() - (counts - 1) / 2) / (counts.sum() + 1))
    if zeros:
        scores -= scores[levels == 0]
    values[present] = scores[codes[: present.sum()]]
    return values
