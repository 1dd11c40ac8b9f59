"""One run of PC with any independence test."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jupyter_causal.basics.errors import counted, listed
from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.lagged.window import Past, folded
from jupyter_causal.engine.pc.additive.settings import within_error
from jupyter_causal.engine.pc.colliders import affordable_depth, unshielded, vote_on_triples
from jupyter_causal.engine.pc.orientation import Triple, orient
from jupyter_causal.engine.pc.partial import PartialCorrelationTest
from jupyter_causal.engine.pc.plugin import IndependenceTest, Measures
from jupyter_causal.engine.pc.results import Conflict
from jupyter_causal.engine.pc.scans import is_compiled
from jupyter_causal.engine.pc.skeleton import (
    MOST_EDGES_SHOWN,
    Level,
    Link,
    Skeleton,
    blocks,
    links,
    search_skeleton,
)
from jupyter_causal.engine.pc.subsets import Neighbours
from jupyter_causal.engine.runtime import Job
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.graphs.knowledge import Knowledge

# A test that stopped early with this many times alpha as its share of exceedances is no close call.
_CLEAR = 4
# By the cost of a test: a fixed number, and so many more for each entry of the correlation matrix.
_BUDGETS = {
    "compiled": (20_000_000, 300),
    "vectorised": (1_000_000, 20),
    "custom": (200_000, 10),
    "costly": (30_000, 10),
}


@dataclass(frozen=True)
class Plan:
    """The options of a search. `n_resamples` is None unless its test permutes."""

    alpha: float
    max_depth: int | None
    max_tests: int
    knowledge: Knowledge
    n_resamples: int | None


class FullTest(NamedTuple):
    x: str
    y: str
    given: tuple[str, ...]
    statistic: float
    pvalue: float


@dataclass(frozen=True)
class Search:
    """What `PCResult` holds under the same names."""

    graph: CausalGraph
    conflicts: list[Conflict]
    ambiguous: list[Triple]
    levels: list[Level]
    complete: bool
    separations: list[tuple[str, str, tuple[str, ...]]]
    weakest: list[FullTest]
    borderline: list[Pair]


def default_budget(test: IndependenceTest, custom: bool) -> int:
    """Some seconds' worth of tests, and more for many variables, where most are easy ones."""
    slow = "custom" if custom else "costly"
    kind = "compiled" if is_compiled(test) else "vectorised" if test.vectorised else slow
    fixed, each = _BUDGETS[kind]
    return fixed + each * len(test.names) ** 2


def run_pc(
    test: IndependenceTest, columns: Sequence[str], past: Past, plan: Plan, job: Job, notes: Notes
) -> Search:
    """`columns` orders the variables in the output."""
    names, alpha, max_depth = test.names, plan.alpha, plan.max_depth
    depth = min(len(names), test.largest_set, len(names) if max_depth is None else max_depth)
    position = {name: index for index, name in enumerate(names)}
    required = [(position[a], position[b]) for a, b in sorted(plan.knowledge.required)]

    skeleton = search_skeleton(test, alpha, depth, plan.max_tests, required, job, len(past))
    reached = len(skeleton.levels) - 1 if skeleton.over_budget else depth
    neighbours = Neighbours(skeleton.adjacent, len(past))
    triples = unshielded(neighbours)
    vote_depth = affordable_depth(triples, neighbours.degree, reached, plan.max_tests)
    votes = vote_on_triples(test, triples, neighbours, alpha, vote_depth, job)
    knowledge = plan.knowledge
    if past:
        backward = {(names[x], names[y]) for x, y in links(skeleton.adjacent) if names[y] in past}
        knowledge = replace(knowledge, forbidden=knowledge.forbidden | backward)
    graph, conflicts, tied = orient(skeleton.adjacent, votes, knowledge, names, [*columns, *past])
    edges = len(graph.directed) + len(graph.undirected)
    graph = folded(graph, past) if past else graph
    weakest = _full_tests(test, skeleton, links(skeleton.adjacent), job)

    for a, b in required:
        if not skeleton.undecided[link := (min(a, b), max(a, b))]:
            given = listed(names[k] for k in skeleton.separating.get(link, ())) or "nothing"
            reason = f"This edge is required, but the pair looks independent given {given}."
            conflicts.append(Conflict("required", (names[a], names[b]), reason))
    _warn_of_limits(test, skeleton, plan, vote_depth if vote_depth < reached else None, notes)
    _warn_of_data(test, skeleton, conflicts, notes)
    borderline = _borderline(test, skeleton, weakest, plan, job, notes)
    job.report("Done", 1, 1, counted(edges, "edge"), graph if edges <= MOST_EDGES_SHOWN else None)
    return Search(
        graph=graph,
        conflicts=conflicts,
        ambiguous=tied,
        levels=skeleton.levels,
        complete=skeleton.complete and vote_depth == reached,
        separations=[
            (names[x], names[y], _named(given, names))
            for (x, y), given in skeleton.separating.items()
        ],
        weakest=weakest,
        borderline=borderline,
    )


def _named(given: Sequence[int], names: tuple[str, ...]) -> tuple[str, ...]:
    return (names[given[0]],) if len(given) == 1 else tuple(sorted([names[k] for k in given]))


