"""The columns that an independence test works on, checked as far as that test needs."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice
from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.pc.additive.nacco import ROWS_PER_VARIABLE
from jupyter_causal.engine.pc.mixed.contrasts import FEWEST_SPARE_ROWS
from jupyter_causal.engine.pc.mixed.residuals import Kind
from jupyter_causal.engine.statistics.correlation import checked_source, covariance_roles
from jupyter_causal.tables.convert.coding import as_indicators, categories, is_categorical
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.matrices import Table, numeric_table
from jupyter_causal.tables.convert.transforms import Transform
from jupyter_causal.tables.roles.assignment import observed_roles
from jupyter_causal.tables.roles.missing import MISSING

CORRELATIONS = {"fisher-z": "pearson", "spearman": "spearman", "kendall": "kendall"}
# A column of numbers is a rating if it has at most this many values, and 5 rows for each.
MOST_LEVELS = 10


@dataclass(frozen=True, eq=False)
class Sample:
    """The input of the test called `test`.

    Attributes
    ----------
    columns : list of str
        The variables, in the user's order.
    source : Table, Covariance, or for a user's function a DataFrame
        The variables and the coded covariates. A table has the variables first, in the order of
        the search, and NaN where `missing="pairwise"` leaves a gap.
    options : dict
        `covariates`, `missing` and `transform`, for the result.
    kinds : dict
        For the mixed test, what each column of the table is. A category is held as codes.
    """

    test: str
    columns: list[str]
    source: Table | Covariance | pd.DataFrame
    options: dict[str, Any]
    kinds: dict[str, Kind] = field(default_factory=dict)

    @property
    def n(self) -> int:
        return len(self.source) if isinstance(self.source, pd.DataFrame) else self.source.n


def name_of(test: object) -> str:
    known = [*CORRELATIONS, "mixed", "additive"]
    return "custom" if callable(test) else choice("test", test, known)


def rows_needed(test: str, given: int) -> int:
    if test == "additive":
        return ROWS_PER_VARIABLE * (given + 1)
    return given + (FEWEST_SPARE_ROWS + 1 if test == "mixed" else 4)


def checked_sample(
    data: Data,
    test: str,
    notes: Notes,
    *,
    variables: Names | None,
    covariates: Any,
    missing: str,
    transform: Transform,
    given: int = 0,
) -> Sample:
    """There must be rows enough to condition on `given` variables and the covariates."""
    if isinstance(data, Covariance):
        choice("missing", missing, (*MISSING, "pairwise"))
        if test == "custom":
            raise InputError("A function as test needs the rows of the data, not a Covariance.")
        columns, held = covariance_roles(data, variables, covariates)
        source = checked_source(
            data,
            notes,
            kind=CORRELATIONS.get(test, test),
            variables=[*columns, *held],
            transform=transform,
            min_rows=rows_needed(test, given + len(held)),
        )
        options = {"covariates": held, "missing": missing, "transform": None}
        return Sample(test, columns, source, options)

    roles = observed_roles(
        data,
        notes,
        variables=variables,
        covariates=covariates,
        missing=missing,
        transform=transform,
        numeric=test not in ("mixed", "custom"),
        pairwise=True,
    )
    frame = roles.frame
    if missing == "pairwise":
        _note_gaps(frame, notes)
    if test == "custom":
        return Sample(test, roles.variables, frame, roles.options)
    stated: dict[str, Kind] = {}
    if test == "mixed":
        frame, stated = _with_codes(frame)
    table = numeric_table(frame, rows_needed(test, given + len(roles.covariates)))
    order = _data_order(table) if test == "additive" else sorted(table.names)
    table = table.select(sorted(order, key=set(roles.covariates).__contains__))
    if test != "mixed":
        return Sample(test, roles.variables, table, roles.options)
    kinds: dict[str, Kind] = dict.fromkeys(table.names, "number")
    for name, levels in levels_of_discrete(table).items():
        kinds[name] = "rating" if levels > 2 else "category"
    return Sample(test, roles.variables, table, roles.options, kinds | stated)


def levels_of_discrete(table: Table) -> dict[str, int]:
    """The columns that have few distinct values, with how many."""
    most = max(2, min(MOST_LEVELS, table.n // 5))
    # The first rows rule out nearly every continuous column.
    steps = np.diff(np.sort(table.values[: 3 * MOST_LEVELS], axis=0), axis=0)
    counts = {
        table.names[j]: pd.Series(table.values[:, j]).nunique()
        for j in np.flatnonzero((steps > 0).sum(axis=0) < most)
    }
    return {name: count for name, count in counts.items() if count <= most}


def _note_gaps(frame: pd.DataFrame, notes: Notes) -> None:
    absent = frame.isna().to_numpy()
    if len(empty := frame.columns[absent.all(axis=0)]):
        raise InputError(f"Every value of {listed(empty)} is missing. Leave those columns out.")
    if absent.any():
        notes.warn(
            f"Missing values in {listed(frame.columns[absent.any(axis=0)])}: each test uses the "
            f"rows that have all its variables, and {(~absent.any(axis=1)).sum():,} of "
            f"{len(frame):,} rows are complete. If the chance that a value is missing depends on "
            "the variables, that can create false edges."
        )


def _with_codes(frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Kind]]:
    """The frame with codes for its text and Categoricals, and which of them have an order."""
    columns: dict[str, Any] = dict(frame.items())
    kinds: dict[str, Kind] = {}
    for name, column in columns.items():
        if is_categorical(column) and len((found := categories(column)).levels):
            as_indicators(name, found)  # It refuses ids, and numbers that have become text.
            codes = np.where(found.codes < 0, np.nan, found.codes)
            columns[name] = pd.Series(codes, frame.index)
            kinds[name] = "rating" if found.ordered else "category"
    return pd.DataFrame(columns), kinds


def _data_order(table: Table) -> list[str]:
    """An order that the values decide, whatever the columns' names, places, units and signs.

    A permutation test breaks its ties by position, so its draws must not follow the names.
    """
    centred = np.nan_to_num(table.values - np.nanmean(table.values, axis=0))
    keys = stream(0, "column order").standard_normal(table.n) @ centred
    return [table.names[j] for j in np.argsort(np.abs(keys) / np.linalg.norm(centred, axis=0))]
