"""Which column plays which role: variable, instrument or covariate."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.names import Names, some_names
from jupyter_causal.basics.notes import Note, Notes
from jupyter_causal.basics.options import choice
from jupyter_causal.reading import is_table_file
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.coding import code_categories
from jupyter_causal.tables.convert.frames import Data, as_frame, measured_columns, side_by_side
from jupyter_causal.tables.convert.numbers import as_numbers, checked_numbers, other_than_numeric
from jupyter_causal.tables.convert.schema import remembering_layouts
from jupyter_causal.tables.convert.transforms import Transform, checked_transform, transformed
from jupyter_causal.tables.diagnostics.dependence import dependent_rows
from jupyter_causal.tables.diagnostics.misreading import (
    misread_layout,
    numbered_categories,
    numbered_warning,
)
from jupyter_causal.tables.diagnostics.rows import Rows
from jupyter_causal.tables.roles.instruments import code_instruments, code_labels
from jupyter_causal.tables.roles.missing import MISSING, imputed, kept_rows, without_no_calls
from jupyter_causal.tables.roles.targets import Stated, Targets, resolved_targets, stated_targets

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_VETTED = ContextVar("vetted", default=False)


@dataclass(frozen=True)
class Roles:
    """The complete rows of the columns in use, and each role's names in the user's order.

    Instruments and covariates are numbers, in the types that they came in. An indicator is named
    ``column=label``.

    Attributes
    ----------
    targets : dict
        The candidate variables of each instrument that has stated ones.
    labels : dict
        The label of each instrument that is an indicator.
    control : list of str
        The labels of untreated rows, which have 0 in every indicator.
    imputed : int
        The number of cells that were filled in.
    options : dict
        `covariates` as the user named them, `missing` and `transform`, for a result to keep.
    doubts : dict
        The warnings on the table's layout, categories and rows, by topic.
    """

    frame: pd.DataFrame
    variables: list[str]
    instruments: list[str]
    covariates: list[str]
    targets: Targets = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    control: list[str] = field(default_factory=list)
    imputed: int = 0
    options: dict[str, Any] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)

    def check(self, min_rows: int = 3) -> None:
        """Refuse what `numeric_table` refuses, without making its float64 matrix."""
        names = [*self.variables, *self.instruments, *self.covariates]
        checked_numbers(blocks.select(self.frame, names), min_rows)

    def blocks(
        self, names: Sequence[str], dtype: Any = np.float64
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """Runs of `names`, each with a fresh dense array ``[row, column]`` of some 32 MB."""
        return blocks.blocks(self.frame, names, dtype)

    def compact(self, names: Sequence[str]) -> np.ndarray:
        """One dense array in column order, of the narrowest type: int8 for plain genotypes."""
        return blocks.compact(self.frame, names)

    def sparse(self, names: Sequence[str]) -> csc_array:
        return blocks.sparse_matrix(self.frame, names)

    def is_sparse(self, names: Sequence[str]) -> bool:
        """Whether most of these columns are stored sparse."""
        return 2 * len(blocks.of_type(self.frame, blocks.is_sparse, names)) > len(names)


@dataclass(frozen=True)
class Columns:
    """The user's main table, it with any others beside it, and the names in each role."""

    own: pd.DataFrame
    frame: pd.DataFrame
    variables: list[str]
    instruments: list[str]
    covariates: list[str]
    reserved: tuple[str, ...] = ()


@contextmanager
def vetted() -> Iterator[None]:
    """Skip the looks that only warn, for resamples of a table that has had them."""
    token = _VETTED.set(True)
    try:
        yield
    finally:
        _VETTED.reset(token)


@remembering_layouts()
def assign_roles(
    data: Data,
    instruments: Any,
    variables: Names | None,
    covariates: Any,
    missing: str,
    notes: Notes,
    reserved: tuple[str, ...] = (),
    *,
    targets: Any = None,
    control: Any = None,
    transform: Transform = None,
    numeric: bool = False,
    grouped: bool = False,
) -> Roles:
    """Resolve the arguments of a method with instruments.

    `reserved` columns are kept, with no role. With `numeric`, variables of text are coded where
    one number can stand for them, and refused otherwise. A `grouped` method models dependent rows,
    and is not warned of them.
    """
    choice("missing", missing, MISSING)
    given = named_columns(data, instruments, variables, covariates, missing, notes, reserved)
    if not given.instruments:
        raise InputError(
            "instruments is empty. The method needs interventions, such as SNPs or treatments; "
            "with none, use score_search or pc."
        )
    if len(given.variables) < 2:
        raise InputError(
            "The analysis needs at least 2 variables besides the instruments and covariates, but "
            f"has {listed(given.variables) or 'none'}."
        )
    return prepared(
        given, missing, transform, numeric, notes, stated_targets(targets, notes), control, grouped
    )


