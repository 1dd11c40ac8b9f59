"""Fisher's z test given every set of neighbours, in one compiled loop.

The sets come in the order of `Neighbours.subsets`, where the next one mostly differs in its first
member alone. The Cholesky factor is built from the last member to the first, so most of it stays.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jupyter_causal.engine.pc.partial import SINGULAR, PartialCorrelationTest
from jupyter_causal.engine.pc.subsets import Neighbours
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.tables.convert.matrices import Array

# Tests between two chances to stop.
_WORK = 500_000


class Sweep(NamedTuple):
    """For each pair: its least squared partial correlation, that set, and how many separated it."""

    least: Array
    given: Array
    sets: Array
    tests: int


def sweep(
    test: PartialCorrelationTest,
    neighbours: Neighbours,
    x: Array,
    y: Array,
    size: int,
    alpha: float,
    budget: float = np.inf,
    holding: Array | None = None,
) -> Sweep:
    """Try sets of `size`, at least 1, until one separates the pair or the tests pass `budget`.

    With `holding`, try them all, and add to ``holding[pair, v]`` the separating sets that hold v.
    """
    x, y = np.ascontiguousarray(x), np.ascontiguousarray(y)
    least, sets = np.full(len(x), np.inf), np.zeros(len(x), np.int64)
    given, positions = np.zeros((len(x), size), np.intp), np.arange(size)
    holding = np.empty((0, 0), np.int64) if holding is None else holding
    graph = neighbours.adjacent, neighbours.start, neighbours.members
    cut, pair, tests = test.critical_correlation(size, alpha) ** 2, 0, 0
    while pair < len(x) and tests <= budget:
        checkpoint()
        pair, done = _sweep(
            test.matrix, *graph, x, y, cut, pair, positions, least, given, sets, holding
        )
        if done < 0:
            test.refuse(np.r_[given[pair], x[pair], y[pair]])
        tests += done
    return Sweep(least, given, sets, tests)


@kernel
def _sweep(
    matrix: Array,
    adjacent: Array,
    start: Array,
    members: Array,
    x: Array,
    y: Array,
    cut: float,
    pair: int,
    positions: Array,
    least: Array,
    given: Array,
    sets: Array,
    holding: Array,
) -> tuple[int, int]:
    """Go on from `pair` and the set at `positions` among an end's neighbours.

    Returns the pair to go on from and the tests run, or -1 if that pair's set is singular.
    """
    size, tests = len(positions), 0
    # For each end: the set, and for its member j a row of the factor, ending in 1 / its diagonal
    # at [j, j], with the loadings of x and y and what is then left of their covariances.
    chosen, factor = np.empty((2, size), np.intp), np.empty((2, size, size))
    on_x, on_y = np.empty((2, size)), np.empty((2, size))
    xx, xy, yy = np.ones((2, size + 1)), np.ones((2, size + 1)), np.ones((2, size + 1))
    while pair < len(x):
        a, b = x[pair], y[pair]
        linked, changed = int(adjacent[a, b]), size - 1
        counts = start[a + 1] - start[a] - linked, start[b + 1] - start[b] - linked
        xy[0, size] = xy[1, size] = matrix[a, b]
        while positions[-1] < max(counts[0], counts[1]) and (len(holding) or not sets[pair]):
            if tests >= _WORK:
                return pair, tests
            for end in range(2):
                if positions[-1] >= counts[end] or (sets[pair] and not len(holding)):
                    continue
                first, other = (start[b], a) if end else (start[a], b)
                sound = True
                for j in range(changed, -1, -1):
                    v = members[first + positions[j]]
                    if linked and v >= other:
                        v = members[first + positions[j] + 1]
                    chosen[end, j], own, with_x, with_y = v, 1.0, matrix[a, v], matrix[b, v]
                    for i in range(size - 1, j, -1):
                        entry = matrix[chosen[end, i], v]
                        for k in range(i + 1, size):
                            entry -= factor[end, j, k] * factor[end, i, k]
                        factor[end, j, i] = entry = entry * factor[end, i, i]
                        own -= entry * entry
                        with_x -= entry * on_x[end, i]
                        with_y -= entry * on_y[end, i]
                    sound &= own >= SINGULAR
                    factor[end, j, j] = scale = 1 / np.sqrt(own)
                    on_x[end, j], on_y[end, j] = with_x * scale, with_y * scale
                    xx[end, j] = xx[end, j + 1] - on_x[end, j] ** 2
                    xy[end, j] = xy[end, j + 1] - on_x[end, j] * on_y[end, j]
                    yy[end, j] = yy[end, j + 1] - on_y[end, j] ** 2
                repeated = end == 1
                for j in range(size if end else 0):
                    repeated &= adjacent[a, chosen[end, j]]
                square = xy[end, 0] ** 2 / (xx[end, 0] * yy[end, 0])
                smaller = min(xx[end, 0], yy[end, 0])
                sound &= smaller >= SINGULAR and smaller * (1 - square) >= SINGULAR
                if not sound or (square < least[pair] and not repeated):
                    least[pair] = square
                    for j in range(size):
                        given[pair, j] = chosen[end, j]
                if not sound:
                    return pair, -1
                tests += not repeated
                if square < cut and not repeated:
                    sets[pair] += 1
                    for j in range(size if len(holding) else 0):
                        holding[pair, chosen[end, j]] += 1
            changed = 0
            while changed < size - 1 and positions[changed] + 1 == positions[changed + 1]:
                positions[changed] = changed
                changed += 1
            positions[changed] += 1
        pair += 1
        for j in range(size):
            positions[j] = j
    return pair, tests
