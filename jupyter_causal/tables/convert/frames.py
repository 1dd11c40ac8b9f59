"""Anything a user passes as data, as a pandas frame with unique text names."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.files import PathLike
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import repeated
from jupyter_causal.basics.notes import Notes
from jupyter_causal.reading import read_noting
from jupyter_causal.reading.frames import ANNOTATIONS, cell_frame, sparse_frame
from jupyter_causal.tables.convert.blocks import select
from jupyter_causal.tables.convert.joining import plink_columns, with_plink_ids


class Carrier:
    """An object that is accepted in place of the table it holds."""

    data: pd.DataFrame


class Shaped(Protocol):
    """A table of a library that need not be installed: polars, pyarrow, SciPy or anndata."""

    @property
    def shape(self) -> tuple[int, ...]: ...


Data: TypeAlias = pd.DataFrame | Shaped | Mapping[Any, Any] | Sequence[Any] | PathLike | Carrier
"""A pandas or polars frame, a 2-D array, a sparse matrix, an AnnData, a path or a `Dataset`."""


def as_frame(data: Data, notes: Notes, argument: str = "data", prefix: str = "V") -> pd.DataFrame:
    """Convert without touching the original. An array's columns are `prefix` 1, 2, ..."""
    frame = _converted(data, notes, argument, prefix)
    enforce("max_rows", frame.shape[0], f"rows in {argument}")
    enforce("max_columns", frame.shape[1], f"columns in {argument}")
    names = list(map(str, frame.columns.tolist()))
    if twice := repeated(names):
        raise InputError(f"{argument} has several columns named {listed(twice)}. Rename them.")
    if not names:
        raise InputError(f"{argument} has no columns.")
    frame = frame.copy(deep=False)
    frame.columns = pd.Index(names)
    ids = plink_columns(frame)
    if ids and argument == "data":
        # They stay, since the family may be wanted as a group.
        frame.attrs[ANNOTATIONS] = (*frame.attrs.get(ANNOTATIONS, ()), *ids)
        told = f"{listed(ids)} hold PLINK's ids, and are variables only if named as such."
        notes.info("id-columns", f"Took {listed(ids)} for ids.", told, columns=ids, warn=False)
    elif ids and len(ids) < len(names):
        frame = select(with_plink_ids(frame), names[len(ids) :])
    return frame


def measured_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that are variables unless the user says otherwise."""
    annotations = frame.attrs.get(ANNOTATIONS)
    aside = set(annotations) if isinstance(annotations, list | tuple) else set()
    return [name for name in frame.columns.tolist() if name not in aside]


def _converted(data: Any, notes: Notes, argument: str, prefix: str) -> pd.DataFrame:
    if isinstance(data, Carrier):
        return data.data
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame(f"{prefix}1" if data.name is None else data.name)
    if isinstance(data, str | os.PathLike):
        return read_noting(data, notes, with_obs=argument == "data")
    if type(data).__module__.startswith("polars") and hasattr(data, "lazy"):
        return data.lazy().collect().to_pandas()
    if all(hasattr(data, part) for part in ("X", "obs", "var_names")):
        return _from_anndata(data, argument)
    if hasattr(data, "tocsc") and data.ndim == 2:
        return sparse_frame(data, [f"{prefix}{column + 1}" for column in range(data.shape[1])])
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


def _from_anndata(data: Any, argument: str) -> pd.DataFrame:
    """The matrix `X`, and beside it the annotations `obs` if this is the main table."""
    if (matrix := data.X) is None:
        raise InputError(f"{argument} is an AnnData with no X. Pass a layer, as .to_df('counts').")
    matrix = matrix.to_memory() if hasattr(matrix, "to_memory") else matrix
    return cell_frame(matrix, data.var, data.obs, argument == "data")
