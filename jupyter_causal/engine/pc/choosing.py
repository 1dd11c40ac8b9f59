"""From the `test` argument and the data to a test that is ready to run."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, Notes, listed
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import Names, some_names
from jupyter_causal.basics.options import choice
from jupyter_causal.engine.pc.additive.kernels import mean_distance
from jupyter_causal.engine.pc.additive.nacco import ROWS_PER_VARIABLE, AdditiveTest
from jupyter_causal.engine.pc.additive.settings import Settings
from jupyter_causal.engine.pc.partial import PartialCorrelationTest
from jupyter_causal.engine.pc.plugin import CustomTest, IndependenceTest, TestFunction
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.statistics.correlation import (
    check_collinearity,
    checked_source,
    correlation_of,
)
from jupyter_causal.tables.covariance import Covariance
from jupyter_causal.tables.frames import Data, as_frame
from jupyter_causal.tables.matrices import Table, complete_rows

_CORRELATIONS = {"fisher-z": "pearson", "spearman": "spearman", "kendall": "kendall"}
# The chance that two rows tie, above which ranks no longer stand for a continuous variable.
_MANY_TIES = 0.15
# The interquartile range in kernel bandwidths: 1.2 for normal data, about 0.2 for Cauchy data.
_NARROW_BULK = 0.05
_FEW_FOR_KENDALL = 100

Source: TypeAlias = Table | Covariance | pd.DataFrame


def name_of(test: object) -> str:
    return "custom" if callable(test) else choice("test", test, [*_CORRELATIONS, "additive"])


def source_for(
    data: Data, name: str, variables: Names | None, missing: str, notes: Notes, given: int = 0
) -> Source:
    """The chosen variables, checked as far as the test called `name` needs.

    There must be rows enough to condition on `given` variables.
    """
    min_rows = ROWS_PER_VARIABLE * (given + 1) if name == "additive" else given + 4
    if name != "custom":
        kind = _CORRELATIONS.get(name, name)
        return checked_source(
            data, notes, kind=kind, variables=variables, missing=missing, min_rows=min_rows
        )
    if isinstance(data, Covariance):
        raise InputError("A function as test needs the rows of the data, not a Covariance.")
    frame = as_frame(data, notes)
    if variables is not None:
        frame = frame[some_names("variables", variables, list(frame.columns))]
    if frame.shape[1] < 2:
        raise InputError(f"The analysis needs at least 2 variables, not {listed(frame.columns)}.")
    return complete_rows(frame, missing, notes)


def columns_of(source: Source) -> list[str]:
    if isinstance(source, Table):
        return list(source.names)
    return list((source.frame if isinstance(source, Covariance) else source).columns)


def prepared(
    source: Source, test: str | TestFunction, settings: Settings, job: Job, notes: Notes
) -> IndependenceTest:
    columns = columns_of(source)
    # The correlations, their working copies and the first level's list of pairs.
    enforce("max_matrix_bytes", 40 * len(columns) ** 2, f"bytes for {len(columns):,} variables")
    if callable(test):
        return CustomTest(test, source, tuple(sorted(columns)))
    correlation = correlation_of(source, _CORRELATIONS.get(test, "pearson"), job)
    check_collinearity(correlation, notes)
    if test == "additive" and correlation.table:
        if extreme := dominated_columns(correlation.table):
            notes.warn(
                f"A few extreme values dominate {listed(extreme)}, so the additive test can miss "
                "dependence among the ordinary ones. Take logs, or check for outliers."
            )
        return AdditiveTest.of(correlation.table, settings, job)
    if test != "fisher-z" and correlation.table and (tied := tied_columns(correlation.table)):
        notes.warn(
            f"Many tied values in {listed(tied)}. The rank tests assume continuous variables, and "
            "given such a variable they can find dependence where there is none."
        )
    if test == "kendall" and correlation.n < _FEW_FOR_KENDALL:
        notes.warn(
            f"With only {correlation.n} rows, Kendall's p-values tend to be too small. "
            "test='spearman' holds its level better."
        )
    return PartialCorrelationTest.of(correlation)


def tied_columns(table: Table) -> list[str]:
    counts = (np.unique(column, return_counts=True)[1] for column in table.values.T)
    chances = (count @ (count - 1.0) / (table.n * (table.n - 1)) for count in counts)
    return [name for name, chance in zip(table.names, chances, strict=True) if chance > _MANY_TIES]


def dominated_columns(table: Table) -> list[str]:
    """The columns whose ordinary values the kernel can hardly tell apart."""
    return [
        name
        for name, column in zip(table.names, table.values.T, strict=True)
        if np.ptp(np.quantile(np.unique(column), [0.25, 0.75]))
        < _NARROW_BULK * mean_distance(column)
    ]
