"""All columns that any regression test needs, and the regressions from their Gram matrix."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jupyter_causal.basics.errors import InputError, counted, joined, listed
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.orderings.basis import NEGLIGIBLE, ROWS_PER_COEFFICIENT, BasisExpansion
from jupyter_causal.engine.runtime.job import checkpoint
from jupyter_causal.engine.sample.autoregression import Autoregression
from jupyter_causal.engine.statistics.correlation import collinear_groups, refuse_collinear
from jupyter_causal.tables.convert.matrices import Array, Table, standardised

# Draws are made, and their products taken, this many at a time.
BLOCK = 128
# A variable is collinear when the others leave less than this share of its variance.
_COLLINEAR = 1e-10
# High powers of two variables can both single out one extreme row, and so coincide.
_RIDGE = 1e-11
# Single precision doubles the speed. Its error in a resampled statistic is at most about 1e-7
# over the smallest eigenvalue of the regressors' correlation matrix.
_SINGLE_PRECISION_EIGENVALUE = 1e-4


@dataclass(frozen=True, eq=False)
class ModelMatrix:
    """`columns` holds K basis columns for each variable in turn, then J test functions for each.

    All are centred, which stands for the intercept. A variable's first basis column is itself,
    and its last ones are 0 if its spline has shrunk.
    All are also net of the fixed causes, which take `absorbed` degrees of freedom.
    `gram` is the mean product of every column with every basis column, in double precision.
    """

    p: int
    basis_size: int
    n_functions: int
    columns: Array
    gram: Array
    absorbed: int

    @property
    def n(self) -> int:
        return len(self.columns)

    @property
    def n_basis(self) -> int:
        return self.p * self.basis_size


@dataclass(frozen=True, eq=False)
class Regressions:
    """Regressions with equally many regressors, one in each row of every array.

    Attributes
    ----------
    steps : positions in the list of regressions that was asked for
    basis, functions : the design's columns for the regressors
    terms, weights : the residual is ``columns[:, terms] @ weights``
    projection : coefficients of each test function on the basis
    moments : the paper's tau, one for each test function
    """

    steps: Array
    basis: Array
    functions: Array
    terms: Array
    weights: Array
    projection: Array
    moments: Array

    @property
    def statistic(self) -> Array:
        return np.abs(self.moments).max(axis=1)


def working_bytes(table: Table, expansion: BasisExpansion, resampled: int) -> int:
    """About what the design takes, with two workers' products of so many `resampled` columns."""
    p = len(table.names)
    columns = p * (expansion.size + expansion.n_functions)
    return 16 * table.n * (columns + p) + 48 * BLOCK * columns * resampled


def model_matrix(
    fit: Autoregression, expansion: BasisExpansion, notes: Notes, response: str | None = None
) -> ModelMatrix:
    """Check that every regression can be fitted. `response` is never used as a regressor.

    The fixed causes of `fit` are in every regression. A test stays valid with any functions of the
    regressors and the fixed causes. In a linear model they are taken of the innovations, which are
    further from Gaussian than the variables, and so give more power.
    """
    table = fit.table
    p, size = len(table.names), expansion.size
    _check_rows(table.n, p, fit.rank, expansion, notes)
    if expansion.basis and fit.corrected:
        raise InputError(
            "basis cannot be used with both lags and groups: the bias of a short panel is known "
            "only for linear relations. Leave out basis."
        )
    needed = working_bytes(table, expansion, p * size if response is None else 1)
    enforce("max_matrix_bytes", needed, f"bytes for {table.n:,} rows of {p:,} variables")
    values, _ = standardised(fit.innovations if fit.rank and not expansion.basis else table.values)
    basis, functions, shrunk = np.zeros((table.n, p, size)), [], {}
    for j, name in enumerate(table.names):
        checkpoint()
        y = np.ascontiguousarray(values[:, j])
        own = y[:, None] if name == response else expansion.expand(y, name)
        if own.shape[1] < size and name != response:
            shrunk[name] = f"{name!r} to {own.shape[1]}"
        if fit.rank and expansion.basis:
            own = _orthogonalised(fit.projection.residuals(own))
        basis[:, j, : own.shape[1]] = own
        if name != response:
            # A regressor's own basis is in every regression that uses its test functions.
            rest = expansion.evaluate(y, name)
            rest = fit.projection.residuals(rest) if fit.rank else rest
            rest -= own @ (own.T @ rest / table.n)
            functions.append(rest * (rest.std(axis=0) > NEGLIGIBLE))
    if shrunk:
        notes.info(
            "tied-splines",
            "Columns with few distinct values got smaller splines.",
            f"For lack of distinct values, the spline's size shrank: {joined(shrunk.values())}.",
            columns=shrunk,
        )
    if response is not None:
        functions.insert(table.names.index(response), np.zeros_like(functions[0]))
    useful = np.array([rest.any(axis=0) for rest in functions])
    _check_functions(table, np.asarray(useful.any(axis=1)), response, notes)

    flat, kept = basis.reshape(table.n, -1), useful.any(axis=0)
    parts = [flat, *(rest if kept.all() else rest[:, kept] for rest in functions)]
    gram = np.vstack([part.T @ flat for part in parts]) / table.n
    curved = np.flatnonzero(np.arange(p * size) % size)
    gram[curved, curved] += _RIDGE
    lines = gram[: p * size : size, ::size]
    refuse_collinear(collinear_groups(lines, table.n, _COLLINEAR, spare_rows=1), table.names)
    if size > 1:
        _check_exact_fits(table.names, gram[: p * size], size, response)
    used = np.flatnonzero(flat.any(axis=0))
    single = np.linalg.eigvalsh(gram[np.ix_(used, used)])[0] > _SINGLE_PRECISION_EIGENVALUE
    columns = np.hstack(parts, dtype=np.float32 if single else np.float64)
    return ModelMatrix(p, size, int(kept.sum()), columns, gram, fit.rank)


