"""Fisher's z test of a partial correlation, from Pearson or rank correlations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.pc.plugin import Measures, Verdicts
from jupyter_causal.engine.pc.rank_variance import inflation, inflation_bound
from jupyter_causal.engine.statistics.correlation import (
    EXACTLY,
    NEARLY,
    Correlation,
    collinear_groups,
    described_groups,
)
from jupyter_causal.tables.convert.matrices import Array

SINGULAR = EXACTLY / 100


@dataclass(frozen=True, eq=False)
class PartialCorrelationTest:
    """The statistic is ``sqrt(n - k - 3) atanh(r)`` given k variables, standard normal if r is 0.

    For ranks it is divided by its standard deviation under a Gaussian copula.
    """

    names: tuple[str, ...]
    matrix: Array
    n: int
    kind: str
    vectorised = True
    unanswered = (
        "the rank correlations are not positive definite. Condition on fewer variables, or use "
        "another test"
    )

    @classmethod
    def of(
        cls, correlation: Correlation, names: tuple[str, ...] | None = None
    ) -> PartialCorrelationTest:
        """`names` puts the variables in another order."""
        matrix, names = correlation.matrix, names or correlation.names
        if names != correlation.names:
            position = {name: at for at, name in enumerate(correlation.names)}
            order = [position[name] for name in names]
            matrix = np.ascontiguousarray(matrix[np.ix_(order, order)])
        return cls(names, matrix, correlation.n, correlation.kind)

    @property
    def largest_set(self) -> int:
        return self.n - 4

    def decide(self, x: Array, y: Array, given: Array, alpha: float) -> Verdicts:
        size, cut = np.abs(self._fisher_z(x, y, given)), -ndtri(alpha / 2)
        if self.kind != "pearson":
            # The variance is at least 1 and at most the bound; most decisions need no more.
            rows = np.flatnonzero(size > cut)
            blocks = self._blocks(x[rows], y[rows], given[rows])
            close = size[rows] <= cut * np.sqrt(inflation_bound(blocks))
            size[rows[close]] /= np.sqrt(inflation(blocks[close], self.kind))
        return Verdicts(size < cut, -size)

    def measure(self, x: Array, y: Array, given: Array) -> Measures:
        z = self._fisher_z(x, y, given)
        if self.kind != "pearson":
            rows = np.isfinite(z)
            z[rows] /= np.sqrt(inflation(self._blocks(x[rows], y[rows], given[rows]), self.kind))
        return Measures(z, 2 * ndtr(-np.abs(z)))

    def correlations(self, x: Array, y: Array, given: Array) -> Array:
        """The partial correlations; NaN where a rank matrix is not positive definite."""
        if not given.shape[1]:
            return self.matrix[x, y]
        members = np.vstack([given.T, x, y])
        # Questions run along the last axis, so that each step is one long vector operation.
        rest = self.matrix.take(members[:, None] * len(self.matrix) + members)
        least = np.ones(len(x))
        with np.errstate(all="ignore"):
            while len(rest) > 2:
                least = np.fmin(least, rest[0, 0])
                rest = rest[1:, 1:] - rest[1:, :1] * (rest[:1, 1:] / rest[0, 0])
            partial = rest[0, 1] / np.sqrt(rest[0, 0] * rest[1, 1])
            smaller = np.fmin(rest[0, 0], rest[1, 1])
            least = np.fmin(np.fmin(least, smaller), smaller * (1 - partial**2))
        if (singular := least < SINGULAR).any() and self.kind == "pearson":
            self.refuse(members[:, singular.argmax()])
        return np.where(singular, np.nan, partial)

    def fisher_z(self, correlations: Array, size: int) -> Array:
        return np.sqrt(self.n - size - 3) * np.arctanh(correlations)

    def critical_correlation(self, size: int, alpha: float) -> float:
        """Any smaller one, given `size` variables, separates a pair. For ranks it is a bound."""
        return float(np.tanh(-ndtri(alpha / 2) / np.sqrt(self.n - size - 3)))

    def _fisher_z(self, x: Array, y: Array, given: Array) -> Array:
        return self.fisher_z(self.correlations(x, y, given), given.shape[1])

    def _blocks(self, x: Array, y: Array, given: Array) -> Array:
        members = np.column_stack([given, x, y])
        return self.matrix[members[:, :, None], members[:, None, :]]

    def refuse(self, members: Array) -> None:
        loadings = np.abs(np.linalg.eigh(self.matrix[np.ix_(members, members)])[1][:, 0])
        involved = np.sort(members[loadings > 1e-4])
        raise InputError(
            f"Collinear columns: {listed(self.names[j] for j in involved)}. One is determined by "
            "the rest, so they cannot be tested for independence. Leave one of them out."
        )

    def check_neighbourhoods(self, adjacent: Array, notes: Notes) -> None:
        """Warn of a variable that its neighbours nearly determine.

        With as many columns as rows, the matrix as a whole is singular and shows only pairs.
        """
        if self.kind != "pearson" or self.n >= len(self.names) + 10:
            return
        closed = adjacent | np.eye(len(adjacent), dtype=bool)
        groups: set[tuple[int, ...]] = set()
        sizes = np.bincount(np.flatnonzero(closed) // len(closed))
        for size in np.unique(sizes[sizes > 2]):
            members = np.nonzero(closed[sizes == size])[1].reshape(-1, size)
            blocks = self.matrix[members[:, :, None], members[:, None, :]]
            for row in np.flatnonzero(np.linalg.eigvalsh(blocks)[:, 0] < NEARLY):
                found = collinear_groups(blocks[row], self.n, NEARLY)
                groups.update(tuple(members[row, group]) for group in found if len(group) > 2)
        if groups:
            notes.caution(
                "nearly-collinear",
                f"Nearly collinear columns: {described_groups(sorted(groups), self.names, 1)}.",
                f"Nearly collinear columns: {described_groups(sorted(groups), self.names)}. "
                "Edges among them are unreliable. Consider leaving one of each group out.",
                columns=sorted({self.names[j] for group in groups for j in group}),
            )
