"""Residualising: covariates, or the means of groups, taken out of other columns."""

from __future__ import annotations

import numpy as np

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.tables.convert.matrices import Array, Table, standardised

MIN_ROWS = 10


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


def within_groups(values: Array, groups: Array) -> Array:
    """Columns less their group's mean: the within transformation. Missing values stay missing."""
    from scipy.sparse import csr_array

    members = csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
    present = ~np.isnan(values)
    means = members @ np.where(present, values, 0) / np.maximum(members @ present.astype(float), 1)
    return values - means[groups]
