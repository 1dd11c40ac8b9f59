"""The filters above a live graph. Only those that the scene gives a use are on show."""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import ipywidgets

from jupyter_causal.views.lags import has_lags
from jupyter_causal.views.legend import column_words, grade_words
from jupyter_causal.views.scene import Scene
from jupyter_causal.views.selection import (
    MOST_EDGES,
    STRONGEST,
    Bound,
    Selection,
    among_variables,
    arrows_and_links,
    grade,
    is_crowded,
    measures,
    shows_links,
    shows_unconnected,
    unconnected,
)


class Filters(ipywidgets.HBox):
    """`on_change` is called when the user changes the `selection`.

    The `switches` between views belong in the toolbar, and its owner places them.
    """

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._quiet = on_change, False
        self._usually_all: bool | None = None
        self.grades: dict[str, ipywidgets.Checkbox] = {}
        self.significant, self.instruments, self.everything = (self._switch() for _ in range(3))
        self.instruments.description = "Show the instruments"
        self._usually_links: bool | None = None
        self.links = ipywidgets.ToggleButtons(
            options=[("Arrows", False), ("All links", True)],
            tooltips=["Only edges whose direction is supported", "Also those with no direction"],
        )
        self.unrolled = ipywidgets.ToggleButtons(
            options=[("By series", False), ("Over time", True)],
            tooltips=["One node for each series", "One node for each series at each time step"],
        )
        self._usually_strongest: bool | None = None
        self.strongest = ipywidgets.ToggleButtons(
            options=[(f"Strongest {STRONGEST}", True), ("More", False)],
            tooltips=["Of the edges that pass the filters", f"Up to {MOST_EDGES} edges"],
        )
        self.switches = self.strongest, self.links, self.unrolled
        self.measure = ipywidgets.Dropdown(tooltip="Filter by", layout={"width": "auto"})
        self.relation = ipywidgets.Dropdown(options=["≥", "≤"], layout={"width": "52px"})
        self.limit = ipywidgets.Text(
            placeholder="any", continuous_update=False, layout={"width": "70px"}
        )
        self.measure.observe(self._measure_chosen, "value")
        for field in (self.relation, self.limit, *self.switches):
            field.observe(self._changed, "value")
        self._bound = ipywidgets.HBox([self.measure, self.relation, self.limit])
        self._fixed = (self.significant, self.instruments, self.everything, self._bound)
        super().__init__(self._fixed)
        self.add_class("jc-tools")

    @property
    def selection(self) -> Selection:
        limit = self._number()
        return Selection(
            hidden_grades=[name for name, switch in self.grades.items() if not switch.value],
            significant=self.significant.value,
            bound=None if limit is None else Bound(self.measure.value, self.relation.value, limit),
            instruments=self.instruments.value,
            unconnected=self.everything.value,
            links=self.links.value,
            unrolled=self.unrolled.value,
            most=STRONGEST if self.strongest.value else MOST_EDGES,
        )

    @property
    def complaint(self) -> str:
        typed = self.limit.value.strip()
        if typed and self._number() is None:
            return f"{typed!r} is not a number such as 0.05, so it filters nothing."
        return ""

    def offer(self, scene: Scene) -> None:
        """Fit the filters to a scene, and keep the settings that still apply."""
        edges, alone = among_variables(scene), len(unconnected(scene))
        counts = Counter(map(grade, edges))
        with self._quietly():
            for name in sorted(counts.keys() - self.grades.keys()):
                self.grades[name] = self._switch(True)
            for name, switch in self.grades.items():
                switch.description = f"{grade_words(name)} ({counts[name]:,})"
                _reveal(switch, counts[name] and len(counts) > 1, otherwise=True)
            if self._usually_links != (usually_links := shows_links(scene)):
                self.links.value = self._usually_links = usually_links
            _reveal(self.links, all(arrows_and_links(scene)), otherwise=True)
            if self._usually_strongest != (crowded := is_crowded(scene)):
                self.strongest.value = self._usually_strongest = crowded
            _reveal(self.strongest, crowded)
            _reveal(self.unrolled, has_lags(scene))
            passed = sum(bool(edge.significant) for edge in edges)
            self.significant.description = f"Significant only ({passed:,})"
            _reveal(self.significant, any(e.significant is not None for e in edges) and edges[1:])
            _reveal(self.instruments, any(node.instrument for node in scene.nodes))
            if self._usually_all != (usually_all := shows_unconnected(scene)):
                self.everything.value = self._usually_all = usually_all
            self.everything.description = f"Unconnected variables ({alone:,})"
            self.everything.layout.display = None if alone else "none"

            known = [measures(edge) for edge in edges] if edges[1:] else []
            names = list(dict.fromkeys(name for values in known for name in values))
            signed = {name for values in known for name, value in values.items() if value < 0}
            chosen = self.measure.value
            self.measure.options = [
                (column_words(name) + ", absolute" * (name in signed), name) for name in names
            ]
            if chosen in names:
                self.measure.value = chosen
            else:
                self.measure.value = next(iter(names), None)
                self._start_bound()
            self._bound.layout.display = None if names else "none"
        self.children = (*self.grades.values(), *self._fixed)

    def reset(self) -> None:
        with self._quietly():
            for switch in self.grades.values():
                switch.value = True
            self.significant.value = self.instruments.value = False
            self.links.value, self.unrolled.value = bool(self._usually_links), False
            self.strongest.value = bool(self._usually_strongest)
            self.everything.value, self.limit.value = bool(self._usually_all), ""

    def _number(self) -> float | None:
        with contextlib.suppress(ValueError):
            return number if math.isfinite(number := float(self.limit.value)) else None
        return None

    def _measure_chosen(self, change: Any) -> None:
        if not self._quiet:
            with self._quietly():
                self._start_bound()
            self._on_change()

    def _start_bound(self) -> None:
        small_is_good = str(self.measure.value).endswith(("pvalue", "qvalue", "stderr"))
        self.relation.value, self.limit.value = "≤" if small_is_good else "≥", ""

    def _switch(self, value: bool = False) -> ipywidgets.Checkbox:
        switch = ipywidgets.Checkbox(value, indent=False, layout={"width": "auto"})
        switch.observe(self._changed, "value")
        return switch

    def _changed(self, change: Any) -> None:
        if not self._quiet:
            self._on_change()

    @contextlib.contextmanager
    def _quietly(self) -> Iterator[None]:
        self._quiet = True
        try:
            yield
        finally:
            self._quiet = False


def _reveal(switch: Any, useful: object, otherwise: bool = False) -> None:
    """A hidden switch must not go on filtering."""
    switch.layout.display = None if useful else "none"
    if not useful:
        switch.value = otherwise
