"""Which column plays which role: variable, instrument or covariate."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.names import Names
from jupyter_causal.basics.notes import Note, Notes
from jupyter_causal.basics.options import choice
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.coding import code_categories
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.numbers import as_numbers, checked_numbers, other_than_numeric
from jupyter_causal.tables.convert.schema import remembering_layouts
from jupyter_causal.tables.convert.transforms import Transform, checked_transform, transformed
from jupyter_causal.tables.diagnostics.dependence import dependent_rows
from jupyter_causal.tables.diagnostics.misreading import (
    misread_layout,
    numbered_categories,
    numbered_note,
)
from jupyter_causal.tables.diagnostics.rows import Rows
from jupyter_causal.tables.roles.columns import Columns as Columns
from jupyter_causal.tables.roles.columns import named_columns as named_columns
from jupyter_causal.tables.roles.columns import resolve_role as resolve_role
from jupyter_causal.tables.roles.instruments import code_instruments, code_labels
from jupyter_causal.tables.roles.matching import Targets, matched_targets
from jupyter_causal.tables.roles.missing import MISSING, imputed, kept_rows, without_no_calls
from jupyter_causal.tables.roles.targets import Stated, stated_targets, target_column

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
    unmeasured : dict
        The stated targets of each instrument that are not variables.
    control_rows : CSR array or None
        Indicators ``[row, control label]``.
    kept : ndarray
        The position of each row in the user's table.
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
    unmeasured: Targets = field(default_factory=dict)
    control_rows: Any = None
    kept: np.ndarray = field(default_factory=lambda: np.empty(0, int))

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


@contextmanager
def vetted() -> Iterator[None]:
    """Skip the checks that only warn, for resamples of a table that has had them."""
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
    given, stated = with_targets(given, targets, notes)
    return prepared(given, missing, transform, numeric, notes, stated, control, grouped)


def with_targets(given: Columns, targets: Any, notes: Notes) -> tuple[Columns, Stated]:
    """Check that there are instruments and variables, and read the instruments' targets."""
    if not given.instruments:
        raise InputError(
            "instruments is empty. The method needs interventions, such as SNPs or treatments; "
            "with none, use score_search or pc."
        )
    if column := target_column(targets, given):
        given = replace(given, variables=[name for name in given.variables if name != column])
    if len(given.variables) < 2:
        raise InputError(
            "The analysis needs at least 2 variables besides the instruments and covariates, but "
            f"has {listed(given.variables) or 'none'}."
        )
    return given, stated_targets(targets, notes, given)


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


def prepared(
    given: Columns,
    missing: str,
    transform: Transform,
    numeric: bool,
    notes: Notes,
    stated: Stated,
    control: Any = None,
    grouped: bool = False,
    *,
    unmeasured: bool = False,
) -> Roles:
    """Code, complete and transform the named columns, and warn of what is doubtful in them.

    With `unmeasured`, a target need not be a variable.
    """
    transform = checked_transform(transform)
    variables, impute = given.variables, missing == "impute"
    helpers = [*given.instruments, *given.covariates]
    frame = blocks.select(given.frame, [*variables, *helpers, *given.reserved])

    def diagnose(check: Callable[..., Note | None], *arguments: Any) -> None:
        if not _VETTED.get() and (note := check(*arguments)):
            notes.add(note)

    diagnose(misread_layout, given.own)

    # Text is coded first where it can spell a missing value, as in "./.".
    frame, labelled = code_instruments(frame, given.instruments, control, stated, missing, notes)
    if numeric:
        frame = code_categories(frame, variables, notes, indicators=False)[0]
    if not _VETTED.get():
        frame = without_no_calls(frame, variables, False, notes, fillable=False)
    fillable = [name for name in helpers if name not in labelled]
    frame = without_no_calls(frame, fillable, impute, notes)

    spared = {*(fillable if impute else variables if missing == "pairwise" else ())}
    needed = [name for name in frame.columns.tolist() if name not in spared]
    rows = kept_rows(frame, needed, missing, notes, fillable)
    if len(rows) < len(frame):
        frame = blocks.take_rows(frame, rows)

    diagnose(_numbered, frame, given, labelled, numeric)
    adjusted = [*given.covariates, *labelled, *other_than_numeric(frame, variables)[:5]]
    examined = Rows(frame, variables, given.instruments, adjusted, given.frame, rows)
    if not grouped:
        diagnose(dependent_rows, examined)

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
    frame = transformed(frame, variables, transform, notes)
    targets = matched_targets(stated, instruments, found, given, unmeasured, notes)
    return Roles(
        blocks.select(frame, [*variables, *instruments, *covariates, *given.reserved]),
        variables,
        instruments,
        covariates,
        targets.measured,
        found.labels,
        found.control,
        count,
        {"covariates": given.covariates, "missing": missing, "transform": transform},
        targets.unmeasured,
        found.control_rows,
        rows,
    )


def _numbered(
    frame: pd.DataFrame, given: Columns, labelled: list[str], numeric: bool
) -> Note | None:
    parts = []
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
            parts.append((found, way_out))
    return numbered_note(parts)
