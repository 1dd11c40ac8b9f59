"""The variables of a large table, made dense a few at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
from scipy import sparse

from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.matrices import Array

_BLOCK_CELLS = 2_000_000


class Variables(Protocol):
    """Values ``[row, variable]`` that are computed when they are read."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def dense(self, columns: Array, rows: Array | None = None) -> Array:
        """A fresh float64 array in row order."""


@dataclass(frozen=True)
class Stored:
    """A frame's columns, sharing its memory. A sparse one is its rows and their values."""

    n: int
    columns: list[tuple[Array | None, Array]]

    @classmethod
    def of(cls, frame: pd.DataFrame, names: Sequence[str]) -> Stored:
        thin = set(blocks.of_type(frame, blocks.is_sparse, names))
        thick = [name for name in names if name not in thin]
        values = dict(zip(thick, blocks.compact(frame, thick).T, strict=True)) if thick else {}
        columns: list[tuple[Array | None, Array]] = []
        for name in names:
            if name in thin:
                stored: Any = frame[name].array
                columns.append((stored.sp_index.to_int_index().indices, stored.sp_values))
            else:
                columns.append((None, values[name]))
        return cls(len(frame), columns)

    @property
    def shape(self) -> tuple[int, int]:
        return self.n, len(self.columns)

    def dense(self, columns: Array, rows: Array | None = None, log1p: Array | None = None) -> Array:
        """`log1p` marks the variables to take as log(1 + value)."""
        part = np.zeros((self.n if rows is None else len(rows), len(columns)))
        for at, column in enumerate(columns):
            places, values = self.columns[column]
            if rows is not None and places is None:
                values = values[rows]
            elif rows is not None and places is not None and len(places):
                found = np.minimum(np.searchsorted(places, rows), len(places) - 1)
                values = np.where(places[found] == rows, values[found], 0)
                places = None
            if log1p is not None and log1p[column]:
                values = np.log1p(values, dtype=float)
            part[slice(None) if places is None else places, at] = values
        return part

    def sparse(self, columns: Array) -> Any:
        """Some columns as a float64 CSC array."""
        rows, values = [], []
        for places, stored in (self.columns[column] for column in columns):
            rows.append(np.flatnonzero(stored) if places is None else places)
            values.append(stored[rows[-1]] if places is None else stored)
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        parts = np.concatenate(values, dtype=float), np.concatenate(rows, dtype=np.int32), starts
        return sparse.csc_array(parts, shape=(self.n, len(columns)))


def dense(matrix: Any, columns: Any, rows: Array | None = None) -> Array:
    """Some columns of `Variables` or of an array. An unmeasured target's column is all zeros."""
    columns = np.asarray(columns, np.intp)
    if not (measured := columns < matrix.shape[1]).all():
        part = np.zeros((matrix.shape[0] if rows is None else len(rows), len(columns)))
        if measured.any():
            part[:, measured] = dense(matrix, columns[measured], rows)
        return part
    if isinstance(matrix, np.ndarray):
        part = matrix[:, columns] if rows is None else matrix[np.ix_(rows, columns)]
        return np.array(part, np.float64, order="C")
    if not sparse.issparse(matrix):
        return matrix.dense(columns, rows)
    chosen = matrix[:, columns] if rows is None else matrix[:, columns][rows]
    # One column is in both orders at once, and this one needs no conversion.
    return chosen.astype(np.float64).toarray(order="F" if chosen.shape[1] == 1 else "C")


def runs(columns: Array, rows: int) -> list[Array]:
    """`columns` in runs that are small enough to be made dense."""
    # NumPy is slow on arrays with very short rows.
    width = max(_BLOCK_CELLS // rows, min(8, 2 * _BLOCK_CELLS // rows), 1)
    return np.array_split(columns, -(-len(columns) // width)) if len(columns) else []
