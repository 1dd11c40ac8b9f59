"""The progress widget: a bar, the time left, and the graph so far."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Mapping
from dataclasses import replace

import ipywidgets
from IPython.display import display

from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.runtime.progress import Progress
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.views.render import markup
from jupyter_causal.views.render.live_graph import LiveGraph
from jupyter_causal.views.render.widgets import dispose
from jupyter_causal.views.scene import scene_of

_REFRESH, _GRACE = 0.1, 4.0
_MOST_LIVE_EDGES = 200


class ProgressBar(ipywidgets.VBox):
    """Its `update` is a progress callback. Close it with `dispose`."""

    def __init__(self) -> None:
        self.bar = ipywidgets.FloatProgress(max=1, layout={"width": "220px", "flex": "none"})
        self.label = ipywidgets.HTML()
        self._row = ipywidgets.HBox([self.bar, self.label])
        super().__init__([self._row])
        self.add_class("jc-progress")
        self._stage = ""
        self._began = (0.0, 0)
        self._shown_at = 0.0
        self._graph: CausalGraph | None = None
        self._live: LiveGraph | None = None

    def update(self, progress: Progress) -> None:
        now = time.monotonic()
        if progress.stage != self._stage or progress.done <= self._began[1]:
            self._stage, self._began = progress.stage, (now, progress.done)
        if progress.graph is not None and progress.graph is not self._graph:
            self._draw(progress.graph, progress.support)
        if now < self._shown_at + _REFRESH:
            return
        self._shown_at = now
        parts = [progress.stage]
        if progress.total:
            self.bar.value = progress.done / progress.total
            parts.append(f"{progress.done:,} of {progress.total:,}")
            if (steps := progress.done - self._began[1]) > 0:
                left = (now - self._began[0]) / steps * (progress.total - progress.done)
                parts.append(f"{left / 60:.0f} min left" if left > 120 else f"{left:.0f} s left")
        self.label.value = markup.escaped(" · ".join(filter(None, [*parts, progress.note])))

    def _draw(self, graph: CausalGraph, support: Mapping[Pair, float] | None) -> None:
        self._graph = graph
        if len(graph.directed) + len(graph.undirected) > _MOST_LIVE_EDGES:
            return
        scene = scene_of(graph, "The edges that the search has not removed.")
        if support is not None:
            edges = [replace(e, share=support.get((e.source, e.target))) for e in scene.edges]
            scene = replace(scene, edges=edges, legend="The edges of the resamples so far.")
        if self._live is None:
            self._live = LiveGraph(scene, watching=True)
            self.children = (self._row, self._live)
        else:
            self._live.show(scene)


class CellBar:
    """A `ProgressBar` in the running cell's output, which leaves nothing behind."""

    def __init__(self) -> None:
        self._widget = ProgressBar()
        bundle = self._widget._repr_mimebundle_() | {"text/plain": ""}
        self._handle = display(bundle, raw=True, display_id=True)
        self.update = self._widget.update

    def close(self) -> None:
        # The page may still be building the widget, and fails if it is taken away meanwhile.
        self._widget.layout.display = "none"
        try:
            asyncio.get_running_loop().call_later(_GRACE, self._remove)
        except RuntimeError:
            self._remove()

    def _remove(self) -> None:
        # A closed widget would show as an error in the saved notebook.
        self._handle.update({"text/plain": ""}, raw=True)
        dispose(self._widget)
