"""Checked correlation matrices, from rows or a `Covariance`, and what is collinear in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, solve_triangular

from jupyter_causal.basics.errors import InputError, joined, listed
from jupyter_causal.basics.limits import enforce, require_memory
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.statistics.ranks import kendall_matrix
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.matrices import Array, Table, standardised
from jupyter_causal.tables.convert.ranks import midranks

KINDS = ("pearson", "spearman", "kendall")

# Shares of a column's variance that other columns leave unexplained.
EXACTLY = 1e-11
NEARLY = 1e-3
# With fewer rows to spare than this, columns explain each other by chance.
_SPARE_ROWS = 10


@dataclass(frozen=True, eq=False)
class Correlation:
    """A correlation matrix whose variables are in order of name.

    Attributes
    ----------
    names : tuple of str
    columns : tuple of str
        The same names in the user's order, for output.
    matrix : array
        For ranks, the sine transform, which estimates the latent normal correlation and need not
        be positive definite.
    n : int
    kind : {"pearson", "spearman", "kendall"}
    scale : array
        Sample standard deviations; ones for ranks.
    table : Table or None
        The rows, in the order of `names`, unless a `Covariance` was given.
    """

    names: tuple[str, ...]
    columns: tuple[str, ...]
    matrix: Array
    n: int
    kind: str
    scale: Array
    table: Table | None


def correlation_of(source: Table | Covariance, kind: str, job: Job | None) -> Correlation:
    """The correlations of a checked source. `check_collinearity` is a step of its own."""
    if isinstance(source, Covariance):
        frame, table = source.frame, None
        columns = tuple(frame.columns)
        matrix = frame.loc[sorted(columns), sorted(columns)].to_numpy()
        scale = np.sqrt(np.diag(matrix))
        matrix = matrix / np.outer(scale, scale)
    else:
        columns, size = source.names, len(source.names)
        what = f"the correlations of {size:,} columns"
        enforce("max_matrix_bytes", 8 * size**2, f"bytes for {what}")
        require_memory(32 * size**2 + (16 if kind == "pearson" else 48) * source.n * size, what)
        table = source if list(columns) == sorted(columns) else source.by_name()
        scale = np.ones(size)
        if kind == "pearson":
            scores, scale = standardised(table.values)
            matrix, scale = scores.T @ scores, scale * np.sqrt(table.n / (table.n - 1))
            matrix /= table.n
        elif kind == "spearman":
            matrix = 2 * np.sin(np.pi / 6 * pearson(midranks(table.values)))
        else:
            matrix = np.sin(np.pi / 2 * kendall_matrix(table.values, job))
    matrix = np.ascontiguousarray(np.clip(matrix, -1, 1, out=matrix))
    np.fill_diagonal(matrix, 1)
    return Correlation(tuple(sorted(columns)), columns, matrix, source.n, kind, scale, table)


def net_of_covariates(whole: Correlation, columns: list[str]) -> Correlation:
    """The partial correlations of `columns` given the rest, each of which takes a row."""
    own = np.isin(whole.names, columns)
    if own.all():
        return whole
    across, held = whole.matrix[np.ix_(~own, own)], whole.matrix[np.ix_(~own, ~own)]
    slopes, _, rank, _ = np.linalg.lstsq(held, across, EXACTLY)
    left, names = whole.matrix[np.ix_(own, own)] - across.T @ slopes, tuple(sorted(columns))
    if len(gone := np.flatnonzero(np.diag(left) < EXACTLY)):
        raise InputError(
            f"The covariates determine {listed(names[j] for j in gone)} exactly, which leaves "
            "nothing to analyse. Leave out those columns or the covariates."
        )
    scale = np.sqrt(np.diag(left))
    matrix, n = left / np.outer(scale, scale), whole.n - int(rank)
    return Correlation(names, tuple(columns), matrix, n, "pearson", whole.scale[own] * scale, None)


def pearson(values: Array) -> Array:
    scores = standardised(values)[0]
    return scores.T @ scores / len(scores)


def check_collinearity(correlation: Correlation, notes: Notes, lagged: bool = False) -> None:
    """Refuse exactly collinear columns and warn of nearly collinear ones, by name.

    `lagged` columns get no warning, since a smooth series is always close to its own past.
    """
    names, n, matrix = correlation.names, correlation.n, correlation.matrix
    ranked = correlation.kind != "pearson"
    exact = collinear_groups(matrix, n, EXACTLY, pairs_only=ranked)
    if ranked and not exact and correlation.table is not None and n >= len(names) + _SPARE_ROWS:
        exact = collinear_groups(pearson(correlation.table.values), n, EXACTLY)
    refuse_collinear(exact, names)
    if not lagged and (near := collinear_groups(matrix, n, NEARLY, pairs_only=ranked)):
        notes.caution(
            "nearly-collinear",
            f"Nearly collinear columns: {described_groups(near, names, 1)}.",
            f"Nearly collinear columns: {described_groups(near, names)}. The rest explain over "
            f"{1 - NEARLY:.1%} of the variance of one, so edges and effects among them are "
            "unreliable. Consider leaving one of each group out.",
            columns=[names[j] for group in near for j in group],
        )


def refuse_collinear(groups: Sequence[Sequence[int]], names: Sequence[str]) -> None:
    if groups:
        raise InputError(
            f"Collinear columns: {described_groups(groups, names)}. One is determined by the "
            "rest, so their effects cannot be told apart. Leave one of each group out."
        )


def collinear_groups(
    matrix: Array,
    n: int,
    unexplained: float,
    *,
    pairs_only: bool = False,
    spare_rows: int = _SPARE_ROWS,
) -> list[list[int]]:
    """Groups in which the others explain all but the share `unexplained` of one column.

    Unless there are `spare_rows` more rows than columns, only pairs are told from chance.
    """
    bound = np.sqrt(1 - unexplained)
    close = np.triu((matrix > bound) | (matrix < -bound), 1)
    copies = close.any(axis=0)
    groups = [
        [int(j), *np.flatnonzero(close[j]).tolist()]
        for j in np.flatnonzero(close.any(axis=1) & ~copies)
    ]
    kept = np.flatnonzero(~copies)
    if pairs_only or n < len(kept) + spare_rows:
        return groups
    rest = matrix[np.ix_(kept, kept)]
    # Each regressor takes a share of the residual variance by chance alone.
    factor, pivots, rank, _ = lapack.dpstrf(rest, tol=unexplained * (1 - len(kept) / n), lower=1)
    if rank == len(kept):
        return groups
    order = kept[pivots - 1]
    inverse = solve_triangular(factor[:rank, :rank], np.eye(rank), lower=True)
    loadings = factor[rank:, :rank]
    residuals = np.maximum(1 - (loadings**2).sum(axis=1), EXACTLY)
    # What the residual variance would gain without each regressor.
    gains = (loadings @ inverse) ** 2 / (inverse**2).sum(axis=0)
    for column, gain, residual in zip(order[rank:], gains, residuals, strict=True):
        needed = gain >= min(residual * max(1, 20 / (n - rank)), gain.max())
        groups.append(sorted([int(column), *order[:rank][needed].tolist()]))
    return sorted(groups)


def described_groups(groups: Sequence[Sequence[int]], names: Sequence[str], most: int = 5) -> str:
    return joined((listed(names[j] for j in group) for group in groups), most, "; ")
