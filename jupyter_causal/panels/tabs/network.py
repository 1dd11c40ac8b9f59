"""What causes what: the methods that learn a graph, and the knowledge that they take."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from jupyter_causal.panels import controls, fields
from jupyter_causal.panels.fields import Field
from jupyter_causal.panels.forms import Form
from jupyter_causal.panels.knowledge import KnowledgeEditor
from jupyter_causal.panels.result_view import Answer, ResultView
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


class NetworkTab(MethodTab):
    title = fields.NETWORK
    doing = "Learning the graph"

    def __init__(self, test_all: Callable[[], None]) -> None:
        methods = Field("function", "Method", {v: k for k, v in fields.METHODS.items()})
        self.method = Form([methods], self._method_chosen)
        self.method.fields["function"].add_class("jc-method")
        self.forms = {name: Form.of(name, self.note_changes) for name in fields.METHODS}
        self.knowledge = KnowledgeEditor(lambda: self.run(self._runner_in_view()))
        self._about, self.view = controls.Text(), ResultView()
        self._test_all = controls.button(fields.BUTTONS["edge_table"], test_all, primary=True)
        parts = [self.view.headline, controls.row(self._test_all), self.view.remarks]
        form = [self.method, *self.forms.values()]
        super().__init__(self._about, form, [*parts, self.knowledge, self.view], self.view)
        self.choose("score_search", {})
        self.present(None)

    @property
    def function(self) -> str:
        return str(self.method.values()["function"])

    @property
    def variable(self) -> str:  # type: ignore[override]
        return _VARIABLES.get(self.function, "fit")

    def choose(self, function: str, options: Mapping[str, Any]) -> None:
        self.method.fill({"function": function})
        self.forms[function].fill(options)
        self._method_chosen()

    def analysis(self, selection: Selection) -> Analysis:
        settings = self.forms[self.function].values()
        return Analysis(self.function, selection, settings, self.knowledge.known)

    def select(self, selection: Selection | None) -> None:
        old = self.selection
        self.knowledge.select(selection.variables if selection else [], afresh=selection is None)
        if selection is not None:
            self.forms["peel_glm"].offer("groups", selection.left_out)
        super().select(selection)
        if selection and (old is None or bool(old.instruments) != bool(selection.instruments)):
            self.choose("peel" if selection.instruments else "score_search", {})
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
        self._about.say(_ABOUT[self.function])
        for function, form in self.forms.items():
            controls.reveal(form, function == self.function)
        self._show_knowledge(self.view.answer)
        self.note_changes()

    def _show_knowledge(self, answer: Answer | None) -> None:
        takes = self.selection is not None and self.analysis(self.selection).takes_knowledge
        controls.reveal(self.knowledge.box, takes)
        question = self.knowledge.question
        question.offer(answer.scene if answer else None, question.chosen, asks=takes)
        question.ask(question.chosen)

    def _runner_in_view(self) -> Any:
        return self.knowledge.runner if self.view.answer else self.runner
