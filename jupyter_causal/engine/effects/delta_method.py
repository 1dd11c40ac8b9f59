"""The effects under each choice of parents, with their sampling covariance (Section 4)."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.effects import estimators, regressors
from jupyter_causal.engine.effects.parent_sets import Choice
from jupyter_causal.engine.runtime import Job, checkpoint
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.engine.statistics.correlation import Correlation
from jupyter_causal.tables.convert.matrices import Array, standardised
from jupyter_causal.tables.convert.ranks import midranks

_CACHED_NUMBERS = 10_000_000
_FITS_PER_TASK = 100


@dataclass(frozen=True)
class Problem:
    """What the fits of all choices share. `scores` are those of `scores_of`."""

    correlation: Correlation
    scores: dict[int, Array]
    method: str
    absorbed: int


def estimates_of(
    problem: Problem, choices: list[Choice], outcomes: list[str], job: Job, notes: Notes
) -> tuple[Array, Array]:
    """By choice and outcome: the k joint and k single effects, and their sampling covariance."""
    size = 32 * len(choices) * len(outcomes) * (len(choices[0]) ** 2 + 16)
    enforce("max_matrix_bytes", size, "bytes for the effects of every choice on every outcome")
    fits = list(product(choices, outcomes))
    tasks = [fits[at : at + _FITS_PER_TASK] for at in range(0, len(fits), _FITS_PER_TASK)]
    # With few rows the time goes to Python, not to the products over rows.
    parts = job.map(
        _fit_some, problem, tasks, stage="Effects", holds_gil=problem.correlation.n < 20_000
    )
    rows = [row for part in parts for row in part]
    estimates, spread, repaired = map(np.array, zip(*rows, strict=True))
    if repaired.any():
        regressors.note_indefinite(notes)
    shape = len(choices), len(outcomes), estimates.shape[1]
    return estimates.reshape(shape), spread.reshape(*shape, -1)


def _fit_some(
    problem: Problem, fits: Sequence[tuple[Choice, str]]
) -> list[tuple[Array, Array, bool]]:
    correlation = problem.correlation
    position = {name: at for at, name in enumerate(correlation.names)}
    delta = DeltaMethod(correlation.kind, correlation.n, problem.scores, problem.absorbed)
    rows = []
    for choice, outcome in fits:
        checkpoint()
        k = len(choice)
        names = list(
            dict.fromkeys([*choice, outcome, *(a for own in choice.values() for a in own)])
        )
        columns = [position[name] for name in names]
        parents = [[names.index(name) for name in own] for own in choice.values()]
        regressors.require_regular(correlation, columns)
        sigma, repaired = correlation.matrix[np.ix_(columns, columns)], False
        if correlation.kind != "pearson":
            (sigma,), repaired = regressors.made_definite(sigma[None])
        singles = estimators.SingleEffects(sigma, parents)
        alone, slopes = singles.on_outcome()
        if problem.method == "rrc":
            joint, gradients = estimators.rrc(singles)
        else:
            joint, gradients = estimators.mcd(sigma, parents)
        spread = delta.covariance(columns, sigma, np.concatenate([gradients, slopes]))
        units = np.tile(correlation.scale[columns[k]] / correlation.scale[columns[:k]], 2)
        rows.append((np.r_[joint, alone] * units, spread * np.outer(units, units), repaired))
    return rows


def scores_of(correlation: Correlation, columns: Sequence[int]) -> dict[int, Array]:
    """What `DeltaMethod` needs of the rows: standardised values, or ranks."""
    if correlation.table is None:
        return {}
    values = correlation.table.values[:, list(columns)]
    scores = standardised(values)[0] if correlation.kind == "pearson" else midranks(values)
    return dict(zip(columns, np.ascontiguousarray(scores.T), strict=True))


class DeltaMethod:
    """Uses each row's influence on an estimate, which spares the matrix of fourth moments."""

    def __init__(self, kind: str, n: int, scores: dict[int, Array], absorbed: int) -> None:
        self._kind, self._n, self._scores, self._absorbed = kind, n, scores, absorbed
        self._rank_influence = functools.lru_cache(_CACHED_NUMBERS // n)(self._of_rank_pair)

    def covariance(self, columns: Sequence[int], sigma: Array, gradients: Array) -> Array:
        """For estimates with these `gradients` by `sigma`, the correlations of `columns`."""
        # With these degrees of freedom, one intervention has the usual OLS or HC1 error.
        spare = max(1, self._n - self._absorbed - len(columns))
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
