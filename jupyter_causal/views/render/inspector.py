"""What stands beside a live graph: all that is known of the chosen edge or variable."""

from __future__ import annotations

import contextlib
import html
import json
from collections.abc import Sequence
from typing import Any

import ipywidgets

from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.engine.result import Result
from jupyter_causal.views import data_charts
from jupyter_causal.views.lags import at_lag
from jupyter_causal.views.legend import column_words, reason_for
from jupyter_causal.views.render import markup
from jupyter_causal.views.report import Chart, Section
from jupyter_causal.views.scene import Edge, Node, Scene
from jupyter_causal.views.selection import among_variables, importance

_MOST_LISTED = 8
_NO_ROWS = "This result holds no rows, so the data cannot be shown."


class Inspector(ipywidgets.VBox):
    """The `words` come at once, and the `chart` of the data when it is drawn."""

    def __init__(self) -> None:
        self.words, self.chart, self.more = (ipywidgets.HTML() for _ in range(3))
        super().__init__([self.words.add_class("jc-details"), self.chart, self.more])
        self.add_class("jc-inspector")
        self.use(Scene([], []), None, ())

    def use(self, scene: Scene, result: Result | None, sections: Sequence[Section]) -> None:
        """`sections` are the result's tables, in which an edge may have a row."""
        self._scene, self._result, self._sections = scene, result, sections
        self._shown: Node | Edge | None = None

    def prompt(self, lead: str, drawn: Scene | None = None) -> None:
        """Show some markup, and the strongest edges that are `drawn`."""
        edges = [e for e in among_variables(drawn) if not e.context] if drawn else []
        self._shown, self.chart.value = None, ""
        self.words.value = markup.block(lead)
        ranked = any(edge.size is not None or edge.share is not None for edge in edges)
        self.more.value = (
            _listed("Strongest first" if ranked else "Edges", edges) if edges[1:] else ""
        )

    def show(self, item: Node | Edge) -> None:
        if item == self._shown:
            return
        self._shown, self.chart.value = item, ""
        if isinstance(item, Node):
            edges = [e for e in self._scene.edges if item.name in (e.source, e.target)]
            words = f"<b>{markup.escaped(item.name)}</b>{markup.paragraphs(item.details)}"
            more = _listed(counted(len(edges), "edge") if edges else "No edges", edges)
        else:
            ends = item.source, item.target
            # An edge of a summary graph may stand for several lags.
            own = [e for e in self._scene.edges if (e.source, e.target) == ends and e.lag]
            edges = sorted(own, key=lambda e: e.lag != item.lag) if item.lag else [item]
            words, more = _described(edges[0]), self._numbers(item)
            more += _listed("At other lags", edges[1:]) * bool(edges[1:])
        self.words.value, self.more.value = markup.block(words), more
        self.chart.value = self._data(item)

    def _numbers(self, edge: Edge) -> str:
        rows = (
            f"<tr><td>{markup.escaped(column_words(name))}</td>"
            f'<td class="jc-number">{markup.escaped(markup.cell_text(value))}</td></tr>'
            for name, value in (self._row_of(edge) or edge.values).items()
        )
        body = "".join(rows)
        folded = not edge.values or any(edge.details)
        return body and markup.block(markup.folding("Numbers", f"<table>{body}</table>", folded))

    def _row_of(self, edge: Edge) -> dict[Any, Any]:
        for frame in (section.frame for section in self._sections if section.frame.shape[1] > 2):
            own = (frame.iloc[:, 0] == edge.source) & (frame.iloc[:, 1] == edge.target)
            if "lag" in frame:
                own &= frame["lag"] == edge.lag
            if own.any():
                return frame[own].iloc[0, 2:].to_dict()
        return {}

    def _data(self, item: Node | Edge) -> str:
        if self._result is None:
            return ""
        if (sample := self._result._sample) is None:
            return markup.block(markup.paragraphs([_NO_ROWS], "quiet"))
        chart: Chart | None = None
        if isinstance(item, Node):
            if item.name in sample.frame:
                chart = data_charts.variable_chart(self._result, sample, item.name)
        elif item.target in sample.frame:
            with contextlib.suppress(InputError):  # Its cause was not measured.
                chart = data_charts.edge_chart(
                    self._result, sample, self._scene, item.source, item.target, item.lag
                )
        return markup.block(markup.picture_html(chart)) if chart else ""


def title_of(edge: Edge) -> str:
    return f"{at_lag(edge.source, edge.lag)} {'—' if edge.head == 'none' else '→'} {edge.target}"


def _described(edge: Edge) -> str:
    lines = [*edge.details, reason_for(edge)]
    return f"<b>{markup.escaped(title_of(edge))}</b>{markup.paragraphs(lines)}"


def _interest(edge: Edge) -> float:
    """A series' own lag is mostly its strongest edge, and seldom the finding."""
    return importance(edge) - 4 * (edge.source == edge.target)


def _listed(title: str, edges: Sequence[Edge]) -> str:
    """The extension turns a click on an entry into a click on its edge."""
    entries = "".join(
        f'<button class="jc-edge" style="border-color: {edge.ink}" data-edge="'
        f'{html.escape(json.dumps({"ends": [edge.source, edge.target], "lag": edge.lag}))}">'
        f"{markup.escaped(title_of(edge))}</button>"
        for edge in sorted(edges, key=_interest, reverse=True)[:_MOST_LISTED]
    )
    rest = [f"and {len(edges) - _MOST_LISTED:,} more"] * (len(edges) > _MOST_LISTED)
    return markup.block(
        markup.paragraphs([title], "label") + entries + markup.paragraphs(rest, "quiet")
    )
