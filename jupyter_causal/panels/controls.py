"""Small widgets that every tab uses."""

from __future__ import annotations

import fnmatch
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import ipywidgets

from jupyter_causal.panels.running import handler
from jupyter_causal.views.render import markup

# A browser handles longer lists badly, and nobody reads them.
MOST_LISTED = 300


class Text(ipywidgets.HTML):
    """Paragraphs of plain text."""

    def __init__(self, *lines: str, kind: str = "text") -> None:
        super().__init__()
        self._kind = kind
        self.say(*lines)

    def say(self, *lines: str) -> None:
        body = markup.paragraphs(lines, self._kind)
        self.value = markup.block(body) if body else ""


class Action(NamedTuple):
    label: str
    run: Callable[[], object]
    tooltip: str = ""


class Buttons(ipywidgets.HBox):
    """A row of buttons that changes. Spare ones are hidden, as the page may be building them."""

    def __init__(self, kind: str = "jc-action") -> None:
        super().__init__()
        self._kind = kind
        self._actions: Sequence[Action] = ()
        self.add_class("jc-row")

    def offer(self, actions: Sequence[Action]) -> None:
        self._actions = actions
        self.children += tuple(
            button("", partial(self._pressed, index)).add_class(self._kind)
            for index in range(len(self.children), len(actions))
        )
        for index, own in enumerate(self.children):
            with own.hold_sync():
                reveal(own, index < len(actions))
                if index < len(actions):
                    own.description, _, own.tooltip = actions[index]

    def _pressed(self, index: int) -> None:
        if index < len(self._actions):
            self._actions[index].run()


def button(
    label: str, action: Callable[[], object], tooltip: str = "", primary: bool = False
) -> ipywidgets.Button:
    made = ipywidgets.Button(
        description=label, tooltip=tooltip or label, button_style="primary" * primary
    )
    made.on_click(handler(action))
    return made


def row(*widgets: ipywidgets.Widget) -> ipywidgets.HBox:
    return ipywidgets.HBox(widgets).add_class("jc-row")


def fields(*widgets: ipywidgets.Widget) -> ipywidgets.HBox:
    """A row in which labels stand above their fields."""
    return ipywidgets.HBox(widgets).add_class("jc-form")


def folded(title: str, *widgets: ipywidgets.Widget) -> ipywidgets.Accordion:
    return ipywidgets.Accordion([ipywidgets.VBox(widgets)], titles=[title])


def reveal(widget: ipywidgets.DOMWidget, shown: object) -> None:
    widget.layout.display = None if shown else "none"


def matching(names: Iterable[str], search: str) -> list[str]:
    """The names that hold the text, or that it matches as the same glob in a line would."""
    text, names = search.strip(), list(names)
    if any(sign in text for sign in "*?[") and text not in names:
        return [name for name in names if fnmatch.fnmatchcase(name, text)]
    return [name for name in names if text in name]
