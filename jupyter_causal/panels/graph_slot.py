"""A place for a live graph in a tab that may be hidden."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

import ipywidgets

from jupyter_causal.basics.names import Pair
from jupyter_causal.panels import controls
from jupyter_causal.panels.result_view import Answer
from jupyter_causal.panels.running import WIDGETS
from jupyter_causal.views.render.live_graph import LiveGraph
from jupyter_causal.views.render.widgets import dispose
from jupyter_causal.views.scene import Edge, Node, Scene


class GraphSlot(ipywidgets.VBox):
    """Draws its scene only while it is on show, since a layout takes time.

    The widgets `below` go under the graph's legend.
    """

    def __init__(
        self, on_click: Callable[[Node | Edge], None] | None = None, *below: ipywidgets.Widget
    ) -> None:
        super().__init__()
        self._below = below
        self._answer: Answer | None = None
        self.live: LiveGraph | None = None
        self._on_click = on_click
        self._scene: Scene | None = None
        self._drawn: tuple[Answer | None, Scene] | None = None
        self._marks: tuple[Collection[str], Collection[Pair]] = ((), ())
        self._visible = False
        self.add_class("jc-graph")
        controls.reveal(self, False)

    def show(self, answer: Answer | None, scene: Scene | None = None) -> None:
        """Show an answer's graph, or another `scene` that is about it."""
        self._answer, self._scene = answer, scene or (answer.scene if answer else None)
        controls.reveal(self, self._scene)
        self._draw()

    def set_visible(self, visible: bool) -> None:
        self._visible = visible
        self._draw()

    def mark(self, nodes: Collection[str], edges: Collection[Pair]) -> None:
        self._marks = nodes, edges
        if self.live is not None and self._visible:
            self.live.mark(nodes, edges)

    def close(self) -> None:
        super().close()
        for widget in self._below:
            dispose(widget)

    def _draw(self) -> None:
        answer, scene = self._answer, self._scene
        if not self._visible or answer is None or scene is None:
            return
        about: dict[str, Any] = {"result": answer.traced.value, "sections": answer.report.sections}
        if self.live is None:
            self.live = LiveGraph(scene, self._clicked, below=self._below, **about)
            self.children = (self.live,)
        elif (answer, scene) != self._drawn:
            self.live.show(scene, **about)
        self._drawn = answer, scene
        self.live.mark(*self._marks)

    def _clicked(self, item: Node | Edge) -> None:
        if self._on_click is not None:
            with WIDGETS:
                self._on_click(item)
