"""A graph to explore: search, filters, relatives, dragging, and a figure of the outcome."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any, get_args

import ipywidgets

from jupyter_causal.basics.names import Pair
from jupyter_causal.views.render import figures, framing, markup, on_screen
from jupyter_causal.views.render.boxes import Point
from jupyter_causal.views.render.canvas import Canvas, Key, keyed
from jupyter_causal.views.render.graph_tools import Filters
from jupyter_causal.views.render.layout import Layout, arrange, rearranged
from jupyter_causal.views.render.widgets import dispose
from jupyter_causal.views.report import rounded
from jupyter_causal.views.scene import Edge, Node, Scene
from jupyter_causal.views.selection import Reach, ends, selected

_HINT = "Click a node or an edge for details. Drag to move; hold Ctrl and scroll to zoom."
_MOST_SUGGESTIONS = 5000


class LiveGraph(ipywidgets.VBox):
    """`on_click` receives the `Node` or `Edge` that was clicked. A search does not call it.

    For `watching` a search, there are no tools and the nodes stay where they are.
    """

    def __init__(
        self,
        scene: Scene,
        on_click: Callable[[Node | Edge], None] | None = None,
        *,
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

        self.canvas = Canvas(self._tapped, self.move)
        self.filters = Filters(self._filtered)
        self.details = ipywidgets.HTML().add_class("jc-details")
        self.legend, self.file = ipywidgets.HTML(), ipywidgets.HTML()
        # The extension writes here the ends of a table's row, or none for a click on nothing.
        self.request = ipywidgets.Text(layout={"display": "none"}).add_class("jc-request")
        self.request.observe(self._requested, "value")
        style = ipywidgets.HTML(markup.STYLE, layout={"display": "none"})
        tools = self._tools()
        super().__init__(
            [style, self.request, tools, self.filters, self.canvas, self.legend, self.details]
        )
        for part in (tools, self.filters, self.details) if watching else ():
            part.layout.display = "none"
        self.add_class("jc-live")
        self.show(scene)

    def show(self, scene: Scene) -> None:
        """Draw another scene, with the filters and dragged positions that still apply."""
        with self._lock:
            names = [node.name for node in scene.nodes if not node.instrument]
            self._scene = scene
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

    def find(self, *names: str) -> None:
        """Zoom to a variable, or to the edge between two."""
        with self._lock:
            self._focus = self._sought = names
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
            self._places, self.drawn = {}, Layout(Scene([], []), {}, [])
            self._refresh(resize=True)

    def image(self, kind: str) -> bytes:
        """The graph with its filters, positions and legend, as "pdf", "png" or "svg"."""
        return figures.image(self.drawn, kind)[0]

    def close(self) -> None:
        if getattr(self, "comm", None) is not None:
            super().close()
            on_screen.forget(self)
            for part in (*self.children, self.layout):
                dispose(part)

    def _tools(self) -> ipywidgets.HBox:
        self.search = ipywidgets.Combobox(
            placeholder="Find a variable", continuous_update=False, layout={"width": "150px"}
        )
        self.search.observe(lambda change: self._search(), "value")
        # Enter on the same text changes no value.
        self.search.on_msg(lambda *message: self._search())
        self.reach = ipywidgets.Dropdown(
            options=[("Whole graph", ""), *((f"Only {name}", name) for name in get_args(Reach))],
            tooltip="Narrow the view to the relatives of the variable that you click or find",
            layout={"width": "auto"},
        )
        self.reach.observe(lambda change: self._refresh(), "value")
        buttons = [
            _button("Fit to view", "Show all of the graph", self._fit),
            _button("Reset", "Clear the filters and undo the dragging", self.reset),
        ]
        for kind in figures.KINDS:
            tip = "Download the graph with these filters and positions"
            buttons.append(_button(kind.upper(), tip, self._download, kind).add_class("jc-export"))
        return ipywidgets.HBox([self.search, self.reach, *buttons, self.file]).add_class("jc-tools")

    def _refresh(self, *, zoom: bool = False, resize: bool = False) -> None:
        """Draw the present state. The view moves only to `zoom`, or if the nodes have moved."""
        with self._lock:
            before = self.drawn
            self._lay_out(self._selected())
            if self.drawn is not before:
                self.file.value = ""
            only_hidden = self._places and self.drawn.boxes.items() <= before.boxes.items()
            moved = self.drawn.boxes != before.boxes and not only_hidden
            if moved:
                # Under a filter the canvas does not shrink, so the page stays where it is.
                self._height = max(framing.height_for(self.drawn), 0 if resize else self._height)
            self._paint(self._frame(zoom) if moved or zoom else None)

    def _selected(self) -> Scene:
        if self._watching:
            return selected(self._scene, replace(self.filters.selection, unconnected=None))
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
        new = sum(node.name not in self._places for node in scene.nodes)
        if self._places and new <= (0 if self._watching else len(scene.nodes) / 2):
            self.drawn = rearranged(scene, self.drawn, self._places)
            self._hold()
        else:
            # The places are kept, for when the user filters back to those nodes.
            self.drawn = arrange(scene)

    def _hold(self) -> None:
        self._places |= {name: (box.x, box.y) for name, box in self.drawn.boxes.items()}

    def _paint(self, frame: framing.Frame | None) -> None:
        items = keyed(self.drawn.scene)
        chosen = {key: item for key, item in items.items() if set(_ends(item)) == set(self._focus)}
        marked = {k for k in items if (k if isinstance(k, str) else k[:2]) in self._marks}
        dimmed: set[Key] = set()
        if chosen and not self.reach.value:
            edges = self._focus_edges()
            lit = {*self._focus, *ends(edges), *map(_ends, edges)}
            dimmed = {k for k in items if (k if isinstance(k, str) else k[:2]) not in lit} - marked
        # Where clicks ask a question, the marks are the question's.
        marked |= set() if self._on_click and self._focus != self._sought else set(chosen)
        self.canvas.draw(self.drawn, height=self._height, marked=marked, dimmed=dimmed, frame=frame)
        on_screen.remember(self, self._scene, self.drawn)
        self.legend.value = markup.block(markup.legend_html(self.drawn.scene))
        hint = "Click or find a variable to narrow the view." if self.reach.value else _HINT
        hint += " Fit to view shows everything." * framing.is_large(self.drawn)
        words = "".join(map(_described, chosen.values())) or markup.paragraphs([hint], "quiet")
        self.details.value = markup.block(
            markup.paragraphs([self.filters.complaint], "warning") + words
        )

    def _focus_edges(self) -> list[Edge]:
        return [e for e in self.drawn.scene.edges if set(self._focus) <= {e.source, e.target}]

    def _frame(self, zoom: bool) -> framing.Frame:
        drawn, focus = self.drawn, self._focus
        if self._watching:
            return framing.whole(drawn)
        if not (focus and drawn.boxes.keys() >= set(focus) and (zoom or self.reach.value)):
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
            again = self._focus == _ends(item) and not self.reach.value
            self._focus = () if again else _ends(item)
            if self.reach.value:
                self._sought = ()
            self._refresh()
        if self._on_click is not None:
            self._on_click(item)

    def _search(self) -> None:
        if not (typed := self.search.value.strip()):
            return
        names = [node.name for node in self._scene.nodes]
        if (name := _best_match(names, typed)) is None:
            message = f"This picture has no variable with {typed!r} in its name."
            self.details.value = markup.block(markup.paragraphs([message], "warning"))
        else:
            self.find(name)

    def _requested(self, change: dict[str, Any]) -> None:
        names = json.loads(change["new"])["ends"]
        if not names:
            if self._focus and not self.reach.value:
                self._focus = ()
                self._refresh()
        elif any(set(names) == {edge.source, edge.target} for edge in self._scene.edges):
            self.find(*names)
        else:
            message = f"This picture has no edge between {' and '.join(names)}."
            self.details.value = markup.block(markup.paragraphs([message], "warning"))

    def _download(self, kind: str) -> None:
        self.file.value = "Drawing…"
        self.file.value = markup.file_link(f"graph.{kind}", self.image(kind))


def _button(
    words: str, tip: str, action: Callable[..., None], *arguments: str
) -> ipywidgets.Button:
    button = ipywidgets.Button(description=words, tooltip=tip, layout={"width": "auto"})
    button.on_click(lambda button: action(*arguments))
    return button


def _ends(item: Node | Edge) -> tuple[str, ...]:
    return (item.name,) if isinstance(item, Node) else (item.source, item.target)


def _best_match(names: Sequence[str], typed: str) -> str | None:
    """The name itself, or else the shortest that starts with the text, or that holds it."""
    part = typed.casefold()
    return min(
        (name for name in names if part in name.casefold()),
        key=lambda name: (name != typed, not name.casefold().startswith(part), len(name)),
        default=None,
    )


def _described(item: Node | Edge) -> str:
    title, lines = " — ".join(_ends(item)), list(item.details)
    if isinstance(item, Edge):
        if item.head != "none":
            title = f"{item.source} → {item.target}" + " (direction given)" * item.given
        if not any(lines):
            lines = [", ".join(f"{name} {rounded(value)}" for name, value in item.values.items())]
    return f"<b>{markup.escaped(title)}</b>{markup.paragraphs(lines)}"
