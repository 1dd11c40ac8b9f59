"""The advice on a table, with a button for each method that suits it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import ipywidgets

from jupyter_causal.engine.advice import Recommendation
from jupyter_causal.panels import controls
from jupyter_causal.panels.result_view import Answer, ResultView
from jupyter_causal.views.render import markup


class AdviceView(ResultView):
    def __init__(self, follow: Callable[[Recommendation], None]) -> None:
        self._follow = follow
        self._suited: list[Recommendation] = []
        self.methods = ipywidgets.VBox().add_class("jc-methods")
        super().__init__(brief=True)

    def show(self, answer: Answer | None, beside_another: bool = False) -> None:
        controls.reveal(self.methods, answer)
        if answer is None:
            super().show(None)
            return
        advice = answer.traced.value
        findings = advice.findings
        remarks = [*findings["finding"][findings["flagged"]]]
        remarks.append(" ".join(findings["finding"][~findings["flagged"]]))
        # The buttons stand for the report's lines to run.
        report = replace(
            answer.report,
            remarks=remarks,
            pictures=[],
            sections=[part for part in answer.report.sections if "line" not in part.frame],
        )
        super().show(replace(answer, report=report))

        self._suited = [method for method in advice.recommendations if method.suits]
        for index in range(len(self.methods.children), len(self._suited)):
            start = controls.button("Run", partial(self._run, index), primary=not index).add_class(
                "jc-run"
            )
            self.methods.children += (ipywidgets.HBox([start, ipywidgets.HTML()]),)
        for index, row in enumerate(self.methods.children):
            controls.reveal(row, index < len(self._suited))
        for method, row in zip(self._suited, self.methods.children, strict=False):
            start, words = row.children
            start.tooltip = f"Run: {method.title}"
            title, why = markup.escaped(method.title), markup.escaped(method.why)
            words.value = markup.block(f"<b>{title}.</b> {why}")

    def _run(self, index: int) -> None:
        if self.answer is not None and index < len(self._suited):
            self._follow(self._suited[index])
