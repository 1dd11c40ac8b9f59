"""The numbers of an experiment, and what a comparison of its rows yields."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jupyter_causal.engine.total_effects.depth import Depth, Detrended, Normalised
from jupyter_causal.engine.total_effects.regression import LabelRegression
from jupyter_causal.engine.total_effects.result import DepthAdjustment
from jupyter_causal.engine.total_effects.variables import Stored, Variables, runs
from jupyter_causal.engine.total_effects.variables import dense as dense
from jupyter_causal.tables.convert.matrices import Array

# Above this a t-test's p-value is left as it is: the shape of the noise matters in the tail.
CHECKED_BELOW = 0.05


@dataclass(frozen=True)
class Study:
    """Variables and instruments in order of name, each stored as compactly as it came.

    Attributes
    ----------
    unmeasured : list of str
        The targets that are no variables. Their positions follow those of the variables.
    values, stored : Variables
        ``[row, variable]``, as analysed and before any adjustment for depth.
    doses : array or CSC array
        ``[row, instrument]``.
    candidates : list of list of int
        The targets that each instrument is said to act on.
    basis : ndarray
        Orthonormal columns that span the centred covariates.
    control : ndarray or None
        The untreated rows, which may be none; None if the instruments are not labels.
    depth : Depth or None
        The size factors, if counts are adjusted.
    adjustment : DepthAdjustment or None
        The record of that, for the result.
    """

    variables: list[str]
    unmeasured: list[str]
    instruments: list[str]
    values: Variables
    stored: Stored
    doses: Any
    candidates: list[list[int]]
    basis: Array
    control: Array | None
    depth: Depth | None = None
    adjustment: DepthAdjustment | None = None

    @property
    def n(self) -> int:
        return self.stored.n

    @property
    def names(self) -> Array:
        return np.array([*self.variables, *self.unmeasured], dtype=object)

    @property
    def plain_counts(self) -> bool:
        """Whether counts are adjusted that neither the user nor `transform` has transformed."""
        return self.depth is not None and self.depth.counts is self.stored and not self.depth.logged

    def at_depth(self, depth: Depth, model: LabelRegression | None = None) -> Study:
        study = replace(self, depth=depth)
        if study.plain_counts:
            return replace(study, values=Normalised(depth))
        return replace(study, values=Detrended.of(depth, self.stored, model))

    def blocks(self, columns: Array, targets: int = 0) -> list[Array]:
        """`columns` in runs small enough to be made dense, and to be tested in a moment."""
        return runs(columns, max(self.n, 20 * targets))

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
