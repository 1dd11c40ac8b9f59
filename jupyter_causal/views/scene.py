"""A graph as it is to be drawn, and the one visual code of all methods.

A report says what is known of each edge. How that looks is decided here and nowhere else:

=========  ======================================================================================
End        An arrowhead: the data support this direction. A hollow diamond: the user gave it.
Line       Solid: found. Dashed: tested and not significant. Dotted: too close to call.
Colour     Blue: a positive effect. Red: a negative one. Grey: no sign, or not significant.
Width      The size of the effect, or the share of fits that have the edge.
Band       A remark: hidden common cause, feedback loop, conflict, or decisive for the answer.
=========  ======================================================================================
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.views import colours

Band = Literal["confounded", "feedback", "conflict", "decisive"]
Line = Literal["solid", "dashed", "dotted"]
Head = Literal["arrow", "diamond", "none"]

FAINT, BAND_OPACITY, BAND_MARGIN = 0.5, 0.45, 3.0
BANDS: dict[Band, str] = {
    "confounded": colours.PURPLE,
    "feedback": colours.GREEN,
    "conflict": colours.ORANGE,
    "decisive": colours.YELLOW,
}


@dataclass(frozen=True)
class Node:
    """A variable. `caption` goes under its name, and `details` appear on a click.

    An instrument is hidden until its switch is on. A doubtful node has a dashed border. In a
    graph that is unrolled in time, a node is a `series` as it was `lag` steps ago.
    """

    name: str
    caption: str = ""
    details: Sequence[str] = ()
    fill: str = colours.PALE
    instrument: bool = False
    doubtful: bool = False
    series: str = ""
    lag: int = 0


@dataclass(frozen=True)
class Stroke:
    """How an edge looks. `band` is the colour behind it, or empty."""

    head: Head = "none"
    line: Line = "solid"
    ink: str = colours.GREY
    width: float = 2.0
    band: str = ""
    opacity: float = 1.0


@dataclass(frozen=True)
class Edge:
    """What is known of an edge.

    Attributes
    ----------
    directed : bool
        The data support the direction from `source` to `target`.
    weight : float, optional
        The effect, free of units; about 1 is large.
    label, details
        Text on the edge, and text that appears on a click.
    evidence : str
        The method's grade, in the words of its table. The user can filter by it.
    significant : bool, optional
        None if the edge was not tested. One that failed its test has no arrowhead, unless it has
        a lag.
    doubtful : bool
        The decision is within Monte Carlo error.
    share : float, optional
        The share of resamples, or of results, that have the edge.
    band : str, optional
        "confounded", "feedback", "conflict" (no arrowhead either), or "decisive" if the answer
        depends on the edge's direction.
    given : bool
        The direction is the user's knowledge and no finding.
    context : bool
        The edge is not the subject of the picture, and is faint.
    lag : int
        The time steps from cause to effect. Only with a lag may an edge join a series to itself.
    values : mapping
        Numbers from the edge's row of the table, by column. The user can filter by each.
    """

    source: str
    target: str
    directed: bool = True
    weight: float | None = None
    _: KW_ONLY
    label: str = ""
    details: Sequence[str] = ()
    evidence: str = ""
    significant: bool | None = None
    doubtful: bool = False
    share: float | None = None
    band: Band | None = None
    given: bool = False
    context: bool = False
    lag: int = 0
    values: Mapping[str, float] = field(default_factory=dict)

    @property
    def failed(self) -> bool:
        return self.significant is not None and not self.significant

    @property
    def size(self) -> float | None:
        return None if self.weight is None or math.isnan(self.weight) else abs(self.weight)

    @property
    def head(self) -> Head:
        # Time gives a lagged edge its direction, whatever its test says.
        if not self.directed or (not self.lag and (self.failed or self.band == "conflict")):
            return "none"
        return "diamond" if self.given else "arrow"

    @property
    def ink(self) -> str:
        if self.context or self.failed or not (self.size and self.weight):
            return colours.GREY
        return colours.BLUE if self.weight > 0 else colours.VERMILION

    @property
    def thickness(self) -> float:
        if self.context or self.failed:
            return 1.2
        if self.share is not None:
            return 0.8 + 3.2 * self.share**2
        return 2.0 if self.size is None else 1.2 + 3.8 * min(self.size, 1.0)

    @property
    def stroke(self) -> Stroke:
        line: Line = "dotted" if self.doubtful else "dashed" if self.failed else "solid"
        band = BANDS[self.band] if self.band else ""
        firm = 1.0 if self.share is None else min(0.3 + self.share, 1.0)
        opacity = FAINT if self.context else firm
        return Stroke(self.head, line, self.ink, self.thickness, band, opacity)


@dataclass(frozen=True)
class Scene:
    """Nodes and edges. The legend is drawn from the marks in use.

    Attributes
    ----------
    legend : str
        A sentence under the picture, for what the marks cannot say.
    terms : mapping
        This method's words for a mark: a key of `views.legend.TERMS`, or the fill of some nodes.
        The meaning of an arrowhead cannot be changed.
    """

    nodes: Sequence[Node]
    edges: Sequence[Edge]
    legend: str = ""
    terms: Mapping[str, str] = field(default_factory=dict)


def scene_of(graph: CausalGraph, legend: str = "") -> Scene:
    """A graph with no decoration."""
    edges = [Edge(*pair) for pair in graph.directed]
    edges += [Edge(*pair, directed=False) for pair in graph.undirected]
    edges += [Edge(cause, effect, lag=lag) for cause, effect, lag in graph.lagged]
    return Scene([Node(name) for name in graph.nodes], edges, legend)
