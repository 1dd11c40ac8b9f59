"""Counts of the edges in many graphs, and their consensus."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from jupyter_causal.basics.names import Pair
from jupyter_causal.graphs.graph import CausalGraph, find_cycle


class Shares(NamedTuple):
    """A pair, the more frequent direction first, and the shares of the graphs with each answer."""

    cause: str
    effect: str
    forward: float
    backward: float
    undirected: float
    absent: float


class Tally:
    def __init__(self, nodes: list[str]) -> None:
        self.count = 0
        self._nodes = nodes
        self._linked: Counter[Pair] = Counter()
        self._arrows: Counter[Pair] = Counter()

    def add(self, graph: CausalGraph) -> None:
        self.count += 1
        self._arrows.update(graph.directed)
        self._linked.update(min((a, b), (b, a)) for a, b in graph.directed + graph.undirected)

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
        """An edge, and then an arrow, where more than the share `least` of the graphs have it.

        The least frequent arrow of any cycle becomes a line.
        """
        linked = [pair for pair, count in self._linked.items() if count / self.count > least]
        arrows = {
            pair: count
            for pair, count in sorted(self._arrows.items())
            if count / self.count > least and count > self._arrows[pair[::-1]]
        }
        while cycle := find_cycle(arrows):
            del arrows[min(pairwise(cycle), key=lambda pair: (arrows[pair], pair))]
        lines = [(a, b) for a, b in linked if (a, b) not in arrows and (b, a) not in arrows]
        return CausalGraph(self._nodes, list(arrows), lines)

    def support(self, graph: CausalGraph) -> dict[Pair, float]:
        """The share of the graphs that join the ends of each edge."""
        edges = graph.directed + graph.undirected
        return {(a, b): self._linked[min((a, b), (b, a))] / self.count for a, b in edges}
