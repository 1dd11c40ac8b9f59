"""Which unshielded triples are colliders, by the majority rule."""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np

from jupyter_causal.engine.pc.plugin import IndependenceTest
from jupyter_causal.engine.pc.skeleton import Link, Skeleton, blocks, shown
from jupyter_causal.engine.pc.subsets import Neighbours
from jupyter_causal.engine.runtime import Job, checkpoint
from jupyter_causal.tables.matrices import Array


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


class _Task(NamedTuple):
    ends: list[tuple[Link, list[int]]]
    neighbours: Neighbours
    alpha: float
    depth: int


def vote_on_triples(
    test: IndependenceTest, skeleton: Skeleton, alpha: float, depth: int, job: Job
) -> list[Vote]:
    """Test the ends of each unshielded triple given every subset of either end's neighbours."""
    stage, graph = "Finding colliders", shown(skeleton.adjacent, test.names)
    job.report(stage, graph=graph)
    neighbours = Neighbours(skeleton.adjacent)
    middles: dict[Link, list[int]] = defaultdict(list)
    for middle in range(len(test.names)):
        checkpoint()
        for pair in combinations(neighbours.of(middle).tolist(), 2):
            if not skeleton.adjacent[pair]:
                middles[pair].append(middle)
    ends = sorted(middles.items())
    width = min(1024, max(16, len(ends) // 2 + 1)) if test.vectorised else 1
    tasks = [_Task(ends[block], neighbours, alpha, depth) for block in blocks(len(ends), width)]
    votes: list[Vote] = []
    for done, counted in enumerate(job.map(_count, test, tasks), 1):
        votes += counted
        job.report(stage, min(done * width, len(ends)), len(ends), graph=graph)
    return votes


def _count(test: IndependenceTest, task: _Task) -> list[Vote]:
    x, y = np.array([pair for pair, _ in task.ends]).T
    degree, wanted = task.neighbours.degree, np.ones(len(x), dtype=bool)
    sets: Array = np.zeros(len(x), dtype=np.int64)
    holding = np.zeros((len(x), len(degree)), dtype=np.int64)
    for size in range(min(task.depth, max(degree[x].max(), degree[y].max())) + 1):
        for pair, given in task.neighbours.subsets(x, y, size, wanted, test.vectorised):
            separated = test.decide(x[pair], y[pair], given, task.alpha).separated
            np.add.at(sets, pair[separated], 1)
            np.add.at(holding, (pair[separated, None], given[separated]), 1)
    return [
        Vote(a, middle, b, int(holding[row, middle]), int(sets[row]))
        for row, ((a, b), middles) in enumerate(task.ends)
        for middle in middles
    ]
