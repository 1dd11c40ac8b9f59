"""What the tabs share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import ipywidgets

from jupyter_causal.basics.catalogue import METHODS
from jupyter_causal.basics.notes import Note
from jupyter_causal.engine.runtime.progress import Callback
from jupyter_causal.panels import controls
from jupyter_causal.panels.fields import DATA_OPTIONS, remedy_words
from jupyter_causal.panels.forms import Form
from jupyter_causal.panels.graph_slot import GraphSlot
from jupyter_causal.panels.known import Known
from jupyter_causal.panels.result_view import Answer, ResultView
from jupyter_causal.panels.running import Remedy, Runner
from jupyter_causal.panels.selection import Origin, Selection, not_used
from jupyter_causal.panels.tracing import Traced, call, parameters, stated

NO_TABLE = "Choose a table on the Data tab first."


@dataclass(frozen=True)
class Outcome:
    """A new answer, for the history. `kind` and `settings` are what `Tab.resume` takes.

    It is about the answer `base`, or else rests on the Data tab's choices, `origin`.
    """

    kind: str
    answer: Answer
    settings: dict[str, Any]
    base: Answer | None = None
    origin: Origin | None = None


class Tab(ipywidgets.VBox):
    """One question. Its `views` hold its results, and the first that has one stands for it."""

    title = "Result"
    # The kinds of its outcomes.
    kinds: tuple[str, ...] = ()
    # In a workbench: applies options that belong to another tab, then calls on with what is left.
    delegate: Callable[[Mapping[str, Any], Callable[[Any], object]], None] | None = None

    def __init__(self, parts: Sequence[ipywidgets.Widget], *views: ResultView) -> None:
        super().__init__(parts)
        self.views = views
        self.on_outcome: Callable[[Outcome], None] = lambda outcome: None
        self.add_class("jc-tab")

    @property
    def answer(self) -> Answer | None:
        return next((view.answer for view in self.views if view.answer), None)

    @property
    def answers(self) -> list[Answer]:
        """All that are on show, a whole result before the answer to a question about it."""
        return [view.answer for view in reversed(self.views) if view.answer]

    @property
    def recorded(self) -> list[Answer]:
        """`answers`, as the history knows them."""
        return self.answers

    def resume(self, kind: str, settings: dict[str, Any], answer: Answer | None) -> None:
        """Take on an outcome's settings, and show its answer or else compute it."""
        raise NotImplementedError

    def remedy(
        self, options: Mapping[str, Any], function: str, form: Form, run: Callable[[], object]
    ) -> Remedy | None:
        """A button that puts `function`'s options into its form, and others where they belong."""
        taken = parameters(function).keys() - DATA_OPTIONS
        own = {name: value for name, value in options.items() if name in taken}
        others = {name: value for name, value in options.items() if name not in taken}
        if others and self.delegate is None:
            return None

        def finish(rest: Mapping[str, Any]) -> None:
            form.impose(own | dict(rest))
            run()

        def apply() -> None:
            if others and self.delegate:
                self.delegate(others, finish)
            else:
                finish({})

        return Remedy(f"Run with {remedy_words(options, function)}", apply)

    def set_visible(self, visible: bool) -> None:
        waiting: list[Any] = [self]
        while waiting:
            if isinstance(widget := waiting.pop(), GraphSlot):
                widget.set_visible(visible)
            else:
                waiting += getattr(widget, "children", ())


class LoneResult(Tab):
    """A result that was given, and that can answer no further question."""

    def __init__(self, given: Traced) -> None:
        view, graph, answer = ResultView(), GraphSlot(), Answer.of(given)
        super().__init__([view.headline, view.notes, graph, view], view)
        view.show(answer)
        graph.show(answer)


