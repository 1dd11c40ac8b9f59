"""A graph as plain lists, which is all that the modules under `CausalGraph` know of it."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from jupyter_causal.basics.names import Pair


class Graph(Protocol):
    """What a `CausalGraph` and `Parts` have in common."""

    @property
    def nodes(self) -> list[str]: ...
    @property
    def directed(self) -> list[Pair]: ...
    @property
    def undirected(self) -> list[Pair]: ...
    @property
    def weights(self) -> dict[Pair, float]: ...


class Parts(NamedTuple):
    """The arguments of a `CausalGraph`, not yet checked."""

    nodes: list[str]
    directed: list[Pair]
    undirected: list[Pair]
    weights: dict[Pair, float]


def identity(graph: Graph) -> tuple[frozenset[object], ...]:
    """What two equal graphs share, whatever the order of their lists."""
    lines = frozenset(map(frozenset, graph.undirected))
    return frozenset(graph.nodes), frozenset(graph.directed), lines
