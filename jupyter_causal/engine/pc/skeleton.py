"""The order-independent skeleton search (PC-stable)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import comb

from jupyter_causal.basics.errors import counted
from jupyter_causal.engine.pc.plugin import IndependenceTest
from jupyter_causal.engine.pc.subsets import Neighbours
from jupyter_causal.engine.runtime import Job
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.matrices import Array

Link = tuple[int, int]

# A larger graph cannot be read on a screen, and building it would slow the search.
MOST_EDGES_SHOWN = 1000
_LONG_LEVEL = {True: 1e9, False: 1e5}


@dataclass
class Skeleton:
    """The state of the search. Pairs are (x, y) with x < y.

    Attributes
    ----------
    adjacent : the edges left, with the required ones.
    undecided : above the diagonal, the pairs that no set has separated.
    separating : the separating sets that are not empty.
    weakest : for an undecided pair, the set that came nearest to separating it, if not empty.
    nearness : how near that set, or the empty one, came.
    levels : for each size of set, the tests run and the edges left.
    undefined : how many tests had no answer; they separate nothing.
    complete : whether the search ran out of sets rather than out of depth.
    """

    adjacent: Array
    undecided: Array
    nearness: Array
    separating: dict[Link, tuple[int, ...]] = field(default_factory=dict)
    weakest: dict[Link, tuple[int, ...]] = field(default_factory=dict)
    levels: list[tuple[int, int]] = field(default_factory=list)
    undefined: int = 0
    complete: bool = False


class _Task(NamedTuple):
    x: Array
    y: Array
    size: int
    alpha: float
    neighbours: Neighbours | None


class _Scan(NamedTuple):
    separated: Array
    nearness: Array
    given: Array
    tests: int
    undefined: int = 0


def search_skeleton(
    test: IndependenceTest, alpha: float, depth: int, required: list[Link], job: Job
) -> Skeleton:
    """Remove each edge whose ends some set of at most `depth` neighbours separates.

    Neighbours are frozen within a level, so the order of the tests does not matter. Required
    edges stay, but are tested like the others, to learn whether the data agree.
    """
    p = len(test.names)
    found = Skeleton(
        adjacent=~np.eye(p, dtype=bool),
        undecided=np.triu(np.ones((p, p), dtype=bool), 1),
        nearness=np.full((p, p), -np.inf, dtype=np.float32),
    )
    for size in range(depth + 2):
        x, y = np.divmod(np.flatnonzero(found.undecided), p)
        degree = found.adjacent.sum(axis=1)
        enough = degree > size
        if not (testable := enough[x] | enough[y]).any():
            found.complete = True
        if found.complete or size > depth:
            break
        x, y = x[testable], y[testable]
        note = counted(int(degree.sum()) // 2, "edge") + " left"
        sets = comb(degree - 1, size)
        if size and (most := (sets[x] + sets[y]).sum()) > _LONG_LEVEL[test.vectorised]:
            note += f", up to {most:.0e} tests: max_depth={size - 1} would stop before this level"
        tests = _run_level(test, _Task(x, y, size, alpha, None), found, job, note)
        found.adjacent = found.undecided | found.undecided.T
        for a, b in required:
            found.adjacent[a, b] = found.adjacent[b, a] = True
        found.levels.append((tests, int(found.adjacent.sum()) // 2))
    return found


def shown(adjacent: Array, names: tuple[str, ...]) -> CausalGraph | None:
    """The skeleton for the live display, unless it is too large to draw."""
    if np.count_nonzero(adjacent) > 2 * MOST_EDGES_SHOWN:
        return None
    return CausalGraph(names, undirected=[(names[x], names[y]) for x, y in links(adjacent)])


def links(adjacent: Array) -> Iterator[Link]:
    x, y = np.divmod(np.flatnonzero(adjacent), len(adjacent))
    return zip(x[x < y].tolist(), y[x < y].tolist(), strict=True)


def blocks(count: int, width: int) -> Iterator[slice]:
    return (slice(start, start + width) for start in range(0, count, width))


def _run_level(test: IndependenceTest, level: _Task, found: Skeleton, job: Job, note: str) -> int:
    size, total = level.size, len(level.x)
    stage = f"Level {size}: pairs given {counted(size, 'variable') if size else 'nothing'}"
    graph = shown(found.adjacent, test.names)
    job.report(stage, 0, total, note, graph)
    neighbours = Neighbours(found.adjacent) if size else None
    # Small enough that a dense graph fills several workers, large enough to vectorise.
    width = 65_536 if not size else min(2048, max(16, total // 8))
    tasks = [
        level._replace(x=level.x[block], y=level.y[block], neighbours=neighbours)
        for block in blocks(total, width if test.vectorised else 1)
    ]
    tests = done = 0
    for task, scan in zip(tasks, job.map(_scan, test, tasks), strict=True):
        found.undecided[task.x, task.y] = ~scan.separated
        nearer = ~scan.separated & (scan.nearness > found.nearness[task.x, task.y])
        found.nearness[task.x[nearer], task.y[nearer]] = scan.nearness[nearer]
        for record, rows in ((found.separating, scan.separated), (found.weakest, nearer)):
            if size:
                pairs = zip(task.x[rows].tolist(), task.y[rows].tolist(), strict=True)
                record.update(zip(pairs, map(tuple, scan.given[rows].tolist()), strict=True))
        found.undefined += scan.undefined
        tests, done = tests + scan.tests, done + len(task.x)
        job.report(stage, done, total, note, graph)
    return tests


def _scan(test: IndependenceTest, task: _Task) -> _Scan:
    """For each pair, the first separating set, or else the set that came nearest."""
    x, y, size, alpha, neighbours = task
    chosen = np.zeros((len(x), size), dtype=np.intp)
    if neighbours is None:
        return _Scan(*test.decide(x, y, chosen, alpha), chosen, len(x))
    wanted, nearest = np.ones(len(x), dtype=bool), np.full(len(x), -np.inf)
    tests = undefined = 0
    for pair, given in neighbours.subsets(x, y, size, wanted, test.vectorised):
        separated, nearness = test.decide(x[pair], y[pair], given, alpha)
        tests, undefined = tests + len(pair), undefined + int(np.isnan(nearness).sum())
        nearness = np.where(separated, np.inf, np.fmax(nearness, -np.inf))
        np.maximum.at(nearest, pair, nearness)
        best = np.flatnonzero(nearness == nearest[pair])
        owners, firsts = np.unique(pair[best], return_index=True)
        chosen[owners] = given[best[firsts]]
        wanted[pair[separated]] = False
    return _Scan(~wanted, nearest, chosen, tests, undefined)
