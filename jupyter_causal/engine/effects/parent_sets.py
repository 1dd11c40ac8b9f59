"""The jointly valid parent sets of a graph's nodes, with their weights (Algorithm 5.1)."""

from __future__ import annotations

import functools
import gc
import graphlib
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, combinations, islice, product

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.effects.blockwise import (
    Counted,
    Enumerator,
    Parents,
    combined,
    local_parent_sets,
)
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.graphs.equivalence import (
    Blocks,
    TooManyToCount,
    undirected_components,
)
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.graphs.markov import is_block
from jupyter_causal.graphs.meek import Pdag

Choice = dict[str, Parents]


@contextmanager
def _no_collection() -> Iterator[None]:
    """The search keeps many small sets, which the garbage collector would scan again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class ParentSets:
    """The choices of parents in one graph. Nodes in different `component`s choose independently.

    `free_lines` may point either way, even where that makes a collider, as in a peeling fit.
    """

    def __init__(self, graph: CausalGraph, most: int, free_lines: bool = False) -> None:
        self._free_lines = free_lines
        self._pdag = Pdag.of(graph)
        self._most = most
        self._components = undirected_components(self._pdag)
        self.component = {node: at for at, nodes in enumerate(self._components) for node in nodes}
        blocks = Blocks()
        self._blocks = {
            at: blocks.on(self._pdag, nodes)
            for at, nodes in enumerate(self._components)
            if not free_lines and is_block(self._pdag, nodes)
        }
        self._enumerator = Enumerator()
        self._ancestors = functools.cache(functools.partial(_ancestors, self._pdag))
        self._alone = functools.cache(lambda node: self._locally([node]))
        self._unsound: set[str] = set()
        self._uncounted: set[str] = set()
        self._narrowed: set[str] = set()

    @property
    def exact(self) -> bool:
        """Whether all weights given so far were shares of the DAGs."""
        return not self._unsound and not self._uncounted

    @_no_collection()
    def of(self, nodes: Sequence[str]) -> tuple[list[Choice], list[float]]:
        """The choices, heaviest first, and their weights."""
        groups: dict[int, list[str]] = {}
        for node in nodes:
            if node in self.component:
                groups.setdefault(self.component[node], []).append(node)
        factors = [self._locally(group) for at, group in groups.items() if at not in self._blocks]
        sound = [(self._blocks[at], group) for at, group in groups.items() if at in self._blocks]
        sizes = [self._enumerator.number(block, group, self._most) for block, group in sound]
        self._refuse_above(math.prod([*sizes, *map(len, factors)]), nodes)
        for block, group in sound:
            try:
                factors.append(self._enumerator.choices(block, group, counting=True))
            except TooManyToCount:
                factors.append(self._enumerator.choices(block, group, counting=False))
                self._uncounted.update(group)
        settled = {node: tuple(self._pdag.parents[node]) for node in nodes}
        rows = sorted(
            (-dags, [tuple(sorted(parents[node])) for node in nodes])
            for parents, dags in combined(settled, factors)
        )
        total = sum(dags for dags, _ in rows)
        choices = [dict(zip(nodes, parents, strict=True)) for _, parents in rows]
        return choices, [dags / total for dags, _ in rows]

    def note_inexact_weights(self, notes: Notes) -> None:
        """Say where the weights given so far were not exact."""
        if self._narrowed:
            notes.caution(
                "parent-sets-narrowed",
                "Some directions were not tried, so the true effects can lie outside the ranges.",
                f"The undirected edges at {listed(sorted(self._narrowed))} can point in over "
                f"{self._most:,} ways. Only those that make no collider were tried, so the true "
                "effects can lie outside these ranges. Give parents=, or raise max_parent_sets.",
                columns=sorted(self._narrowed),
            )
        if self._unsound and self._free_lines:
            notes.info(
                "inexact-weights",
                "Every way to direct the undirected edges got equal weight.",
                f"The fit does not direct some edges at {listed(sorted(self._unsound))}. Every way "
                "to direct them with no cycle got equal weight, so the weights are not exact.",
                columns=sorted(self._unsound),
            )
        elif self._unsound:
            notes.caution(
                "invalid-cpdag",
                "The graph contradicts itself near an intervention, so weights are not exact.",
                f"The graph around {listed(sorted(self._unsound))} is not a valid CPDAG, as when "
                "tests conflict or leave a collider open. All locally valid parent sets got equal "
                "weight, so the weights are not exact and some choices may be impossible.",
                columns=sorted(self._unsound),
            )
        if self._uncounted:
            notes.info(
                "inexact-weights",
                "The possible graphs are too many to count, so choices got equal weight.",
                f"The DAGs around {listed(sorted(self._uncounted))} are too many to count. Their "
                "parent sets are valid but have equal weight, so the weights are not exact.",
                columns=sorted(self._uncounted),
            )

    def _refuse_above(self, number: int, nodes: Sequence[str]) -> None:
        if number > self._most:
            raise InputError(
                f"Too many parent sets: the undirected edges at {listed(nodes)} allow more than "
                f"{self._most:,} choices of parents. Direct some edges (tiers or required in pc), "
                "give parents=, intervene on other variables, or raise max_parent_sets."
            )

    def _leads(self, a: str, b: str) -> bool:
        """Whether arrows lead from `a` or a neighbour to `b` or a neighbour, or the two meet."""
        starts, ends = (self._pdag.lines[node] | {node} for node in (a, b))
        return any(end in starts or starts & self._ancestors(end) for end in ends)

    def _locally(self, nodes: list[str]) -> list[Counted]:
        """Section 5's fallback, less the combinations that contradict themselves."""
        self._unsound.update(nodes)
        if len(nodes) == 2 and not (self._leads(*nodes) and self._leads(*reversed(nodes))):
            # No cycle can pass through both, as for most pairs of a screen.
            return combined(dict.fromkeys(nodes, ()), [self._alone(node) for node in nodes])
        pdag = self._pdag
        near = set(nodes).union(*(pdag.lines[node] for node in nodes))
        ancestors = {node: self._ancestors(node) & near for node in near}
        # Where even that leaves nothing, some node must be a collider that the tests missed.
        ways = [local_parent_sets, _all_subsets]
        if self._free_lines and 2 ** sum(len(pdag.lines[node]) for node in nodes) <= self._most:
            ways = [_all_subsets]
        elif self._free_lines:
            self._narrowed.update(nodes)
        for options in ways:
            each = [list(islice(options(pdag, node), self._most + 1)) for node in nodes]
            self._refuse_above(math.prod(map(len, each)), nodes)
            choices = (dict(zip(nodes, picks, strict=True)) for picks in product(*each))
            if kept := [(choice, 1) for choice in choices if _coherent(pdag, choice, ancestors)]:
                break
        return kept


def _all_subsets(pdag: Pdag, node: str) -> Iterable[Parents]:
    siblings = sorted(pdag.lines[node])
    return chain.from_iterable(combinations(siblings, size) for size in range(len(siblings) + 1))


def _ancestors(pdag: Pdag, node: str) -> set[str]:
    found: set[str] = set()
    pending = [node]
    while pending:
        fresh = pdag.parents[pending.pop()] - found
        found |= fresh
        pending += fresh
    return found


def _coherent(pdag: Pdag, choice: Choice, ancestors: dict[str, set[str]]) -> bool:
    """Whether the choice makes no cycle. Two nodes that disagree on an edge make one."""
    checkpoint()
    sorter = graphlib.TopologicalSorter(ancestors)
    for node, parents in choice.items():
        sorter.add(node, *parents)
        for child in pdag.lines[node].difference(parents):
            sorter.add(child, node)
    try:
        sorter.prepare()
    except graphlib.CycleError:
        return False
    return True
