"""A layout drawn by Cytoscape. No other module imports ipycytoscape, whose quirks all end here.

Removing an element erases others too, and a click on its way to the kernel would lose its target.
So an element, once made, is never changed or removed. All that can change, even whether it is
visible, is in the style sheet and the preset layout, which reach the page in one message.
"""

from __future__ import annotations

import itertools
import json
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import asdict
from typing import Any, NamedTuple

import ipycytoscape
import numpy as np
import traitlets

from jupyter_causal.views import colours
from jupyter_causal.views.render import geometry
from jupyter_causal.views.render.boxes import EDGE_FONT, FONT, Box, Point, Route
from jupyter_causal.views.render.framing import Frame
from jupyter_causal.views.render.layout import Layout
from jupyter_causal.views.scene import BAND_MARGIN, BAND_OPACITY, Edge, Node, Scene

Style = dict[str, Any]

_SHARED: dict[str, Style] = {
    "node": {
        "display": "none",
        "shape": "round-rectangle",
        "border-width": 1.3,
        "border-color": colours.GREY,
        "color": colours.INK,
        "font-size": FONT,
        "line-height": 1.2,
        "text-valign": "center",
        "text-wrap": "wrap",
    },
    "edge": {
        "display": "none",
        "curve-style": "straight",
        "edge-distances": "node-position",
        "arrow-scale": 1.15,
        "font-size": EDGE_FONT,
        "color": colours.INK,
        "text-background-color": "white",
        "text-background-opacity": 1,
        "text-background-padding": "1px",
        "text-events": "yes",
    },
}
_MARKED: Style = {"overlay-color": colours.CHOSEN, "overlay-opacity": 0.3, "overlay-padding": 5}
# A name must stay readable on a dark page too.
_DIMMED: dict[type, Style] = {Node: {"opacity": 0.6}, Edge: {"opacity": 0.25}}


class EdgeKey(NamedTuple):
    """An edge by its ends. `turn` counts the earlier edges with the same ends."""

    source: str
    target: str
    turn: int


Key = str | EdgeKey


def keyed(scene: Scene) -> dict[Key, Node | Edge]:
    items: dict[Key, Node | Edge] = {node.name: node for node in scene.nodes}
    seen: Counter[tuple[str, str]] = Counter()
    for edge in scene.edges:
        items[EdgeKey(edge.source, edge.target, seen[edge.source, edge.target])] = edge
        seen[edge.source, edge.target] += 1
    return items


class Canvas(ipycytoscape.CytoscapeWidget):
    def __init__(
        self, on_tap: Callable[[Key], None], on_drop: Callable[[str, Point], None]
    ) -> None:
        self._elements: dict[Key, Any] = {}
        self._keys: dict[str, Key] = {}
        self._on_tap, self._on_drop = on_tap, on_drop
        self._grabbed: dict[str, Any] = {}
        self._requests = itertools.count()
        self._frame = ""
        super().__init__(
            cytoscape_layout={"name": "preset"},
            min_zoom=0.02,
            max_zoom=4,
            layout={"width": "100%"},
        )
        # The extension reads the frame from this hidden node's label.
        self._carrier = ipycytoscape.Node(data={"id": "frame"})
        # Handlers added after the first display never fire.
        self.on("node", "tap", self._tapped)
        self.on("edge", "tap", self._tapped)
        self.on("node", "tapstart", self._grab)
        self.on("node", "tapend", self._release)

    def draw(
        self,
        layout: Layout,
        *,
        height: int,
        marked: Collection[Key] = (),
        dimmed: Collection[Key] = (),
        frame: Frame | None = None,
    ) -> None:
        """Show this layout and nothing else. Without a `frame` the view stays where it is."""
        items, known = keyed(layout.scene), len(self._elements)
        ids = {key: self._element(key).data["id"] for key in items}
        boxes, routes = layout.boxes, iter(layout.routes)
        positions = {ids[name]: {"x": box.x, "y": box.y} for name, box in boxes.items()}
        preset: dict[str, Any] = {"name": "preset", "fit": False, "positions": positions}
        if frame is not None:
            self._frame = json.dumps(asdict(frame))
            preset |= frame.viewport(height) | {"request": next(self._requests)}
        rules = _SHARED | {"#frame": {"label": self._frame}}
        for key, item in items.items():
            if isinstance(item, Node):
                style = _node_style(item, boxes[item.name])
            else:
                style = _edge_style(item, next(routes), boxes[item.source], boxes[item.target])
            style |= (_MARKED if key in marked else {}) | (
                _DIMMED[type(item)] if key in dimmed else {}
            )
            rules[f"#{ids[key]}"] = style | {"display": "element"}
        self.layout.height = f"{height}px"
        with self.hold_sync():
            self.cytoscape_style = [{"selector": s, "style": rule} for s, rule in rules.items()]
            self.cytoscape_layout = preset
        if len(self._elements) > known:
            nodes = [e for key, e in self._elements.items() if isinstance(key, str)]
            edges = [e for key, e in self._elements.items() if not isinstance(key, str)]
            with self.graph.hold_sync():
                self.graph.nodes, self.graph.edges = [self._carrier, *nodes], edges

    def close(self) -> None:
        if getattr(self, "comm", None) is not None:
            super().close()
            for model in (*self._elements.values(), self._carrier, self.graph):
                model.close()

    def _element(self, key: Key) -> Any:
        if key not in self._elements:
            data = {"id": f"e{len(self._elements)}"}
            self._keys[data["id"]] = key
            if isinstance(key, str):
                self._elements[key] = ipycytoscape.Node(data=data | {"label": key})
            else:
                source, target = (self._elements[end].data["id"] for end in key[:2])
                data |= {"source": source, "target": target}
                self._elements[key] = ipycytoscape.Edge(data=data)
        return self._elements[key]

    def _tapped(self, element: dict[str, Any]) -> None:
        self._on_tap(self._keys[element["data"]["id"]])

    def _grab(self, node: dict[str, Any]) -> None:
        self._grabbed = {node["data"]["id"]: node["position"]}

    def _release(self, node: dict[str, Any]) -> None:
        identifier, end = node["data"]["id"], node["position"]
        if self._grabbed.pop(identifier, end) != end:
            self._on_drop(str(self._keys[identifier]), (end["x"], end["y"]))

    @traitlets.observe("graph")
    def _close_replaced(self, change: dict[str, Any]) -> None:
        """The constructor replaces its default graph model and would leave it open."""
        if isinstance(change["old"], ipycytoscape.Graph):
            change["old"].close()


