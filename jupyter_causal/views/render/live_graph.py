"""A graph to explore: search, filters, relatives, dragging, and a figure of the outcome."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import ipywidgets

from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.result import Result
from jupyter_causal.views.lags import rolled_up
from jupyter_causal.views.render import figures, framing, markup, on_screen
from jupyter_causal.views.render.boxes import Point
from jupyter_causal.views.render.canvas import Canvas, Key, keyed
from jupyter_causal.views.render.graph_tools import Filters
from jupyter_causal.views.render.inspector import Inspector
from jupyter_causal.views.render.layout import Layout, arrange, rearranged
from jupyter_causal.views.render.toolbar import Toolbar, best_match
from jupyter_causal.views.render.widgets import dispose
from jupyter_causal.views.report import Section
from jupyter_causal.views.scene import Edge, Node, Scene
from jupyter_causal.views.selection import Selection, ends, selected

_HINT = "Click a node or an edge for details. Drag to move; hold Ctrl and scroll to zoom."
_STILL = "This page cannot draw live graphs: its JupyterLab lacks the jupyter-cytoscape extension."
_MOST_SUGGESTIONS = 5000


class LiveGraph(ipywidgets.VBox):
    """`on_click` receives the `Node` or `Edge` that was clicked. A search does not call it.

    With the `result` that the scene belongs to and its tables, the inspector shows the numbers and
    the data. The widgets `below` go under the legend, and stay their owner's. For `watching` a
    search, there are no tools and the nodes stay where they are.
    """

    def __init__(
        self,
        scene: Scene,
        on_click: Callable[[Node | Edge], None] | None = None,
        *,
        result: Result | None = None,
        sections: Sequence[Section] = (),
        below: Sequence[ipywidgets.Widget] = (),
        watching: bool = False,
    ) -> None:
        self._on_click, self._watching = on_click, watching
        # A panel shows scenes from its own thread, while clicks arrive in the kernel's.
        self._lock = threading.RLock()
        self._scene = Scene([], [])
        self.drawn = Layout(self._scene, {}, [])
        self._height = framing.LOWEST
        self._places: dict[str, Point] = {}
        self._marks: set[str | Pair] = set()
        self._focus: tuple[str, ...] = ()
        self._sought: tuple[str, ...] = ()
        # The lag of the edge in focus, if one of several was picked.
        self._lag: int | None = None
        self._is_still = self._is_painted = False

        self.canvas = Canvas(self._tapped, self.move)
        self.filters = Filters(self._filtered)
        self.inspector = Inspector()
        self.details = self.inspector.words
        self.still = ipywidgets.HTML().add_class("jc-still")
        self.legend = ipywidgets.HTML()
        # The extension writes here the ends of a table's row, or none for a click on nothing.
        self.request = ipywidgets.Text(layout={"display": "none"}).add_class("jc-request")
        self.request.observe(self._requested, "value")
        style = ipywidgets.HTML(markup.STYLE, layout={"display": "none"})
        tools = Toolbar(
            self.filters,
            self.image,
            on_search=self._search,
            on_reach=self._refresh,
            on_layout=self._lay_out_afresh,
            on_reset=self.reset,
            on_fit=self._fit,
        )
        self.search, self.reach, self.arrangement = tools.search, tools.reach, tools.arrangement
        self.file = tools.file
        self._own = self.canvas, self.still, self.legend.add_class("jc-legend")
        self._stage = ipywidgets.VBox([*self._own, *below]).add_class("jc-stage")
        body = ipywidgets.HBox([self._stage, self.inspector]).add_class("jc-body")
        super().__init__([style, self.request, tools, tools.options, body])
        for part in (tools, self.inspector) if watching else ():
            part.layout.display = "none"
        self.add_class("jc-live")
        self.show(scene, result, sections)

    def show(
        self, scene: Scene, result: Result | None = None, sections: Sequence[Section] = ()
    ) -> None:
        """Draw another scene, with the filters and dragged positions that still apply."""
        with self._lock:
            names = [node.name for node in scene.nodes if not node.instrument]
            self._scene = scene
            self.inspector.use(scene, result, sections)
            if not self._watching:
                self.filters.offer(scene)
                self.search.options = names[:_MOST_SUGGESTIONS]
            if not {*self._focus, *self._sought} <= set(names):
                self._focus = self._sought = ()
            self._refresh(resize=True)

    def mark(self, nodes: Collection[str] = (), edges: Collection[Pair] = ()) -> None:
        """Highlight these nodes and edges, and no others, even if a filter would hide them."""
        with self._lock:
            marks: set[str | Pair] = {*nodes, *edges}
            if marks != self._marks:
                self._marks = marks
                self._refresh()

    def find(self, *names: str, lag: int | None = None) -> None:
        """Zoom to a variable, or to the edge between two."""
        with self._lock:
            self._focus = self._sought = names
            self._lag = lag
            self._refresh(zoom=True)

    def click(self, *names: str) -> None:
        """Act as if a node, or the edge from one to another, had been clicked."""
        self._tapped(next(k for k, item in keyed(self.drawn.scene).items() if _ends(item) == names))

    def move(self, name: str, place: Point) -> None:
        """Put a node somewhere. From then on, filters leave the nodes where they are."""
        with self._lock:
            self._hold()
            self._places[name] = place
            self.drawn = rearranged(self.drawn.scene, self.drawn, self._places)
            self.file.value = ""
            self._refresh()

    def reset(self) -> None:
        with self._lock:
            self.filters.reset()
            self._focus = self._sought = ()
            self.reach.value = self.search.value = ""
            self.arrangement.value = "auto"
            self._lay_out_afresh()

    def _lay_out_afresh(self) -> None:
        with self._lock:
            self._places, self.drawn = {}, Layout(Scene([], []), {}, [])
            self._refresh(resize=True)

    def image(self, kind: str) -> bytes:
        """The graph with its filters, positions and legend, as "pdf", "png" or "svg"."""
        return figures.image(self.drawn, kind)[0]

    def close(self) -> None:
        if getattr(self, "comm", None) is not None:
            super().close()
            on_screen.forget(self)
            self._stage.children = self._own
            for part in (*self.children, self.layout):
                dispose(part)

    def _fall_back(self) -> None:
        """From now on draw a static picture as well, for a page that cannot draw the canvas."""
        with self._lock:
            self._is_still = True
            self._draw_still()

    def _draw_still(self) -> None:
        picture = markup.picture_html(self.drawn)
        self.still.value = markup.block(picture + markup.paragraphs([_STILL], "quiet"))

    def _refresh(self, *, zoom: bool = False, resize: bool = False) -> None:
        """Draw the present state. The view moves only to `zoom`, or if the nodes have moved."""
        with self._lock:
            before = self.drawn
            self._lay_out(self._selected())
            if self.drawn is not before:
                self.file.value = ""
                if self._is_still:
                    self._draw_still()
            only_hidden = self._places and self.drawn.boxes.items() <= before.boxes.items()
            moved = self.drawn.boxes != before.boxes and not only_hidden
            if moved:
                # Under a filter the canvas does not shrink, so the page stays where it is.
                self._height = max(framing.height_for(self.drawn), 0 if resize else self._height)
            self._paint(self._frame(zoom) if moved or zoom else None)

    def _selected(self) -> Scene:
        if self._watching:
            return selected(self._scene, Selection(links=True))
        found = {self._sought, self._sought[::-1]} if len(self._sought) == 2 else set()
        selection = replace(
            self.filters.selection,
            reach=self.reach.value or None,
            around=self._focus,
            sought=self._sought,
            chosen=self._marks | found,
        )
        return selected(self._scene, selection)

    def _lay_out(self, scene: Scene) -> None:
        if scene == self.drawn.scene:
            return
        if self._watching:
            self._hold()
        elif _is_unrolled(scene) != _is_unrolled(self.drawn.scene):
            self._places = {}
        new = sum(node.name not in self._places for node in scene.nodes)
        if self._places and new <= (0 if self._watching else len(scene.nodes) / 2):
            self.drawn = rearranged(scene, self.drawn, self._places)
            self._hold()
        else:
            # The places are kept, for when the user filters back to those nodes.
            self.drawn = arrange(scene, self.arrangement.value)

    def _hold(self) -> None:
        self._places |= {name: (box.x, box.y) for name, box in self.drawn.boxes.items()}

    def _paint(self, frame: framing.Frame | None) -> None:
        items, self._is_painted = keyed(self.drawn.scene), True
        chosen = self._in_focus(items)
        marked = {k for k in items if (k if isinstance(k, str) else k[:2]) in self._marks}
        dimmed: set[Key] = set()
        if chosen and not self.reach.value:
            edges = self._focus_edges()
            lit = {*self._focus, *chosen, *ends(edges), *map(_ends, edges)}
            dimmed = {k for k in items if (k if isinstance(k, str) else k[:2]) not in lit} - marked
        # Where clicks ask a question, the marks are the question's.
        marked |= set() if self._on_click and self._focus != self._sought else set(chosen)
        self.canvas.draw(self.drawn, height=self._height, marked=marked, dimmed=dimmed, frame=frame)
        on_screen.remember(self, self._scene, self.drawn)
        self.legend.value = markup.block(markup.legend_html(self.drawn.scene))
        if self._watching:
            return
        if chosen and not self.filters.complaint:
            self.inspector.show(self._picked(chosen))
            return
        hint = "Click or find a variable to narrow the view." if self.reach.value else _HINT
        hint += " Fit to view shows everything." * framing.is_large(self.drawn)
        words = markup.paragraphs([self.filters.complaint], "warning")
        edges = [rolled_up(edge, self.drawn.scene) for edge in self.drawn.scene.edges]
        listed = replace(self.drawn.scene, edges=edges)
        self.inspector.prompt(words + markup.paragraphs([hint], "quiet"), listed)

    def _in_focus(self, items: dict[Key, Node | Edge]) -> dict[Key, Node | Edge]:
        """The drawn items in focus, in terms of the scene's own names."""
        rolled = {key: rolled_up(item, self.drawn.scene) for key, item in items.items()}
        found = {k: item for k, item in rolled.items() if _ends(item) == self._focus}
        found = found or {k: item for k, item in rolled.items() if _ends(item) == self._focus[::-1]}
        return {k: item for k, item in found.items() if item.lag == self._lag} or found

    def _picked(self, chosen: dict[Key, Node | Edge]) -> Node | Edge:
        """An edge that is drawn for several lags may have been asked for by one of them."""
        first = next(iter(chosen.values()))
        same = (e for e in self._scene.edges if (_ends(e), e.lag) == (_ends(first), self._lag))
        return next(same, first)

    def _focus_edges(self) -> list[Edge]:
        scene = self.drawn.scene
        if len(self._focus) == 2:
            return [e for e in scene.edges if {*_ends(rolled_up(e, scene))} == {*self._focus}]
        return [e for e in scene.edges if {*self._focus} <= {*_ends(rolled_up(e, scene))}]

    def _frame(self, zoom: bool) -> framing.Frame:
        drawn, focus = self.drawn, self._focus
        if self._watching:
            return framing.whole(drawn)
        narrows = self.reach.value or (zoom and framing.is_large(drawn))
        if not (focus and drawn.boxes.keys() >= set(focus) and narrows):
            return framing.opening(drawn)
        names = drawn.boxes if self.reach.value else {*focus, *ends(self._focus_edges())}
        # Both ends of an edge must be seen, however far apart.
        return framing.around(drawn, names, focus[0], framing.READABLE * (len(focus) == 1))

    def _filtered(self) -> None:
        with self._lock:
            self._sought = ()
            self._refresh()

    def _fit(self) -> None:
        with self._lock:
            self._paint(framing.whole(self.drawn))

    def _tapped(self, key: Key) -> None:
        with self._lock:
            item = keyed(self.drawn.scene).get(key) or keyed(self._scene).get(key)
            if item is None:
                return
            item = rolled_up(item, self.drawn.scene)
            same = (self._focus, self._lag or 0) == (_ends(item), item.lag)
            again = same and not self.reach.value
            self._focus, self._lag = () if again else _ends(item), item.lag
            if self.reach.value:
                self._sought = ()
            # First, since the page takes a while to restyle a large graph.
            if chosen := self._in_focus(keyed(self.drawn.scene)):
                self.inspector.show(self._picked(chosen))
            self._is_painted = False
        if self._on_click is not None:
            self._on_click(item)
        # The owner usually marks something, and a second painting would be wasted.
        if not self._is_painted:
            self._refresh()

    def _search(self) -> None:
        if not (typed := self.search.value.strip()):
            return
        names = [node.name for node in self._scene.nodes]
        if (name := best_match(names, typed)) is None:
            message = f"This picture has no variable with {typed!r} in its name."
            self.inspector.prompt(markup.paragraphs([message], "warning"))
        else:
            self.find(name)

    def _requested(self, change: dict[str, Any]) -> None:
        request = json.loads(change["new"])
        if request.get("still"):
            if not self._watching:  # Drawing each step would slow the search.
                self._fall_back()
            return
        names, lag = request["ends"], request.get("lag")
        if not names:
            if self._focus and not self.reach.value:
                self._focus = ()
                self._refresh()
        elif any(set(names) == {edge.source, edge.target} for edge in self._scene.edges):
            self.find(*names, lag=lag)
            if request.get("click") and self._on_click is not None:
                self._on_click(next(e for e in self._scene.edges if _ends(e) == tuple(names)))
        else:
            message = f"This picture has no edge between {' and '.join(names)}."
            self.inspector.prompt(markup.paragraphs([message], "warning"))


def _ends(item: Node | Edge) -> tuple[str, ...]:
    return (item.name,) if isinstance(item, Node) else (item.source, item.target)


def _is_unrolled(scene: Scene) -> bool:
    return any(node.series for node in scene.nodes)
