"""Arrays to frames, with no more copies than are needed: a table may fill half the memory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

ANNOTATIONS = "annotations"
"""The key in a frame's `attrs` of the columns that describe the rows, as AnnData's `obs` does."""


class Block(NamedTuple):
    """`values[k]` is the frame's column `places[k]`. The places ascend."""

    values: Any
    places: NDArray[np.intp]


def blocks_of(columns: Mapping[int, Any]) -> list[Block]:
    """Arrays and series by their place, those of one NumPy type stacked."""
    blocks: list[Block] = []
    alike: dict[Any, list[int]] = {}
    for place in sorted(columns):
        column = columns[place]
        if isinstance(column.dtype, np.dtype):
            alike.setdefault(column.dtype, []).append(place)
        else:
            blocks.append(Block(column.array, np.array([place])))
    for places in alike.values():
        blocks.append(Block(np.stack([np.asarray(columns[j]) for j in places]), np.array(places)))
    return blocks


def from_blocks(blocks: Sequence[Block], index: pd.Index, names: Sequence[str]) -> pd.DataFrame:
    """A frame that holds these very arrays. The constructor would copy those of mixed types."""
    blocks, columns = [block for block in blocks if len(block.places)], pd.Index(names)
    if int(pd.__version__.partition(".")[0]) >= 3:
        from pandas.api.internals import create_dataframe_from_blocks

        return create_dataframe_from_blocks(blocks, index, columns)
    from pandas.core.internals import BlockManager, make_block

    manager = BlockManager([make_block(*block, ndim=2) for block in blocks], [columns, index])
    return pd.DataFrame._from_mgr(manager, manager.axes)


def kept_in_place(matrix: NDArray[Any], keep: NDArray[np.bool_]) -> NDArray[Any]:
    """``matrix[keep]``, in the memory of `matrix`. No view of it may be in use."""
    rows = np.flatnonzero(keep)
    if len(rows) == len(matrix):
        return matrix
    for to, row in enumerate(rows):
        matrix[to] = matrix[row]
    matrix.resize((len(rows), matrix.shape[1]), refcheck=False)
    return matrix


def sparse_frame(matrix: Any, names: Sequence[Any], index: pd.Index | None = None) -> pd.DataFrame:
    """A SciPy sparse matrix as a frame of sparse columns, whose absent cells are zeros."""
    matrix = matrix.tocsc(copy=matrix.format == "csc" and not matrix.has_canonical_format)
    matrix.sum_duplicates()
    frame = pd.DataFrame.sparse.from_spmatrix(matrix, index=index)
    if any(pd.isna(dtype.fill_value) for dtype in frame.dtypes[:1]):  # As pandas 3 has it.
        stored = (column.array for _, column in frame.items())
        columns = {at: with_stored(array, array.sp_values) for at, array in enumerate(stored)}
        frame = pd.DataFrame(columns, frame.index, copy=False)
    frame.columns = pd.Index(names)
    return frame


def with_stored(array: Any, values: NDArray[Any]) -> pd.arrays.SparseArray:
    """A sparse column with other values in its stored cells, and zeros elsewhere."""
    zero = values.dtype.type(0).item()
    return pd.arrays.SparseArray(values, sparse_index=array.sp_index, fill_value=zero)


def is_sparse_frame(frame: pd.DataFrame) -> bool:
    return all(isinstance(dtype, pd.SparseDtype) for dtype in frame.dtypes)