def _orthogonalised(columns: Array) -> Array:
    """Columns of mean square 1 with the same span, and the first in the same direction."""
    first = columns[:, :1] / columns[:, 0].std()
    rest = columns[:, 1:] - first @ (first.T @ columns[:, 1:] / len(first))
    curves, lengths, _ = np.linalg.svd(rest / np.sqrt(len(rest)), full_matrices=False)
    return np.hstack([first, curves[:, lengths > NEGLIGIBLE] * np.sqrt(len(rest))])


def regressions(design: ModelMatrix, members: Array, responses: Array) -> Iterator[Regressions]:
    """Regress each response on the variables marked in its row of `members`, in small batches."""
    size, count, gram = design.basis_size, design.n_functions, design.gram
    levels = members.sum(axis=1)
    for level in map(int, np.unique(levels)):
        alike = np.flatnonzero(levels == level)
        batch = max(1, 100_000 // (level * level * size * (size + count)))
        for start in range(0, len(alike), batch):
            checkpoint()
            steps = alike[start : start + batch]
            variables = np.nonzero(members[steps])[1].reshape(-1, level, 1)
            basis = (variables * size + np.arange(size)).reshape(len(steps), -1)
            functions = (variables * count + np.arange(count)).reshape(len(steps), -1)
            functions += design.n_basis
            terms = np.column_stack([basis, responses[steps] * size])
            inner = gram.take(basis[:, :, None] * design.n_basis + terms[:, None, :])
            outer = gram.take(functions[:, :, None] * design.n_basis + terms[:, None, :])
            weights = np.ones(terms.shape)
            weights[:, :-1] = -np.linalg.solve(inner[:, :, :-1], inner[:, :, -1:])[:, :, 0]
            projection = outer[:, :, :-1] @ np.linalg.inv(inner[:, :, :-1])
            moments = (outer @ weights[:, :, None])[:, :, 0] * np.sqrt(design.n)
            yield Regressions(steps, basis, functions, terms, weights, projection, moments)


def _check_rows(n: int, p: int, absorbed: int, expansion: BasisExpansion, notes: Notes) -> None:
    coefficients = (p - 1) * expansion.size + 1
    regression = f"a regression on {counted(p - 1, 'variable')}"
    if expansion.basis:
        regression += f" with basis={expansion.basis!r} and basis_size={expansion.size}"
    if absorbed:
        regression += f" and {counted(absorbed, 'fixed cause')}"
    if n < coefficients + absorbed + 2:
        raise InputError(
            f"Too few rows: {regression} needs at least {coefficients + absorbed + 2:,}, and data "
            f"has {n:,}. Use fewer "
            f"variables{' or a smaller basis_size' if expansion.basis else ''}."
        )
    if n - absorbed < ROWS_PER_COEFFICIENT * coefficients:
        notes.caution(
            "few-rows",
            "There are few rows for so many coefficients, so the p-values are approximate.",
            f"There are only {n:,} rows for the {coefficients + absorbed:,} coefficients of "
            f"{regression}. The p-values are approximate, and the tests have little power.",
        )


def _check_functions(table: Table, useful: Array, response: str | None, notes: Notes) -> None:
    blind = [name for name, ok in zip(table.names, useful, strict=True) if not ok]
    blind = [name for name in blind if name != response]
    if not useful.any():
        raise InputError(
            f"Nothing can be tested: the regression already fits every test function of "
            f"{listed(blind)} exactly. The variables need more distinct values, or test_functions "
            "need to lie outside the basis (for basis=None, to be nonlinear)."
        )
    if blind:
        notes.caution(
            "untestable-regressors",
            f"The tests cannot see dependence on {joined(blind, 3)}.",
            f"The regression fits every test function of {listed(blind)} exactly, as it does for a "
            "variable with two values, so dependence of a residual on them cannot be seen.",
            columns=blind,
        )
    few = [
        name
        for name, column in zip(table.names, table.values.T, strict=True)
        if len(np.unique(column)) <= min(5, table.n // 4)
    ]
    if few:
        notes.caution(
            "discrete-variables",
            f"Few distinct values in {joined(few, 3)}: true orderings may be rejected.",
            f"Five or fewer distinct values in {listed(few)}. Such a variable is rarely a function "
            "of its causes plus independent noise, so correct orderings may be rejected.",
            columns=few,
        )


def _check_exact_fits(names: tuple[str, ...], gram: Array, size: int, response: str | None) -> None:
    """Refuse a variable that the others' curves fit exactly, though their lines do not."""
    for j, name in enumerate(names):
        if response not in (None, name):
            continue
        checkpoint()
        others = np.flatnonzero(np.arange(len(gram)) // size != j)
        cross = gram[others, j * size]
        if 1 - cross @ np.linalg.solve(gram[np.ix_(others, others)], cross) < _COLLINEAR:
            raise InputError(
                f"Collinear columns: the basis functions of the other variables fit {name!r} "
                "exactly. Leave it out, or lower basis_size."
            )
