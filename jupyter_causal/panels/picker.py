"""Choosing a table or a file from a list, or uploading one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets

from jupyter_causal.basics.errors import InputError
from jupyter_causal.panels.running import handler
from jupyter_causal.panels.sources import Source, save_beside


class Picker(ipywidgets.Dropdown):
    """A list of sources under an entry for `nothing`. `on_pick` hears the user's choices alone."""

    def __init__(
        self, label: str, nothing: str, on_pick: Callable[[], object], tooltip: str = ""
    ) -> None:
        super().__init__(description=label, options=[(nothing, "")], tooltip=tooltip)
        self._nothing, self._listing = nothing, False
        self.observe(handler(lambda: self._listing or on_pick()), "value")
        self.add_class("jc-wide")

    @property
    def source(self) -> Source | None:
        chosen: Any = self.value
        return chosen or None

    def offer(self, sources: Sequence[Source], chosen: Source | None) -> None:
        offered = [chosen, *sources] if chosen and chosen not in sources else sources
        self._listing = True
        self.options = [(self._nothing, ""), *((source.label, source) for source in offered)]
        self.value = chosen or ""
        self._listing = False


def uploader(
    tooltip: str, saved: Callable[[Source], object], failed: Callable[[str], object]
) -> ipywidgets.FileUpload:
    """A button that keeps a file beside the notebook."""
    button = ipywidgets.FileUpload(description="Upload", tooltip=tooltip)

    def receive() -> None:
        if button.value:
            file, button.value = button.value[0], ()
            try:
                source = save_beside(file["name"], bytes(file["content"]))
            except InputError as error:
                failed(str(error))
            else:
                saved(source)

    button.observe(handler(receive), "value")
    return button
