"""Which column plays which role, and the instruments that cannot be told apart."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.data.frames import Data, as_frame, side_by_side
from jupyter_causal.data.limits import enforce
from jupyter_causal.data.names import Names, as_list, some_names
from jupyter_causal.data.tables import Array, Table, complete_rows, standardised
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.errors import InputError, Notes, counted, listed

MIN_ROWS = 10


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


def distinct_instruments(gram: Array, names: list[str], rows: float, notes: Notes) -> Array:
    """The positions of the instruments that do not repeat an earlier one, up to unit and sign.

    `gram` is their correlation matrix. Warns of such copies, and of any other collinearity.
    """
    first = (np.abs(gram) > 1 - COLLINEAR).argmax(axis=0)
    while (first[first] != first).any():
        first = first[first]
    if len(copies := np.flatnonzero(first != np.arange(len(names)))):
        pairs = [f"{names[first[copy]]!r} = {names[copy]!r}" for copy in copies[:6]]
        more = f" and {len(copies) - 6} more" if len(copies) > 6 else ""
        notes.warn(
            f"Some instruments are identical, so which of them acts is not identified: "
            f"{', '.join(pairs)}{more}. Their effect is listed under the first."
        )
    kept = np.unique(first)
    # With more instruments than rows some are collinear by arithmetic, and sparsity must decide.
    if len(kept) < rows and (involved := _collinear(gram[np.ix_(kept, kept)])).any():
        notes.warn(
            f"The instruments {listed(names[i] for i in kept[involved])} are collinear, so their "
            "separate effects are not identified. With one indicator for each condition, leave "
            "out the baseline."
        )
    return kept


def _collinear(gram: Array) -> Array:
    from scipy.linalg import lapack, solve_triangular

    factor, pivots, rank, _ = lapack.dpstrf(gram, tol=COLLINEAR)
    involved = np.zeros(len(gram), bool)
    if rank < len(gram):
        weights = solve_triangular(factor[:rank, :rank], factor[:rank, rank:])
        involved[pivots[rank:] - 1] = True
        involved[pivots[:rank] - 1] = np.abs(weights).max(axis=1) > 1e-6
    return involved


def adjusted_columns(
    table: Table, names: list[str], covariates: list[str]
) -> tuple[Array, Array, Array]:
    """Columns net of the covariates and standardised, their scales, and the basis removed."""
    values, scale = standardised(table.select(names).values)
    if not covariates:
        return values, scale, np.empty((table.n, 0))
    values, basis = without_covariates(values, names, table.select(covariates))
    values, left = standardised(values)
    return values, scale * left, basis


def without_covariates(values: Array, names: list[str], covariates: Table) -> tuple[Array, Array]:
    """Regress covariates out of centred columns; also give the basis removed."""
    nuisance, _ = standardised(covariates.by_name().values)
    basis, singular, _ = np.linalg.svd(nuisance, full_matrices=False)
    basis = basis[:, singular**2 > COLLINEAR * len(values)]
    if len(values) - basis.shape[1] < MIN_ROWS:
        raise InputError(
            f"Too few rows: {counted(basis.shape[1], 'covariate')} need at least "
            f"{basis.shape[1] + MIN_ROWS} rows, not {len(values)}."
        )
    left = values - basis @ (basis.T @ values)
    if len(gone := np.flatnonzero((left**2).mean(axis=0) < COLLINEAR)):
        raise InputError(
            f"The covariates determine {listed(names[j] for j in gone)} exactly, which leaves "
            "nothing to analyse. Leave out those columns or the covariates."
        )
    return left, basis
