"""From the `test` argument and the data to a test that is ready to run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import listed
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.pc.additive.kernels import mean_distance
from jupyter_causal.engine.pc.additive.nacco import AdditiveTest
from jupyter_causal.engine.pc.additive.settings import Settings
from jupyter_causal.engine.pc.columns import (
    CORRELATIONS,
    Columns,
    levels_of_discrete,
    rows_needed,
)
from jupyter_causal.engine.pc.mixed.contrasts import MixedTest
from jupyter_causal.engine.pc.mixed.residuals import Kind
from jupyter_causal.engine.pc.pairwise import PairwiseFisherTest, PairwiseTest
from jupyter_causal.engine.pc.partial import PartialCorrelationTest
from jupyter_causal.engine.pc.plugin import CustomTest, IndependenceTest, TestFunction
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.statistics.correlation import (
    Correlation,
    check_collinearity,
    correlation_of,
    net_of_covariates,
)
from jupyter_causal.engine.statistics.residuals import adjusted_columns
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.matrices import Table
from jupyter_causal.tables.convert.ranks import normal_scores

# The chance that two rows tie, above which ranks no longer stand for a continuous variable.
_MANY_TIES = 0.15
# The interquartile range in kernel bandwidths: 1.2 for normal data, about 0.2 for Cauchy data.
_NARROW_BULK = 0.05
_FEW_FOR_KENDALL = 100


def prepared(
    columns: Columns, test: str | TestFunction, settings: Settings, job: Job, notes: Notes
) -> IndependenceTest:
    """The test's `names` are the variables, and then their past."""
    source, sample, p = columns.source, columns.sample, len(columns.nodes)
    pairwise, lagged = sample.options["missing"] == "pairwise", bool(sample.past)
    # The correlations, their working copies and the first level's list of pairs.
    enforce("max_matrix_bytes", 40 * p**2, f"bytes for {p:,} variables")
    if isinstance(source, pd.DataFrame):
        assert callable(test)
        names = (*sorted(sample.variables), *sorted(sample.past))
        return CustomTest(test, source, names, tuple(source.columns[p:]), pairwise)
    if isinstance(source, Covariance):
        correlation = net_of_covariates(correlation_of(source, "pearson", job), sample.variables)
        check_collinearity(correlation, notes)
        return PartialCorrelationTest.of(correlation)

    series = source.names[: len(sample.variables)]
    _warn_if_unsuited(Table(series, source.values[:, : len(series)]), columns.test, notes)
    build = partial(_built, columns.test, columns.kinds, settings)
    if pairwise and np.isnan(source.values).any():
        if columns.test == "fisher-z":
            return PairwiseFisherTest.of(source, p)
        return PairwiseTest(source, p, build, partial(rows_needed, columns.test))
    if columns.test in CORRELATIONS:
        correlation = _correlation(source, p, columns.test, job)
        correlation = replace(correlation, n=correlation.n - columns.absorbed)
        check_collinearity(correlation, notes, lagged)
        return PartialCorrelationTest.of(correlation, source.names[:p])
    numbers = [name for name in source.names[:p] if columns.kinds.get(name, "number") == "number"]
    if len(numbers) > 1:
        check_collinearity(correlation_of(source.select(numbers), "pearson", job), notes, lagged)
    return build(source, p, job)


def _built(
    test: str,
    kinds: Mapping[str, Kind],
    settings: Settings,
    table: Table,
    p: int,
    job: Job | None = None,
) -> IndependenceTest:
    """The test on complete rows of `p` variables, followed by the covariates."""
    if test == "mixed":
        return MixedTest.of(table, p, kinds)
    if test == "additive":
        return AdditiveTest.of(table, p, settings, job)
    return PartialCorrelationTest.of(_correlation(table, p, test, job), table.names[:p])


def _correlation(table: Table, p: int, test: str, job: Job | None) -> Correlation:
    """Of the first `p` columns, net of the others. Each of those takes a row from `n`."""
    if p == len(table.names):
        return correlation_of(table, CORRELATIONS[test], job)
    names, covariates = list(table.names[:p]), list(table.names[p:])
    if test != "fisher-z":
        scores = normal_scores(table.values[:, :p])
        table = Table(table.names, np.hstack([scores, table.values[:, p:]]))
    values, _, basis = adjusted_columns(table, names, covariates)
    correlation = correlation_of(Table(tuple(names), values), CORRELATIONS[test], job)
    return replace(correlation, n=table.n - basis.shape[1])


def _warn_if_unsuited(table: Table, test: str, notes: Notes) -> None:
    if test == "fisher-z":
        # One variable of two values, such as a treatment, is at home in a linear model.
        few = levels_of_discrete(table)
        if sum(few.values()) > 2:
            notes.caution(
                "few-values",
                f"This test takes {listed(sorted(few), 3)} for numbers, despite few values.",
                f"Few distinct values in {listed(sorted(few))}. Fisher's z takes them for numbers "
                "that relate linearly. For categories or ratings, pass test='mixed'.",
                columns=sorted(few),
                remedy={"test": "mixed"},
            )
    elif test == "additive" and (extreme := dominated_columns(table)):
        notes.caution(
            "extreme-values",
            f"A few extreme values dominate {listed(extreme, 3)}.",
            f"A few extreme values dominate {listed(extreme)}, so the additive test can miss "
            "dependence among the ordinary ones. Pass transform='log', or check for outliers.",
            columns=extreme,
            remedy={"transform": "normal-scores"},
        )
    elif test in CORRELATIONS and (tied := tied_columns(table)):
        notes.invalid(
            "many-ties",
            f"Many tied values in {listed(tied, 3)}, which rank tests do not allow for.",
            f"Many tied values in {listed(tied)}. The rank tests assume continuous variables, and "
            "given such a variable they can find dependence where there is none. For categories "
            "or ratings, pass test='mixed'.",
            columns=tied,
            remedy={"test": "mixed"},
        )
    if test == "kendall" and table.n < _FEW_FOR_KENDALL:
        notes.caution(
            "few-rows-for-kendall",
            "With so few rows, Kendall's p-values tend to be too small.",
            f"With only {table.n} rows, Kendall's p-values tend to be too small. "
            "test='spearman' holds its level better.",
            remedy={"test": "spearman"},
        )


def tied_columns(table: Table) -> list[str]:
    def chance(column: np.ndarray) -> float:
        counts = np.unique(column, return_counts=True)[1]
        return float(counts @ (counts - 1.0)) / (len(column) * (len(column) - 1))

    return [name for name, column in _present(table) if chance(column) > _MANY_TIES]


def dominated_columns(table: Table) -> list[str]:
    """The columns whose ordinary values the kernel can hardly tell apart."""
    return [
        name
        for name, column in _present(table)
        if np.ptp(np.quantile(np.unique(column), [0.25, 0.75]))
        < _NARROW_BULK * mean_distance(column)
    ]


def _present(table: Table) -> Iterator[tuple[str, np.ndarray]]:
    """Each column without its gaps, in order of name."""
    for j in np.argsort(table.names):
        column = table.values[:, j]
        yield table.names[j], column[~np.isnan(column)]
