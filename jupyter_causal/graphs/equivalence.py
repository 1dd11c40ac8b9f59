"""The DAGs that a partially directed graph stands for: their class, and how many they are."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import cliquepicking

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Pair
from jupyter_causal.graphs.meek import Pdag, close
from jupyter_causal.graphs.parts import Graph, Parts, lagged_name, unrolled

# Nodes visited in one count, which keeps a refusal to about a second.
_COUNTING_BUDGET = 60_000


class TooManyToCount(InputError):
    """Counting is #P-hard once arrows lie inside a dense undirected component."""


def to_cpdag(graph: Graph) -> Parts:
    """Keep the skeleton and the unshielded colliders, and direct what follows from them.

    Lagged edges keep their direction, which time gives, and may direct edges within a step.
    """
    whole = unrolled(graph)
    given = Pdag.of(whole)
    if stuck := obstacle(given):
        raise InputError(
            f"The graph has no equivalence class: every way to direct the edges among "
            f"{listed(stuck)} makes a cycle or a new collider. Direct some of them yourself."
        )
    colliding = {
        (parent, node)
        for node, parents in given.parents.items()
        for pair in combinations(parents, 2)
        if not given.adjacent(*pair)
        for parent in pair
    }
    known = colliding | {(lagged_name(a, lag), b) for a, b, lag in graph.lagged}
    pattern = Pdag(whole.nodes, known, {*whole.directed, *whole.undirected} - known)
    close(pattern)
    present = set(graph.nodes)
    arrows = [pair for pair in pattern.directed() if pair[0] in present]
    return Parts(graph.nodes, arrows, pattern.undirected(), {}, graph.lagged)


def count_dags(graph: Graph) -> int:
    """The ways to direct the undirected edges with no cycle and no new collider; 0 if none."""
    pdag = Pdag.of(unrolled(graph))
    if obstacle(pdag):
        return 0
    close(pdag)
    return math.prod(block.count() for block in Blocks().of(pdag))


def obstacle(pdag: Pdag) -> list[str]:
    """The nodes whose undirected edges no DAG extends, or none (Dor and Tarsi, 1992)."""
    rest = pdag.copy()
    pending = set(rest.lines)
    while pending:
        node = pending.pop()
        if rest.children[node]:
            continue
        around = rest.neighbours(node)
        if all(len(around & rest.neighbours(a)) == len(around) - 1 for a in rest.lines[node]):
            for other in around:
                rest.lines[other].discard(node)
                rest.children[other].discard(node)
            del rest.lines[node]
            pending |= around
    return [node for node, lines in rest.lines.items() if lines]


def undirected_components(pdag: Pdag) -> list[list[str]]:
    """The sets of two or more nodes that undirected edges connect."""
    seen: set[str] = set()
    components = []
    for start, lines in pdag.lines.items():
        if lines and start not in seen:
            component = [start]
            seen.add(start)
            for node in component:
                fresh = pdag.lines[node] - seen
                seen |= fresh
                component += fresh
            components.append(sorted(component))
    return components


class Blocks:
    """The blocks met in one graph, each held once, so that none is counted twice."""

    def __init__(self) -> None:
        self._known: dict[tuple[tuple[str, ...], frozenset[Pair]], Block] = {}
        self.budget = _COUNTING_BUDGET

    def of(self, pdag: Pdag) -> list[Block]:
        """The blocks of a graph that is closed under Meek's rules and that some DAG extends."""
        return [self.on(pdag, nodes) for nodes in undirected_components(pdag)]

    def on(self, pdag: Pdag, nodes: list[str]) -> Block:
        inside = set(nodes)
        arrows = frozenset((a, b) for b in nodes for a in pdag.parents[b] & inside)
        key = tuple(nodes), arrows
        if key not in self._known:
            self._known[key] = Block(pdag.subgraph(nodes), self)
        return self._known[key]


class Split(NamedTuple):
    """The parents that each node gains by a choice, and the blocks that stay open."""

    gained: dict[str, tuple[str, ...]]
    blocks: list[Block]


class Block:
    """An undirected component with any arrows inside it.

    All its nodes have the same parents outside it, so blocks are directed independently of each
    other and their counts multiply.
    """

    def __init__(self, pdag: Pdag, blocks: Blocks) -> None:
        self.pdag = pdag
        self._blocks = blocks
        self._count: int | None = None
        self._splits: dict[tuple[str, frozenset[str]], Split] = {}

    def split(self, node: str, parents: Iterable[str]) -> Split:
        """What follows once `parents` point to `node` and its other lines point away."""
        key = node, frozenset(parents)
        if key not in self._splits:
            pdag = self.pdag.copy()
            arrows = [(a, node) if a in key[1] else (node, a) for a in pdag.lines[node]]
            for arrow in arrows:
                pdag.orient(*arrow)
            close(pdag, arrows)
            gained = {
                b: tuple(now - self.pdag.parents[b]) for b, now in pdag.parents.items() if now
            }
            self._splits[key] = Split(gained, self._blocks.of(pdag))
        return self._splits[key]

    def count(self) -> int:
        """By clique-picking (Wienöbst et al., 2021), or with arrows inside, by source node."""
        if self._count is None:
            if not any(self.pdag.parents.values()):
                index = {node: position for position, node in enumerate(self.pdag.lines)}
                arcs = [(index[a], index[b]) for a in index for b in self.pdag.lines[a]]
                self._count = int(cliquepicking.mec_size(arcs))
            else:
                self._count = sum(map(self._count_from, self.pdag.lines))
        return self._count

    def _count_from(self, source: str) -> int:
        if self.pdag.parents[source]:
            return 0
        self._blocks.budget -= sum(map(len, self.pdag.lines.values())) // 2 + len(self.pdag.lines)
        if self._blocks.budget < 0:
            raise TooManyToCount(
                f"The DAGs are too many to count: {listed(self.pdag.lines)} are densely joined "
                "by both directed and undirected edges. Count those of .to_cpdag() instead."
            )
        return math.prod(block.count() for block in self.split(source, ()).blocks)
