"""Showing a result: `Result` calls these when a notebook, a terminal or a user asks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from jupyter_causal.basics.errors import InputError
from jupyter_causal.views.progress import in_notebook
from jupyter_causal.views.render import markup
from jupyter_causal.views.report import Report
from jupyter_causal.views.reports import report_of
from jupyter_causal.views.scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jupyter_causal.engine.result import Result


def as_text(result: Result) -> str:
    return markup.plain_text(report_of(result), result.warnings)


def as_html(result: Result) -> str:
    report = report_of(result)
    return _top(report, result) + markup.block(markup.tail(report))


def plot(result: Result, ax: Axes | None) -> Axes:
    from jupyter_causal.views.render.figures import draw

    pictures = report_of(result).pictures
    if not pictures:
        raise InputError("This result has no picture. Use .to_frame() for its numbers.")
    return draw(pictures[0], ax)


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
    text = markup.plain_text(report, result.warnings)
    display({"text/plain": text, "text/html": _top(report, result)}, raw=True)
    for picture in report.pictures:
        if isinstance(picture, Scene):
            bundle = LiveGraph(picture)._repr_mimebundle_()
            display(bundle | {"text/plain": ""}, raw=True)
    display({"text/plain": "", "text/html": markup.block(markup.tail(report))}, raw=True)


def _top(report: Report, result: Result) -> str:
    pictures = "".join(map(markup.picture_html, report.pictures))
    return markup.STYLE + markup.block(markup.lead(report, result.warnings) + pictures)
