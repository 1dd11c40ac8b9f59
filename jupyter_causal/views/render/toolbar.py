"""The tools above a live graph: search, filters, layout and downloads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import get_args

import ipywidgets

from jupyter_causal.views.render import figures, markup
from jupyter_causal.views.render.graph_tools import Filters
from jupyter_causal.views.selection import Reach

_FILL = '<button class="jupyter-button jc-fill" title="Escape goes back">Full window</button>'


class Toolbar(ipywidgets.HBox):
    """One row. Its Filters button opens the rows `options`, which the owner puts under it.

    `image` gives the graph as a file of one kind.
    """

    def __init__(
        self,
        filters: Filters,
        image: Callable[[str], bytes],
        *,
        on_search: Callable[[], None],
        on_reach: Callable[[], None],
        on_layout: Callable[[], None],
        on_reset: Callable[[], None],
        on_fit: Callable[[], None],
    ) -> None:
        self._image, self.file = image, ipywidgets.HTML()
        self.search = ipywidgets.Combobox(
            placeholder="Find a variable", continuous_update=False, layout={"width": "130px"}
        )
        self.search.observe(lambda change: on_search(), "value")
        # Enter on the same text changes no value.
        self.search.on_msg(lambda *message: on_search())
        self.reach = ipywidgets.Dropdown(
            options=[("Whole graph", ""), *((f"Only {name}", name) for name in get_args(Reach))],
            tooltip="Narrow the view to the relatives of the variable that you click or find",
            layout={"width": "auto"},
        )
        self.reach.observe(lambda change: on_reach(), "value")
        self.arrangement = ipywidgets.Dropdown(
            options=[
                ("Automatic layout", "auto"),
                ("In layers", "layers"),
                ("Spread out", "springs"),
            ],
            tooltip="Layers put causes before effects, and imply nothing about a link",
            layout={"width": "auto"},
        )
        self.arrangement.observe(lambda change: on_layout(), "value")
        reset = _button("Reset", "Clear the filters and undo the dragging", on_reset)
        view = ipywidgets.HBox([self.reach, self.arrangement, reset]).add_class("jc-tools")
        self.options = ipywidgets.VBox([filters, view], layout={"display": "none"})
        opener = ipywidgets.ToggleButton(description="Filters", tooltip="Filters and layout")
        opener.observe(
            lambda c: setattr(self.options.layout, "display", None if c.new else "none"), "value"
        )
        tip = "Download the graph with these filters and positions"
        exports = [
            _button(kind.upper(), tip, self._download, kind).add_class("jc-export")
            for kind in figures.KINDS
        ]
        tools = [
            self.search,
            *filters.switches,
            opener,
            _button("Fit to view", "Show all of the graph", on_fit),
            ipywidgets.HTML(_FILL),
            ipywidgets.HBox([self.file, *exports]).add_class("jc-exports"),
        ]
        super().__init__(tools)
        self.add_class("jc-tools")

    def _download(self, kind: str) -> None:
        self.file.value = "Drawing…"
        self.file.value = markup.file_link(f"graph.{kind}", self._image(kind))


def best_match(names: Sequence[str], typed: str) -> str | None:
    """The name itself, or else the shortest that starts with the text, or that holds it."""
    part = typed.casefold()
    return min(
        (name for name in names if part in name.casefold()),
        key=lambda name: (name != typed, not name.casefold().startswith(part), len(name)),
        default=None,
    )


def _button(
    words: str, tip: str, action: Callable[..., None], *arguments: str
) -> ipywidgets.Button:
    button = ipywidgets.Button(description=words, tooltip=tip, layout={"width": "auto"})
    button.on_click(lambda button: action(*arguments))
    return button
