"""A result in a panel: its report, its downloads and the code that gives it again."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import ipywidgets

from jupyter_causal.panels import controls
from jupyter_causal.panels.downloads import download_links
from jupyter_causal.panels.graph_slot import GraphSlot
from jupyter_causal.panels.running import Latest
from jupyter_causal.panels.sources import changed_since
from jupyter_causal.panels.tracing import Traced
from jupyter_causal.views.render import markup
from jupyter_causal.views.report import Chart, Report
from jupyter_causal.views.reports import report_of
from jupyter_causal.views.scene import Scene

_COPY = (
    '<button class="jupyter-button jc-copy" onclick="getSelection().selectAllChildren('
    "this.parentNode.nextSibling); document.execCommand('copy')\">Copy</button>"
)
# Pictures are drawn one at a time. Whoever waited here learns first whether it is still wanted.
_drawing = threading.Lock()


@dataclass(frozen=True)
class Answer:
    """A result with its report, which takes time and so is made in the run's thread.

    So are the charts: one that came later would move a graph below it from under the pointer.
    """

    traced: Traced
    report: Report
    caveat: str
    charts: str

    @staticmethod
    def of(traced: Traced) -> Answer:
        report = report_of(traced.value)
        charts = "".join(markup.picture_html(p) for p in report.pictures if isinstance(p, Chart))
        return Answer(traced, report, changed_since(traced), charts and markup.block(charts))

    @property
    def scene(self) -> Scene | None:
        return next((p for p in self.report.pictures if isinstance(p, Scene)), None)


class ResultView(ipywidgets.VBox):
    """The words come at once, and the downloads when they are drawn.

    Without `graph` the scene is left to another part of the tab, and with `brief` tables are
    folded.
    """

    def __init__(self, graph: bool = True, brief: bool = False) -> None:
        self.answer: Answer | None = None
        self.lead, self.charts, self.tables, self.downloads, self.code = (
            ipywidgets.HTML() for _ in range(5)
        )
        self.graph = GraphSlot()
        self.has_graph, self._brief = graph, brief
        self._pictures = Latest()
        parts = [self.lead, self.graph, self.charts, self.tables, self.downloads, self.code]
        super().__init__(parts)
        self.add_class("jc-result")
        self.clear()

    def show(self, answer: Answer) -> None:
        self.answer = answer
        report, result = answer.report, answer.traced.value
        controls.reveal(self, True)
        self.lead.value = markup.block(markup.lead(report, result.warnings))
        self.graph.show(answer.scene if self.has_graph else None)
        if self._brief:
            report = replace(report, sections=[replace(s, folded=True) for s in report.sections])
        self.tables.value = markup.block(markup.tail(report))
        self.code.value = markup.block(
            f'<div class="jc-code-title"><b>To get this result again</b>{_COPY}</div>'
            f'<pre class="jc-code">{markup.escaped(answer.traced.cell)}</pre>'
            + markup.paragraphs([answer.caveat], "warning")
        )
        self.charts.value = answer.charts
        self.downloads.value = markup.block(markup.paragraphs(["Preparing downloads…"], "quiet"))

        def links(check: Callable[[], None]) -> str:
            with _drawing:
                check()
                return download_links(result, answer.report, check)

        self._pictures.start(
            links, lambda html: setattr(self.downloads, "value", html), self._not_drawn
        )

    def clear(self) -> None:
        self.answer = None
        self._pictures.stop()
        self.graph.show(None)
        for part in (self.lead, self.charts, self.tables, self.downloads, self.code):
            part.value = ""
        controls.reveal(self, False)

    def close(self) -> None:
        self._pictures.stop()
        super().close()

    def _not_drawn(self, message: str) -> None:
        self.downloads.value = markup.block(markup.paragraphs([message], "error"))
