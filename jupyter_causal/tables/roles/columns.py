"""The arguments that give columns a role, resolved to one frame and the names in it."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Names, some_names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.reading import is_table_file
from jupyter_causal.reading.frames import GUIDES
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.frames import Data, as_frame, measured_columns
from jupyter_causal.tables.convert.joining import side_by_side


@dataclass(frozen=True)
class Columns:
    """The user's main table, it with any others beside it, and the names in each role."""

    own: pd.DataFrame
    frame: pd.DataFrame
    variables: list[str]
    instruments: list[str]
    covariates: list[str]
    reserved: tuple[str, ...] = ()


def named_columns(
    data: Data,
    instruments: Any,
    variables: Names | None,
    covariates: Any,
    missing: str,
    notes: Notes,
    reserved: tuple[str, ...] = (),
) -> Columns:
    frame = own = as_frame(data, notes)
    partly = missing != "error"
    guides = own.attrs.get(GUIDES)
    if guides and isinstance(instruments, str) and instruments == "guides" and "guides" not in own:
        instruments = [name for name in guides if name in own]
    frame, instruments = resolve_role(frame, instruments, "instruments", "Z", notes, partly)
    frame, covariates = resolve_role(frame, covariates, "covariates", "C", notes, partly)
    taken = {*instruments, *covariates, *reserved}
    if variables is None:
        variables = [name for name in measured_columns(own) if name not in taken]
    else:
        variables = some_names("variables", variables, own.columns.tolist())
    twice = taken & {*variables} | {*instruments} & {*covariates}
    if both := sorted(twice | {*reserved} & {*instruments, *covariates}):
        raise InputError(f"{listed(both)} cannot have two roles. Name each column once.")
    return Columns(own, frame, variables, instruments, covariates, reserved)


def resolve_role(
    frame: pd.DataFrame, given: Any, argument: str, prefix: str, notes: Notes, partly: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """The frame with the columns of a role, and their names. See `side_by_side` for `partly`."""
    if not _is_table(given, frame):
        return frame, some_names(argument, given, frame.columns.tolist())
    if isinstance(given, list | pd.Categorical) or (
        isinstance(given, np.ndarray) and given.ndim == 1
    ):
        second = pd.DataFrame({"label" if prefix == "Z" else f"{prefix}1": given})
    else:
        second = as_frame(given, notes, argument, prefix)
    # A slice of the table itself, as in peel(df, df[snps]), only names its columns.
    names = second.columns.tolist()
    if second.columns.isin(frame.columns).all() and blocks.select(frame, names).equals(second):
        return frame, names
    # An array cannot have ids, so its order is the user's word.
    bare = isinstance(given, list | np.ndarray | pd.Categorical) or hasattr(given, "tocsc")
    told = None if bare else notes
    return side_by_side(frame, second, argument, told, partly), names


def _is_table(given: Any, frame: pd.DataFrame) -> bool:
    """Whether a role is given as values, rather than as names of columns."""
    if isinstance(given, str):
        looks_like_file = os.path.isfile(given) or is_table_file(given)
        return given not in frame.columns and looks_like_file
    if isinstance(given, os.PathLike | dict) or hasattr(given, "columns"):
        return True
    if len(getattr(given, "shape", ())) == 2:
        return True
    if isinstance(given, pd.Series) and blocks.is_numeric(given.dtype) and len(given) == len(frame):
        return True
    if not isinstance(given, pd.Series | pd.Categorical | list | np.ndarray):
        return False
    # Names are never repeated, whereas labels are, even those that spell the names of columns.
    long = len(given) == len(frame) or (
        isinstance(given, pd.Series) and len(given) > frame.shape[1]
    )
    return long and len(set(map(str, given))) < len(given)