def _full_tests(
    test: IndependenceTest, skeleton: Skeleton, pairs: Iterable[Link], job: Job
) -> list[FullTest]:
    """Run each pair's deciding test in full, since the search stops once a decision is clear."""
    by_size: dict[int, list[tuple[int, ...]]] = defaultdict(list)
    for x, y in pairs:
        sets = skeleton.weakest if skeleton.undecided[x, y] else skeleton.separating
        given = sets.get((x, y), ())
        by_size[len(given)].append((x, y, *given))
    tasks = [
        rows[block]
        for rows in by_size.values()
        for block in blocks(len(rows), 4096 if test.vectorised else 1)
    ]
    names = test.names
    return [
        FullTest(names[x], names[y], _named(given, names), statistic, pvalue)
        for rows, measures in zip(tasks, job.map(measure_rows, test, tasks), strict=True)
        for (x, y, *given), (statistic, pvalue) in zip(
            rows, np.transpose(measures).tolist(), strict=True
        )
    ]


def measure_rows(test: IndependenceTest, rows: list[tuple[int, ...]]) -> Measures:
    """Test the rows (x, y, *given), which are equally long."""
    members = np.array(rows)
    return test.measure(members[:, 0], members[:, 1], members[:, 2:])


def _borderline(
    test: IndependenceTest,
    skeleton: Skeleton,
    weakest: list[FullTest],
    plan: Plan,
    job: Job,
    notes: Notes,
) -> list[Pair]:
    """The pairs, joined or not, whose deciding p-value is within Monte Carlo error of alpha."""
    if plan.n_resamples is None:
        return []
    close = ~skeleton.adjacent & (skeleton.nearness < _CLEAR * plan.alpha)
    stated = {frozenset(pair) for pair in plan.knowledge.required}
    pairs = sorted(
        (min(row.x, row.y), max(row.x, row.y))
        for row in weakest + _full_tests(test, skeleton, links(close), job)
        if within_error(row.pvalue, plan.n_resamples, plan.alpha) and {row.x, row.y} not in stated
    )
    if pairs:
        notes.caution(
            "monte-carlo-error",
            f"Another seed could add or remove {counted(len(pairs), 'edge')}.",
            f"Another seed could add or remove the edge of {listed(map(' - '.join, pairs), 5)}: "
            f"the deciding p-value is within Monte Carlo error of alpha={plan.alpha:g}. A larger "
            "n_resamples narrows that error.",
            columns=sorted({name for pair in pairs for name in pair}),
        )
    return pairs


def _warn_of_limits(
    test: IndependenceTest, skeleton: Skeleton, plan: Plan, vote_depth: int | None, notes: Notes
) -> None:
    """`vote_depth` is given if the budget cut the votes short."""
    depth, budget = len(skeleton.levels) - 1, counted(plan.max_tests, "test")
    if skeleton.over_budget:
        degree = skeleton.adjacent.sum(axis=1)
        notes.caution(
            "test-budget",
            "The search ran out of tests, so some edges may be indirect.",
            f"The search would pass its budget of {budget}, so it stopped as with "
            f"max_depth={depth}, and some edges may be indirect. "
            f"{test.names[degree.argmax()]!r} still has {counted(int(degree.max()), 'neighbour')}. "
            "Raise max_tests to go on, or try score_search, which copes with hubs.",
            columns=[test.names[degree.argmax()]],
        )
    elif not skeleton.complete and depth != plan.max_depth:
        notes.caution(
            "too-few-rows-to-condition",
            "The rows are too few for the larger tests, so some edges may be indirect.",
            f"{counted(test.n, 'row')} allow tests given at most "
            f"{counted(test.largest_set, 'variable')}, so the search stopped early and some "
            "edges may be indirect.",
        )
    if vote_depth is not None:
        notes.caution(
            "collider-budget",
            "The search ran out of tests for colliders, so directions are less sure.",
            f"To stay within the budget of {budget}, colliders were judged as with "
            f"max_depth={vote_depth}, so directions are less sure. Raise max_tests to go on.",
        )


def _warn_of_data(
    test: IndependenceTest, skeleton: Skeleton, conflicts: list[Conflict], notes: Notes
) -> None:
    if isinstance(test, PartialCorrelationTest):
        test.check_neighbourhoods(skeleton.adjacent, notes)
    if skeleton.undefined:
        notes.caution(
            "unanswered-tests",
            f"{counted(skeleton.undefined, 'test')} had no answer, so some edges may be indirect.",
            f"{counted(skeleton.undefined, 'test')} had no answer, so some edges may be indirect. "
            f"That happens when {test.unanswered}.",
        )
    for kind, summary, message in (
        (
            "required",
            "The data show no sign of some required edges.",
            "The data show no sign of these required edges, which are kept: {}.",
        ),
        (
            "forbidden",
            "The data link some pairs that may have no edge.",
            "The data link these pairs, but the knowledge allows them no edge: {}.",
        ),
    ):
        if pairs := [conflict.pair for conflict in conflicts if conflict.kind == kind]:
            notes.caution(
                f"{kind}-edge-conflict",
                summary,
                message.format(listed(map(" - ".join, pairs), 5)),
                columns=sorted({name for pair in pairs for name in pair}),
            )
