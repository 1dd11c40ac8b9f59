"""The options that go to every method. Each is on show only where the data call for it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection, Sequence

import ipywidgets
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.panels import controls, fields
from jupyter_causal.panels.forms import Form
from jupyter_causal.panels.running import handler
from jupyter_causal.panels.sources import Source
from jupyter_causal.tables.convert.coding import categories, is_categorical
from jupyter_causal.tables.roles.controls import usual_controls

# A table of instruments with more columns than this holds no labels.
_MOST_LABEL_COLUMNS = 3
_OF_INSTRUMENTS = {"control", "targets", "depth", "kinship"}
_OF_SERIES = {"time", "lags", "trend", "seasons"}


class PreparationForm(Form):
    def __init__(self, on_change: Callable[[], object]) -> None:
        super().__init__(fields.preparation_fields(), on_change)
        self._called_for: set[str] = set()
        self._has_instruments = False
        self.everything = ipywidgets.Checkbox(description="All options", indent=False)
        self.everything.observe(handler(self.arrange), "value")
        self.children += (self.everything,)

    def adapt(
        self,
        columns: Sequence[str],
        instruments: pd.DataFrame,
        files: Sequence[Source],
        called_for: Collection[str],
    ) -> None:
        """`columns` may name a time, a group and so on. The likeliest come first."""
        named = {name: name for name in columns[: controls.MOST_LISTED] if name}
        tables = {source.label: source for source in files}
        labels = _labels(instruments)
        self.offer("control", {label: label for label in labels})
        self.offer("targets", {f"Column: {name}": name for name in named if labels} | tables)
        self.offer("kinship", tables)
        for option in ("depth", "groups", "time"):
            self.offer(option, named)
        self._has_instruments = bool(instruments.shape[1])
        self._called_for = {"missing", "transform", "targets", *called_for}
        self._called_for.update(["control"] * bool(labels))
        self.arrange()

    def call_for(self, options: Collection[str]) -> None:
        self._called_for.update(options)
        self.arrange()

    def arrange(self) -> None:
        wanted = {name for name in self.fields if name in self._called_for or self.is_set(name)}
        if wanted & _OF_SERIES:
            wanted |= _OF_SERIES
        for option, widget in self.fields.items():
            possible = self._has_instruments or option not in _OF_INSTRUMENTS
            controls.reveal(widget, possible and (option in wanted or self.everything.value))


def _labels(instruments: pd.DataFrame) -> list[str]:
    """What could mark untreated rows, the usual words first. A lone column may hold codes."""
    found: list[str] = []
    for _, column in instruments.items() if instruments.shape[1] <= _MOST_LABEL_COLUMNS else ():
        if is_categorical(column) or (instruments.shape[1] == 1 and column.dtype.kind in "iu"):
            with contextlib.suppress(InputError):  # Its cells are lists.
                found += categories(column).levels
    return [*dict.fromkeys([*usual_controls(found, ()), *found])][: controls.MOST_LISTED]
