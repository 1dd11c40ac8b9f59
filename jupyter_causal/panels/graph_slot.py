"""A place for a live graph in a tab that may be hidden."""

from __future__ import annotations

from collections.abc import Callable, Collection

import ipywidgets

from jupyter_causal.basics.names import Pair
from jupyter_causal.panels import controls
from jupyter_causal.panels.running import WIDGETS
from jupyter_causal.views.render.live_graph import LiveGraph
from jupyter_causal.views.scene import Edge, Node, Scene


class GraphSlot(ipywidgets.VBox):
    """Draws its scene only while it is on show, since a layout takes time."""

    def __init__(self, on_click: Callable[[Node | Edge], None] | None = None) -> None:
        super().__init__()
        self.live: LiveGraph | None = None
        self._on_click = on_click
        self._scene: Scene | None = None
        self._drawn: Scene | None = None
        self._marks: tuple[Collection[str], Collection[Pair]] = ((), ())
        self._visible = False
        self.add_class("jc-graph")
        controls.reveal(self, False)

    def show(self, scene: Scene | None) -> None:
        self._scene = scene
        controls.reveal(self, scene)
        self._draw()

    def set_visible(self, visible: bool) -> None:
        self._visible = visible
        self._draw()

    def mark(self, nodes: Collection[str], edges: Collection[Pair]) -> None:
        self._marks = nodes, edges
        if self.live is not None and self._visible:
            self.live.mark(nodes, edges)

    def _draw(self) -> None:
        if not self._visible or self._scene is None:
            return
        if self.live is None:
            self.live = LiveGraph(self._scene, self._clicked)
            self.children = (self.live,)
        elif self._scene != self._drawn:
            self.live.show(self._scene)
        self._drawn = self._scene
        self.live.mark(*self._marks)

    def _clicked(self, item: Node | Edge) -> None:
        if self._on_click is not None:
            with WIDGETS:
                self._on_click(item)
