"""A graph as it is to be drawn. The live and the static picture both start from this."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.views import colours


@dataclass(frozen=True)
class Node:
    """A variable. `caption` goes under its name, and `details` appear on a click.

    An instrument is hidden until its switch is on. A doubtful node has a dashed border.
    """

    name: str
    caption: str = ""
    details: Sequence[str] = ()
    fill: str = colours.PALE
    instrument: bool = False
    doubtful: bool = False


@dataclass(frozen=True)
class Edge:
    """An edge. `weight` is unit-free: its size sets the width and its sign the colour."""

    source: str
    target: str
    directed: bool = True
    weight: float | None = None
    line: Literal["solid", "dashed", "dotted"] = "solid"
    colour: str | None = None
    label: str = ""
    details: Sequence[str] = ()

    @property
    def ink(self) -> str:
        if self.colour or self.weight is None:
            return self.colour or colours.GREY
        return colours.BLUE if self.weight >= 0 else colours.VERMILION

    @property
    def thickness(self) -> float:
        return 2.0 if self.weight is None else 1.2 + 3.8 * min(abs(self.weight), 1.0)


@dataclass(frozen=True)
class Scene:
    """Nodes, edges, and one or two sentences on how to read them."""

    nodes: Sequence[Node]
    edges: Sequence[Edge]
    legend: str = ""


def scene_of(graph: CausalGraph, legend: str = "") -> Scene:
    """A graph with no decoration."""
    edges = [Edge(*pair) for pair in graph.directed]
    edges += [Edge(*pair, directed=False) for pair in graph.undirected]
    return Scene([Node(name) for name in graph.nodes], edges, legend)
