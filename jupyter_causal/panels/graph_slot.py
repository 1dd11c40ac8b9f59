"""A place for a live graph in a tab that may be hidden."""

from __future__ import annotations

from collections.abc import Callable, Collection

import ipywidgets

from jupyter_causal.basics.names import Pair
from jupyter_causal.panels import controls
from jupyter_causal.panels.running import WIDGETS, handler
from jupyter_causal.views.render.live_graph import LiveGraph
from jupyter_causal.views.scene import Edge, Node, Scene


class GraphSlot(ipywidgets.VBox):
    """Draws its scene only while it is on show, since a hidden graph comes out clipped."""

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
        self._remark()

    def _draw(self) -> None:
        if not self._visible or self._scene is None or self._scene == self._drawn:
            return
        self._drawn = self._scene
        if self.live is None:
            self.live = LiveGraph(self._scene, self._clicked)
            for switch in (self.live.instruments, self.live.everything):
                switch.observe(handler(self._remark), "value")
            self.children = (self.live,)
        else:
            self.live.show(self._scene)
        self._remark()

    def _remark(self) -> None:
        if self.live is not None:
            self.live.mark(*self._marks)

    def _clicked(self, item: Node | Edge) -> None:
        if self._on_click is not None:
            with WIDGETS:
                self._on_click(item)
