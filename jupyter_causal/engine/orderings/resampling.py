"""The residual bootstrap of Algorithm 1, for many regressions on the same draws.

A resampled residual is linear in the resampled rows. So the products of all columns with the
resampled basis columns are taken once for each draw, and after that no test touches the n rows.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.orderings.regressions import BLOCK, ModelMatrix, Regressions, regressions
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.engine.runtime.job import Job, checkpoint
from jupyter_causal.tables.convert.matrices import Array

# Rows are resampled in runs of this many, or more while a run takes under so many bytes.
_ROWS, _RUN_BYTES = 256, 12 * 1024**2
_TASK_BYTES = 32 * 1024**2

_Task = tuple[Array, Array, int, int]


@dataclass(frozen=True, eq=False)
class Resampler:
    """Counts resampled statistics that reach the observed one. Draws depend on the seed alone."""

    design: ModelMatrix
    seed: int
    kept: tuple[Array, ...] = ()

    @property
    def block_bytes(self) -> int:
        return self.design.gram.size * BLOCK * self.design.columns.itemsize

    def keeping(self, job: Job, draws: int, max_bytes: float) -> Resampler:
        """A resampler that holds the products of its first `draws`, as far as they fit."""
        blocks = range(min(-(-draws // BLOCK), int(max_bytes // self.block_bytes)))
        return replace(self, kept=tuple(job.map(_basis_products, self, blocks, stage="Resampling")))

    def count(
        self,
        job: Job,
        members: Array,
        responses: Array,
        start: int,
        stop: int,
        stage: str | None = None,
    ) -> Array:
        """Exceedances of each regression among draws `start`, a multiple of BLOCK, to `stop`."""
        counts = np.zeros(len(responses), np.int64)
        middle = min(max(start, len(self.kept) * BLOCK), stop)
        if start < middle:
            share = int(np.clip(500_000 // (middle - start), 16, 2048))
            parts = [slice(first, first + share) for first in range(0, len(responses), share)]
            tasks = [(members[part], responses[part], start, middle) for part in parts]
            for part, found in zip(parts, job.map(_count_kept, self, tasks), strict=True):
                counts[part] = found
        span = BLOCK * int(np.clip(_TASK_BYTES // self.block_bytes, 1, 8))
        tasks = [(members, responses, at, min(at + span, stop)) for at in range(middle, stop, span)]
        for found in job.map(_count_fresh, self, tasks, stage=stage):
            counts += found
        return counts

    def work(self, levels: Array) -> float:
        """The cost of one fresh draw for regressions of these sizes, in BLAS multiplications."""
        design = self.design
        size, width = design.basis_size, design.basis_size + 2 * design.n_functions
        products = design.n * (len(design.gram) * min(len(levels), design.n_basis) + 100)
        return products + 4.0 * size * width * float(np.square(levels + 1.0).sum())


def drawn_rows(seed: int, n: int, block: int, run: int = _ROWS) -> Iterator[Array]:
    """The rows drawn in one block, ``[position, draw]``, `run` positions at a time."""
    rng = stream(seed, "residual bootstrap", block)
    for first in range(0, n, run):
        yield rng.integers(n, size=(min(run, n - first), BLOCK))


def _products(resampler: Resampler, block: int, resampled: Array) -> Array:
    """``[column of the design, column of resampled, draw]``: their inner product."""
    columns = resampler.design.columns
    total = np.zeros((columns.shape[1], BLOCK * resampled.shape[1]), columns.dtype)
    run = _ROWS * int(np.clip(_RUN_BYTES // (_ROWS * total[0].nbytes), 1, 4))
    drawn = np.empty((min(run, len(columns)), BLOCK, resampled.shape[1]), resampled.dtype)
    product = np.empty_like(total)
    for piece, rows in enumerate(drawn_rows(resampler.seed, len(columns), block, run)):
        checkpoint()
        right = resampled.take(rows, axis=0, mode="clip", out=drawn[: len(rows)])
        left = columns[piece * run : (piece + 1) * run]
        total += np.matmul(left.T, right.reshape(len(rows), -1), out=product)
    return np.ascontiguousarray(total.reshape(len(total), BLOCK, -1).transpose(0, 2, 1))


def _basis_products(resampler: Resampler, block: int) -> Array:
    design = resampler.design
    return _products(resampler, block, np.ascontiguousarray(design.columns[:, : design.n_basis]))


def _count_kept(resampler: Resampler, task: _Task) -> Array:
    members, responses, start, stop = task
    blocks = resampler.kept[start // BLOCK : -(-stop // BLOCK)]
    return _count_exceedances(
        resampler.design, regressions(resampler.design, members, responses), blocks, task
    )


def _count_fresh(resampler: Resampler, task: _Task) -> Array:
    members, responses, start, stop = task
    design, numbers = resampler.design, range(start // BLOCK, -(-stop // BLOCK))
    batches = regressions(design, members, responses)
    if len(responses) >= design.n_basis:
        return _count_exceedances(
            design, batches, [_basis_products(resampler, b) for b in numbers], task
        )
    # With fewer regressions than basis columns, resampling the residuals themselves is cheaper.
    weights, direct = np.zeros((design.n_basis, len(responses)), design.columns.dtype), []
    for batch in batches:
        own = batch.steps[:, None]
        weights[batch.terms, own] = batch.weights
        direct.append(replace(batch, terms=own, weights=np.ones(own.shape)))
    residuals = design.columns[:, : design.n_basis] @ weights
    return _count_exceedances(
        design, direct, [_products(resampler, b, residuals) for b in numbers], task
    )


def _count_exceedances(
    design: ModelMatrix, batches: Iterable[Regressions], blocks: Iterable[Array], task: _Task
) -> Array:
    _, responses, start, stop = task
    counts, dtype = np.zeros(len(responses), np.int64), design.columns.dtype
    for batch in batches:
        # Resampled statistics divide by the root of n - |U|, as in the paper's simulations.
        fitted = (design.gram.diagonal()[batch.basis] > 0.5).sum(axis=1)
        limits = (batch.statistic * np.sqrt(design.n - design.absorbed - fitted)).astype(dtype)
        weights, projection = batch.weights.astype(dtype), (-batch.projection).astype(dtype)
        rows = np.hstack([batch.basis, batch.functions])
        found = np.zeros(len(limits), np.int64)
        for index, products in enumerate(blocks):
            checkpoint()
            draws = min(BLOCK, stop - start - index * BLOCK)
            _exceedances(products, rows, batch.terms, weights, projection, limits, draws, found)
        counts[batch.steps] = found
    return counts


@kernel
def _exceedances(
    products: Array,
    rows: Array,
    terms: Array,
    weights: Array,
    projection: Array,
    limits: Array,
    draws: int,
    found: Array,
) -> None:
    """Add to `found` the draws whose largest moment reaches the limit.

    `rows` lists the basis columns and then the test functions. The loops over draws vectorise,
    and each takes four terms so that the running sum is stored a quarter as often.
    """
    n_basis, n_terms = projection.shape[2], terms.shape[1]
    fitted = np.empty((n_basis, BLOCK), products.dtype)
    total = np.empty(BLOCK, products.dtype)
    reached = np.empty(BLOCK, np.int32)
    for step in range(len(limits)):
        limit = limits[step]
        for b in range(BLOCK):
            reached[b] = 0
        for j in range(rows.shape[1]):
            row = rows[step, j]
            for b in range(BLOCK):
                total[b] = 0
            for t in range(0, n_terms - 3, 4):
                c0, c1 = np.uintp(terms[step, t]), np.uintp(terms[step, t + 1])
                c2, c3 = np.uintp(terms[step, t + 2]), np.uintp(terms[step, t + 3])
                w0, w1 = weights[step, t], weights[step, t + 1]
                w2, w3 = weights[step, t + 2], weights[step, t + 3]
                for b in range(BLOCK):
                    total[b] += (w0 * products[row, c0, b] + w1 * products[row, c1, b]) + (
                        w2 * products[row, c2, b] + w3 * products[row, c3, b]
                    )
            for t in range(n_terms - n_terms % 4, n_terms):
                c0, w0 = np.uintp(terms[step, t]), weights[step, t]
                for b in range(BLOCK):
                    total[b] += w0 * products[row, c0, b]
            if j < n_basis:
                for b in range(BLOCK):
                    fitted[j, b] = total[b]
                continue
            h = j - n_basis
            for t in range(0, n_basis - 3, 4):
                w0, w1 = projection[step, h, t], projection[step, h, t + 1]
                w2, w3 = projection[step, h, t + 2], projection[step, h, t + 3]
                for b in range(BLOCK):
                    total[b] += (w0 * fitted[t, b] + w1 * fitted[t + 1, b]) + (
                        w2 * fitted[t + 2, b] + w3 * fitted[t + 3, b]
                    )
            for t in range(n_basis - n_basis % 4, n_basis):
                w0 = projection[step, h, t]
                for b in range(BLOCK):
                    total[b] += w0 * fitted[t, b]
            for b in range(BLOCK):
                reached[b] |= abs(total[b]) >= limit
        for b in range(draws):
            found[step] += reached[b]
