"""A result in a panel: its report, its downloads and the code that gives it again."""

from __future__ import annotations

from dataclasses import dataclass, replace

import ipywidgets
import traitlets

from jupyter_causal.basics.notes import Note
from jupyter_causal.panels import controls
from jupyter_causal.panels.downloads import Downloads, files_of
from jupyter_causal.panels.notes_view import NotesView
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


@dataclass(frozen=True, eq=False)
class Answer:
    """A result with its report, which takes time and so is made in the run's thread.

    So are the charts: one that came later could move a graph from under the pointer.
    """

    traced: Traced
    report: Report
    notes: list[Note]
    charts: str

    @staticmethod
    def of(traced: Traced, with_charts: bool = True) -> Answer:
        report = report_of(traced.value)
        charts = [picture for picture in report.pictures if isinstance(picture, Chart)]
        return Answer(
            traced,
            report,
            [*changed_since(traced), *traced.notes, *traced.value.notes],
            "".join(map(markup.picture_html, charts if with_charts else ())),
        )

    @property
    def scene(self) -> Scene | None:
        return next((p for p in self.report.pictures if isinstance(p, Scene)), None)


class ResultView(ipywidgets.VBox):
    """All that stands below a result's graph. Its owner places `headline`, `notes` and the graph.

    With `brief`, tables are folded.
    """

    answer = traitlets.Instance(Answer, allow_none=True)

    def __init__(self, brief: bool = False) -> None:
        self._brief = brief
        self.headline, self.notes = ipywidgets.HTML(), NotesView()
        self.remarks, self.charts, self.tables, self.code = (ipywidgets.HTML() for _ in range(4))
        self.downloads = Downloads()
        super().__init__([self.remarks, self.downloads, self.charts, self.tables, self.code])
        self.add_class("jc-result")
        self.show(None)

    def show(self, answer: Answer | None, beside_another: bool = False) -> None:
        """Beside another result, it repeats its headline and marks its downloads as its own."""
        controls.reveal(self, answer)
        self.notes.show(answer.notes if answer else ())
        if answer is None:
            self.downloads.offer([])
            for part in (self.headline, self.remarks, self.charts, self.tables, self.code):
                part.value = ""
        else:
            self._fill(answer, beside_another)
        self.answer = answer

    def _fill(self, answer: Answer, beside_another: bool) -> None:
        report = answer.report
        if self._brief:
            report = replace(report, sections=[replace(s, folded=True) for s in report.sections])
        headline = markup.paragraphs([report.headline], "headline")
        self.headline.value = markup.block(markup.insert_button(answer.traced.cell) + headline)
        remarks = markup.paragraphs([report.headline] * beside_another, "label")
        remarks += markup.paragraphs(report.remarks)
        self.remarks.value = remarks and markup.block(remarks)
        self.downloads.offer(
            files_of(answer.traced.value, report), "This answer: " * beside_another
        )
        self.charts.value = answer.charts and markup.block(answer.charts)
        self.tables.value = markup.block(markup.tail(report))
        self.code.value = markup.block(
            f'<div class="jc-code-title"><b>To get this result again</b>{_COPY}</div>'
            f'<pre class="jc-code">{markup.escaped(answer.traced.cell)}</pre>'
        )
