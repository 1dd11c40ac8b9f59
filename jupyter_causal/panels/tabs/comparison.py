"""Two results of the history, edge by edge."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from jupyter_causal.basics.syntax import Code
from jupyter_causal.panels import fields
from jupyter_causal.panels.graph_slot import GraphSlot
from jupyter_causal.panels.result_view import Answer, ResultView
from jupyter_causal.panels.running import Runner
from jupyter_causal.panels.tabs.base import Tab
from jupyter_causal.panels.tracing import Traced, assigned, call


class ComparisonTab(Tab):
    title = fields.COMPARISON

    def __init__(self) -> None:
        self.runner, self.view, self.graph = Runner(), ResultView(), GraphSlot()
        view = self.view
        super().__init__([self.runner, view.headline, view.notes, self.graph, view], view)

    def compare(self, answers: Mapping[str, Answer]) -> None:
        """`answers` are by their labels."""
        self._show(None)
        results = [answer.traced for answer in answers.values()]
        self.runner.start(
            "Comparing", lambda _: Answer.of(_compared(results, [*answers])), self._show
        )

    def _show(self, answer: Answer | None) -> None:
        self.view.show(answer)
        self.graph.show(answer)


def _compared(results: list[Traced], labels: list[str]) -> Traced:
    """The lines of two results may assign the same variables, so each is put aside in turn."""
    taken = frozenset().union(*(result.names for result in results))
    lines: list[str] = []
    kept = []
    for name, result in zip(("first", "second"), results, strict=True):
        own = assigned(result.value, name, result.expression, [replace(result, names=taken)])
        lines += own.setup
        kept.append(replace(own, reference=Code(own.expression), setup=()))
    comparison = call("compare", "comparison", *kept, labels=labels)
    return replace(comparison, setup=(*lines, *comparison.setup))
