"""A graph as plain lists, which is all that the modules under `CausalGraph` know of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, Protocol

from jupyter_causal.basics.names import Pair

Lagged = tuple[str, str, int]
"""A cause, its effect, and the number of time steps between them."""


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
    @property
    def lagged(self) -> Sequence[Lagged]: ...
    @property
    def lagged_weights(self) -> Mapping[Lagged, float]: ...


class Parts(NamedTuple):
    """The arguments of a `CausalGraph`, not yet checked."""

    nodes: list[str]
    directed: list[Pair]
    undirected: list[Pair]
    weights: dict[Pair, float]
    lagged: Sequence[Lagged] = ()
    lagged_weights: Mapping[Lagged, float] = MappingProxyType({})


def identity(graph: Graph) -> tuple[frozenset[object], ...]:
    """What two equal graphs share, whatever the order of their lists."""
    lines = frozenset(map(frozenset, graph.undirected))
    return frozenset(graph.nodes), frozenset(graph.directed), lines, frozenset(graph.lagged)


def lagged_name(name: str, lag: int) -> str:
    """The name of a series' earlier value, such as ``x[t-1]``."""
    return f"{name}[t-{lag}]" if lag else name


def unrolled(graph: Graph) -> Parts:
    """The graph with a node for each earlier value that is a cause, and so with no lags."""
    past = dict.fromkeys(lagged_name(cause, lag) for cause, _, lag in graph.lagged)
    arrows = [(lagged_name(a, lag), b) for a, b, lag in graph.lagged]
    weights = {(lagged_name(a, lag), b): w for (a, b, lag), w in graph.lagged_weights.items()}
    return Parts(
        [*graph.nodes, *past], graph.directed + arrows, graph.undirected, graph.weights | weights
    )
