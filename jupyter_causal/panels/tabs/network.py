"""What causes what: the methods that learn a graph, and the knowledge that they take."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from jupyter_causal.basics.catalogue import GRAPH_METHODS
from jupyter_causal.panels import controls, fields
from jupyter_causal.panels.fields import Field
from jupyter_causal.panels.forms import Form
from jupyter_causal.panels.knowledge import KnowledgeEditor
from jupyter_causal.panels.known import Known
from jupyter_causal.panels.result_view import Answer, ResultView
from jupyter_causal.panels.running import Remedy
from jupyter_causal.panels.selection import Selection
from jupyter_causal.panels.tabs.base import Analysis, MethodTab
from jupyter_causal.panels.tabs.inference import can_test

_ABOUT = {
    "peel": "Learn a network of measured variables from instruments, with tests of its edges.",
    "peel_glm": "Learn a network of binary, count or mixed variables from instruments.",
    "total_effects": "Test what each targeted variable moves. It allows for hidden causes and "
    "feedback, and needs the Targets on the Data tab.",
    "score_search": "Learn the graph that fits best. It needs no instruments.",
    "pc": "Learn a graph from conditional independences. It needs no instruments.",
}
_VARIABLES = {"total_effects": "effects", "score_search": "search", "pc": "search"}
# With lags="auto", knowledge may name any lag up to this.
_MOST_LAGS = 24


class NetworkTab(MethodTab):
    """`test` gets the variables of an edge or a pathway, or none for all edges."""

    title = fields.NETWORK
    doing = "Learning the graph"
    kinds = ("network",)

    def __init__(self, test: Callable[[Sequence[str]], None]) -> None:
        titles = {name: method.title for name, method in GRAPH_METHODS.items()}
        self.method = Form(
            [Field("function", "Method", "score_search", titles)], self._method_chosen
        )
        self.method.fields["function"].add_class("jc-method")
        self.forms = {name: Form.of(name, self.note_changes) for name in GRAPH_METHODS}
        self.knowledge = KnowledgeEditor(lambda: self.run(self._runner_in_view()), test)
        self._about, self.view = controls.Text(kind="quiet"), ResultView()
        self._test_all = controls.button(
            fields.BUTTONS["edge_table"], lambda: test(()), primary=True
        )
        lead = controls.row(self.view.headline, self._test_all.add_class("jc-run"))
        parts = [lead.add_class("jc-lead"), self.view.notes, self.knowledge.question, self.view]
        form = [self.method, *self.forms.values()]
        super().__init__(self._about, form, [*parts, self.knowledge], self.view)
        self.runner.mender = self.knowledge.runner.mender = lambda options: self.remedy(
            options, self.function, self.forms[self.function], self.run
        )
        self.view.notes.mender = self._mend_result
        self._method_chosen()
        self.present(None)

    @property
    def function(self) -> str:
        return str(self.method.values()["function"])

    @property
    def variable(self) -> str:  # type: ignore[override]
        return _VARIABLES.get(self.function, "fit")

    def choose(self, function: str, options: Mapping[str, Any] | None = None) -> None:
        """Choose a method, with these options and no others, or with None as its form stands."""
        self.method.fill({"function": function})
        if options is not None:
            self.forms[function].reset(options)
        self._method_chosen()

    def choices(self) -> dict[str, Any]:
        """The inverse of `take`."""
        options, known = self.forms[self.function].changes(), self.knowledge.everything.options()
        return {"function": self.function, "options": options, "known": known}

    def take(self, settings: dict[str, Any]) -> None:
        self.knowledge.adopt(Known.of(settings["known"]))
        self.choose(settings["function"], settings["options"])

    def analysis(self, selection: Selection) -> Analysis:
        settings = self.forms[self.function].values()
        return Analysis(self.function, selection, settings, self.knowledge.known)

    def select(self, selection: Selection | None) -> None:
        old = self.selection
        lags = selection.preparation.get("lags", 0) if selection else 0
        self.knowledge.select(
            selection.variables if selection else [],
            lags if isinstance(lags, int) else _MOST_LAGS,
            afresh=selection is None,
        )
        super().select(selection)
        if selection and (old is None or bool(old.instruments) != bool(selection.instruments)):
            self.choose("peel" if selection.instruments else "score_search")
        self._method_chosen()

    def set_visible(self, visible: bool) -> None:
        if visible:
            self.knowledge.list_files()
        super().set_visible(visible)

    def stop(self) -> None:
        super().stop()
        self.knowledge.runner.stop()

    def present(self, answer: Answer | None) -> None:
        self.view.show(answer)
        controls.reveal(self._test_all, answer and can_test(answer.traced.value))
        self._show_knowledge(answer)

    def _method_chosen(self) -> None:
        self._about.say(_ABOUT.get(self.function, ""))
        for function, form in self.forms.items():
            controls.reveal(form, function == self.function)
        self._show_knowledge(self.view.answer)
        self.note_changes()

    def _show_knowledge(self, answer: Answer | None) -> None:
        takes = self.selection is not None and self.analysis(self.selection).takes_knowledge
        testable = bool(answer and can_test(answer.traced.value))
        self.knowledge.takes_knowledge, self.knowledge.is_testable = takes, testable
        controls.reveal(self.knowledge, takes)
        question = self.knowledge.question
        # The choice of a lagged edge is not carried over, since it would lose its lag.
        question.offer(answer, () if question.lag else question.chosen, asks=takes or testable)
        question.ask(question.chosen)

    def _mend_result(self, options: Mapping[str, Any]) -> Remedy | None:
        """A remedy is for the method that gave the result, whichever is chosen by now."""
        function = self.used.function if self.used else self.function

        def run() -> None:
            self.choose(function)
            self.run(self._runner_in_view())

        return self.remedy(options, function, self.forms[function], run)

    def _runner_in_view(self) -> Any:
        return self.knowledge.runner if self.knowledge.question.is_open else self.runner
