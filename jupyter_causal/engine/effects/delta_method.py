"""The sampling covariance of estimates that are smooth in the correlations (Section 4)."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.engine.statistics.correlation import Correlation
from jupyter_causal.engine.statistics.ranks import midranks
from jupyter_causal.tables.convert.matrices import Array, standardised

_CACHED_NUMBERS = 10_000_000


def scores_of(correlation: Correlation, columns: Sequence[int]) -> dict[int, Array]:
    """What `DeltaMethod` needs of the rows: standardised values, or ranks."""
    if correlation.table is None:
        return {}
    values = correlation.table.values[:, list(columns)]
    scores = standardised(values)[0] if correlation.kind == "pearson" else midranks(values)
    return dict(zip(columns, np.ascontiguousarray(scores.T), strict=True))


class DeltaMethod:
    """Uses each row's influence on an estimate, which spares the matrix of fourth moments."""

    def __init__(self, kind: str, n: int, scores: dict[int, Array]) -> None:
        self._kind, self._n, self._scores = kind, n, scores
        self._rank_influence = functools.lru_cache(_CACHED_NUMBERS // n)(self._of_rank_pair)

    def covariance(self, columns: Sequence[int], sigma: Array, gradients: Array) -> Array:
        """For estimates with these `gradients` by `sigma`, the correlations of `columns`."""
        # With these degrees of freedom, one intervention has the usual OLS or HC1 error.
        spare = self._n - len(columns)
        if not self._scores:
            products = gradients @ sigma
            return 2 * np.einsum("aij,bji->ab", products, products) / spare
        if self._kind == "pearson":
            scores = np.array([self._scores[column] for column in columns])
            influence = np.array([np.einsum("in,in->n", g @ scores, scores) for g in gradients])
        else:
            influence = np.zeros((len(gradients), self._n))
            for (a, i), (b, j) in combinations(enumerate(columns), 2):
                checkpoint()
                influence += np.outer(2 * gradients[:, a, b], self._rank_influence(*sorted((i, j))))
        influence -= influence.mean(axis=1, keepdims=True)
        return influence @ influence.T / self._n / spare

    def _of_rank_pair(self, i: int, j: int) -> Array:
        """Each row's influence on one sine-transformed rank correlation, up to a constant."""
        x, y = self._scores[i], self._scores[j]
        if self._kind == "spearman":
            (u, v), (spread_x, spread_y) = (part.T for part in standardised(np.c_[x, y]))
            rho = u @ v / self._n
            # A row also moves the ranks of all the rows above it.
            influence = u * v + _sum_above(x, v) / spread_x + _sum_above(y, u) / spread_y
            influence -= rho * (u * u / 2 + _sum_above(x, u) / spread_x)
            influence -= rho * (v * v / 2 + _sum_above(y, v) / spread_y)
            return np.pi / 3 * np.cos(np.pi / 6 * rho) * influence
        levels = [np.unique(z, return_inverse=True, return_counts=True)[1:] for z in (x, y)]
        (x, untied_x), (y, untied_y) = ((at, self._n - count[at]) for at, count in levels)
        order = np.argsort(x)
        excess = _excess_before(order, x, y) - _excess_before(order[::-1].copy(), x, y)
        size = np.sqrt(untied_x.mean() * untied_y.mean())
        tau = excess.mean() / size
        ties = untied_x / untied_x.mean() + untied_y / untied_y.mean()
        return np.pi / 2 * np.cos(np.pi / 2 * tau) * (2 * excess / size - tau * ties)


def _sum_above(ranks: Array, values: Array) -> Array:
    """For each row, the sum of `values` over rows of higher rank, with ties counting half."""
    level = (2 * ranks).astype(np.intp)
    sums = np.bincount(level, values)
    return (sums.sum() - sums.cumsum() + sums / 2)[level]


@kernel
def _excess_before(order: Array, x: Array, y: Array) -> Array:
    """For each row, those at an earlier x in `order` with a smaller y, less those with a larger."""
    n = len(order)
    tree, tied = np.zeros(n + 1, np.int64), np.zeros(n, np.int64)
    excess = np.zeros(n)
    entered = 0
    for row in order:
        while x[order[entered]] != x[row]:
            tied[y[order[entered]]] += 1
            node = y[order[entered]] + 1
            while node <= n:
                tree[node] += 1
                node += node & -node
            entered += 1
        node, smaller = y[row], 0
        while node:
            smaller += tree[node]
            node -= node & -node
        excess[row] = 2 * smaller + tied[y[row]] - entered
    return excess
