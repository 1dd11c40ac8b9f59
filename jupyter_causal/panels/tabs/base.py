"""What the tabs share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets

from jupyter_causal.basics.errors import InputError
from jupyter_causal.engine.runtime.progress import Callback
from jupyter_causal.panels import controls
from jupyter_causal.panels.graph_slot import GraphSlot
from jupyter_causal.panels.result_view import Answer, ResultView
from jupyter_causal.panels.running import Runner
from jupyter_causal.panels.selection import Selection
from jupyter_causal.panels.tracing import Traced


class Tab(ipywidgets.VBox):
    """One method. Alone, on a result that was given, it shows that result."""

    title = "Result"

    def __init__(self, parts: Sequence[ipywidgets.Widget], view: ResultView) -> None:
        super().__init__(parts)
        self.view = view
        self.add_class("jc-tab")

    @property
    def answer(self) -> Answer | None:
        """The result that the panel's `result` stands for."""
        return self.view.answer

    def adopt(self, given: Traced) -> None:
        self.view.show(Answer.of(given))

    def set_visible(self, visible: bool) -> None:
        waiting: list[Any] = [self]
        while waiting:
            if isinstance(widget := waiting.pop(), GraphSlot):
                widget.set_visible(visible)
            else:
                waiting += getattr(widget, "children", ())


class MethodTab(Tab):
    """A form that runs a method on the Data tab's selection."""

    doing: str

    def __init__(self, intro: str, form: controls.Form, view: ResultView, *more: Any) -> None:
        self.form = form
        self.selection: Selection | None = None
        # The selection behind the result on show, and who wants to know of a new result.
        self.used: Selection | None = None
        self.on_result: Callable[[], None] = lambda: None
        self.start = controls.button("Run", self.run, primary=True)
        self.runner = Runner(form, self.start)
        self.outdated = controls.Text(kind="warning")
        self._inputs = ipywidgets.VBox([controls.Text(intro), self.runner, self.outdated])
        super().__init__([self._inputs, *more] if more else [self._inputs, view], view)
        for field in form.fields.values():
            field.observe(lambda change: self._note_changes(), "value")
        self._options: dict[str, Any] = {}

    def analyse(self, selection: Selection, options: dict[str, Any], progress: Callback) -> Traced:
        raise NotImplementedError

    def adopt(self, given: Traced) -> None:
        """With no rows to run on, the form has no use."""
        controls.reveal(self._inputs, False)
        self.present(Answer.of(given))

    def select(self, selection: Selection | None) -> None:
        """A new table clears the result. New roles leave it, with a note."""
        old, self.selection = self.selection, selection
        if selection is None or old is None or old.table is not selection.table:
            self.runner.stop()
            self.used = None
            self.present(None)
        self._note_changes()

    def follow(self, method: str, options: Mapping[str, Any]) -> None:
        """Run as the advice suggests."""
        self.form.fill(options)
        self.run()

    def run(self) -> None:
        selection, options = self.selection, self.form.values()

        def work(progress: Callback) -> Answer:
            if selection is None:
                raise InputError("Choose a table on the Data tab first.")
            return Answer.of(self.analyse(selection, dict(options), progress))

        def done(answer: Answer) -> None:
            self.used, self._options = selection, options
            self.present(answer)
            self._note_changes()

        self.runner.start(self.doing, work, done)

    def present(self, answer: Answer | None) -> None:
        if answer is None:
            self.view.clear()
        else:
            self.view.show(answer)
        self.on_result()

    @property
    def is_outdated(self) -> bool:
        now = self.selection, self.form.values()
        return self.used is not None and (self.used, self._options) != now

    def _note_changes(self) -> None:
        note = "The result below is from earlier choices. Press Run to update it."
        self.outdated.say(note * self.is_outdated)


def lone_result() -> Tab:
    view = ResultView()
    return Tab([view], view)
