"""AnnData's .h5ad and 10x's .h5 files: cells in rows, and sparse if they are stored so.

The matrix is read a slab at a time into its final arrays, so it is in memory only once.
"""

from __future__ import annotations

import contextlib
import io
import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.reading.formats import tenx
from jupyter_causal.reading.formats.cells import chosen_cells, enforce_bytes
from jupyter_causal.reading.formats.libraries import damaged, ignoring_warnings, needing, parsing
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.sources import Source

_KIND = "HDF5 file"
_PART = "Read some genes, with variables= of read_table"
_CELLS_AT_ONCE = 2**21


def read(source: Source, request: Request) -> pd.DataFrame:
    with needing("single-cell", "anndata", "an HDF5 file, such as .h5ad"):
        import h5py

    if request.variables is None:
        source.enforce_size()
    with parsing(_KIND), ignoring_warnings("anndata"), _opened(source, h5py) as file:
        if "obs" in file and "var" in file:
            stored, var, obs = _anndata_parts(file, request, h5py)
            shape = tuple(stored.shape if hasattr(stored, "shape") else stored.attrs["shape"])
        elif parts := tenx.h5_parts(file, request):
            stored, var, obs = parts
            shape = tuple(stored["shape"][:2])[::-1]
        else:
            raise InputError(
                "It is an HDF5 file, but not AnnData's or 10x's. Open it with its own library, and "
                "pass a table with one row for each observation."
            )
        _arrays(stored, h5py)
        if shape != (len(obs), len(var)):
            raise damaged(_KIND, "its matrix does not fit its cells and genes")
        return chosen_cells(partial(_columns, stored, shape), var, obs, request)


@contextlib.contextmanager
def _opened(source: Source, h5py: Any) -> Iterator[Any]:
    """Through a Python file, for which HDF5 takes no lock: another notebook may hold one."""
    before = source.path.stat().st_mtime_ns
    in_use = "Another program has it open for writing. Close it there, and read it again."
    with io.BytesIO(source.content()) if source.packed else source.path.open("rb") as stream:
        try:
            with h5py.File(stream, "r") as file:
                yield file
        except OSError as error:
            if "already open for write" in str(error):
                raise InputError(in_use) from None
            raise
    if source.path.stat().st_mtime_ns != before:
        raise InputError(in_use)


def _anndata_parts(
    file: Any, request: Request, h5py: Any
) -> tuple[Any, pd.DataFrame, pd.DataFrame]:
    """The stored matrix, `var` and `obs`."""
    request.only_for("an .h5ad file", "layer")
    if request.transpose or request.index is not None:
        raise InputError(
            "An .h5ad file has its cells in rows, by id. Leave out transpose and index."
        )
    with needing("single-cell", "anndata", "an .h5ad file"):
        from anndata.io import read_elem

    if not isinstance(file["obs"], h5py.Group):
        raise InputError("It is from an AnnData before 0.7. Read and write it with anndata.")
    stored, var = _matrix(file, request.layer)
    for part in (file["obs"], var):
        enforce_bytes(sum(array.nbytes for array in _arrays(part, h5py)))
    return stored, read_elem(var), read_elem(file["obs"])


def _matrix(file: Any, layer: str | None) -> tuple[Any, Any]:
    """The matrix and the table of its genes."""
    found = {name: (part, file["var"]) for name, part in file.get("layers", {}).items()}
    if "raw/X" in file:
        found.setdefault("raw", (file["raw/X"], file["raw/var"]))
    if "X" in file and getattr(file["X"], "shape", True):
        found["X"] = file["X"], file["var"]
    if (name := layer or "X") not in found:
        hint = nearest(name, found) or (f" Pass layer= one of {listed(found)}." if found else "")
        remedy = {"layer": next(iter(found))} if layer is None and len(found) == 1 else None
        raise InputError(f"It has no matrix named {name!r}.{hint}", remedy=remedy)
    return found[name]


def _arrays(part: Any, h5py: Any) -> list[Any]:
    """The arrays in a part of the file, none of which may stand for another file's content."""
    found = [part]
    if isinstance(part, h5py.Group):
        found = []
        part.visititems(lambda _, item: found.append(item))
    arrays = [item for item in found if isinstance(item, h5py.Dataset)]
    if any(array.external or array.is_virtual for array in arrays):
        raise InputError("It refers to other files. Save it again with write_h5ad.")
    return arrays


def _make_room(size: int) -> None:
    try:
        enforce_bytes(size, peak=1.1)
    except InputError as error:
        raise InputError(f"{error} Or {_PART[0].lower()}{_PART[1:]}.") from None


