"""Static pictures, drawn with matplotlib."""

from __future__ import annotations

import io
import threading
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Polygon

from jupyter_causal.views import colours
from jupyter_causal.views.render.layout import FONT, Box, Layout, arrange, curve
from jupyter_causal.views.report import Chart
from jupyter_causal.views.scene import Edge, Scene

_MARGIN = 34.0
_DASHES = {"solid": "-", "dashed": (0, (3, 2)), "dotted": (0, (1, 2))}
_STYLE: Any = {"text.parse_math": False, "text.usetex": False}
# matplotlib's settings are global, and panels draw from several threads.
_drawing = threading.RLock()


def draw(picture: Scene | Chart, ax: Axes | None) -> Axes:
    """Draw on `ax`, or in a new pyplot figure."""
    chart = _as_chart(picture)
    with _drawing, matplotlib.rc_context(_STYLE):
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=chart.size, layout="constrained").add_subplot()
        chart.draw(ax)
        # Tick labels are made on demand; made now, they keep a name such as "$x$" literal.
        ax.get_xticklabels(), ax.get_yticklabels()
    return ax


def image(picture: Scene | Chart, kind: str = "png") -> tuple[bytes, int]:
    """The picture as a PNG or SVG file, and its width in CSS pixels."""
    chart = _as_chart(picture)
    file = io.BytesIO()
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=chart.size, layout="constrained")
        chart.draw(figure.add_subplot())
        figure.savefig(file, format=kind, dpi=144, facecolor="white")
    return file.getvalue(), round(96 * chart.size[0])


def _as_chart(picture: Scene | Chart) -> Chart:
    if isinstance(picture, Chart):
        return picture
    layout = arrange(picture)
    width, height = _canvas(layout)
    inches = min(1 / 96, 14 / max(width, height))
    size = (width * inches, height * inches)
    return Chart(lambda ax: _draw_graph(layout, ax), picture.legend, size)


def _canvas(layout: Layout) -> tuple[float, float]:
    return max(layout.width + 4 * _MARGIN, 380), layout.height + 2 * _MARGIN + 16


def _draw_graph(layout: Layout, ax: Axes) -> None:
    width, height = _canvas(layout)
    left = (layout.width - width) / 2
    ax.set(xlim=(left, left + width), ylim=(height - _MARGIN, -_MARGIN), aspect="equal")
    ax.set_axis_off()
    if (engine := ax.figure.get_layout_engine()) and len(ax.figure.axes) == 1:
        engine.execute(ax.figure)  # type: ignore[arg-type]
    points = 72 / ax.figure.dpi * min(ax.bbox.width / width, ax.bbox.height / height)
    for edge, bend in zip(layout.edges, layout.bends, strict=True):
        _draw_edge(ax, edge, layout.boxes[edge.source], layout.boxes[edge.target], bend, points)
    for box in layout.boxes.values():
        outline = FancyBboxPatch(
            (box.x - box.width / 2, box.y - box.height / 2),
            box.width,
            box.height,
            boxstyle="round,pad=0,rounding_size=7",
            facecolor=box.node.fill,
            edgecolor=colours.INK if box.node.doubtful else colours.GREY,
            linestyle="--" if box.node.doubtful else "-",
            linewidth=1.3 * points,
            zorder=3,
        )
        ax.add_artist(outline).set_in_layout(False)
        _write(ax, box.x, box.y, box.label, FONT * points)
    if layout.omitted:
        _write(ax, layout.width / 2, height - _MARGIN - 10, layout.omitted, max(11 * points, 7))


def _draw_edge(ax: Axes, edge: Edge, start: Box, end: Box, bend: float, points: float) -> None:
    path = curve(start, end, bend, 200)
    path = path[(np.abs(path - (end.x, end.y)) > (end.width / 2, end.height / 2)).any(axis=1)]
    if edge.head != "none":
        size, tip = 7 + 1.3 * edge.thickness, path[-1]
        shaft = path[np.hypot(*(path - tip).T) > size]
        path = shaft if len(shaft) else path[:1]
        side = 0.45 * (tip - path[-1])[::-1] * (1, -1)
        head = Polygon([tip, path[-1] + side, path[-1] - side], facecolor=edge.ink, linewidth=0)
        ax.add_artist(head).set_in_layout(False)
    style = {"color": edge.ink, "lw": edge.thickness * points, "ls": _DASHES[edge.stroke.line]}
    ax.plot(*path.T, **style, solid_capstyle="butt", in_layout=False)  # type: ignore[arg-type]
    if edge.label:
        x, y = curve(start, end, bend, 3)[1]
        _write(ax, x, y, edge.label, 11 * points, backing="white")


def _write(ax: Axes, x: float, y: float, text: str, size: float, backing: str = "") -> None:
    label = ax.text(
        x, y, text, fontsize=size, ha="center", va="center", color=colours.INK, zorder=4
    )
    label.set_in_layout(False)
    if backing:
        label.set_bbox({"facecolor": backing, "linewidth": 0, "pad": 1, "alpha": 0.9})
