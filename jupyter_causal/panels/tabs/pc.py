"""The PC algorithm."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from jupyter_causal.engine.runtime.progress import Callback
from jupyter_causal.panels import controls
from jupyter_causal.panels.result_view import ResultView
from jupyter_causal.panels.selection import Selection
from jupyter_causal.panels.tabs.base import MethodTab
from jupyter_causal.panels.tracing import Traced, call

_TESTS = {
    "Linear (Fisher z)": "fisher-z",
    "Ranks (Spearman)": "spearman",
    "Ranks (Kendall)": "kendall",
    "Curved (additive)": "additive",
}


class PCTab(MethodTab):
    title = "PC"
    doing = "Searching"

    def __init__(self) -> None:
        depths = {"No limit": "", **{str(depth): depth for depth in range(6)}}
        form = controls.Form(
            test=controls.choice("Independence test", _TESTS),
            alpha=controls.number("Alpha", 0.01, "The level of each test: smaller, fewer edges"),
            max_depth=controls.choice("Most variables given", depths),
        )
        intro = "Learn a graph from conditional independences. It needs no instruments."
        super().__init__(intro, form, ResultView())

    def follow(self, method: str, options: Mapping[str, Any]) -> None:
        super().follow(method, {"test": "fisher-z", **options})

    def analyse(self, selection: Selection, options: dict[str, Any], progress: Callback) -> Traced:
        options |= selection.options()
        return call("pc", "search", selection.table, progress=progress, **options)
