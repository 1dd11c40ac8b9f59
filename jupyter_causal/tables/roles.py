"""Which column plays which role: variable, instrument or covariate."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, Notes, listed
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import Names, as_list, some_names
from jupyter_causal.tables.frames import Data, as_frame, side_by_side
from jupyter_causal.tables.matrices import complete_rows


@dataclass(frozen=True)
class Roles:
    """The complete rows of the columns in use, and each role's names in the user's order."""

    frame: pd.DataFrame
    variables: list[str]
    instruments: list[str]
    covariates: list[str]


def assign_roles(
    data: Data,
    instruments: Any,
    variables: Names | None,
    covariates: Any,
    missing: str,
    notes: Notes,
    reserved: tuple[str, ...] = (),
) -> Roles:
    """Resolve the arguments of a peeling function. `reserved` columns are kept, with no role."""
    frame = as_frame(data, notes)
    own = list(frame.columns)
    frame, instruments = resolve_role(frame, instruments, "instruments", "Z", notes)
    frame, covariates = resolve_role(frame, covariates, "covariates", "C", notes)
    if not instruments:
        raise InputError(
            "instruments is empty. Peeling needs interventions, such as SNPs or treatments; "
            "with none, use pc or ordering_set."
        )
    taken = {*instruments, *covariates, *reserved}
    if variables is None:
        variables = [name for name in own if name not in taken]
    else:
        variables = some_names("variables", variables, own)
    if both := sorted(taken & {*variables} | {*instruments} & {*covariates}):
        raise InputError(f"{listed(both)} cannot have two roles. Name each column once.")
    if len(variables) < 2:
        raise InputError(
            "Peeling needs at least 2 variables besides the instruments and covariates, but has "
            f"{listed(variables) or 'none'}."
        )
    size = len(variables) + len(instruments)
    enforce("max_matrix_bytes", 8 * size**2, f"bytes for the Gram matrix of {size:,} columns")
    used = frame[[*variables, *instruments, *covariates, *reserved]]
    return Roles(complete_rows(used, missing, notes), variables, instruments, covariates)


def resolve_role(
    frame: pd.DataFrame, given: Any, argument: str, prefix: str, notes: Notes
) -> tuple[pd.DataFrame, list[str]]:
    if isinstance(given, str):
        looks_like_file = os.path.isfile(given) or given.lower().endswith((".csv", ".tsv", ".xlsx"))
        is_table = given not in frame.columns and looks_like_file
    elif isinstance(given, pd.Series):
        is_table = len(given) == len(frame) and given.dtype.kind in "biuf"
    else:
        is_table = isinstance(given, os.PathLike | dict) or hasattr(given, "columns")
        is_table |= isinstance(given, np.ndarray) and given.ndim == 2
    if not is_table:
        names = None if given is None else as_list(given)
        return frame, some_names(argument, names, list(frame.columns))
    second = as_frame(given, notes, argument, prefix)
    # A slice of the table itself, as in peel(df, df[snps]), only names its columns.
    if all(name in frame.columns and frame[name].equals(second[name]) for name in second.columns):
        return frame, list(second.columns)
    # An array cannot have ids, so its order is the user's word.
    joined = side_by_side(frame, second, argument, None if isinstance(given, np.ndarray) else notes)
    return joined, list(second.columns)
