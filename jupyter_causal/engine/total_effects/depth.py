"""Adjusting counts for sequencing depth.

A gene is unmoved if its share of a row's counts is. The size factor is a weighted total of the row,
so that the mean share hardly depends on depth. Depth is not a regression covariate: a total of few
genes is noisy, and regressing on it would leave part of its confounding in place.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.total_effects.noise import OUTLYING, ROUNDS
from jupyter_causal.engine.total_effects.regression import LabelRegression
from jupyter_causal.engine.total_effects.variables import Stored, runs
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.roles.screens import FEWEST_GENES

# The negative binomial dispersion that weights the genes in a total. Unweighted, a few abundant
# genes make the total, and their effects and their noise reach every share. See
# benchmarks/ablate_total_effects.py.
_DISPERSION = 0.5


@dataclass(frozen=True)
class Depth:
    """The counts of the variables that are `genes`, and each row's size factor, of mean 1."""

    counts: Stored
    genes: Array
    logged: bool
    size: Array

    def shares(self, columns: Array) -> Any:
        """Sparse counts over their size factors. Other variables are zero."""
        part = self.counts.sparse(columns)
        part.data *= np.repeat(self.genes[columns], np.diff(part.indptr))
        if self.logged:
            part.data = np.expm1(part.data)
        part.data /= self.size[part.indices]
        return part

    def runs(self) -> list[Array]:
        return runs(np.flatnonzero(self.genes), self.counts.n)

    def sized(self, size: Array) -> Depth:
        # A row with no counts has shares of 0 at any size.
        size = np.where(size > 0, size, size[size > 0].min())
        return replace(self, size=size / size.mean())

    def totals(self) -> tuple[Array, Array]:
        """Each row's sum of shares, plain and with each gene weighted by its precision."""
        totals = np.zeros((self.counts.n, 2))
        for run in self.runs():
            checkpoint()
            part = self.shares(run)
            totals += part @ np.column_stack([np.ones(len(run)), _precision(part)])
        return totals[:, 0], totals[:, 1]

    @property
    def curve(self) -> Array:
        """A centred basis for the mean of a transformed count, which lies between log and line."""
        basis = np.column_stack([np.log(self.size), np.sqrt(self.size), self.size])
        basis = basis[:, : 3 if len(basis) >= 30 else 1]
        vectors, singular, _ = np.linalg.svd(basis - basis.mean(axis=0), full_matrices=False)
        return vectors[:, singular > 1e-8 * np.sqrt(len(basis))]


def _precision(shares: Any) -> Array:
    return 1 / (1 + _DISPERSION * shares.sum(axis=0) / shares.shape[0])


def median_of_ratios(depth: Depth) -> Depth:
    """The size factors of Anders and Huber (2010), if enough genes are seen in every row."""
    whole = [j for j in np.flatnonzero(depth.genes).tolist() if _all_seen(depth.counts, j)]
    if len(whole) < FEWEST_GENES:
        return depth
    logs = np.log(depth.shares(np.array(whole)).toarray())
    return depth.sized(depth.size * np.exp(np.median(logs - logs.mean(axis=0), axis=1)))


def _all_seen(counts: Stored, column: int) -> bool:
    return np.count_nonzero(counts.columns[column][1]) == counts.n


@np.errstate(invalid="ignore", divide="ignore")
def without_composition(depth: Depth, model: LabelRegression) -> Depth:
    """Correct the total of each label's rows for the genes that the label moves.

    Lowering an abundant gene raises the share of all others. So each label's factor comes from the
    genes that it leaves alone, as in the trimmed mean of Robinson and Oshlack (2010), here found by
    trimming on z scores until the set is stable. A label that moves no gene has the factor 1.
    """
    count, genes = len(model.own), np.flatnonzero(depth.genes)
    levels, base, spread = [], [], []
    baseline = np.zeros(model.n)
    baseline[model.control if model.baseline == "control" else slice(None)] = 1
    for run in depth.runs():
        checkpoint()
        part = depth.shares(run)
        part.data *= np.repeat(_precision(part), np.diff(part.indptr))
        shifts, noise = _shifts(part, model)
        spread.append(noise)
        base.append(part.T @ baseline / baseline.sum())
        levels.append(np.maximum(base[-1] + shifts, 0).astype(np.float32))
    observed, usual, noise = np.hstack(levels), np.concatenate(base), np.concatenate(spread)
    del levels
    factors = np.ones(count)
    for group in np.flatnonzero(model.known).tolist():
        free = (usual > 0) & ~np.isin(genes, model.aimed_at(group))
        error = noise[free] * np.sqrt(model.own[group] + model.rest[group])
        factors[group] = _factor(observed[group, free].astype(float), usual[free], error)
    return depth.sized(depth.size * np.exp(model.members[:count].T @ np.log(factors)))


