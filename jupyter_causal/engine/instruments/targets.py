"""What the user says that the instruments act on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from jupyter_causal.engine.instruments.columns import Columns
from jupyter_causal.engine.instruments.first_stage import selected_scores
from jupyter_causal.engine.regression.gaussian import ebic_penalty
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array

# With fewer rows than this, a descendant is often taken for the target. See
# benchmarks/ablate_peeling.py.
_FEWEST_ROWS = 5


@dataclass(frozen=True, eq=False)
class Targets:
    """Stated targets, by position.

    Attributes
    ----------
    stated : bool[p, q]
        The candidate variables of each instrument. One with none may belong to any.
    on_target : sparse[p, q]
        The t statistics of those that a variable selects among its stated instruments.
    windows : int[p]
        How many instruments were stated for each variable, also those since screened out.
    scant : bool[q]
        Whether an instrument rests on so few rows that its target can only be guessed.
    searched : int
        How many instruments there were in all.
    """

    stated: Array
    on_target: sparse.csr_array
    windows: Array
    scant: Array
    searched: int
    dof: int

    @classmethod
    def unknown(cls, p: int, q: int, dof: int) -> Targets:
        none = np.zeros((p, q), bool)
        return cls(none, sparse.csr_array((p, q)), np.zeros(p, int), np.zeros(q, bool), q, dof)

    @classmethod
    def of(cls, rows: Array, columns: Columns, given: Mapping[str, Sequence[str]]) -> Targets:
        """`rows` are the instruments and then the variables, as vectors of length 1."""
        stated, dof = columns.stated, columns.dof
        counts = Counter(name for candidates in given.values() for name in candidates)
        windows = np.array([counts[name] for name in columns.variables])
        scores = sparse.dok_array(stated.shape)
        for j in np.flatnonzero(stated.any(axis=1)):
            checkpoint()
            window = np.flatnonzero(stated[j])
            response = rows[stated.shape[1] + j]
            scores[j, window] = selected_scores(rows[window], response, dof, windows[j])
        # For an indicator of few rows, this is about their number.
        rows_used = len(columns.values) / (
            np.square(columns.values[:, : stated.shape[1]]) ** 2
        ).mean(axis=0)
        return cls(
            stated,
            sparse.csr_array(scores),
            windows,
            rows_used < _FEWEST_ROWS,
            columns.searched,
            dof,
        )

    @cached_property
    def certain(self) -> Array:
        """bool[p, q]: where an instrument has one candidate, and moves it."""
        return self.on_target.astype(bool).toarray() & (self.stated.sum(axis=0) == 1)

    @property
    def penalty(self) -> float:
        """What an effect that was not stated must gain."""
        return ebic_penalty(self.dof, self.searched)

    @cached_property
    def known(self) -> Array:
        return np.asarray(self.stated.any(axis=0))

    @cached_property
    def penalties(self) -> Array:
        """float[p]: an instrument that was searched for among fewer needs less to be believed."""
        among = np.where(self.windows > 0, self.windows, self.searched)
        return np.array([ebic_penalty(self.dof, count) for count in among])

    def allowed(self, variables: Array, instruments: Array) -> Array:
        return self.stated[variables, instruments] | ~self.known[instruments]

    def choices(self, variable: int, unused: Array) -> tuple[Array, int]:
        """The instruments that a variable could still take, and among how many they stand."""
        if self.windows[variable]:
            return np.flatnonzero(self.stated[variable]), int(self.windows[variable])
        return np.flatnonzero(unused & ~self.known), self.searched
