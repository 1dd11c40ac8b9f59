"""A frame's numbers a few columns at a time, so that a large table is never widened whole.

Genotypes stay int8 and sparse counts stay sparse in the frame; only a block becomes float64.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jupyter_causal.reading.frames import blocks_of, from_blocks, sparse_column
from jupyter_causal.tables.convert.schema import BLOCK_CELLS as BLOCK_CELLS
from jupyter_causal.tables.convert.schema import layout_of

if TYPE_CHECKING:
    from scipy.sparse import csc_array


def is_numeric(dtype: Any) -> bool:
    return dtype.kind in "biuf"


def is_sparse(dtype: Any) -> bool:
    """Whether a column stores only its numbers that are not zero."""
    if not isinstance(dtype, pd.SparseDtype):
        return False
    return is_numeric(dtype) and not pd.isna(dtype.fill_value) and dtype.fill_value == 0


def blocks(
    frame: pd.DataFrame, names: Sequence[str], dtype: Any = np.float64, cells: int = BLOCK_CELLS
) -> Iterator[tuple[slice, np.ndarray]]:
    """Runs of `names`, each with a fresh dense array ``[row, column]`` of about `cells` cells."""
    positions = layout_of(frame).positions(names)
    for run in _runs(len(positions), len(frame), cells):
        yield run, _dense(_columns(frame, positions[run]), dtype)


def compact(frame: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    """Complete columns as one dense array of the narrowest type that holds them all."""
    dtypes = set(frame.dtypes.iloc[layout_of(frame).positions(names)])
    dtype = np.result_type(np.int8, *map(_stored_type, dtypes))
    values = np.empty((len(frame), len(names)), dtype, order="F")
    for run, block in blocks(frame, names, dtype):
        values[:, run] = block
    return values


def sparse_matrix(frame: pd.DataFrame, names: Sequence[str]) -> csc_array:
    """Columns as a SciPy CSC array in their own type, whether they are stored sparse or not."""
    from scipy.sparse import csc_array

    rows, values = [np.empty(0, np.int32)], [np.empty(0, np.int8)]
    for name in names:
        column = frame[name]
        if is_sparse(column.dtype):
            stored: Any = column.array
            rows.append(stored.sp_index.to_int_index().indices)
            values.append(stored.sp_values)
        else:
            dense = column.to_numpy(_stored_type(column.dtype))
            rows.append(np.flatnonzero(dense).astype(np.int32))
            values.append(dense[rows[-1]])
    starts = np.cumsum([len(part) for part in rows])
    # SciPy would widen the row numbers to the type of `starts`.
    starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
    parts = np.concatenate(values), np.concatenate(rows), starts
    return csc_array(parts, shape=(len(frame), len(names)))


def take_rows(frame: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    """The rows at distinct positions. pandas alone would look up every cell of a sparse column."""
    if not (thin := of_type(frame, is_sparse)):
        return frame.iloc[rows]
    rest = select(frame, of_type(frame, lambda dtype: not is_sparse(dtype))).iloc[rows]
    place = np.full(len(frame), -1, np.int32)
    place[rows] = np.arange(len(rows))
    columns = {}
    for name in thin:
        stored: Any = frame[name].array
        moved = place[stored.sp_index.to_int_index().indices]
        kept = np.flatnonzero(moved >= 0)
        kept = kept[moved[kept].argsort(kind="stable")]
        columns[name] = sparse_column(stored.sp_values[kept], moved[kept], len(rows))
    return select(
        beside([pd.DataFrame(columns, rest.index, copy=False), rest]), list(frame.columns)
    )


def beside(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Frames with the same rows side by side, under the first one's index."""
    index, aligned = parts[0].index, []
    if any(map(_mostly_sparse, parts)):
        return _sharing([column for part in parts for _, column in part.items()], index)
    for part in [part for part in parts if part.shape[1]] or parts[:1]:
        if part.index is not index:
            part = part.copy(deep=False)
            part.index = index
        aligned.append(part)
    # From pandas 3 nothing is copied, and the keyword is deprecated.
    sharing: dict[str, Any] = {"copy": False} if pd.__version__.startswith("2.") else {}
    return pd.concat(aligned, axis=1, **sharing) if len(aligned) > 1 else aligned[0]


