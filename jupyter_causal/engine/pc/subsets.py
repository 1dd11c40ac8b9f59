"""The conditioning sets that PC tries, for many pairs at a time."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np
from scipy.special import comb

from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array

# Matrix entries that one batch of vectorised tests gathers: a few megabytes, a few milliseconds.
_BATCH_ENTRIES = 500_000


class Neighbours:
    """A skeleton, frozen for one level. Node v has ``members[start[v] : start[v + 1]]``.

    The last `past` nodes have none: the direct causes of a later node separate it from them.
    """

    def __init__(self, adjacent: Array, past: int = 0) -> None:
        self.adjacent, self.present = adjacent.copy(), len(adjacent) - past
        self._keys = np.flatnonzero(adjacent[: self.present])
        self.start = np.searchsorted(self._keys, len(adjacent) * np.arange(len(adjacent) + 1))
        self.degree = np.diff(self.start)
        self.members = self._keys % len(adjacent)

    def most_sets(self, size: int) -> float:
        """The tests of a level in which no edge is removed, counting some twice."""
        return float(self.degree @ comb((self.degree - 1).clip(0), size))

    def subsets(
        self, x: Array, y: Array, size: int, wanted: Array
    ) -> Iterator[tuple[Array, Array]]:
        """Yield (pair, given): each set of `size` > 0 neighbours of x, or of y, once a pair.

        `pair` indexes `x` and `y` and is ascending within a batch. The caller may clear entries
        of `wanted` between batches to hear no more of those pairs. The sets of the two ends take
        turns, so that a hub's many sets do not hold up the few of its neighbour.
        """
        own, other = np.column_stack([x, y]), np.column_stack([y, x])
        linked = self.adjacent[x, y][:, None]
        available, first = self.degree[own] - linked, self.start[own]
        place = np.searchsorted(self._keys, own * len(self.adjacent) + other) - first
        skipped = np.where(linked, place, available)
        most = available.max(axis=1)
        batch = _BATCH_ENTRIES // (size + 2) ** 2
        start, width = 0, 2
        while len(pairs := np.flatnonzero(wanted & (most > _slots(start, 1, size)[1][0, -1]))):
            checkpoint()
            width = max(1, min(2 * width, batch // len(pairs)))
            sides, positions = _slots(start, width, size)
            start += width
            row, slot = np.nonzero(positions[:, -1] < available[pairs][:, sides])
            pair, side, chosen = pairs[row], sides[slot], positions[slot]
            chosen += chosen >= skipped[pair, side][:, None]
            given = self.members[first[pair, side][:, None] + chosen]
            fresh = (side == 0) | ~self.adjacent[x[pair][:, None], given].all(axis=1)
            if fresh.any():
                yield pair[fresh], given[fresh]


@functools.lru_cache(64)
def _slots(start: int, width: int, size: int) -> tuple[Array, Array]:
    """For `width` turns from `start`: whose turn it is, and the positions in its set."""
    slots = np.arange(start, start + width)
    return slots % 2, _ranked(slots // 2, size)


def _ranked(ranks: Array, size: int) -> Array:
    """The subsets of 0, 1, 2, ... at these ranks in colexicographic order, one to a row.

    In that order the subsets of the first d numbers come first, so one list serves every degree.
    """
    left = ranks.copy()
    positions = np.empty((len(left), size), dtype=np.intp)
    bits = int(left.max()).bit_length()
    for count in range(size, 0, -1):
        binomials = _binomials(count, bits)
        positions[:, count - 1] = np.searchsorted(binomials, left, side="right") - 1
        left -= binomials[positions[:, count - 1]]
    return positions


@functools.cache
def _binomials(count: int, bits: int) -> Array:
    """C(d, count) for d = 0, 1, ..., far enough for ranks below ``2**bits``."""
    values = [0]
    while values[-1] < 2**bits:
        values.append(math.comb(len(values), count))
    return np.array(values)
