"""The numbers of an experiment, and what a comparison of its rows yields."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.statistics.residuals import without_covariates
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.matrices import Array, numeric_table
from jupyter_causal.tables.convert.numbers import MESSAGES, checked_numbers, faults
from jupyter_causal.tables.roles.assignment import Roles

_MIN_ROWS = 4
_BLOCK_CELLS = 2_000_000
# Above this a t-test's p-value is left as it is: the shape of the noise matters in the tail.
CHECKED_BELOW = 0.05


@dataclass(frozen=True)
class Study:
    """Variables and instruments in order of name, each stored as compactly as it came.

    Attributes
    ----------
    values, doses : array or CSC array
        ``[row, variable]`` and ``[row, instrument]``.
    candidates : list of list of int
        The variables that each instrument is said to act on.
    basis : ndarray
        Orthonormal columns that span the centred covariates.
    control : ndarray or None
        The rows with no label, which may be none; None if the instruments are not labels.
    """

    variables: list[str]
    instruments: list[str]
    values: Any
    doses: Any
    candidates: list[list[int]]
    basis: Array
    control: Array | None

    @property
    def n(self) -> int:
        return self.values.shape[0]

    def blocks(self, columns: Array, targets: int = 0) -> list[Array]:
        """`columns` in runs small enough to be made dense, and to be tested in a moment."""
        width = max(1, _BLOCK_CELLS // max(self.n, 20 * targets))
        return np.array_split(columns, -(-len(columns) // width))

    def adjusted(self, matrix: Any, columns: Any) -> Array:
        """Some columns of `values` or `doses`, centred and net of the covariates."""
        part = dense(matrix, columns)
        part -= part.mean(axis=0)
        return part - self.basis @ (self.basis.T @ part) if self.basis.size else part

    def rows_of(self, instruments: Iterable[int]) -> Array:
        """The rows that carry any of these labels."""
        starts, rows = self.doses.indptr, self.doses.indices
        return np.unique(np.concatenate([rows[starts[i] : starts[i + 1]] for i in instruments]))


class Shifts(NamedTuple):
    """How the instrument of each target (row) moves each variable (column).

    `covariance` is that of a shift's error with the error of its target's own shift.
    `spread` is the standard deviation of each variable where it is left alone.
    """

    shift: Array
    stderr: Array
    pvalue: Array
    covariance: Array
    spread: Array


def dense(matrix: Any, columns: Any, rows: Array | None = None) -> Array:
    if not sparse.issparse(matrix):
        part = matrix[:, columns] if rows is None else matrix[np.ix_(rows, columns)]
        return np.array(part, np.float64, order="C")
    part = matrix[:, columns] if rows is None else matrix[:, columns][rows]
    # One column is in both orders at once, and this one needs no conversion.
    return part.astype(np.float64).toarray(order="F" if part.shape[1] == 1 else "C")


def study_of(roles: Roles, notes: Notes) -> Study:
    if not roles.targets:
        raise InputError(
            "targets is empty. Say which variable each instrument acts on; with no such "
            "knowledge, use peel."
        )
    numbers = [name for name in roles.instruments if name not in roles.labels]
    checked_numbers(blocks.select(roles.frame, numbers or roles.instruments[:1]), _MIN_ROWS)
    variables = _varying(roles, notes)
    labelled = _are_labels(roles)
    # A label with no target still marks rows that are not controls. Such a SNP has no use.
    instruments = sorted(roles.instruments if labelled else roles.targets)
    doses: Any = roles.sparse(instruments) if labelled else roles.compact(instruments)
    position = {name: column for column, name in enumerate(variables)}
    basis = np.empty((len(roles.frame), 0))
    if roles.covariates:
        covariates = numeric_table(blocks.select(roles.frame, roles.covariates))
        basis = without_covariates(basis, [], covariates)[1]
    return Study(
        variables,
        instruments,
        roles.sparse(variables) if roles.is_sparse(variables) else roles.compact(variables),
        doses,
        [
            sorted(position[v] for v in roles.targets.get(i, ()) if v in position)
            for i in instruments
        ],
        basis,
        np.flatnonzero(np.bincount(doses.indices, minlength=len(basis)) == 0) if labelled else None,
    )


def _varying(roles: Roles, notes: Notes) -> list[str]:
    """A screen of thousands of genes has some that are never seen, so those are no error."""
    names = np.array(sorted(roles.variables), dtype=object)
    found = blocks.extent(roles.frame, list(names))
    wrong = faults(found.low, found.high)
    constant = wrong.pop("constant") & ~wrong["infinite values"]
    for fault, bad in wrong.items():
        if (bad & ~constant).any():
            raise InputError(MESSAGES[fault].format(listed(names[bad & ~constant])))
    aimed_at = {name for group in roles.targets.values() for name in group}
    if (~constant).sum() < 2 or aimed_at.isdisjoint(names[~constant]):
        raise InputError(MESSAGES["constant"].format(listed(names[constant])))
    if constant.any():
        notes.warn(f"Left out the constant variables {listed(names[constant])}.")
    return list(names[~constant])


def _are_labels(roles: Roles) -> bool:
    """Indicators count as labels too if most rows have at most one, which markers do not."""
    if roles.labels and (numbers := [i for i in roles.instruments if i not in roles.labels]):
        raise InputError(
            f"instruments mixes labels with the numbers {listed(numbers, 3)}. Analyse one kind "
            "at a time, with the other as covariates."
        )
    if roles.labels:
        return True
    carried = np.zeros(len(roles.frame))
    for _, block in roles.blocks(roles.instruments):
        if not np.isin(block, (0, 1)).all():
            return False
        carried += block.sum(axis=1)
    return bool(np.mean(carried > 1) < 0.2)