def select(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """``frame[names]``, but sharing the memory of long runs of neighbouring columns."""
    positions = layout_of(frame).positions(names)
    breaks = np.flatnonzero(np.diff(positions) != 1) + 1
    if (len(breaks) or 100 < len(positions) < frame.shape[1]) and _mostly_sparse(frame):
        return _sharing([frame[name] for name in names], frame.index)
    if not 0 < len(breaks) <= len(positions) // 50:
        return _columns(frame, positions)
    return beside([_columns(frame, run) for run in np.split(positions, breaks)])


def replaced(frame: pd.DataFrame, parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The frame with the columns of `parts` in place of its own of the same names."""
    if not (new := {name for part in parts for name in part.columns.tolist()}):
        return frame
    names = frame.columns.tolist()
    return select(
        beside([select(frame, [name for name in names if name not in new]), *parts]), names
    )


@dataclass(frozen=True)
class Extent:
    """For each column its least and greatest number (NaN if it has none) and its missing cells.

    `incomplete` marks the rows that have a missing cell.
    """

    low: np.ndarray
    high: np.ndarray
    missing: np.ndarray
    incomplete: np.ndarray


def extent(frame: pd.DataFrame, names: Sequence[str] | None = None) -> Extent:
    """Of the columns `names`, all by default."""
    layout = layout_of(frame)
    where = layout.positions(names)
    n, p = len(frame), len(where)
    if layout.ends is not None:
        return Extent(
            layout.ends[0, where], layout.ends[1, where], np.zeros(p, int), np.zeros(n, bool)
        )
    low, high = np.full((2, p), np.nan)
    missing, incomplete = np.zeros(p, int), np.zeros(n, bool)
    for dtype, positions in layout.by_type(where) if n and p else ():
        if is_sparse(dtype):
            for at in positions:
                stored: Any = frame[frame.columns[where[at]]].array
                values = stored.sp_values
                zero = 0 if len(values) < n else values[0]
                low[at] = np.fmin.reduce(values, initial=zero)
                high[at] = np.fmax.reduce(values, initial=zero)
                if (absent := np.isnan(values)).any():
                    missing[at] = absent.sum()
                    incomplete[stored.sp_index.to_int_index().indices[absent]] = True
            continue
        for run in _runs(len(positions), n, BLOCK_CELLS):
            own = positions[run]
            part = _columns(frame, where[own])
            if is_numeric(dtype):
                values = part.to_numpy() if isinstance(dtype, np.dtype) else _dense(part, float)
                low[own], high[own] = np.fmin.reduce(values), np.fmax.reduce(values)
                absent = np.isnan(values) if values.dtype.kind == "f" else np.zeros((n, 1), bool)
            else:
                absent = part.isna().to_numpy()
            missing[own] = absent.sum(axis=0)
            incomplete |= absent.any(axis=1)
    return Extent(low, high, missing, incomplete)


def of_type(
    frame: pd.DataFrame, wanted: Callable[[Any], bool], names: Sequence[str] | None = None
) -> list[str]:
    """Those of `names`, all columns by default, whose type is `wanted`."""
    return [] if names is not None and not len(names) else layout_of(frame).of_type(wanted, names)


def _mostly_sparse(frame: pd.DataFrame) -> bool:
    """pandas would copy each of its columns to select or join them."""
    return frame.shape[1] > 100 and 2 * len(of_type(frame, is_sparse)) > frame.shape[1]


def _sharing(columns: list[pd.Series], index: pd.Index) -> pd.DataFrame:
    names: Any = [column.name for column in columns]
    return from_blocks(blocks_of(dict(enumerate(columns))), index, names)


def _columns(frame: pd.DataFrame, positions: np.ndarray) -> pd.DataFrame:
    """A view if the columns are neighbours, and otherwise a copy."""
    if not len(positions) or (positions[1:] - positions[:-1] != 1).any():
        return frame.take(positions, axis=1)
    if len(positions) == frame.shape[1]:
        return frame
    return frame.iloc[:, positions[0] : positions[-1] + 1]


def _runs(columns: int, rows: int, cells: int) -> Iterator[slice]:
    step = max(1, cells // max(rows, 1))
    return (slice(start, min(start + step, columns)) for start in range(0, columns, step))


def _stored_type(dtype: Any) -> np.dtype:
    plain = getattr(dtype, "subtype", getattr(dtype, "numpy_dtype", dtype))
    return plain if isinstance(plain, np.dtype) and is_numeric(plain) else np.dtype(float)


def _dense(part: pd.DataFrame, dtype: Any) -> np.ndarray:
    try:
        return part.to_numpy(dtype, copy=True)
    except (TypeError, ValueError):  # pandas' own NA is no float.
        return part.to_numpy(dtype, copy=True, na_value=np.nan)
