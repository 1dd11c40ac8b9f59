"""Which unshielded triples are colliders, by the majority rule."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import comb

from jupyter_causal.basics.limits import require_memory
from jupyter_causal.engine.pc.plugin import IndependenceTest
from jupyter_causal.engine.pc.scans import count_separating, holds_gil
from jupyter_causal.engine.pc.skeleton import shown
from jupyter_causal.engine.pc.subsets import Neighbours
from jupyter_causal.engine.runtime import Job, checkpoint
from jupyter_causal.tables.convert.matrices import Array

# A vote, and its path in both directions while the edges are directed.
_BYTES_PER_TRIPLE = 500


class Vote(NamedTuple):
    """An unshielded x - middle - y: of `sets` that separate x and y, `holding` hold middle."""

    x: int
    middle: int
    y: int
    holding: int
    sets: int

    @property
    def collider(self) -> bool:
        return 2 * self.holding < self.sets

    @property
    def tied(self) -> bool:
        return 2 * self.holding == self.sets


class Triples(NamedTuple):
    """Each unshielded x - middle - y, with x < y, in order of (x, y, middle)."""

    x: Array
    middle: Array
    y: Array

    @property
    def firsts(self) -> Array:
        """Where each pair of ends begins."""
        return np.flatnonzero(np.diff(self.x, prepend=-1) | np.diff(self.y, prepend=-1))


class _Task(NamedTuple):
    triples: Triples
    neighbours: Neighbours
    alpha: float
    depth: int


def unshielded(neighbours: Neighbours) -> Triples:
    degree = neighbours.degree
    require_memory(
        _BYTES_PER_TRIPLE * int(degree @ (degree - 1)) // 2,
        f"the paths among {int(degree.sum()) // 2:,} edges",
        "Lower alpha, raise max_depth or max_tests, or use fewer variables",
    )
    found = [np.empty((3, 0), np.intp)]
    for size in np.unique(degree[degree > 1]):
        checkpoint()
        middles = np.flatnonzero(degree == size)
        around = neighbours.members[neighbours.start[middles, None] + np.arange(size)]
        x, y = (around[:, places] for places in np.triu_indices(size, 1))
        apart = ~neighbours.adjacent[x, y] & (x < neighbours.present)
        found.append(np.array([x[apart], middles[np.nonzero(apart)[0]], y[apart]]))
    x, middle, y = rows = np.hstack(found)
    return Triples(*rows[:, np.lexsort([middle, y, x])])


def affordable_depth(triples: Triples, degree: Array, depth: int, budget: int) -> int:
    """The largest sets, up to `depth`, that all the votes can try in `budget` tests."""
    firsts = triples.firsts
    ends = np.bincount(degree[np.r_[triples.x[firsts], triples.y[firsts]]])
    tests = 0.0
    for size in range(1, min(depth + 1, len(ends))):
        tests += ends @ comb(np.arange(len(ends)), size)
        if tests > budget:
            return size - 1
    return depth


def vote_on_triples(
    test: IndependenceTest,
    triples: Triples,
    neighbours: Neighbours,
    alpha: float,
    depth: int,
    job: Job,
) -> list[Vote]:
    """Test the ends of each triple given every subset of either end's neighbours."""
    stage, graph = "Finding colliders", shown(neighbours.adjacent, test.names)
    job.report(stage, graph=graph)
    firsts = triples.firsts
    width = min(1024, max(16, len(firsts) // 2 + 1)) if test.vectorised else 1
    tasks = [
        _Task(Triples(*(column[start:stop] for column in triples)), neighbours, alpha, depth)
        for start, stop in pairwise([*firsts[::width], len(triples.x)])
    ]
    votes: list[Vote] = []
    for done, counted in enumerate(job.map(_count, test, tasks, holds_gil=holds_gil(test)), 1):
        votes += map(Vote._make, counted.tolist())
        job.report(stage, min(done * width, len(firsts)), len(firsts), graph=graph)
    return votes


def _count(test: IndependenceTest, task: _Task) -> Array:
    (x, middle, y), firsts = task.triples, task.triples.firsts
    sets, holding = count_separating(
        test, task.neighbours, x[firsts], y[firsts], task.alpha, task.depth
    )
    pair = np.searchsorted(firsts, np.arange(len(x)), "right") - 1
    return np.column_stack([x, middle, y, holding[pair, middle], sets[pair]])