def _shifts(shares: Any, model: LabelRegression) -> tuple[Array, Array]:
    """The coefficients ``[group, gene]`` of sparse shares, and each gene's standard deviation."""
    count, n = len(model.own), model.n
    sums = (model.matrix.T @ shares).toarray()
    coefficients = model.inverse @ sums
    shifts = coefficients[:count]
    if model.baseline == "consensus":
        shifts = shifts - np.average(shifts, axis=0, weights=model.sizes)
    squares = shares.power(2).sum(axis=0)
    # Without replicates no residual is left, and the whole variance must serve.
    within = model.dfs.sum() > n / 2
    left = squares - ((coefficients * sums).sum(axis=0) if within else sums[count] ** 2 / n)
    return shifts, np.sqrt(np.maximum(left, 1e-12 * squares) / n)


def _moved_rows(shares: Any, model: LabelRegression | None) -> Any:
    """Sparse ``[row, gene]``: 1 where a label clearly moves the gene, unless nearly all do."""
    if model is None:
        return sparse.csc_array(shares.shape)
    shifts, noise = _shifts(shares, model)
    moved = np.abs(shifts) > OUTLYING * np.outer(np.sqrt(model.own + model.rest), noise)
    moved &= model.known[:, None]
    moved &= model.sizes[: len(moved)] @ moved < 0.9 * model.sizes.sum()
    return (model.members[: len(moved)].T @ sparse.csc_array(moved.astype(float))).sign()


def _factor(observed: Array, usual: Array, error: Array) -> float:
    """The ratio of sums over the genes within noise of it, which are at least half of all."""
    factor = 1.0
    for _ in range(ROUNDS if len(usual) else 0):
        # Square roots make the errors of small counts nearly symmetric.
        scores = 2 * np.abs(np.sqrt(observed * usual / factor) - usual) / error
        kept = scores <= max(OUTLYING, np.median(scores))
        ratio = observed[kept].sum() / usual[kept].sum()
        if not ratio > 0 or ratio == factor:
            break
        factor = ratio
    return factor


@dataclass(frozen=True)
class Normalised:
    """Counts at the mean depth, and other variables as they are."""

    depth: Depth

    @property
    def shape(self) -> tuple[int, int]:
        return self.depth.counts.shape

    def dense(self, columns: Array, rows: Array | None = None) -> Array:
        part, genes = self.depth.counts.dense(columns, rows), self.depth.genes[columns]
        size = self.depth.size if rows is None else self.depth.size[rows]
        return np.divide(part, size[:, None], out=part, where=True if genes.all() else genes)


@dataclass(frozen=True)
class Detrended:
    """Transformed counts, less the change in their mean that depth alone would bring.

    The mean of log(1 + count) bends with depth, so dividing by a size factor cannot remove it. A
    transformed count is therefore split into a multiple of its share, whose mean does not depend on
    depth, and a remainder. Only the remainder is regressed on depth, in the rows whose labels leave
    the gene unmoved, since the trend grows with the gene's level.

    Attributes
    ----------
    log1p : ndarray
        The variables of `values` that are still to be logged.
    curve, slopes : ndarray
        ``[row, term]`` and ``[term, variable]``: the trend that is subtracted.
    """

    values: Stored
    log1p: Array
    curve: Array
    slopes: Array

    @classmethod
    def of(
        cls, depth: Depth, values: Stored | None, model: LabelRegression | None = None
    ) -> Detrended:
        """For the transformed `values`, or with None for the log(1 + count)."""
        curve, n = depth.curve, depth.counts.n
        basis = np.column_stack([np.full(n, n**-0.5), curve])
        products = (basis[:, :, None] * basis[:, None]).reshape(n, -1)
        gram, terms = products.sum(axis=0), basis.shape[1]
        log1p = depth.genes & (values is None)
        values = values or depth.counts
        slopes = np.zeros((curve.shape[1], values.shape[1]))
        for run in depth.runs():
            checkpoint()
            share, value = depth.shares(run), values.sparse(run)
            if log1p.any():
                value.data = np.log1p(value.data)
            moved, along = _moved_rows(share, model), share.T @ basis
            variance = share.power(2).sum(axis=0) - (along**2).sum(axis=1)
            cross = share.multiply(value).sum(axis=0) - (along * (value.T @ basis)).sum(axis=1)
            multiple = np.divide(cross, variance, out=np.zeros(len(run)), where=variance > 1e-12)
            share.data *= np.repeat(multiple, np.diff(share.indptr))
            remainder = value - share
            sums = (remainder - remainder.multiply(moved)).T @ basis
            grams = (gram - moved.T @ products).reshape(-1, terms, terms)
            slopes[:, run] = (np.linalg.pinv(grams, 1e-10) @ sums[:, :, None])[:, 1:, 0].T
        return cls(values, log1p, curve, slopes)

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape

    def dense(self, columns: Array, rows: Array | None = None) -> Array:
        part = self.values.dense(columns, rows, self.log1p)
        part -= (self.curve if rows is None else self.curve[rows]) @ self.slopes[:, columns]
        return part
