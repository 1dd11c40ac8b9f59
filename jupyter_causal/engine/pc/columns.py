"""The columns that an independence test works on, checked as far as that test needs."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice
from jupyter_causal.basics.seeds import stream
from jupyter_causal.basics.shared_options import TestName
from jupyter_causal.engine.pc.additive.nacco import ROWS_PER_VARIABLE
from jupyter_causal.engine.pc.mixed.contrasts import FEWEST_SPARE_ROWS
from jupyter_causal.engine.pc.mixed.residuals import Kind
from jupyter_causal.engine.sample import short_panel
from jupyter_causal.engine.sample.linear import check_rows
from jupyter_causal.engine.sample.rows import Sample
from jupyter_causal.tables.convert.coding import (
    as_indicators,
    categories,
    extended,
    is_categorical,
    refuse_measurements,
)
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.matrices import Table, numeric_table

CORRELATIONS = {"fisher-z": "pearson", "spearman": "spearman", "kendall": "kendall"}
# A column of numbers is a rating if it has at most this many values, and 5 rows for each.
MOST_LEVELS = 10


@dataclass(frozen=True, eq=False)
class Columns:
    """The input of the test called `test`.

    Attributes
    ----------
    source : Table, Covariance, or for a user's function a DataFrame
        The nodes and the coded covariates. A table has the variables first, in the order of the
        search, then their past, and NaN where `missing="pairwise"` leaves a gap.
    kinds : dict
        For the mixed test, what each column of the table is. A category is held as codes.
    absorbed : int
        The degrees of freedom lost to group means that are already taken out.
    """

    test: str
    sample: Sample
    source: Table | Covariance | pd.DataFrame
    kinds: dict[str, Kind] = field(default_factory=dict)
    absorbed: int = 0

    @property
    def nodes(self) -> list[str]:
        return [*self.sample.variables, *self.sample.past]


def name_of(test: object) -> str:
    return "custom" if callable(test) else choice("test", test, TestName)


def needs_numbers(test: str) -> bool:
    return test not in ("mixed", "custom")


def rows_needed(test: str, given: int) -> int:
    if test == "additive":
        return ROWS_PER_VARIABLE * (given + 1)
    return given + (FEWEST_SPARE_ROWS + 1 if test == "mixed" else 4)


def columns_for(sample: Sample, test: str, notes: Notes, given: int = 0) -> Columns:
    """There must be rows enough to condition on `given` variables and the covariates."""
    frame, needed = sample.source, rows_needed(test, given + len(sample.covariates))
    if isinstance(frame, Covariance):
        if test == "custom":
            raise InputError("A function as test needs the rows of the data, not a Covariance.")
        if test != "fisher-z":
            raise InputError(f"{test!r} needs the rows of the data, but data is a Covariance.")
        check_rows(frame, needed)
        return Columns(test, sample, frame)

    incomplete = sample.options["missing"] == "pairwise" and _note_gaps(frame, notes)
    if test == "fisher-z" and not incomplete:
        table = _ordered(sample.table(notes, min_rows=needed), sample, test)
        return Columns(test, sample, table, absorbed=sample.absorbed)
    frame = _with_groups(frame, sample, test, notes)
    if test == "custom":
        return Columns(test, sample, frame)
    stated: dict[str, Kind] = {}
    if test == "mixed":
        frame, stated = _with_codes(frame)
    table = _ordered(numeric_table(frame, needed + sample.absorbed), sample, test)
    if test != "mixed":
        return Columns(test, sample, table)
    kinds: dict[str, Kind] = dict.fromkeys(table.names, "number")
    for name, levels in levels_of_discrete(table).items():
        kinds[name] = "rating" if levels > 2 else "category"
    return Columns(test, sample, table, kinds | stated)


def _with_groups(frame: pd.DataFrame, sample: Sample, test: str, notes: Notes) -> pd.DataFrame:
    """With the groups as one more covariate, for a test that cannot take out their means."""
    if sample.groups is None or not sample.absorbed:
        return frame
    if sample.past and short_panel.is_short(sample.groups):
        short_panel.note_bias(sample.groups, notes)
    name, count = sample.options["groups"], sample.absorbed
    if test == "custom" or (test == "mixed" and 2 * (count + 1) <= sample.n):
        return frame.assign(**{name: pd.Categorical(sample.groups)})
    enforce("max_matrix_bytes", 8 * sample.n * count, f"bytes for {count:,} indicators of groups")
    marks = sample.groups[:, None] == np.arange(1, count + 1)
    names = [f"{name}={at + 1}" for at in range(count)]
    return extended(frame, [pd.DataFrame(marks.view(np.int8), columns=names)])


def _ordered(table: Table, sample: Sample, test: str) -> Table:
    order = _data_order(table) if test == "additive" else sorted(table.names)
    place = dict.fromkeys(sample.variables, 0) | dict.fromkeys(sample.past, 1)
    return table.select(sorted(order, key=lambda name: place.get(name, 2)))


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


def _note_gaps(frame: pd.DataFrame, notes: Notes) -> bool:
    absent = frame.isna().to_numpy()
    if len(empty := frame.columns[absent.all(axis=0)]):
        raise InputError(f"Every value of {listed(empty)} is missing. Leave those columns out.")
    if absent.any():
        notes.caution(
            "pairwise-deletion",
            "Each test uses only the rows that have all its variables.",
            f"Missing values in {listed(frame.columns[absent.any(axis=0)])}: each test uses the "
            f"rows that have all its variables, and {(~absent.any(axis=1)).sum():,} of "
            f"{len(frame):,} rows are complete. If the chance that a value is missing depends on "
            "the variables, that can create false edges.",
            columns=frame.columns[absent.any(axis=0)],
        )
    return bool(absent.any())


def _with_codes(frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Kind]]:
    """The frame with codes for its text and Categoricals, and which of them have an order."""
    columns: dict[str, Any] = dict(frame.items())
    kinds: dict[str, Kind] = {}
    for name, column in columns.items():
        if is_categorical(column) and len((found := categories(column)).levels):
            refuse_measurements(name, found)
            if len(found.levels) > len(frame) / 2:
                as_indicators(name, found)  # It refuses ids, in the words of the other methods.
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
