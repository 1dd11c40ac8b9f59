"""The live graph. No other module imports ipycytoscape, whose quirks all end here."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection
from typing import Any

import ipycytoscape
import ipywidgets
import traitlets

from jupyter_causal.basics.names import Pair
from jupyter_causal.views import colours
from jupyter_causal.views.render import markup
from jupyter_causal.views.render.layout import FONT, MOST_UNCONNECTED, Box, arrange, unconnected
from jupyter_causal.views.render.widgets import dispose
from jupyter_causal.views.scene import Edge, Node, Scene

_STYLE: dict[str, dict[str, Any]] = {
    "node": {
        "label": "data(label)",
        "shape": "round-rectangle",
        "width": "data(width)",
        "height": "data(height)",
        "background-color": "data(fill)",
        "border-width": 1.3,
        "border-color": colours.GREY,
        "color": colours.INK,
        "font-size": FONT,
        "text-valign": "center",
        "text-wrap": "wrap",
    },
    "node.doubtful": {"border-style": "dashed", "border-width": 2.5},
    "edge": {
        "curve-style": "unbundled-bezier",
        "control-point-distances": "data(bend)",
        "control-point-weights": 0.5,
        "edge-distances": "node-position",
        "width": "data(width)",
        "line-color": "data(ink)",
        "line-style": "data(line)",
        "target-arrow-color": "data(ink)",
        "target-arrow-shape": "data(head)",
        "label": "data(label)",
        "font-size": 11,
        "color": colours.INK,
        "text-background-color": "white",
        "text-background-opacity": 0.9,
        "text-background-padding": "1px",
        "text-events": "yes",
    },
    ".marked": {
        "underlay-color": colours.ORANGE,
        "underlay-opacity": 0.6,
        "underlay-padding": 6,
    },
    ".gone": {"display": "none"},
}
_HINT = "Click a node or an edge for details. Scroll to zoom, drag to move."


class _Canvas(ipycytoscape.CytoscapeWidget):
    @traitlets.observe("graph")
    def _close_replaced(self, change: dict[str, Any]) -> None:
        """The constructor replaces its default graph model and would leave it open."""
        if isinstance(change["old"], ipycytoscape.Graph):
            change["old"].close()


class LiveGraph(ipywidgets.VBox):
    """A scene that can be zoomed and clicked. Attach it only where it is visible.

    `on_click` receives the `Node` or `Edge` that was clicked.
    """

    def __init__(self, scene: Scene, on_click: Callable[[Node | Edge], None] | None = None) -> None:
        self._on_click = on_click
        self._ids = itertools.count()
        self._drawn: dict[str, tuple[Node | Edge, Any]] = {}
        self._retired: list[Any] = []
        self._scene: Scene | None = None

        self._canvas = _Canvas(
            cytoscape_layout={"name": "preset", "padding": 16},
            cytoscape_style=[{"selector": key, "style": rule} for key, rule in _STYLE.items()],
            min_zoom=0.05,
            max_zoom=4,
            layout={"width": "100%"},
        )
        # Handlers added after the first display never fire.
        self._canvas.on("node", "tap", self._clicked)
        self._canvas.on("edge", "tap", self._clicked)

        self.instruments = _switch("Instruments")
        self.everything = _switch("Unconnected variables")
        for switch in (self.instruments, self.everything):
            switch.observe(lambda change: self._redraw(), "value")
        fit = ipywidgets.Button(description="Fit to view", layout={"width": "auto"})
        fit.on_click(lambda button: self._canvas.relayout())
        self.details = ipywidgets.HTML()
        self._legend = ipywidgets.HTML()
        style = ipywidgets.HTML(markup.STYLE, layout={"display": "none"})
        tools = ipywidgets.HBox([fit, self.instruments, self.everything])
        super().__init__([style, tools, self._canvas, self.details, self._legend])
        self.add_class("jc-live")
        self.show(scene)

    def show(self, scene: Scene) -> None:
        """Draw another scene in place of this one."""
        self._scene = None
        alone = len(unconnected(scene))
        self.everything.value = alone <= MOST_UNCONNECTED or not scene.edges
        self.everything.description = f"Unconnected variables ({alone:,})"
        self.everything.layout.display = None if alone else "none"
        has_instruments = any(node.instrument for node in scene.nodes)
        self.instruments.layout.display = None if has_instruments else "none"
        self._scene = scene
        self._redraw()

    def mark(self, nodes: Collection[str] = (), edges: Collection[Pair] = ()) -> None:
        """Highlight these nodes and edges, and no others."""
        for item, element in self._drawn.values():
            if isinstance(item, Node):
                _set_class(element, "marked", item.name in nodes)
            else:
                _set_class(element, "marked", (item.source, item.target) in edges)

    def keep(self, pairs: Collection[frozenset[str]]) -> None:
        """Hide every edge but these, and leave the nodes where they are."""
        for item, element in self._drawn.values():
            if isinstance(item, Edge):
                _set_class(element, "gone", frozenset((item.source, item.target)) not in pairs)

    def close(self) -> None:
        if getattr(self, "comm", None) is not None:
            super().close()
            for element in [*self._retired, *(element for _, element in self._drawn.values())]:
                element.close()
            self._canvas.graph.close()
            for part in (*self.children, self.layout):
                dispose(part)

    def _redraw(self) -> None:
        if self._scene is None:
            return
        layout = arrange(
            self._scene, instruments=self.instruments.value, everything=self.everything.value
        )
        # The page needs a removed element's model to take it off the canvas, so that model is
        # closed one redraw later.
        for element in self._retired:
            element.close()
        self._retired = [element for _, element in self._drawn.values()]
        self._drawn = {}
        nodes = {name: self._node(box) for name, box in layout.boxes.items()}
        edges = [
            self._edge(edge, bend, nodes)
            for edge, bend in zip(layout.edges, layout.bends, strict=True)
        ]
        # Removing single elements erases others too, and every change reruns the layout.
        graph = self._canvas.graph
        for new_nodes, new_edges in ([], []), (list(nodes.values()), edges):
            with graph.hold_sync():
                graph.edges, graph.nodes = new_edges, new_nodes
        # The graph is fitted to the canvas before a widget's layout applies, but after its classes.
        height = min(markup.GRAPH_HEIGHTS, key=lambda h: abs(h - 1.1 * layout.height - 76))
        self._canvas._dom_classes = (f"jc-{height}",)
        self._canvas.layout.height = f"{height}px"
        self.details.value = markup.block(markup.paragraphs([_HINT], "quiet"))
        legend = markup.paragraphs([f"{self._scene.legend} {layout.omitted}".strip()], "quiet")
        self._legend.value = markup.block(legend)

    def _node(self, box: Box) -> Any:
        return self._element(
            ipycytoscape.Node,
            box.node,
            {"label": box.label, "width": box.width, "height": box.height, "fill": box.node.fill},
            position={"x": box.x, "y": box.y},
            classes="doubtful" * box.node.doubtful,
        )

    def _edge(self, edge: Edge, bend: float, nodes: dict[str, Any]) -> Any:
        data = {
            "source": nodes[edge.source].data["id"],
            "target": nodes[edge.target].data["id"],
            "label": edge.label,
            "width": edge.thickness,
            "ink": edge.ink,
            "line": edge.stroke.line,
            "head": "triangle" if edge.head != "none" else "none",
            "bend": bend,
        }
        return self._element(ipycytoscape.Edge, edge, data)

    def _element(self, kind: Any, item: Node | Edge, data: dict[str, Any], **traits: Any) -> Any:
        key = f"e{next(self._ids)}"
        element = kind(data={"id": key, **data}, **traits)
        self._drawn[key] = (item, element)
        return element

    def _clicked(self, event: dict[str, Any]) -> None:
        if event["data"]["id"] not in self._drawn:
            return
        item, _ = self._drawn[event["data"]["id"]]
        if isinstance(item, Node):
            title = item.name
        else:
            title = f"{item.source} {'→' if item.directed else '—'} {item.target}"
        self.details.value = markup.block(
            f"<b>{markup.escaped(title)}</b>{markup.paragraphs(item.details)}"
        )
        if self._on_click is not None:
            self._on_click(item)


def _switch(description: str) -> ipywidgets.Checkbox:
    layout = {"width": "auto", "margin": "2px 2px 2px 14px"}
    return ipywidgets.Checkbox(description=description, indent=False, layout=layout)


def _set_class(element: Any, name: str, present: bool) -> None:
    classes = set(element.classes.split()) - {name}
    element.classes = " ".join(sorted(classes | {name} if present else classes))
