"""Rows or a `Covariance` as one correlation matrix: categories as blocks, net of covariates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import Names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.statistics.correlation import (
    Correlation,
    check_collinearity,
    checked_source,
    correlation_of,
    covariance_roles,
    net_of_covariates,
)
from jupyter_causal.engine.statistics.residuals import adjusted_columns
from jupyter_causal.tables.convert.coding import code_categories
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data, as_frame
from jupyter_causal.tables.convert.matrices import Array, numeric_table
from jupyter_causal.tables.convert.transforms import Transform
from jupyter_causal.tables.roles.assignment import observed_roles


@dataclass(frozen=True, eq=False)
class LinearSample:
    """The columns of each variable lie together, and the variables are in order of name.

    Attributes
    ----------
    variables : list of str
        In the user's order.
    correlation : Correlation
        Its `n` is the rows less the covariates.
    sizes : int array
        Each variable's number of columns.
    scores : array or None
        The standardised columns, one to a row. None for a `Covariance`.
    n : int
        Rows.
    options : dict
        `covariates`, `missing` and `transform`, for the result.
    """

    variables: list[str]
    correlation: Correlation
    sizes: Array
    scores: Array | None
    n: int
    options: dict[str, Any]

    @property
    def names(self) -> list[str]:
        return sorted(self.variables)

    @property
    def owners(self) -> Array:
        """The position in `names` of each column's variable."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)


def linear_sample(
    data: Data,
    notes: Notes,
    job: Job,
    *,
    variables: Names | None,
    covariates: Any,
    missing: str,
    transform: Transform,
) -> LinearSample:
    if isinstance(data, Covariance):
        chosen, held = covariance_roles(data, variables, covariates)
        source = checked_source(
            data,
            notes,
            variables=[*chosen, *held],
            missing=missing,
            transform=transform,
            min_rows=len(held) + 4,
        )
        correlation = net_of_covariates(correlation_of(source, "pearson", job), chosen)
        check_collinearity(correlation, notes)
        options = {"covariates": held, "missing": missing, "transform": None}
        return LinearSample(chosen, correlation, np.ones(len(chosen), int), None, data.n, options)

    roles = observed_roles(
        data,
        notes,
        variables=variables,
        covariates=covariates,
        missing=missing,
        transform=transform,
        numeric=False,
    )
    frame, groups = code_categories(roles.frame, sorted(roles.variables), notes)
    columns = [column for group in groups.values() for column in group]
    size = len(columns)
    enforce("max_matrix_bytes", 40 * size**2, f"bytes for a search among {size:,} columns")
    table = numeric_table(frame, 4)
    values, scale, basis = adjusted_columns(table, columns, roles.covariates)
    matrix = values.T @ values / table.n
    correlation = Correlation(
        tuple(columns), tuple(columns), matrix, table.n - basis.shape[1], "pearson", scale, None
    )
    check_collinearity(correlation, notes)
    sizes = np.array([len(group) for group in groups.values()])
    return LinearSample(roles.variables, correlation, sizes, values.T, table.n, roles.options)


def opened(data: Data, notes: Notes) -> tuple[pd.DataFrame | Covariance, list[str]]:
    """The data, read once, and their column names."""
    if isinstance(data, Covariance):
        return data, list(data.frame.columns)
    frame = as_frame(data, notes)
    return frame, list(frame.columns)
