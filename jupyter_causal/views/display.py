"""Showing a result: `Result` calls these when a notebook, a terminal or a user asks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.basics.files import as_path, replacing
from jupyter_causal.basics.notes import Note
from jupyter_causal.views.progress import in_notebook
from jupyter_causal.views.render import markup
from jupyter_causal.views.report import Chart, Report
from jupyter_causal.views.reports import report_of
from jupyter_causal.views.scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jupyter_causal.engine.result import Result

# For a result of the magic: its line with more options, so that a remedy can be a button.
LINES: WeakKeyDictionary[Result, markup.Remedied] = WeakKeyDictionary()


def as_text(result: Result) -> str:
    return markup.plain_text(report_of(result), result.notes)


def as_html(result: Result, notes: Sequence[Note] | None = None) -> str:
    """`notes` stand in for the result's own."""
    parts = _parts(report_of(result), result.notes if notes is None else notes)
    return "".join(part for part in parts if isinstance(part, str))


def as_snapshot(body: str) -> str:
    """What a saved notebook shows in place of a panel. It is hidden while the panel is live."""
    closed = markup.block(markup.paragraphs(["Run this cell to open the panel."], "quiet"))
    return f'<div class="jc-snapshot">{markup.STYLE}{closed}{body.replace(markup.STYLE, "")}</div>'


def methods(result: Result) -> str:
    from jupyter_causal.views.reports.methods import methods_of

    return methods_of(result)


def plot(result: Result, ax: Axes | None) -> Axes:
    from jupyter_causal.views.render.figures import draw

    return draw(_picture(result, 0), ax)


def plot_edge(result: Result, ax: Axes | None, **request: Any) -> Axes:
    from jupyter_causal.views.edge_request import requested_chart
    from jupyter_causal.views.render.figures import draw

    return draw(requested_chart(result, **request), ax)


def save_figure(result: Result, path: object, picture: int) -> None:
    from jupyter_causal.views.render import figures, on_screen

    target = as_path(path)
    if (kind := target.suffix.lower()[1:]) not in figures.KINDS:
        raise InputError(f"path must end in .pdf, .png or .svg, and {target.name!r} does not.")
    chosen = _picture(result, picture)
    shown = on_screen.layout_of(chosen) if isinstance(chosen, Scene) else None
    content, _ = figures.image(shown or chosen, kind)
    with replacing(target) as file:
        file.write(content)


def _picture(result: Result, index: int) -> Scene | Chart:
    pictures = report_of(result).pictures
    if not pictures:
        raise InputError("This result has no picture. Use .to_frame() for its numbers.")
    if not isinstance(index, Integral) or not 0 <= int(index) < len(pictures):
        raise InputError(
            f"This result has {counted(len(pictures), 'picture')}, counted from 0, "
            f"so picture cannot be {index!r}."
        )
    return pictures[index]


def show(result: Result) -> None:
    """Publish the static display, and in a notebook a live graph for each scene.

    The static graph is an output of its own, because a front end with no kernel shows nothing in
    place of a widget. The style sheet hides it while the live graph is on the page.
    """
    from IPython.display import display

    if not in_notebook():
        display({"text/plain": as_text(result), "text/html": as_html(result)}, raw=True)
        return
    from jupyter_causal.views.render.live_graph import LiveGraph

    report = report_of(result)
    text = markup.plain_text(report, result.notes)
    for part in _parts(report, result.notes, LINES.get(result)):
        if isinstance(part, str):
            display({"text/plain": text, "text/html": part}, raw=True)
        else:
            live = LiveGraph(part, result=result, sections=report.sections)
            display(live._repr_mimebundle_() | {"text/plain": ""}, raw=True)
        text = ""


def _parts(
    report: Report, notes: Sequence[Note], line_with: markup.Remedied | None = None
) -> Iterator[str | Scene]:
    """The display as HTML, cut after each static graph, where its scene follows."""
    style, body = markup.STYLE, markup.lead(report, notes, line_with)
    remarks = markup.paragraphs(report.remarks)
    for picture in report.pictures:
        body += markup.picture_html(picture)
        if isinstance(picture, Scene):
            yield from (style + markup.block(body), picture)
            style = body = ""
        body, remarks = body + remarks, ""
    yield style + markup.block(body + remarks + markup.tail(report))
