"""Counts of the edges in many graphs, and their consensus."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.lagged.window import Past, folded
from jupyter_causal.graphs.graph import CausalGraph, find_cycle
from jupyter_causal.graphs.parts import Parts, unrolled


class Shares(NamedTuple):
    """A pair, the more frequent direction first, and the shares of the graphs with each answer."""

    cause: str
    effect: str
    forward: float
    backward: float
    undirected: float
    absent: float


def is_directed(forward: float, linked: float, least: float) -> bool:
    """Whether the share `forward` of the graphs settles an edge that the share `linked` have.

    One of two directions wins half the time by chance. So among the graphs with the edge, the arrow
    must lead the reverse and the line together by `least`: at one half, by three to one.
    """
    return forward > least and 2 * forward - linked > least * linked + 1e-9


class Tally:
    """A lagged edge is counted as an arrow from its node in `past`."""

    def __init__(self, nodes: list[str], past: Past | None = None) -> None:
        self.count = 0
        self._nodes, self._past = nodes, past or {}
        self._linked: Counter[Pair] = Counter()
        self._arrows: Counter[Pair] = Counter()

    def add(self, graph: CausalGraph) -> None:
        self.count += 1
        arrows = unrolled(graph).directed
        self._arrows.update(arrows)
        self._linked.update(min((a, b), (b, a)) for a, b in arrows + graph.undirected)

    def shares(self) -> list[Shares]:
        """Of each pair that some graph joins, the most often joined first."""
        rows = []
        for (a, b), linked in self._linked.items():
            if self._arrows[b, a] > self._arrows[a, b]:
                a, b = b, a
            forward, backward = self._arrows[a, b], self._arrows[b, a]
            counts = forward, backward, linked - forward - backward, self.count - linked
            rows.append(Shares(a, b, *(count / self.count for count in counts)))
        return sorted(rows, key=lambda row: (row.absent, -row.forward, row.cause, row.effect))

    def consensus(self, least: float) -> CausalGraph:
        """An edge where more than the share `least` of the graphs have it; see `is_directed`.

        The least frequent arrow of any cycle becomes a line.
        """
        linked = [pair for pair, count in self._linked.items() if count / self.count > least]
        arrows = {
            pair: count
            for pair, count in sorted(self._arrows.items())
            if is_directed(
                count / self.count, self._linked[min(pair, pair[::-1])] / self.count, least
            )
        }
        while cycle := find_cycle(arrows):
            del arrows[min(pairwise(cycle), key=lambda pair: (arrows[pair], pair))]
        lines = [(a, b) for a, b in linked if (a, b) not in arrows and (b, a) not in arrows]
        return folded(Parts(self._nodes, list(arrows), lines, {}), self._past)

    def support(self, graph: CausalGraph) -> dict[Pair, float]:
        """The share of the graphs that join the ends of each edge."""
        edges = graph.directed + graph.undirected
        return {(a, b): self._linked[min((a, b), (b, a))] / self.count for a, b in edges}
