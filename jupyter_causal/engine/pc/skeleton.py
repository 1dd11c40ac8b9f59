"""The order-independent skeleton search (PC-stable)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jupyter_causal.basics.errors import counted
from jupyter_causal.basics.limits import require_memory
from jupyter_causal.engine.pc.partial import PartialCorrelationTest
from jupyter_causal.engine.pc.plugin import IndependenceTest
from jupyter_causal.engine.pc.scans import Pairs, Scan, first_separating, holds_gil, is_compiled
from jupyter_causal.engine.pc.subsets import Neighbours
from jupyter_causal.engine.runtime import Job
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array

Link = tuple[int, int]

# A larger graph cannot be read on a screen, and building it would slow the search.
MOST_EDGES_SHOWN = 1000
# A separating set, by position and by name.
_BYTES_PER_PAIR = 400
# Compiled tests of so few sets take less time than handing them to several workers.
_FEW_SETS = 200_000


class Level(NamedTuple):
    level: int
    tests: int
    edges: int


@dataclass
class Skeleton:
    """The state of the search. Pairs are (x, y) with x < y.

    Attributes
    ----------
    adjacent : the edges left, with the required ones.
    undecided : above the diagonal, the pairs that no set has separated.
    separating : the separating sets that are not empty.
    weakest : for an undecided pair, the set that came nearest to separating it, if not empty.
    nearness : how near that set, or the empty one, came; or by how much a set separated the pair.
    levels : for each size of set, the tests run and the edges left.
    undefined : how many tests had no answer; they separate nothing.
    complete : whether the search ran out of sets rather than out of depth or budget.
    over_budget : whether the next level would have taken too many tests.
    """

    adjacent: Array
    undecided: Array
    nearness: Array
    separating: dict[Link, tuple[int, ...]] = field(default_factory=dict)
    weakest: dict[Link, tuple[int, ...]] = field(default_factory=dict)
    levels: list[Level] = field(default_factory=list)
    undefined: int = 0
    complete: bool = False
    over_budget: bool = False


def search_skeleton(
    test: IndependenceTest,
    alpha: float,
    depth: int,
    budget: int,
    required: list[Link],
    job: Job,
    past: int = 0,
) -> Skeleton:
    """Remove each edge whose ends some set of at most `depth` neighbours separates.

    Neighbours are frozen within a level, so the order of the tests does not matter. For the same
    reason a level that passes the `budget` is dropped whole; level 0 is free. Required edges stay,
    but are tested like the others, to learn whether the data agree.

    The last `past` nodes are earlier values. No two of them are tested or joined.
    """
    p = len(test.names)
    found = Skeleton(
        adjacent=~np.eye(p, dtype=bool),
        undecided=~np.tri(p, dtype=bool),
        nearness=np.full((p, p), -np.inf, dtype=np.float32),
    )
    found.undecided[p - past :] = found.adjacent[p - past :, p - past :] = False
    pairs = int(np.count_nonzero(found.undecided))
    if isinstance(test, PartialCorrelationTest):
        # One comparison settles most pairs of a sparse graph.
        cut = test.critical_correlation(0, alpha)
        found.undecided &= (test.matrix >= cut) | (test.matrix <= -cut)
    x, y = np.divmod(np.flatnonzero(found.undecided), p)
    neighbours = None
    for size in range(depth + 2):
        if size:
            neighbours = Neighbours(found.adjacent, past)
            enough = neighbours.degree > size
            testable = found.undecided[x, y] & (enough[x] | enough[y])
            x, y = x[testable], y[testable]
            found.complete = not len(x)
        if found.complete or size > depth:
            break
        level = Pairs(x, y, size, alpha, neighbours, budget if size else np.inf)
        if (tests := _run_level(test, level, found, job)) is None:
            found.over_budget = True
            break
        if size:
            budget -= tests
            found.adjacent[x, y] = found.adjacent[y, x] = found.undecided[x, y]
        else:
            tests, found.adjacent = pairs, found.undecided | found.undecided.T
        for a, b in required:
            found.adjacent[a, b] = found.adjacent[b, a] = True
        found.levels.append(Level(size, tests, int(np.count_nonzero(found.adjacent)) // 2))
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


def _run_level(test: IndependenceTest, level: Pairs, found: Skeleton, job: Job) -> int | None:
    """The number of tests run, or None if they pass the budget, and `found` is as it was."""
    size, total, neighbours = level.size, len(level.x), level.neighbours
    stage = f"Level {size}: pairs given {counted(size, 'variable') if size else 'nothing'}"
    edges = counted(int(np.count_nonzero(found.adjacent)) // 2, "edge")
    note, graph = f"{edges} left", shown(found.adjacent, test.names)
    if size:
        way_out = "Lower alpha, or use fewer variables"
        require_memory(_BYTES_PER_PAIR * total, f"the search among {edges}", way_out)
    job.report(stage, 0, total, note, graph)
    # Small enough that a dense graph fills several workers, large enough to vectorise.
    width = 65_536 if not size else min(2048, max(16, total // 8))
    if neighbours and is_compiled(test) and neighbours.most_sets(size) < _FEW_SETS:
        width = 2048
    tasks = [
        level._replace(x=level.x[block], y=level.y[block])
        for block in blocks(total, width if test.vectorised else 1)
    ]
    scans, tests, done = [], 0, 0
    for scan in job.map(first_separating, test, tasks, holds_gil=holds_gil(test)):
        scans.append(scan)
        tests, done = tests + scan.tests, done + len(scan.separated)
        if tests > level.budget:
            return None
        job.report(stage, done, total, note, graph)
    for task, scan in zip(tasks, scans, strict=True):
        _record(task, scan, found)
    return tests


def _record(task: Pairs, scan: Scan, found: Skeleton) -> None:
    found.undecided[task.x, task.y] = ~scan.separated
    nearer = ~scan.separated & (scan.nearness > found.nearness[task.x, task.y])
    deciding = nearer | scan.separated
    found.nearness[task.x[deciding], task.y[deciding]] = scan.nearness[deciding]
    found.undefined += scan.undefined
    if task.size:
        for record, rows in ((found.separating, scan.separated), (found.weakest, nearer)):
            pairs = zip(task.x[rows].tolist(), task.y[rows].tolist(), strict=True)
            record.update(zip(pairs, map(tuple, scan.given[rows].tolist()), strict=True))
