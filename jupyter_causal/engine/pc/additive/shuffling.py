"""Permutations within clusters."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.pc.additive.products import (
    cluster_layout,
    count_reaching,
    permutation_moments,
    shuffled_products,
)
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array

# Multiplications between two chances to stop: some hundredths of a second.
_WORK = 20_000_000
# The chance, at each look, of stopping with another decision than all the permutations give.
_RISK = 1e-3
_ROUNDING = 1e-9
# The normal stand-ins serve products of up to so many entries, in which no pair of rows has over
# this share of the variance, and their standard deviation is at least so many times the true one.
_MOST_ENTRIES, _HEAVIEST, _WIDER = 25, 0.1, 1.05


class Look(NamedTuple):
    """After `draws`, stop at `many` exceedances or more, and at `few` or fewer."""

    draws: int
    many: int
    few: int


class Shuffle:
    """The norm of ``moved @ still.T`` as the columns of `moved` are permuted within clusters."""

    def __init__(
        self, moved: Array, still: Array, order: Array, bounds: Array, observed: float
    ) -> None:
        product, self.observed = moved @ still.T, observed
        self._bounds = bounds
        self._moved, self._still = moved.take(order, axis=1), still.take(order, axis=1)
        # The rows that are alone in their clusters add the same to every product.
        self._fixed = product - self._moved @ self._still.T
        self.batch = max(1, _WORK // (product.size * moved.shape[1]))

    def null(self, seeds: Array) -> Array:
        """One norm for each seed."""
        return np.concatenate([norms(products) for products in self._products(seeds)])

    def reaches(self, null: Array) -> Array:
        """Which norms are at least the observed one, up to rounding."""
        return null >= self.observed - _ROUNDING

    def exceedances(self, seeds: Array) -> int:
        level = self.observed - _ROUNDING
        return sum(count_reaching(products, level) for products in self._products(seeds))

    def run_until_clear(self, seeds: Array, allowed: int) -> tuple[bool, float]:
        """Whether all the seeds would give over `allowed` exceedances, and the share so far."""
        if allowed >= 9 and self.out_of_reach(10 * len(seeds) // (allowed + 1)):
            return False, 0.0
        done = count = 0
        for look in _looks(len(seeds), allowed):
            count, done = count + self.exceedances(seeds[done : look.draws]), look.draws
            if not look.few < count < look.many:
                break
        return count >= look.many, count / done

    def out_of_reach(self, draws: int) -> bool:
        """Whether the observed norm is so large that permuting is needless.

        A permuted product is a sum over clusters, whose mean and covariance are known. If no row
        weighs much it is nearly normal, and `draws` normal matrices stand in for the permutations.
        They are spread a little wider, and `draws` is such that 10 would reach a norm whose
        p-value is the level of the test.
        """
        if self._fixed.size > _MOST_ENTRIES:
            return False
        mean, covariance, heaviest = permutation_moments(self._moved, self._still, self._bounds)
        if heaviest >= _HEAVIEST * (variance := covariance.trace()):
            return False
        root = np.linalg.cholesky(covariance + _ROUNDING * variance * np.eye(mean.size)).T
        root *= _WIDER + heaviest / variance
        stand_ins = _normal_draws(draws, mean.size) @ np.vstack(
            [root, (self._fixed + mean).ravel()]
        )
        return count_reaching(stand_ins.reshape(draws, *mean.shape), self.observed) <= 3

    def _products(self, seeds: Array) -> Iterator[Array]:
        firsts = np.repeat(self._bounds[:-1], np.diff(self._bounds)).astype(np.uint64)
        for start in range(0, len(seeds), self.batch):
            checkpoint()
            block = seeds[start : start + self.batch]
            yield self._fixed + shuffled_products(self._moved, self._still, firsts, block)


def norms(matrices: Array) -> Array:
    """The largest singular value of each."""
    return np.linalg.svd(matrices, compute_uv=False)[:, 0]


def layout(labels: Array) -> tuple[Array, Array]:
    """The rows that have company, cluster by cluster, and where each cluster starts.

    Clusters go by their first row, so the permutations do not depend on how they were labelled.
    """
    return cluster_layout(labels.astype(np.int64), int(labels.max()) + 1)


@functools.lru_cache(4)
def _normal_draws(draws: int, size: int) -> Array:
    """With a last column of ones, for the mean."""
    normal = stream(0, "normal stand-ins").standard_normal((draws, size))
    return np.column_stack([normal, np.ones(draws)])


@functools.lru_cache(16)
def _looks(total: int, allowed: int) -> list[Look]:
    """Given their total, the exceedances among the first permutations are hypergeometric."""
    # One look falls where no exceedance at all is just enough.
    looks, clear = [], int(total * (1 - _RISK ** (1 / (allowed + 1)))) + 1
    for draws in sorted({16, 64, 256, clear, (clear + total) // 2}):
        if draws < total:
            at_least = np.cumsum(_chances(total, allowed, draws)[::-1])
            at_most = np.cumsum(_chances(total, allowed + 1, draws))
            many, few = (at_least >= _RISK).sum(), (at_most < _RISK).sum() - 1
            looks.append(Look(draws, int(many), int(few)))
    return [*looks, Look(total, allowed + 1, allowed)]


def _chances(total: int, marked: int, drawn: int) -> Array:
    """The hypergeometric probabilities of drawing 0 to `marked` of the marked."""

    def log_choose(n: int, k: Array | int) -> Array:
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)

    k = np.arange(marked + 1)
    return np.exp(
        log_choose(drawn, k) + log_choose(total - drawn, marked - k) - log_choose(total, marked)
    )
