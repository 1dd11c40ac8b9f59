"""A sample as one correlation matrix: categories as blocks, net of covariates and groups."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.sample.autoregression import Autoregression
from jupyter_causal.engine.sample.rows import Sample
from jupyter_causal.engine.statistics.correlation import (
    Correlation,
    check_collinearity,
    correlation_of,
    net_of_covariates,
)
from jupyter_causal.engine.statistics.residuals import adjusted_columns
from jupyter_causal.tables.convert.coding import code_categories
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.matrices import Array


@dataclass(frozen=True, eq=False)
class LinearSample:
    """The columns of each node lie together. The nodes are the past, then the variables.

    Attributes
    ----------
    names : list of str
        The nodes, in order of lag and then of name, with the variables last.
    fixed : int
        How many of them are the past.
    correlation : Correlation
        Its `n` is the rows less the covariates and the groups.
    sizes : int array
        Each node's number of columns.
    scores : array or None
        The standardised columns, one to a row. None for a `Covariance`.
    n : int
        Rows.
    correction : Autoregression or None
        The fit by which a short panel was corrected.
    """

    names: list[str]
    fixed: int
    correlation: Correlation
    sizes: Array
    scores: Array | None
    n: int
    correction: Autoregression | None = None

    @property
    def owners(self) -> Array:
        """The position in `names` of each column's node."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)


def linear_sample(sample: Sample, notes: Notes, job: Job) -> LinearSample:
    past = sorted(sample.past, key=lambda name: sample.past[name][::-1])
    names = [*past, *sorted(sample.variables)]
    if isinstance(sample.source, Covariance):
        check_rows(sample.source, len(sample.covariates) + 4)
        whole = correlation_of(sample.source, "pearson", job)
        correlation = net_of_covariates(whole, sample.variables)
        check_collinearity(correlation, notes)
        return LinearSample(names, 0, correlation, np.ones(len(names), int), None, sample.n)

    frame, groups = code_categories(sample.source, names, notes)
    columns = tuple(column for group in groups.values() for column in group)
    size = len(columns)
    enforce("max_matrix_bytes", 40 * size**2, f"bytes for a search among {size:,} columns")
    table, fit = sample.corrected_table(notes, frame)
    values, scale, basis = adjusted_columns(table, list(columns), sample.covariates)
    matrix, freedom = values.T @ values / table.n, table.n - basis.shape[1] - sample.absorbed
    correlation = Correlation(columns, columns, matrix, freedom, "pearson", scale, None)
    check_collinearity(correlation, notes, lagged=bool(past))
    sizes = np.array([len(group) for group in groups.values()])
    return LinearSample(names, len(past), correlation, sizes, values.T, table.n, fit)


def check_rows(covariance: Covariance, needed: int) -> None:
    if covariance.n < needed:
        raise InputError(
            f"The Covariance has n={covariance.n}; the analysis needs at least {needed}."
        )
