"""AnnData files: cells in rows and genes in columns, sparse if they are stored so."""

from __future__ import annotations

import io
import itertools
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.basics.limits import enforce, require_memory
from jupyter_causal.basics.names import repeated
from jupyter_causal.reading.formats.libraries import ignoring_warnings, needing, parsing
from jupyter_causal.reading.frames import ANNOTATIONS, sparse_frame
from jupyter_causal.reading.missing_codes import with_missing_values
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.selection import distinct
from jupyter_causal.reading.sources import Source

_PART = "Read some genes, with variables= of read_table"
_CELLS_AT_ONCE = 2**22


def read(source: Source, request: Request) -> pd.DataFrame:
    request.only_for("an .h5ad file", "layer")
    if request.transpose or request.index is not None:
        raise InputError(
            "An .h5ad file has its cells in rows, by id. Leave out transpose and index."
        )
    with needing("single-cell", "anndata", "an HDF5 file, such as .h5ad"):
        import h5py
        from anndata.io import read_elem

    if request.variables is None:
        source.enforce_size()
    place = io.BytesIO(source.content()) if source.packed else source.path
    with parsing(".h5ad file"), ignoring_warnings("anndata"), h5py.File(place, "r") as file:
        if "obs" not in file or "var" not in file:
            raise InputError(
                "It is an HDF5 file, but not AnnData's. Open it with its own library, such as "
                "scanpy.read_10x_h5, and pass the result."
            )
        if not isinstance(file["obs"], h5py.Group):
            raise InputError("It is from an AnnData before 0.7. Read and write it with anndata.")
        stored, var = _matrix(file, request.layer)
        for part in (file["obs"], var):
            _enforce_bytes(sum(array.nbytes for array in _arrays(part, h5py)))
        _arrays(stored, h5py)
        obs, all_genes = read_elem(file["obs"]), list(map(str, read_elem(var).index))
        taken = set(genes := distinct(all_genes))
        obs.columns = [f"obs.{name}" if name in taken else str(name) for name in obs.columns]
        names = [*genes, *obs.columns]
        wanted = request.variables.places(names) if request.variables else range(len(genes))
        columns = np.array(sorted(j for j in wanted if j < len(genes)), np.intp)
        request.enforce_shape(len(obs), len(wanted), 0)
        values = _columns(stored, (len(obs), len(genes)), columns)
        labels = [genes[j] for j in columns]
        if isinstance(values, np.ndarray):
            frame = pd.DataFrame(values, obs.index, labels, copy=False)
        else:
            frame = sparse_frame(values, labels, obs.index)
    if twice := repeated(all_genes):
        request.note(
            "info",
            "repeated-names",
            "Genes that share a name were numbered.",
            f"several genes are named {listed(twice)}. The later ones end in -1, -2, ...",
            twice,
        )
    if request.variables or request.with_obs:
        frame = pd.concat([frame, obs], axis=1)
        frame = frame[[names[j] for j in wanted]] if request.variables else frame
    elif len(obs.columns):
        request.note(
            "info",
            "cell-annotations-left-out",
            "The annotations of the cells were not read.",
            f"read the genes, and not the cells' annotations {listed(obs.columns)}. To add one, "
            "name it and the genes in variables= of read_table.",
            obs.columns,
        )
    if frame.empty:
        raise InputError("It is empty.")
    frame = with_missing_values(frame, request)
    if request.with_obs:
        frame.attrs[ANNOTATIONS] = tuple(obs.columns)
    return frame


def _matrix(file: Any, layer: str | None) -> tuple[Any, Any]:
    """The matrix and the table of its genes."""
    found = {name: (part, file["var"]) for name, part in file.get("layers", {}).items()}
    if "raw/X" in file:
        found.setdefault("raw", (file["raw/X"], file["raw/var"]))
    if "X" in file and getattr(file["X"], "shape", True):
        found["X"] = file["X"], file["var"]
    if (name := layer or "X") not in found:
        hint = nearest(name, found) or (f" Pass layer= one of {listed(found)}." if found else "")
        raise InputError(f"It has no matrix named {name!r}.{hint}")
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


def _enforce_bytes(size: int) -> None:
    try:
        enforce("max_decompressed_bytes", size, "or more decompressed bytes")
    except InputError as error:
        raise InputError(f"{error} Or {_PART[0].lower()}{_PART[1:]}.") from None
    require_memory(3 * size, "reading it", _PART)


def _columns(stored: Any, shape: tuple[int, int], columns: np.ndarray) -> Any:
    """Some columns of the matrix, with no more of it in memory than they and one slab."""
    is_dense = hasattr(stored, "shape")
    if tuple(stored.shape if is_dense else stored.attrs["shape"]) != shape:
        raise ValueError("its matrix does not fit its cells and genes")
    if is_dense:
        _enforce_bytes(stored.dtype.itemsize * shape[0] * len(columns))
        values = np.empty((shape[0], len(columns)), stored.dtype.newbyteorder("="))
        step = max(1, _CELLS_AT_ONCE // max(shape[1], 1))
        for start in range(0, shape[0], step):
            values[start : start + step] = stored[start : start + step][:, columns]
        return values
    from scipy import sparse

    by_row = stored.attrs["encoding-type"] == "csr_matrix"
    lines, length = shape if by_row else shape[::-1]
    each = stored["data"].dtype.itemsize + 4
    starts = stored["indptr"][: lines + 1].astype(np.int64)
    if np.diff(starts).max(initial=0) > length or (np.diff(starts) < 0).any():
        raise ValueError("its sparse matrix is malformed")
    if len(columns) == shape[1]:
        _enforce_bytes(each * int(starts[-1]))
    cuts = np.unique(
        np.r_[np.searchsorted(starts, np.arange(0, starts[-1], _CELLS_AT_ONCE)), 0, lines]
    )
    slabs, size = [], 0
    for low, high in itertools.pairwise(cuts):
        among = columns[(low <= columns) & (columns < high)] - low
        if by_row or len(among):
            span = slice(starts[low], starts[high])
            offsets = (starts[low : high + 1] - span.start).astype(np.int32)
            parts = stored["data"][span], stored["indices"][span], offsets
            slab = sparse.csr_array(parts, (high - low, length))
            slab.check_format()
            slabs.append(slab[:, columns] if by_row else slab[among])
            _enforce_bytes(size := size + each * slabs[-1].nnz)
    if not slabs or not len(columns):
        return np.empty((shape[0], len(columns)))
    matrix = sparse.vstack(slabs, "csr")
    slabs.clear()
    return matrix if by_row else matrix.T
