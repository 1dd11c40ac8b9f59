"""Static pictures, drawn with matplotlib.

Panels draw in the background while the user's cells run. So nothing here changes rcParams or the
warning filters, not even for a moment: putting them back would undo what a cell set meanwhile.
"""

from __future__ import annotations

import functools
import importlib.util
import io
import sys
import threading
from collections import ChainMap
from types import ModuleType
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from jupyter_causal.views.render import fonts
from jupyter_causal.views.render.boxes import printable
from jupyter_causal.views.render.graph_figure import graph_chart
from jupyter_causal.views.render.layout import Layout, arrange
from jupyter_causal.views.report import Chart
from jupyter_causal.views.scene import Scene
from jupyter_causal.views.selection import Selection, selected

Picture = Scene | Layout | Chart

KINDS = ("pdf", "png", "svg")
PRINT_DPI = 300
_EDITABLE_TEXT = {"svg.fonttype": "none", "pdf.fonttype": 42, "pdf.use14corefonts": False}
# matplotlib shares its text caches and its parser of formulas among threads.
_drawing = threading.RLock()


def draw(picture: Picture, ax: Axes | None) -> Axes:
    """Draw on `ax`, or in a new pyplot figure."""
    chart = _as_chart(picture)
    with _drawing:
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=chart.size, layout="constrained").add_subplot()
        _draw(chart, ax)
    return ax


def image(picture: Picture, kind: str = "png", dpi: int = PRINT_DPI) -> tuple[bytes, int]:
    """The picture as a file of one of the `KINDS`, and its width in CSS pixels."""
    chart, file = _as_chart(picture), io.BytesIO()
    with _drawing:
        if isinstance(picture, Chart):
            figure = Figure(figsize=chart.size, layout="constrained")
            _draw(chart, figure.add_subplot())
        else:
            figure = Figure(figsize=chart.size, facecolor="white")
            figure.set_layout_engine("none")
            _draw(chart, figure.add_axes((0, 0, 1, 1)))
        if kind == "png":  # print_figure would go over the figure twice.
            figure.set_dpi(dpi)
            FigureCanvasAgg(figure).print_png(file)
        else:
            canvas = _backend(kind).FigureCanvas(figure)
            canvas.print_figure(file, format=kind, dpi=dpi, facecolor=figure.get_facecolor())
    return file.getvalue(), round(96 * chart.size[0])


def _as_chart(picture: Picture) -> Chart:
    if isinstance(picture, Scene):
        picture = arrange(selected(picture, Selection()))
    return graph_chart(picture) if isinstance(picture, Layout) else picture


def _draw(chart: Chart, ax: Axes) -> None:
    """Draw, and keep the new texts literal: "$x$" may be the name of a variable."""
    figure = ax.figure
    others = set(figure.axes) - {ax}
    earlier = {text: text.get_text() for text in figure.findobj(Text)}
    chart.draw(ax)
    for axes in set(figure.axes) - others:
        for axis in (axes.xaxis, axes.yaxis):
            # Tick labels are made on demand, and written anew at each drawing.
            labels = [label.get_text() for label in axis.get_ticklabels()]
            if labels != (legal := [*map(printable, labels)]):
                axis.set_ticks(axis.get_ticklocs(), legal)
    for text in figure.findobj(Text):
        if text.get_text() != earlier.get(text):
            _make_literal(text)


def _make_literal(text: Text) -> None:
    text.set_text(words := printable(text.get_text()))
    text.set_usetex(False)
    if "$" in words and not words.startswith(r"$\mathdefault{"):  # The numbers of a log axis.
        text.set_parse_math(False)
    if extra := fonts.fallbacks(words):
        text.set_fontfamily([*text.get_fontfamily(), *extra])


class _OwnSettings:
    """matplotlib as a private back end sees it."""

    def __getattr__(self, name: str) -> Any:
        value = getattr(matplotlib, name)
        return ChainMap(_EDITABLE_TEXT, value) if name == "rcParams" else value


@functools.cache
def _backend(kind: str) -> ModuleType:
    """A private copy of a back end, since only rcParams can tell one to keep text as text."""
    from matplotlib.backends import backend_pdf, backend_svg

    public = backend_pdf if kind == "pdf" else backend_svg
    spec = importlib.util.spec_from_file_location(f"{public.__name__}_editable", public.__file__)
    assert spec is not None and spec.loader is not None
    private = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(private)
    vars(private)["mpl"] = _OwnSettings()
    return private
