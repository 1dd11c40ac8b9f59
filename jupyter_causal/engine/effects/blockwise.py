"""The jointly valid parent sets within one block, each with its number of DAGs.

Directing every edge at one node and applying Meek's rules leaves smaller blocks, whose counts
multiply. So no DAG is ever listed.
"""

from __future__ import annotations

import graphlib
import math
from collections.abc import Iterator, Sequence
from itertools import islice, product

from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.graphs.equivalence import Block
from jupyter_causal.graphs.meek import Pdag

Parents = tuple[str, ...]
Counted = tuple[dict[str, Parents], int]
"""The parents that some nodes gain, and in how many DAGs."""


def local_parent_sets(pdag: Pdag, node: str) -> Iterator[Parents]:
    """The undirected neighbours that can be parents together (Fang and He, 2020).

    They form a clique, and no other such neighbour has an arrow into it.
    """
    siblings = pdag.lines[node]
    above = {a: sorted(pdag.parents[a] & siblings) for a in sorted(siblings)}
    stack: list[tuple[Parents, list[str]]] = [
        ((), list(graphlib.TopologicalSorter(above).static_order()))
    ]
    yield ()
    while stack:
        chosen, candidates = stack.pop()
        for at, a in enumerate(candidates):
            if all(b in chosen for b in above[a]):
                yield (*chosen, a)
                stack.append(
                    ((*chosen, a), [b for b in candidates[at + 1 :] if pdag.adjacent(a, b)])
                )


class Enumerator:
    """Lists choices in the blocks of one graph, and remembers those of single nodes."""

    def __init__(self) -> None:
        self._options: dict[tuple[Block, str], list[Parents]] = {}
        self._singles: dict[tuple[Block, str], list[Counted]] = {}
        self._trees: dict[Block, dict[tuple[str, str], int]] = {}

    def number(self, block: Block, nodes: Sequence[str], most: int) -> int:
        """How many choices `nodes` have, or some number above `most` as soon as that is clear."""
        if not nodes:
            return 1
        first, *rest = nodes
        if (block, first) not in self._options:
            options = list(islice(local_parent_sets(block.pdag, first), most + 1))
            if len(options) > most:
                return most + 1
            self._options[block, first] = options
        if not rest:
            return len(self._options[block, first])
        total = 0
        for parents in self._options[block, first]:
            checkpoint()
            parts = block.split(first, parents).blocks
            total += math.prod(self.number(part, _within(part, rest), most) for part in parts)
            if total > most:
                break
        return total

    def choices(self, block: Block, nodes: Sequence[str], counting: bool) -> list[Counted]:
        """The choices that `number` has counted. Without `counting`, each has one DAG."""
        if not nodes:
            return [({}, block.count() if counting else 1)]
        if len(nodes) > 1 or not counting:
            return self._by_splitting(block, nodes, counting)
        (node,) = nodes
        if (block, node) not in self._singles:
            if sides := self._tree_sides(block):
                counted: list[Counted] = [
                    ({node: (a,)}, sides[a, node]) for a in block.pdag.lines[node]
                ]
                self._singles[block, node] = [({node: ()}, 1), *counted]
            else:
                self._singles[block, node] = self._by_splitting(block, nodes, counting)
        return self._singles[block, node]

    def _by_splitting(self, block: Block, nodes: Sequence[str], counting: bool) -> list[Counted]:
        first, *rest = nodes
        found = []
        for parents in self._options[block, first]:
            checkpoint()
            gained, parts = block.split(first, parents)
            factors = [self.choices(part, _within(part, rest), counting) for part in parts]
            found += combined({node: gained.get(node, ()) for node in nodes}, factors)
        return found

    def _tree_sides(self, block: Block) -> dict[tuple[str, str], int]:
        """For a tree, the nodes on a's side of each edge (a, b); otherwise nothing.

        A tree has one DAG for each root, so these are the DAGs with a -> b.
        """
        if block not in self._trees:
            lines, sides = block.pdag.lines, {}
            if sum(map(len, lines.values())) == 2 * len(lines) - 2:
                root = next(iter(lines))
                walk = [(node, root) for node in lines[root]]
                for node, above in walk:
                    walk += [(below, node) for below in lines[node] if below != above]
                size = dict.fromkeys(lines, 1)
                for node, above in reversed(walk):
                    size[above] += size[node]
                    sides[node, above], sides[above, node] = size[node], len(lines) - size[node]
            self._trees[block] = {} if any(block.pdag.parents.values()) else sides
        return self._trees[block]


def combined(settled: dict[str, Parents], factors: Sequence[list[Counted]]) -> list[Counted]:
    """Every way to add one choice from each independent factor to the `settled` parents."""
    found = []
    for picks in product(*factors):
        parents, dags = dict(settled), 1
        for gained, count in picks:
            dags *= count
            for node, more in gained.items():
                parents[node] += more
        found.append((parents, dags))
    return found


def _within(block: Block, nodes: Sequence[str]) -> list[str]:
    return [node for node in nodes if node in block.pdag.lines]
