"""Showing a result: `Result` calls these when a notebook, a terminal or a user asks."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING

from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.basics.files import as_path, replacing
from jupyter_causal.views.progress import in_notebook
from jupyter_causal.views.render import markup
from jupyter_causal.views.report import Chart, Report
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


def as_snapshot(result: Result | None) -> str:
    """What a saved notebook shows in place of a panel. It is hidden while the panel is live."""
    closed = markup.block(markup.paragraphs(["Run this cell to open the panel."], "quiet"))
    body = markup.STYLE if result is None else as_html(result)
    return f'<div class="jc-snapshot">{closed}{body}</div>'


def methods(result: Result) -> str:
    from jupyter_causal.views.reports.methods import methods_of

    return methods_of(result)


def plot(result: Result, ax: Axes | None) -> Axes:
    from jupyter_causal.views.render.figures import draw

    return draw(_picture(result, 0), ax)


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
