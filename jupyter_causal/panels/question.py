"""Asking a question by choosing variables in turn: in the graph, or in a list by keyboard."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import ipywidgets

from jupyter_causal.panels import controls
from jupyter_causal.panels.graph_slot import GraphSlot
from jupyter_causal.panels.running import WIDGETS, handler
from jupyter_causal.views.scene import Edge, Node, Scene


class Question(ipywidgets.HBox):
    """`chosen` holds the variables in the order of their clicks.

    A second click takes a variable out, and a click on an edge chooses its two ends. After an
    edge, or after `most` variables, the next choice starts a new question. `words` says what the
    choice means, and `path` marks the edges between successive variables.
    """

    def __init__(
        self,
        words: Callable[[Sequence[str]], Sequence[str]],
        on_change: Callable[[], None],
        *,
        most: int | None = None,
        path: bool = False,
    ) -> None:
        self.chosen: list[str] = []
        self._words, self._on_change, self._most, self._path = words, on_change, most, path
        self._names: list[str] = []
        self._whole = False
        self.graph = GraphSlot(self._clicked)
        self.search = ipywidgets.Text(description="Find a variable", placeholder="Type, then Enter")
        self.search.observe(handler(self._fill), "value")
        self.search.on_msg(self._submitted)
        self.names = ipywidgets.Select(rows=5)
        self.add = controls.button("Choose", self._add, "Choose the highlighted variable")
        self.undo = controls.button("Undo", lambda: self.ask(self.chosen[:-1]))
        self.clear = controls.button("Clear", lambda: self.ask([]))
        self.summary = controls.Text().add_class("jc-asked")
        buttons = controls.row(self.add, self.undo, self.clear)
        side = ipywidgets.VBox([self.search, self.names, buttons, self.summary])
        super().__init__([self.graph, side.add_class("jc-side")])
        self.add_class("jc-question")
        self.offer(None)

    def offer(self, scene: Scene | None, chosen: Sequence[str] = ()) -> None:
        """Show a scene to choose from, or with None nothing. This asks no question."""
        self._names = [node.name for node in scene.nodes if not node.instrument] if scene else []
        controls.reveal(self, scene)
        self.graph.show(scene)
        self._fill()
        self._set([name for name in chosen if name in self._names])

    def ask(self, names: Sequence[str]) -> None:
        self._set(list(names))
        self._on_change()

    def choose(self, name: str) -> None:
        if self._whole or len(self.chosen) == self._most:
            self.ask([name])
        elif name in self.chosen:
            self.ask([other for other in self.chosen if other != name])
        else:
            self.ask([*self.chosen, name])

    def _clicked(self, item: Node | Edge) -> None:
        if isinstance(item, Node):
            if item.name in self._names:
                self.choose(item.name)
        elif item.source in self._names:
            self.ask([item.source, item.target])
            self._whole = True

    def _set(self, names: list[str]) -> None:
        self.chosen, self._whole = names, False
        self.graph.mark(names, list(pairwise(names)) if self._path else [])
        self.summary.say(*self._words(names))
        self.undo.disabled = self.clear.disabled = not names

    def _fill(self) -> None:
        typed = self.search.value.strip()
        found = controls.matching(self._names, typed)
        # Enter on "Y1" must choose Y1, wherever Y10 stands.
        found.sort(key=lambda name: (name != typed, name.casefold() != typed.casefold()))
        self.names.options = found[: controls.MOST_LISTED]
        self.names.index = 0 if found else None
        cut = f"first {controls.MOST_LISTED} of " * (len(found) > controls.MOST_LISTED)
        self.names.description = f"Variables ({cut}{len(found):,})"
        self.add.disabled = not found

    def _add(self) -> None:
        if self.names.value is not None:
            self.choose(self.names.value)

    def _submitted(self, widget: Any, content: dict[str, Any], buffers: Any) -> None:
        if content.get("event") == "submit" and self.search.value.strip():
            with WIDGETS:
                self._add()
                if self.names.value is not None:
                    self.search.value = ""
