"""The results of a panel in order, each with the choices that give it again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import ipywidgets

from jupyter_causal.basics.catalogue import METHODS
from jupyter_causal.panels import controls
from jupyter_causal.panels.fields import setting_words
from jupyter_causal.panels.result_view import Answer
from jupyter_causal.panels.running import handler
from jupyter_causal.panels.selection import Origin

_LONGEST_TITLE = 44


@dataclass(eq=False)
class Step:
    """One result. After a restart it has no `answer`, until it is computed again.

    Attributes
    ----------
    kind : str
        The kind of question, by which the workbench finds the tab that answers it.
    settings : dict
        That tab's choices.
    origin : Origin
        The Data tab's choices.
    base : Step or None
        The result that it is about.
    comparable : bool
        Whether it has a graph of its own.
    """

    kind: str
    settings: dict[str, Any]
    origin: Origin
    base: Step | None
    title: str
    headline: str
    code: str
    comparable: bool
    answer: Answer | None = None

    @property
    def lineage(self) -> list[Step]:
        return [*(self.base.lineage if self.base else ()), self]


class History(ipywidgets.HBox):
    """A button for each step, and a list of those that the current one can be compared with."""

    def __init__(
        self, return_to: Callable[[Step], None], compare: Callable[[Step, Step], None]
    ) -> None:
        self.steps: list[Step] = []
        self._return_to, self._overlay = return_to, compare
        self._current: Step | None = None
        self._buttons = controls.Buttons("jc-step")
        self.other = ipywidgets.Dropdown(description="Compare with", tooltip="Overlay two graphs")
        self.other.observe(handler(self._other_chosen), "value")
        super().__init__([controls.Text("History", kind="label"), self._buttons, self.other])
        self.add_class("jc-row").add_class("jc-history")
        self.mark(None)

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def step_of(self, answer: Answer | None) -> Step | None:
        return next((step for step in self.steps if answer and step.answer is answer), None)

    def name_of(self, step: Step) -> str:
        return f"{self.steps.index(step) + 1}. {step.title}"

    def record(
        self,
        kind: str,
        answer: Answer,
        settings: dict[str, Any],
        origin: Origin,
        base: Step | None,
        expected: Step | None = None,
    ) -> Step:
        """The step of an answer: an earlier one for the same code and table, or else a new one."""
        code, headline = "\n".join(answer.traced.setup), answer.report.headline
        for step in filter(None, [expected, *reversed(self.steps)]):
            same_rows = step.answer is None or step.origin.has_the_tables_of(origin)
            if step.answer is answer or (step.code == code and same_rows):
                step.answer, step.headline, step.origin, step.base = answer, headline, origin, base
                return step
        title = self._title(settings, origin)
        comparable = "names" not in settings and answer.scene is not None
        self.steps.append(
            Step(kind, settings, origin, base, title, headline, code, comparable, answer)
        )
        return self.steps[-1]

    def mark(self, current: Step | None) -> None:
        """Show the steps, with this one as the current."""
        self._buttons.offer(
            [
                controls.Action(self.name_of(step), partial(self._return_to, step), step.headline)
                for step in self.steps
            ]
        )
        for step, button in zip(self.steps, self._buttons.children, strict=False):
            button.button_style = "info" if step is current else ""
        lineage = current.lineage if current else []
        self._current = next((step for step in reversed(lineage) if step.comparable), None)
        others = [step for step in self.steps if step.comparable and step is not self._current]
        self.other.options = [("Choose…", ""), *((self.name_of(step), step) for step in others)]
        self.other.value = ""
        controls.reveal(self.other, self._current and others)
        controls.reveal(self, self.steps)

    def _other_chosen(self) -> None:
        if (other := self.other.value) and self._current:
            self.other.value = ""
            self._overlay(self._current, other)

    def _title(self, settings: Mapping[str, Any], origin: Origin) -> str:
        """The method and the question, or what has changed since that method last ran."""
        function = settings["function"]
        title = METHODS[function].title
        earlier = [step for step in self.steps if step.settings["function"] == function]
        if names := settings.get("names"):
            title += f": {' → '.join(names)}"
        elif earlier and (change := _change(earlier[-1], settings, origin)):
            title += f" ({change})"
        return title if len(title) <= _LONGEST_TITLE else f"{title[: _LONGEST_TITLE - 1]}…"


def _change(before: Step, settings: Mapping[str, Any], origin: Origin) -> str:
    old, new = before.origin.choices, origin.choices
    if old["sources"] != new["sources"]:
        return str(new["sources"][0].name)
    pairs: Sequence[tuple[Any, Any]] = [
        (old["preparation"], new["preparation"]),
        (before.settings["options"], settings["options"]),
    ]
    for was, now in pairs:
        for option, value in now.items():
            if option not in was or was[option] != value:
                words = setting_words(option, value, settings["function"])
                return words if len(words) < 20 else f"with {words.partition(':')[0].lower()}"
    if before.settings.get("known") != settings.get("known"):
        return "new knowledge"
    return "new roles" * (old["roles"] != new["roles"])
