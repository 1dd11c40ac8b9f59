"""Small widgets that every tab uses."""

from __future__ import annotations

import fnmatch
from collections.abc import Callable, Iterable, Mapping
from typing import Any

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


class Form(ipywidgets.HBox):
    """Fields named after a function's options. An empty choice stands for None."""

    def __init__(self, **fields: ipywidgets.ValueWidget) -> None:
        super().__init__(list(fields.values()))
        self.fields = fields
        self.add_class("jc-form")

    def values(self) -> dict[str, Any]:
        """The options of the fields that are on show."""
        return {
            name: None if field.value == "" else field.value
            for name, field in self.fields.items()
            if field.layout.display != "none"
        }

    def fill(self, options: Mapping[str, Any]) -> None:
        """Take over the options that the form has a field and a choice for."""
        for name in self.fields.keys() & options.keys():
            field, value = self.fields[name], "" if options[name] is None else options[name]
            choices = [choice for _, choice in getattr(field, "options", [(None, value)])]
            if value in choices:
                field.value = value


def choice(label: str, options: Mapping[str, Any], tooltip: str = "") -> ipywidgets.Dropdown:
    return ipywidgets.Dropdown(description=label, options=list(options.items()), tooltip=tooltip)


def number(label: str, value: float, tooltip: str = "") -> ipywidgets.ValueWidget:
    kind = ipywidgets.IntText if isinstance(value, int) else ipywidgets.FloatText
    return kind(description=label, value=value, tooltip=tooltip).add_class("jc-number-field")


def seed() -> ipywidgets.ValueWidget:
    return number("Seed", 0, "The same seed gives the same answer")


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


def reveal(widget: ipywidgets.DOMWidget, shown: object) -> None:
    widget.layout.display = None if shown else "none"


def matching(names: Iterable[str], search: str) -> list[str]:
    """The names that hold the text or fit the glob, in any case."""
    text = search.strip().casefold()
    glob = "*" in text or "?" in text
    return [
        name
        for name in names
        if text in name.casefold() or (glob and fnmatch.fnmatchcase(name.casefold(), text))
    ]
