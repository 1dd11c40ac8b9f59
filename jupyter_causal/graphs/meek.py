"""Partially directed graphs that can be changed in place, and Meek's four rules on them.

Meek (1995), "Causal inference and causal explanation with background knowledge", UAI 11.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import combinations

from jupyter_causal.basics.names import Pair
from jupyter_causal.graphs.parts import Graph, Parts

Unsure = Callable[[str, str, str], bool]
"""Whether the unshielded triple (end, middle, end) might be a collider after all."""


class Pdag:
    """Each node's parents, children and `lines` (its neighbours by undirected edges)."""

    def __init__(
        self, nodes: Iterable[str], directed: Iterable[Pair] = (), undirected: Iterable[Pair] = ()
    ) -> None:
        self.parents: dict[str, set[str]] = {node: set() for node in nodes}
        self.children: dict[str, set[str]] = {node: set() for node in self.parents}
        self.lines: dict[str, set[str]] = {node: set() for node in self.parents}
        for a, b in directed:
            self.children[a].add(b)
            self.parents[b].add(a)
        for a, b in undirected:
            self.lines[a].add(b)
            self.lines[b].add(a)

    @classmethod
    def of(cls, graph: Graph) -> Pdag:
        return cls(graph.nodes, graph.directed, graph.undirected)

    def parts(self, nodes: Sequence[str] | None = None) -> Parts:
        """`nodes` gives the same nodes in another order."""
        return Parts(list(nodes or self.lines), self.directed(), self.undirected(), {})

    def directed(self) -> list[Pair]:
        return [(a, b) for a, children in self.children.items() for b in children]

    def undirected(self) -> list[Pair]:
        return [(a, b) for a, others in self.lines.items() for b in others if a < b]

    def copy(self) -> Pdag:
        twin = Pdag(())
        twin.parents, twin.children, twin.lines = (
            dict(zip(sets, map(set.copy, sets.values()), strict=True))
            for sets in (self.parents, self.children, self.lines)
        )
        return twin

    def subgraph(self, nodes: Collection[str]) -> Pdag:
        """A copy that keeps only `nodes`."""
        kept, part = set(nodes), Pdag(())
        part.parents = {node: self.parents[node] & kept for node in nodes}
        part.children = {node: self.children[node] & kept for node in nodes}
        part.lines = {node: self.lines[node] & kept for node in nodes}
        return part

    def adjacent(self, a: str, b: str) -> bool:
        return b in self.lines[a] or b in self.parents[a] or b in self.children[a]

    def neighbours(self, node: str) -> set[str]:
        return self.lines[node] | self.parents[node] | self.children[node]

    def orient(self, a: str, b: str) -> None:
        """Turn ``a - b`` into ``a -> b``."""
        self.lines[a].remove(b)
        self.lines[b].remove(a)
        self.children[a].add(b)
        self.parents[b].add(a)


def forced(pdag: Pdag, a: str, b: str, unsure: Unsure | None = None) -> bool:
    """Whether one of the four rules turns ``a - b`` into ``a -> b``."""

    def open_at_a(x: str, y: str) -> bool:
        return not pdag.adjacent(x, y) and not (unsure and unsure(x, a, y))

    for c in pdag.parents[a]:
        if open_at_a(c, b):
            return True
    into_b = pdag.parents[b]
    if not into_b:
        return False
    if not into_b.isdisjoint(pdag.children[a]):
        return True
    if any(open_at_a(c, d) for c, d in combinations(into_b & pdag.lines[a], 2)):
        return True
    return any(
        open_at_a(d, b)
        for c in into_b
        if pdag.adjacent(a, c)
        for d in pdag.parents[c] & pdag.lines[a]
    )


def implied(pdag: Pdag, unsure: Unsure | None = None) -> set[Pair]:
    """The arrows that the rules force now, both ways if both follow. Changes nothing."""
    return {
        (a, b) for a, others in pdag.lines.items() for b in others if forced(pdag, a, b, unsure)
    }


def close(pdag: Pdag, new: Iterable[Pair] | None = None) -> None:
    """Apply the rules until none fits, in a graph that some DAG extends.

    If the graph was closed before the arrows `new` were added, only their surroundings are read.
    """
    arrows = pdag.directed() if new is None else list(new)
    while arrows:
        # The first rule does most of the work and is far cheaper to follow alone.
        for a, b in arrows:
            for c in [c for c in pdag.lines[b] if not pdag.adjacent(a, c)]:
                pdag.orient(b, c)
                arrows.append((b, c))
        lines = {(a, b) if a < b else (b, a) for a in _near(pdag, arrows) for b in pdag.lines[a]}
        arrows = []
        for line in lines:
            for a, b in line, line[::-1]:
                # The other three rules need a parent of b that is not yet one of a.
                if not pdag.parents[b] <= pdag.parents[a] and forced(pdag, a, b):
                    pdag.orient(a, b)
                    arrows.append((a, b))
                    break


def close_cautiously(
    pdag: Pdag, unsure: Unsure | None = None, frozen: Iterable[Pair] = ()
) -> list[Pair]:
    """Apply the rules in an acyclic graph learned from a sample, where they can disagree.

    Each round orients at once all that the rules force, so no order of nodes matters. An edge
    that is forced both ways, or would lie on a directed cycle, stays undirected for good, as do
    the `frozen` edges. Returns the edges that were so disputed, sorted.
    """
    held = {pair for a, b in frozen for pair in ((a, b), (b, a))}
    disputed: set[Pair] = set()
    arrows = pdag.directed()
    while arrows:
        near = _near(pdag, arrows)
        lines = {pair for a in near for b in pdag.lines[a] for pair in ((a, b), (b, a))} - held
        wanted = {(a, b) for a, b in lines if forced(pdag, a, b, unsure)}
        refused = orient_together(pdag, wanted)
        disputed.update(refused)
        held.update(pair for a, b in refused for pair in ((a, b), (b, a)))
        arrows = list(wanted - held)
    return sorted(disputed)


def orient_together(pdag: Pdag, wanted: Collection[Pair]) -> list[Pair]:
    """Orient the undirected edges `wanted`, but none that is wanted both ways or joins a cycle.

    Returns the edges left undirected, each as a sorted pair.
    """
    from scipy.sparse import coo_array, csgraph

    wanted = set(wanted)
    arrows = [(a, b) for a, b in wanted if (b, a) not in wanted]
    if arrows:
        index = {node: position for position, node in enumerate(pdag.lines)}
        tails, heads = zip(
            *[(index[a], index[b]) for a, b in pdag.directed() + arrows], strict=True
        )
        matrix = coo_array(([1] * len(tails), (tails, heads)), shape=(len(index), len(index)))
        cycle = csgraph.connected_components(matrix, connection="strong")[1]
        arrows = [(a, b) for a, b in arrows if cycle[index[a]] != cycle[index[b]]]
    for a, b in arrows:
        pdag.orient(a, b)
    return sorted({(min(pair), max(pair)) for pair in wanted.difference(arrows)})


def _near(pdag: Pdag, arrows: Iterable[Pair]) -> set[str]:
    """The nodes whose undirected edges a rule might orient because of these arrows."""
    near: set[str] = set()
    for a, b in arrows:
        near.update((a, b), pdag.children[b])
    return near
