"""Choosing variables in turn: in the graph, or by typing their names."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import ipywidgets

from jupyter_causal.panels import controls
from jupyter_causal.panels.graph_slot import GraphSlot
from jupyter_causal.panels.result_view import Answer
from jupyter_causal.panels.running import handler
from jupyter_causal.views.scene import Edge, Node, Scene

_MOST_SUGGESTED = 5000


class Question(ipywidgets.VBox):
    """A graph, and under it a dock that stays in view, with the choice and the widgets `below`.

    `chosen` holds the variables in the order of their clicks. A second click takes a variable out,
    and a click on an edge chooses its two ends. After an edge, or after `most` variables, the next
    choice starts a new question. `words` says what the choice means, and `path` marks the edges
    between successive variables. `lag` is that of the chosen edge.
    """

    def __init__(
        self,
        words: Callable[[Sequence[str]], str],
        on_change: Callable[[], None],
        *below: ipywidgets.Widget,
        most: int | None = None,
        path: bool = False,
    ) -> None:
        self.chosen: list[str] = []
        self._words, self._on_change, self._most, self._path = words, on_change, most, path
        self._names: list[str] = []
        self._whole, self.lag = False, 0
        self.typed = ipywidgets.Combobox(
            description="Choose a variable", placeholder="Or type a name", continuous_update=False
        ).add_class("jc-typed")
        self.typed.observe(handler(self._entered), "value")
        self.clear = controls.button("Clear", lambda: self.ask([]), "Choose no variable")
        self.summary = controls.Text().add_class("jc-asked")
        top = controls.row(self.summary, self.typed, self.clear)
        self._dock = ipywidgets.VBox([top, *below]).add_class("jc-dock")
        self.graph = GraphSlot(self._clicked, self._dock)
        super().__init__([self.graph])
        self.offer(None)

    def offer(
        self,
        answer: Answer | None,
        chosen: Sequence[str] = (),
        asks: bool = True,
        scene: Scene | None = None,
    ) -> None:
        """Show an answer's graph or another `scene`. Unless it `asks`, a click chooses nothing.

        This does not call `on_change`.
        """
        scene = scene or (answer.scene if answer else None)
        nodes = scene.nodes if scene and asks else []
        self._names = [node.name for node in nodes if not node.instrument]
        self.typed.options = self._names[:_MOST_SUGGESTED]
        controls.reveal(self._dock, self._names)
        self.graph.show(answer, scene)
        self.put(list(chosen) if set(chosen) <= set(self._names) else [])

    @property
    def is_open(self) -> bool:
        """Whether the dock is on show."""
        return bool(self._names)

    def ask(self, names: Sequence[str], lag: int = 0) -> None:
        self.put(names, lag)
        self._on_change()

    def choose(self, *names: str) -> None:
        if self._whole or len(self.chosen) == self._most:
            self.ask(names)
        elif set(names) <= set(self.chosen):
            self.ask([other for other in self.chosen if other not in names])
        else:
            self.ask([*dict.fromkeys([*self.chosen, *names])])

    def _clicked(self, item: Node | Edge) -> None:
        if isinstance(item, Node):
            if item.name in self._names:
                self.choose(item.name)
        elif item.source in self._names:
            self.ask([item.source, item.target], item.lag)
            self._whole = True

    def put(self, names: Sequence[str], lag: int = 0) -> None:
        """Choose these, and tell nobody."""
        self.chosen, self._whole, self.lag = list(names), False, lag
        self.graph.mark(names, list(pairwise(names)) if self._path else [])
        self.summary.say(self._words(names))
        self.clear.disabled = not names

    def _entered(self) -> None:
        if not (typed := self.typed.value.strip()):
            return
        folded = {*controls.matching(map(str.casefold, self._names), typed.casefold())}
        found = [name for name in self._names if name.casefold() in folded]
        # "Y1" means Y1, wherever Y10 stands.
        same = [name for name in found if name.casefold() == typed.casefold()]
        found = [typed] if typed in same else same or found
        if len(found) == 1 or (found and "*" in typed and self._most is None):
            self.typed.value = ""
            self.choose(*found)
        else:
            self.summary.say(f"{'Several variables' if found else 'No variables'} match {typed!r}.")