@remembering_layouts()
def observed_roles(
    data: Data,
    notes: Notes,
    *,
    variables: Names | None = None,
    covariates: Any = None,
    missing: str = "error",
    transform: Transform = None,
    numeric: bool = True,
    pairwise: bool = False,
    min_columns: int = 2,
    reserved: tuple[str, ...] = (),
    grouped: bool = False,
) -> Roles:
    """`assign_roles` for a method with no instruments.

    If the method allows `pairwise`, ``missing="pairwise"`` leaves the variables' gaps as NaN, and
    drops the rows that lack a covariate.
    """
    choice("missing", missing, (*MISSING, "pairwise") if pairwise else MISSING)
    given = named_columns(data, None, variables, covariates, missing, notes, reserved)
    if len(given.variables) < min_columns:
        raise InputError(
            f"The analysis needs at least {counted(min_columns, 'variable')}, but has "
            f"{listed(given.variables) or 'none'}."
        )
    return prepared(given, missing, transform, numeric, notes, Stated([]), grouped=grouped)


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


def prepared(
    given: Columns,
    missing: str,
    transform: Transform,
    numeric: bool,
    notes: Notes,
    stated: Stated,
    control: Any = None,
    grouped: bool = False,
) -> Roles:
    """Code, complete and transform the named columns, and warn of what is doubtful in them."""
    transform = checked_transform(transform)
    variables, impute = given.variables, missing == "impute"
    helpers = [*given.instruments, *given.covariates]
    frame = blocks.select(given.frame, [*variables, *helpers, *given.reserved])

    doubts: dict[str, str] = {}

    def doubt(topic: str, look: Callable[..., Note | str | None], *arguments: Any) -> None:
        if not _VETTED.get() and (found := look(*arguments)):
            note = found if isinstance(found, Note) else Note.from_warning(found)
            doubts[topic] = note.detail
            notes.add(note)

    doubt("layout", misread_layout, given.own)

    # Text is coded first where it can spell a missing value, as in "./.".
    frame, labelled = code_instruments(frame, given.instruments, control, stated, notes)
    if numeric:
        frame = code_categories(frame, variables, notes, indicators=False)[0]
    if not _VETTED.get():
        frame = without_no_calls(frame, variables, False, notes)
    fillable = [name for name in helpers if name not in labelled]
    frame = without_no_calls(frame, fillable, impute, notes)

    spared = {*(fillable if impute else variables if missing == "pairwise" else ())}
    needed = [name for name in frame.columns.tolist() if name not in spared]
    rows = kept_rows(frame, needed, missing, notes, fillable)
    if len(rows) < len(frame):
        frame = blocks.take_rows(frame, rows)

    doubt("numbered categories", _numbered, frame, given, labelled, numeric)
    adjusted = [*given.covariates, *labelled, *other_than_numeric(frame, variables)[:5]]
    examined = Rows(frame, variables, given.instruments, adjusted, given.frame, rows)
    if not grouped:
        doubt("independent rows", dependent_rows, examined)

    # Indicators are made last, so that a level whose rows were all dropped gets none.
    frame, found = code_labels(frame, labelled, control, stated, variables, notes)
    frame, groups = code_categories(frame, given.covariates, notes)
    instruments = [part for name in given.instruments for part in found.groups.get(name, [name])]
    covariates = [part for parts in groups.values() for part in parts]
    frame = as_numbers(frame, [*(variables if numeric else ()), *instruments, *covariates])
    count = 0
    if impute:
        source = {part: name for name in fillable for part in groups.get(name, [name])}
        frame, count = imputed(frame, source, notes)
    frame = transformed(frame, variables, transform)
    return Roles(
        blocks.select(frame, [*variables, *instruments, *covariates, *given.reserved]),
        variables,
        instruments,
        covariates,
        resolved_targets(
            stated, instruments, found.labels, found.control, variables, given.frame.columns
        ),
        found.labels,
        found.control,
        count,
        {"covariates": given.covariates, "missing": missing, "transform": transform},
        doubts,
    )


def _numbered(frame: pd.DataFrame, given: Columns, labelled: list[str], numeric: bool) -> str:
    warnings = []
    # Allele counts are amounts, and labels come in few columns.
    few = [] if len(given.instruments) > 3 else sorted({*given.instruments} - {*labelled})
    for names, way_out in (
        (
            given.variables if numeric else [],
            "convert them with .astype('category'), and use them as covariates, or in "
            "score_search or pc with test='mixed'",
        ),
        (
            blocks.of_type(frame, blocks.is_numeric, given.covariates),
            "convert them with .astype('category') to adjust for each level",
        ),
        (
            [name for name in few if frame[name].nunique() > 3 or 0 not in set(frame[name])],
            "name the label of the untreated rows in control=",
        ),
    ):
        if names and (found := numbered_categories(frame, names, given.variables)):
            warnings.append(numbered_warning(found, way_out))
    return " ".join(warnings)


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
