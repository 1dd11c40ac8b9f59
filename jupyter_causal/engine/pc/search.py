"""One run of PC with any independence test."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import Notes, counted, listed
from jupyter_causal.engine.pc.colliders import vote_on_triples
from jupyter_causal.engine.pc.orientation import orient
from jupyter_causal.engine.pc.partial import PartialCorrelationTest
from jupyter_causal.engine.pc.plugin import IndependenceTest, Measures
from jupyter_causal.engine.pc.results import Conflict, PCResult
from jupyter_causal.engine.pc.skeleton import (
    MOST_EDGES_SHOWN,
    Skeleton,
    blocks,
    links,
    search_skeleton,
)
from jupyter_causal.engine.runtime import Job
from jupyter_causal.graphs.knowledge import Knowledge


def run_pc(
    test: IndependenceTest,
    columns: Sequence[str],
    knowledge: Knowledge,
    options: dict[str, Any],
    job: Job,
    notes: Notes,
) -> PCResult:
    """Search at ``options["alpha"]`` to ``options["max_depth"]``. `columns` orders the output."""
    names, alpha, max_depth = test.names, options["alpha"], options["max_depth"]
    depth = min(len(names), test.largest_set, len(names) if max_depth is None else max_depth)
    position = {name: index for index, name in enumerate(names)}
    required = [(position[a], position[b]) for a, b in sorted(knowledge.required)]

    skeleton = search_skeleton(test, alpha, depth, required, job)
    votes = vote_on_triples(test, skeleton, alpha, depth, job)
    graph, conflicts, tied = orient(skeleton.adjacent, votes, knowledge, names, columns)
    weakest = _weakest_tests(test, skeleton, job)

    for a, b in required:
        if not skeleton.undecided[link := (min(a, b), max(a, b))]:
            given = listed(names[k] for k in skeleton.separating.get(link, ())) or "nothing"
            reason = f"This edge is required, but the pair looks independent given {given}."
            conflicts.append(Conflict("required", (names[a], names[b]), reason))
    _warn(test, skeleton, conflicts, depth != max_depth, notes)
    edges = len(graph.directed) + len(graph.undirected)
    job.report("Done", 1, 1, counted(edges, "edge"), graph if edges <= MOST_EDGES_SHOWN else None)
    return PCResult(
        graph=graph,
        conflicts=tuple(conflicts),
        ambiguous=tuple(tied),
        levels=pd.DataFrame(
            [(level, *row) for level, row in enumerate(skeleton.levels)],
            columns=["level", "tests", "edges"],
        ),
        complete=skeleton.complete,
        n=test.n,
        _separations=tuple(
            (names[x], names[y], tuple([names[k] for k in given]))
            for (x, y), given in skeleton.separating.items()
        ),
        _weakest=weakest,
        options=options,
        warnings=tuple(notes),
    )


def _weakest_tests(test: IndependenceTest, skeleton: Skeleton, job: Job) -> tuple[Any, ...]:
    """Run each edge's nearest miss in full, since the search stops once a decision is clear."""
    by_size: dict[int, list[tuple[int, ...]]] = defaultdict(list)
    for x, y in links(skeleton.adjacent):
        sets = skeleton.weakest if skeleton.undecided[x, y] else skeleton.separating
        given = sets.get((x, y), ())
        by_size[len(given)].append((x, y, *given))
    tasks = [
        rows[block]
        for rows in by_size.values()
        for block in blocks(len(rows), 4096 if test.vectorised else 1)
    ]
    names = test.names
    return tuple(
        (names[x], names[y], tuple(names[k] for k in given), float(statistic), float(pvalue))
        for rows, measures in zip(tasks, job.map(measure_rows, test, tasks), strict=True)
        for (x, y, *given), statistic, pvalue in zip(rows, *measures, strict=True)
    )


def measure_rows(test: IndependenceTest, rows: list[tuple[int, ...]]) -> Measures:
    """Test the rows (x, y, *given), which are equally long."""
    members = np.array(rows)
    return test.measure(members[:, 0], members[:, 1], members[:, 2:])


def _warn(
    test: IndependenceTest,
    skeleton: Skeleton,
    conflicts: list[Conflict],
    rows_limit_depth: bool,
    notes: Notes,
) -> None:
    if isinstance(test, PartialCorrelationTest):
        test.check_neighbourhoods(skeleton.adjacent, notes)
    if rows_limit_depth and not skeleton.complete:
        notes.warn(
            f"{counted(test.n, 'row')} allow tests given at most "
            f"{counted(test.largest_set, 'variable')}, so the search stopped early and some "
            "edges may be indirect."
        )
    if skeleton.undefined:
        notes.warn(
            f"{counted(skeleton.undefined, 'test')} had no answer, so some edges may be indirect. "
            f"That happens when {test.unanswered}."
        )
    for kind, message in (
        ("required", "The data show no sign of these required edges, which are kept: {}."),
        ("forbidden", "The data link these pairs, but the knowledge allows them no edge: {}."),
    ):
        if pairs := [" - ".join(conflict.pair) for conflict in conflicts if conflict.kind == kind]:
            notes.warn(message.format(listed(pairs, 5)))