def _columns(stored: Any, shape: tuple[int, int], columns: NDArray[np.intp]) -> Any:
    """Some columns of the matrix. A dense one that will not fit is made sparse, which may."""
    if not len(columns):
        return np.empty((shape[0], 0))
    if not hasattr(stored, "shape"):
        return _sparse_columns(stored, shape, columns)
    dtype, step = stored.dtype.newbyteorder("="), max(1, _CELLS_AT_ONCE // shape[1])

    def slabs() -> Iterator[tuple[int, NDArray[Any]]]:
        for start in range(0, shape[0], step):
            yield start, stored[start : start + step][:, columns].astype(dtype, copy=False)

    try:
        _make_room(dtype.itemsize * shape[0] * len(columns))
    except InputError:
        from scipy.sparse import csc_array

        counts = np.zeros(len(columns), np.int64)
        for _, slab in slabs():
            counts += np.count_nonzero(slab, axis=0)
            _make_room((dtype.itemsize + 4) * int(counts.sum()))
        pieces = ((start, slice(None), csc_array(slab)) for start, slab in slabs())
        return _assembled(pieces, counts, shape[0], dtype)
    values = np.empty((shape[0], len(columns)), dtype)
    for start, slab in slabs():
        values[start : start + step] = slab
    return values


def _sparse_columns(stored: Any, shape: tuple[int, int], columns: NDArray[np.intp]) -> Any:
    """Two passes: one counts each column's values, and the other puts them in place."""
    from scipy.sparse import csr_array

    # 10x stores genes by cells in CSC form, which is cells by genes in CSR form.
    by_row = stored.attrs.get("encoding-type", "csr_matrix") == "csr_matrix"
    lines, length = shape if by_row else shape[::-1]
    dtype = stored["data"].dtype.newbyteorder("=")
    starts = stored["indptr"][: lines + 1].astype(np.int64)
    sizes = np.diff(starts)
    if len(sizes) != lines or starts[0] or not ((sizes >= 0) & (sizes <= length)).all():
        raise damaged(_KIND, "its sparse matrix is malformed")
    if len(columns) == shape[1]:
        _make_room((dtype.itemsize + 4) * int(starts[-1]))
    marks = np.searchsorted(starts, np.arange(0, starts[-1], _CELLS_AT_ONCE))
    runs = list(itertools.pairwise(np.unique(np.r_[marks, 0, lines])))

    def positions(low: int, high: int) -> NDArray[Any]:
        found = stored["indices"][starts[low] : starts[high]]
        if len(found) and not 0 <= found.min() <= found.max() < length:
            raise damaged(_KIND, "its sparse matrix is malformed")
        return found.astype(np.int32, copy=False)

    def slab(low: int, high: int) -> Any:
        values = stored["data"][starts[low] : starts[high]].astype(dtype, copy=False)
        offsets = (starts[low : high + 1] - starts[low]).astype(np.int32)
        return csr_array((values, positions(low, high), offsets), (high - low, length))

    def pieces() -> Iterator[tuple[int, slice, Any]]:
        for low, high in runs:
            among = slice(*np.searchsorted(columns, [low, high]))
            if by_row:
                rows = slab(low, high)
                yield (
                    low,
                    slice(None),
                    (rows[:, columns] if len(columns) < length else rows).tocsc(),
                )
            elif among.start < among.stop:
                yield 0, among, slab(low, high)[columns[among] - low].T

    if by_row:
        sizes = np.zeros(length, np.int64)
        for low, high in runs:
            sizes += np.bincount(positions(low, high), minlength=length)
    _make_room((dtype.itemsize + 4) * int(sizes[columns].sum()))
    return _assembled(pieces(), sizes[columns], shape[0], dtype)


def _assembled(
    pieces: Iterator[tuple[int, slice, Any]], counts: NDArray[np.int64], rows: int, dtype: Any
) -> Any:
    """A CSC matrix with `counts` values in its columns.

    Each piece is a CSC matrix, with its first row and its columns. Pieces come top down.
    """
    from scipy.sparse import csc_array

    starts = np.r_[0, np.cumsum(counts)]
    values, places = np.empty(starts[-1], dtype), np.empty(starts[-1], np.int32)
    filled = starts[:-1].copy()
    for first_row, among, piece in pieces:
        lengths = np.diff(piece.indptr)
        to = np.repeat(filled[among] - piece.indptr[:-1], lengths)
        to += np.arange(len(to))
        values[to], places[to] = piece.data, piece.indices + np.int32(first_row)
        filled[among] += lengths
    # SciPy would widen the row numbers to the type of `starts`.
    starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
    matrix = csc_array((values, places, starts), (rows, len(counts)))
    matrix.sum_duplicates()
    return matrix
