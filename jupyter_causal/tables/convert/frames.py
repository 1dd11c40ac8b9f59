"""Anything a user passes as data, as a pandas frame with unique text names."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.files import PathLike
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import repeated
from jupyter_causal.basics.notes import Notes
from jupyter_causal.reading import read_noting
from jupyter_causal.reading.frames import ANNOTATIONS, sparse_frame
from jupyter_causal.tables.convert.blocks import beside, take_rows


class UnsharedRows(InputError):
    """Two tables could be joined, if some of their rows were left out."""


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
    names = list(map(str, data.var_names))
    if hasattr(matrix, "tocsc"):
        frame = sparse_frame(matrix, names, data.obs.index)
    else:
        frame = pd.DataFrame(np.asarray(matrix), data.obs.index, names, copy=False)
    if argument != "data":
        return frame
    obs = data.obs.rename(columns=lambda name: f"obs.{name}" if name in frame else str(name))
    frame = beside([frame, obs])
    frame.attrs[ANNOTATIONS] = tuple(obs.columns)
    return frame


def side_by_side(
    first: pd.DataFrame,
    second: pd.DataFrame,
    argument: str,
    notes: Notes | None = None,
    partly: bool = False,
) -> pd.DataFrame:
    """Join `second` to `first`: by id if both have row ids, otherwise by position.

    With `partly`, tables that share most of their ids are joined on those. `notes` hears of the
    rows left out, and of it if one table's ids have to be ignored.
    """
    if shared := second.columns[second.columns.isin(first.columns)].tolist():
        raise InputError(
            f"data and {argument} both have columns named {listed(shared)}. Rename them in one "
            "table, for instance with .add_prefix('z_')."
        )
    for (label, own), other in ((argument, second), first), (("data", first), second):
        crossed = other.index.inferred_type == "string" and not own.index.isin(other.index).any()
        if crossed and own.columns.isin(other.index).mean() > 0.5:
            raise InputError(
                f"The columns of {label} are the samples of the other table. Transpose {label} "
                "with .T, or read its file with transpose=True."
            )
    if not first.index.equals(second.index) and _has_ids(first) and _has_ids(second):
        first, second = _matched(first, second, argument, notes if partly else None)
    elif len(first) != len(second):
        raise InputError(
            f"data has {counted(len(first), 'row')} but {argument} has {len(second):,}. "
            "The two tables need the same rows."
        )
    elif not first.index.equals(second.index) and set(first.index) == set(second.index):
        # One frame was shuffled or sorted and kept its row numbers: they are its ids.
        first, second = _matched(first, second, argument, None)
    elif not first.index.equals(second.index) and notes is not None:
        notes.warn(
            f"Only one of data and {argument} has row ids, so their rows are matched by position. "
            "Give both ids to have the match checked."
        )
    return beside([first, second])


def _has_ids(frame: pd.DataFrame) -> bool:
    return frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame)))


def _matched(
    first: pd.DataFrame, second: pd.DataFrame, argument: str, notes: Notes | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables on the same ids. Rows may be left out only if there are `notes` to say so."""
    way_out = "Give both the same ids, or match by position with .reset_index(drop=True) on both."
    ids = {"data": first.index.map(str), argument: second.index.map(str)}
    alone = []
    for (label, own), other in zip(ids.items(), reversed(ids.values()), strict=True):
        if twice := repeated(own):
            raise InputError(f"{label} has the row ids {listed(twice)} twice. {way_out}")
        if len(extra := own.difference(other, sort=False)):
            alone.append((label, extra))
    partners = ids[argument].get_indexer(ids["data"])
    shared = np.flatnonzero(partners >= 0)
    if alone:
        most = 2 * len(shared) > min(len(first), len(second))
        if not most or notes is None:
            if most:
                way_out = f"Pass missing='drop' to use the {len(shared):,} rows that they share."
            raise (UnsharedRows if most else InputError)(
                f"The rows of data and {argument} do not match: only {alone[0][0]} has the ids "
                f"{listed(alone[0][1], 5)}. {way_out}"
            )
        left = (
            f"{len(extra):,} that only {label} has ({listed(extra, 3)})" for label, extra in alone
        )
        notes.warn(
            f"Used the {counted(len(shared), 'row')} that data and {argument} share, and left out "
            f"{' and '.join(left)}."
        )
    return take_rows(first, shared) if alone else first, take_rows(second, partners[shared])
