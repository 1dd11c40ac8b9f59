"""Arrays to frames, with no more copies than are needed: a table may fill half the memory."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas._libs.sparse import IntIndex

ANNOTATIONS = "annotations"
"""The key in a frame's `attrs` of the columns that describe the rows, as AnnData's `obs` does."""
GUIDES = "guides"
"""The key of ``{column of guide counts: its target, or ""}``. These are annotations too."""
ALIASES = "aliases"
"""The key of the genes' other names, as ``{column of var: {column of the frame: name}}``."""


class _SharedTuple(tuple[str, ...]):
    """pandas deep-copies `attrs` with each column it hands out, which is slow for long entries."""

    def __deepcopy__(self, memo: object) -> Self:
        return self


class _SharedDict(dict[str, Any]):
    def __deepcopy__(self, memo: object) -> Self:
        return self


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
    index = pd.RangeIndex(matrix.shape[0]) if index is None else index
    return from_blocks(_sparse_blocks(matrix), index, names)


def _sparse_blocks(matrix: Any) -> list[Block]:
    """The columns of a canonical CSC matrix are views of it."""
    matrix = matrix.tocsc(copy=matrix.format == "csc" and not matrix.has_canonical_format)
    matrix.sum_duplicates()
    spans = map(slice, matrix.indptr[:-1], matrix.indptr[1:])
    return [
        Block(sparse_column(matrix.data[at], matrix.indices[at], matrix.shape[0]), np.array([j]))
        for j, at in enumerate(spans)
    ]


def sparse_column(values: NDArray[Any], rows: NDArray[Any], length: int) -> pd.arrays.SparseArray:
    """A column with `values` in the ascending `rows`, and zeros elsewhere."""
    # pandas has no public way to wrap these arrays without copying them.
    index = IntIndex(length, rows, check_integrity=False)
    return pd.arrays.SparseArray._simple_new(values, index, _sparse_type(values.dtype))


@functools.cache
def _sparse_type(dtype: np.dtype[Any]) -> pd.SparseDtype:
    return pd.SparseDtype(dtype, dtype.type(0).item())


def with_stored(array: Any, values: NDArray[Any]) -> pd.arrays.SparseArray:
    """A sparse column with other values in its stored cells, and zeros elsewhere."""
    return sparse_column(values, array.sp_index.to_int_index().indices, len(array))


def cell_frame(matrix: Any, var: pd.DataFrame, obs: pd.DataFrame, with_obs: bool) -> pd.DataFrame:
    """The parts of an AnnData as one frame, which shares the memory of a dense or CSC `matrix`.

    `with_obs` puts the columns of `obs` after the genes. The frame's `attrs` have `ANNOTATIONS`,
    `GUIDES` and `ALIASES`, where there are any.
    """
    genes = list(map(str, var.index))
    if hasattr(matrix, "tocsc"):
        blocks = _sparse_blocks(matrix)
    else:
        blocks = [Block(np.asarray(matrix).T, np.arange(len(genes)))]
    extra = obs_names(obs, genes) if with_obs else []
    blocks += blocks_of({len(genes) + j: obs.iloc[:, j] for j in range(len(extra))})
    frame = from_blocks(blocks, obs.index, genes + extra)

    kinds, targets = _texts(var, "feature_types"), _texts(var, "target_gene_name")
    features = list(zip(genes, kinds, targets, strict=True))
    guides = {name: target for name, kind, target in features if kind == "CRISPR Guide Capture"}
    tags = [name for name, kind, _ in features if kind == "Multiplexing Capture"]
    # A table of guides alone is a table of instruments, with nothing to set aside.
    aside = [*guides, *tags] if len(guides) + len(tags) < len(genes) else []
    found = {
        ANNOTATIONS: _SharedTuple(aside + extra),
        GUIDES: _SharedDict(guides),
        ALIASES: _SharedDict(gene_aliases(var)),
    }
    frame.attrs = {key: entry for key, entry in found.items() if entry}
    return frame


def gene_aliases(var: pd.DataFrame) -> dict[str, dict[str, str]]:
    """The columns of `var` that could name the genes: text that mostly differs between them."""
    aliases, genes = {}, list(map(str, var.index))
    for column in var.columns.difference(["feature_types", "target_gene_name"], sort=False):
        names = {gene: name for gene, name in zip(genes, _texts(var, column), strict=True) if name}
        if 2 * len(set(names.values())) > len(genes):
            aliases[str(column)] = names
    return aliases


def _texts(var: pd.DataFrame, column: Any) -> list[str]:
    values = var[column] if column in var else [None] * len(var)
    return [value if isinstance(value, str) else "" for value in values]


def obs_names(obs: pd.DataFrame, genes: Sequence[str]) -> list[str]:
    """An annotation that is named like a gene becomes ``obs.NAME``."""
    taken = set(genes)
    return [f"obs.{name}" if name in taken else name for name in map(str, obs.columns)]


def is_sparse_frame(frame: pd.DataFrame) -> bool:
    return all(isinstance(dtype, pd.SparseDtype) for dtype in frame.dtypes)
