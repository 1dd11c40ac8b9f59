"""Permutations within clusters."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln

from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.tables.matrices import Array

# Multiplications between two chances to stop: some hundredths of a second.
_WORK = 20_000_000
# The chance, at each look, of stopping with another decision than all the permutations give.
_RISK = 1e-3


class Shuffle:
    """The norm of ``moved @ still.T`` as the columns of `moved` are permuted within clusters."""

    def __init__(self, moved: Array, still: Array, order: Array, bounds: Array) -> None:
        self.observed = norms((moved @ still.T)[None])[0]
        self._firsts = np.repeat(bounds[:-1], np.diff(bounds)).astype(np.uint64)
        self._moved, self._still = moved.take(order, axis=1), still.take(order, axis=1)
        # The rows that are alone in their clusters add the same to every product.
        self._fixed = moved @ still.T - self._moved @ self._still.T
        self.batch = max(1, _WORK // (len(moved) * len(still) * moved.shape[1]))

    def null(self, seeds: Array) -> Array:
        """One norm for each seed."""
        return np.concatenate([norms(products) for products in self._products(seeds)])

    def reaches(self, null: Array) -> Array:
        """Which norms are at least the observed one, up to rounding."""
        return null >= self.observed - 1e-9

    def exceedances(self, seeds: Array) -> int:
        count = 0
        for products in self._products(seeds):
            # The Frobenius norm is a cheap upper bound.
            possible = self.reaches(np.linalg.norm(products, axis=(1, 2)))
            count += int(self.reaches(norms(products[possible])).sum())
        return count

    def run_until_clear(self, seeds: Array, allowed: int) -> tuple[bool, float]:
        """Whether all the seeds would give over `allowed` exceedances, and the share so far.

        Given their total, the exceedances among the first permutations are hypergeometric.
        """
        total, done, count = len(seeds), 0, 0
        # One look falls where no exceedance at all is just enough.
        clear = int(total * (1 - _RISK ** (1 / (allowed + 1)))) + 1
        for look in sorted({min(look, total) for look in (16, 64, 256, clear, total)}):
            count, done = count + self.exceedances(seeds[done:look]), look
            if count > allowed or _chances(total, allowed, done)[count:].sum() < _RISK:
                return True, count / done
            if _chances(total, allowed + 1, done)[: count + 1].sum() < _RISK:
                break
        return False, count / done

    def _products(self, seeds: Array) -> Iterator[Array]:
        for start in range(0, len(seeds), self.batch):
            checkpoint()
            block = seeds[start : start + self.batch]
            yield self._fixed + _shuffled_products(self._moved, self._still, self._firsts, block)


def norms(matrices: Array) -> Array:
    """The largest singular value of each."""
    return np.linalg.svd(matrices, compute_uv=False)[:, 0]


def layout(labels: Array) -> tuple[Array, Array]:
    """The rows that have company, cluster by cluster, and where each cluster starts.

    Clusters go by their first row, so the permutations do not depend on how they were labelled.
    """
    _, firsts, inverse, sizes = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    order = np.argsort(firsts[inverse], kind="stable")
    ranked = sizes[np.argsort(firsts)]
    return order[sizes[inverse[order]] > 1], np.concatenate([[0], np.cumsum(ranked[ranked > 1])])


def _chances(total: int, marked: int, drawn: int) -> Array:
    """The hypergeometric probabilities of drawing 0 to `marked` of the marked."""

    def log_choose(n: int, k: Array | int) -> Array:
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)

    k = np.arange(marked + 1)
    return np.exp(
        log_choose(drawn, k) + log_choose(total - drawn, marked - k) - log_choose(total, marked)
    )


@kernel
def _shuffled_products(left: Array, right: Array, firsts: Array, seeds: Array) -> Array:
    """``left[:, shuffle] @ right.T`` for one shuffle for each seed.

    Column i stays in its cluster, a run of columns that begins at ``firsts[i]``. The shuffle is
    Fisher-Yates on SplitMix64, whose draws vectorise: a NumPy generator would cost more than the
    products.
    """
    n = left.shape[1]
    products = np.empty((len(seeds), len(left), len(right)))
    order, others, moved = np.empty(n, dtype=np.uint32), np.empty(n, dtype=np.uint32), np.empty(n)
    for draw in range(len(seeds)):
        seed = seeds[draw]
        for row in range(n):
            bits = seed + np.uint64(row) * np.uint64(0x9E3779B97F4A7C15)
            bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            choices = np.uint64(row + 1) - firsts[row]
            others[row] = firsts[row] + ((bits >> np.uint64(32)) * choices >> np.uint64(32))
        for row in range(n):
            order[row] = order[others[row]]
            order[others[row]] = row
        for a in range(len(left)):
            for row in range(n):
                moved[row] = left[a, order[row]]
            for b in range(len(right)):
                total = 0.0
                for row in range(n):
                    total += moved[row] * right[b, row]
                products[draw, a, b] = total
    return products
