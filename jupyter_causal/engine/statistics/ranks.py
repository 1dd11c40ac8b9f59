"""Kendall's tau for every pair of columns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.runtime.compiled import kernel, kernel_part
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.convert.ranks import sorted_runs, unsorted

# Rows times pairs in one task: some hundredths of a second.
_TASK_SIZE = 4_000_000
# Up to this many rows, one bit for every pair of rows is quicker than sorting.
_FEW_ROWS = 3000
_BITS, _COLUMNS = 8192, 1024
_STAGE = "Kendall correlations"


def mapped(job: Job | None, function: Any, shared: Any, tasks: Any, stage: str) -> Iterator[Any]:
    """`Job.map`, or with no job a plain loop, for work that is itself one task of a job."""
    if job is None:
        return (function(shared, task) for task in tasks)
    return job.map(function, shared, tasks, stage=stage)


def kendall_matrix(values: Array, job: Job | None) -> Array:
    """Kendall's tau-b of every pair of columns. No column may be constant."""
    n, p = values.shape
    order, first, _ = sorted_runs(values)
    smaller = unsorted(order, first)
    untied = first.sum(axis=1, dtype=np.int64)
    excess = np.zeros((p, p))
    if n <= _FEW_ROWS:
        # Row a is paired with row a + shift, around the end, which meets every pair once.
        shifts = range(1, n // 2 + 1)
        batches = [shifts[at : at + _BITS // n] for at in range(0, len(shifts), _BITS // n)]
        parts = [(batch, at) for at in range(0, p, _COLUMNS) for batch in batches]
        blocks = mapped(job, _bitwise_task, smaller.astype(np.int16), parts, _STAGE)
        for (_, at), block in zip(parts, blocks, strict=True):
            excess[at : at + _COLUMNS, at:] += block
    else:
        places = np.broadcast_to(np.arange(n, dtype=np.int32), order.shape)
        shared = order, first, smaller, unsorted(order, places), untied
        step = max(1, _TASK_SIZE // n)
        tasks = [(i, j, min(j + step, p)) for i in range(p) for j in range(i + 1, p, step)]
        rows = mapped(job, _sorting_task, shared, tasks, _STAGE)
        for (i, start, stop), row in zip(tasks, rows, strict=True):
            excess[i, start:stop] = row
    size = np.sqrt(untied)
    return (excess + excess.T) / np.outer(size, size) + np.eye(p)


def _bitwise_task(ranks: Array, task: tuple[range, int]) -> Array:
    """Concordant less discordant pairs of rows, among those that lie `shifts` apart."""
    shifts, start = task
    ranks = ranks[start:]
    n = ranks.shape[1]
    steps = np.zeros((len(ranks), _BITS), np.int16)
    for at, shift in enumerate(shifts):
        size = n // 2 if 2 * shift == n else n
        steps[:, at * n : at * n + size] = (np.roll(ranks, -shift, axis=1) - ranks)[:, :size]
    rises, moves = (np.packbits(bits, axis=1).view(np.uint64) for bits in (steps > 0, steps != 0))
    return _agreement(rises, moves, min(_COLUMNS, len(ranks)))


@kernel
def _agreement(rises: Array, moves: Array, rows: int) -> Array:
    excess = np.zeros((rows, len(rises)), np.int32)
    for i in range(rows):
        for j in range(i + 1, len(rises)):
            total = 0
            for word in range(rises.shape[1]):
                both = moves[i, word] & moves[j, word]
                total += _ones(both) - 2 * _ones(both & (rises[i, word] ^ rises[j, word]))
            excess[i, j] = total
    return excess


@kernel_part
def _ones(bits: np.uint64) -> int:
    """LLVM turns this into one population count."""
    u = np.uint64
    bits -= (bits >> u(1)) & u(0x5555555555555555)
    bits = (bits & u(0x3333333333333333)) + ((bits >> u(2)) & u(0x3333333333333333))
    bits = (bits + (bits >> u(4))) & u(0x0F0F0F0F0F0F0F0F)
    return int(np.int64((bits * u(0x0101010101010101)) >> u(56)))


def _sorting_task(shared: tuple[Array, ...], task: tuple[int, int, int]) -> Array:
    """Concordant less discordant pairs of rows, for column i and a range of others."""
    order, first, smaller, place, untied = shared
    i, start, stop = task
    n = order.shape[1]
    pairs = n * (n - 1) // 2
    others = smaller[start:stop], place[start:stop]
    agree = _concordant(order[i], first[i], *others)
    if untied[i] == pairs or (untied[start:stop] == pairs).all():
        return 2 * agree - np.minimum(untied[i], untied[start:stop])
    return agree - _concordant(order[i, ::-1].copy(), first[i, ::-1].copy(), *others)


@kernel
def _concordant(order: Array, run: Array, smaller: Array, place: Array) -> Array:
    """For each column, the pairs of rows that rise both in it and from run to run of `order`.

    The places seen so far are bits in 64-bit words, under a binary tree of counts. The tree has
    a fixed depth, so that no branch depends on the data.
    """
    n = len(order)
    leaves = 1
    while 64 * leaves < n:
        leaves *= 2
    words = np.zeros(leaves, np.uint64)
    tree = np.zeros(2 * leaves, np.int32)
    counts = np.zeros(len(smaller), np.int64)
    u = np.uint64
    for column in range(len(smaller)):
        words[:] = 0
        tree[:] = 0
        total, entered = 0, 0
        for now in range(n):
            while run[entered] != run[now]:
                at = u(place[column, u(order[entered])])
                words[at >> u(6)] |= u(1) << (at & u(63))
                node = u(leaves) + (at >> u(6))
                while node > u(1):
                    tree[node] += 1
                    node >>= u(1)
                entered += 1
            at = u(smaller[column, u(order[now])])
            total += _ones(words[at >> u(6)] & ((u(1) << (at & u(63))) - u(1)))
            node = u(leaves) + (at >> u(6))
            while node > u(1):
                total += tree[node ^ u(1)] * np.int64(node & u(1))
                node >>= u(1)
        counts[column] = total
    return counts