@dataclass(frozen=True)
class Analysis:
    """A function with all that the user has chosen for it."""

    function: str
    selection: Selection
    settings: dict[str, Any]
    known: Known = Known()  # noqa: RUF009 (it is frozen)

    @property
    def takes_knowledge(self) -> bool:
        return "required" in parameters(self.function)

    @property
    def is_search(self) -> bool:
        """Whether it learns a graph from observation, which then claims its independences."""
        return METHODS[self.function].learns_graph and not METHODS[self.function].needs_instruments

    def options(self) -> dict[str, Any]:
        knowledge = self.known.options() if self.takes_knowledge else {}
        return self.selection.options(self.function) | self.settings | knowledge

    def stated_options(self) -> dict[str, Any]:
        """The options that differ from the function's defaults."""
        return stated(self.function, self.options())

    def notes(self) -> tuple[Note, ...]:
        ignored = self.selection.ignored(self.function)
        ignored += ["knowledge"] * bool(self.known and not self.takes_knowledge)
        return not_used(ignored)

    def run(self, name: str, progress: Callback) -> Traced:
        result = call(
            self.function, name, self.selection.table, progress=progress, **self.options()
        )
        return replace(result, notes=self.notes())


class MethodTab(Tab):
    """A tab that runs an analysis of the Data tab's selection."""

    doing: str
    # The variable that the result's line assigns.
    variable: str
    selection: Selection | None = None
    # The analysis behind the result on show.
    used: Analysis | None = None

    def __init__(
        self,
        intro: ipywidgets.Widget,
        form: Sequence[ipywidgets.Widget],
        parts: Sequence[ipywidgets.Widget],
        *views: ResultView,
    ) -> None:
        self.on_result: Callable[[], None] = lambda: None
        self.runner = Runner(
            *form, controls.button("Run", self.run, primary=True).add_class("jc-run")
        )
        self.outdated = controls.Text(kind="warning")
        self.inputs = ipywidgets.VBox([intro, self.runner, self.outdated])
        super().__init__([self.inputs, *parts], *views)

    def analysis(self, selection: Selection) -> Analysis:
        """What Run would do."""
        raise NotImplementedError

    def take(self, settings: dict[str, Any]) -> None:
        """Put an analysis's settings into the form."""
        raise NotImplementedError

    def resume(self, kind: str, settings: dict[str, Any], answer: Answer | None) -> None:
        self.take(settings)
        if answer is None or self.selection is None:
            return self.run()
        self.stop()
        return self._finished(self.analysis(self.selection), answer)

    def present(self, answer: Answer | None) -> None:
        raise NotImplementedError

    def select(self, selection: Selection | None) -> None:
        """A new table clears the result. New roles leave it, with a note."""
        old, self.selection = self.selection, selection
        if selection is None or old is None or old.table is not selection.table:
            self.stop()
            self._finished(None, None)
        self.note_changes()

    def stop(self) -> None:
        self.runner.stop()

    def run(self, runner: Runner | None = None) -> None:
        self.stop()
        runner = runner or self.runner
        if self.selection is None:
            return runner.fail(NO_TABLE)
        analysis = self.analysis(self.selection)
        return runner.start(
            self.doing,
            lambda progress: Answer.of(analysis.run(self.variable, progress)),
            lambda answer: self._finished(analysis, answer),
        )

    @property
    def is_outdated(self) -> bool:
        return bool(self.used and self.selection and self.used != self.analysis(self.selection))

    def note_changes(self) -> None:
        note = "The result below is from earlier choices. Press Run to update it."
        self.outdated.say(note * self.is_outdated)

    def _finished(self, analysis: Analysis | None, answer: Answer | None) -> None:
        self.used = analysis
        self.present(answer)
        self.note_changes()
        self.on_result()
        if analysis and answer:
            settings = {
                "function": analysis.function,
                "options": stated(analysis.function, analysis.settings),
                "known": analysis.known.options(),
            }
            self.on_outcome(
                Outcome(self.kinds[0], answer, settings, None, analysis.selection.origin)
            )