def _node_style(node: Node, box: Box) -> Style:
    style: Style = {"label": _literal(box.label), "width": box.width, "height": box.height}
    if node.doubtful:
        style |= {"border-style": "dashed", "border-width": 2.5}
    return style | {"background-color": node.fill}


def _edge_style(edge: Edge, route: Route, start: Box, end: Box) -> Style:
    stroke, points = edge.stroke, route.points
    style: Style = {
        "width": stroke.width,
        "line-color": stroke.ink,
        "line-style": stroke.line,
        "opacity": stroke.opacity,
        "z-index": int(stroke.head != "none"),
        "target-arrow-color": stroke.ink,
        "target-arrow-shape": "triangle" if stroke.head == "arrow" else stroke.head,
        "source-endpoint": "{:.1f}px {:.1f}px".format(*points[0] - start.centre),
        "target-endpoint": "{:.1f}px {:.1f}px".format(*points[-1] - end.centre),
    }
    if stroke.line == "dotted":  # Cytoscape's own dots run together.
        style |= {"line-style": "dashed", "line-dash-pattern": [2, 3]}
    if stroke.head == "diamond":
        style |= {"target-arrow-fill": "hollow", "arrow-scale": 1.6}
    if route.controls is not None:
        # Cytoscape puts a loop's two controls at 1.4 times this distance, on either side of its
        # direction, which runs clockwise from the top.
        first, second = route.controls - start.centre
        (x, y), reach = (first + second) / 2, float(np.hypot(*first))
        sweep = 2 * np.degrees(np.arccos(np.hypot(x, y) / reach))
        style["curve-style"], style["control-point-distances"] = "unbundled-bezier", reach / 1.4
        style["loop-direction"] = f"{np.degrees(np.arctan2(x, -y)):.0f}deg"
        style["loop-sweep"] = f"{sweep:.0f}deg"
    elif len(points) > 2:
        # Cytoscape takes each bend along and across the line between the two centres.
        (dx, dy), bends = end.centre - start.centre, points[1:-1] - start.centre
        length = max(float(np.hypot(dx, dy)), 1.0)
        style["curve-style"] = "segments"
        style["segment-weights"] = (bends @ (dx, dy) / length**2).round(4).tolist()
        style["segment-distances"] = (bends @ (-dy, dx) / length).round(1).tolist()
    if stroke.band:
        style["underlay-color"], style["underlay-opacity"] = stroke.band, BAND_OPACITY
        style["underlay-padding"] = stroke.width / 2 + BAND_MARGIN
    if route.label and route.controls is not None:
        style["label"] = _literal(route.label.label)
    elif route.label:
        style["source-label"] = _literal(route.label.label)
        style["source-text-offset"] = geometry.distance_to(points, route.label.centre)
    return style


def _literal(text: str) -> str:
    """Cytoscape would read a label such as "data(id)" as a formula."""
    return "\u200b" * text.startswith(("data", "mapData")) + text
