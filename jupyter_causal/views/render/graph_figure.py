"""A laid-out graph with its legend and caption, drawn with matplotlib. Units are pixels."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Polygon

from jupyter_causal.views import colours
from jupyter_causal.views.legend import legend_of
from jupyter_causal.views.render import fonts, geometry
from jupyter_causal.views.render.boxes import EDGE_FONT, FONT, Box, one_line
from jupyter_causal.views.render.layout import Layout
from jupyter_causal.views.report import Chart
from jupyter_causal.views.scene import BAND_MARGIN, BAND_OPACITY, Node, Stroke

_MARGIN, _NARROWEST, _MOST_INCHES = 14.0, 440.0, 14.0
_SAMPLE = 30.0
_DASHES = {"solid": "-", "dashed": (0, (4, 3)), "dotted": (0, (1, 1.5))}


def graph_chart(layout: Layout) -> Chart:
    sheet = _Sheet(layout)
    inches = min(1 / 96, _MOST_INCHES / max(sheet.width, sheet.height / 1.5))
    return Chart(sheet.draw, layout.scene.legend, (sheet.width * inches, sheet.height * inches))


class _Sheet:
    """The graph, and under it the legend in rows and the caption."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        (left, top), (right, bottom) = layout.bounds
        room = max(right - left, _NARROWEST)
        # A large graph is shrunk to the page, and its legend must stay readable.
        self._grown = max(1.0, room / 1100)
        self._font = EDGE_FONT * self._grown
        self._left, self._top = (left + right - room) / 2, top
        row, x, y = 1.8 * self._font, 0.0, bottom + 2.4 * self._font
        self._samples: list[tuple[Stroke | Node, float, float]] = []
        self._words: list[tuple[str, float, float]] = []
        indent = (_SAMPLE + 6) * self._grown
        for entry in legend_of(layout.scene):
            lines = fonts.wrapped(one_line(entry.words), self._font, room - indent) or [""]
            span = indent + fonts.width("\n".join(lines), self._font)
            if x and x + span > room:
                x, y = 0.0, y + row
            self._samples.append((entry.sample, self._left + x, y))
            self._words += [(s, self._left + x + indent, y + row * i) for i, s in enumerate(lines)]
            x, y = x + span + 1.5 * self._font, y + row * (len(lines) - 1)
        for line in fonts.wrapped(one_line(layout.scene.legend), self._font, room):
            y += 0.85 * row
            self._words.append((line, self._left, y + 0.2 * row))
        self.width, self.height = room + 2 * _MARGIN, y + row / 2 - top + 2 * _MARGIN

    def draw(self, ax: Axes) -> None:
        left, top = self._left - _MARGIN, self._top - _MARGIN
        ax.set(xlim=(left, left + self.width), ylim=(top + self.height, top), aspect="equal")
        ax.set_axis_off()
        if (engine := ax.figure.get_layout_engine()) and len(ax.figure.axes) == 1:
            engine.execute(ax.figure)  # type: ignore[arg-type]
        shrink = min(ax.bbox.width / self.width, ax.bbox.height / self.height)
        pen, scene = _Pen(ax, 72 / ax.figure.dpi * shrink), self._layout.scene
        for edge, route in zip(scene.edges, self._layout.routes, strict=True):
            pen.edge(route.points, edge.stroke)
            if label := route.label:
                pen.box(label, facecolor="white", linewidth=0)
                pen.write(label.label, label.x, label.y, EDGE_FONT)
        for node in scene.nodes:
            box = self._layout.boxes[node.name]
            pen.node(box, node)
            pen.write(box.label, box.x, box.y, FONT)
        span = _SAMPLE * self._grown
        for sample, x, y in self._samples:
            if isinstance(sample, Stroke):
                pen.edge(np.array([(x, y), (x + span, y)]), sample, self._grown)
            else:
                pen.node(Box("", x + span / 2, y, 0.8 * span, 0.45 * span), sample)
        for words, x, y in self._words:
            pen.write(words, x, y, self._font, "left")


class _Pen:
    def __init__(self, ax: Axes, points: float) -> None:
        self._ax, self._points = ax, points

    def edge(self, line: np.ndarray, stroke: Stroke, grown: float = 1.0) -> None:
        points = self._points * grown
        if stroke.band:
            width = (stroke.width + 2 * BAND_MARGIN) * points
            self._line(line, color=stroke.band, lw=width, alpha=BAND_OPACITY, zorder=1)
        if stroke.head != "none":
            tip, total = line[-1], geometry.lengths(line)
            size = (8 + 1.3 * stroke.width + 3 * (stroke.head == "diamond")) * grown
            base = geometry.along(line, total[-1] - size)
            line = np.vstack([line[total < total[-1] - size], base])
            side, waist = (tip - base)[::-1] * (1, -1), (tip + base) / 2
            if stroke.head == "arrow":
                head = Polygon([tip, base + 0.45 * side, base - 0.45 * side], fc=stroke.ink, lw=0)
            else:
                corners = [tip, waist + 0.35 * side, base, waist - 0.35 * side]
                head = Polygon(corners, fc="white", ec=stroke.ink, lw=1.3 * points)
            head.set(alpha=stroke.opacity, zorder=2.5)
            self._add(head)
        dashes = _DASHES[stroke.line]
        self._line(
            line, color=stroke.ink, lw=stroke.width * points, ls=dashes, alpha=stroke.opacity
        )

    def node(self, box: Box, node: Node) -> None:
        self.box(
            box,
            facecolor=node.fill,
            edgecolor=colours.INK if node.doubtful else colours.GREY,
            linestyle="--" if node.doubtful else "-",
            linewidth=1.3 * self._points,
        )

    def box(self, box: Box, **style: Any) -> None:
        corner = (box.x - box.width / 2, box.y - box.height / 2)
        shape = f"round,pad=0,rounding_size={min(7, box.height / 4)}"
        self._add(FancyBboxPatch(corner, *box.size, boxstyle=shape, zorder=3, **style))

    def write(self, text: str, x: float, y: float, size: float, align: str = "center") -> None:
        lines = text.split("\n")
        for at, line in enumerate(lines):
            baseline = y + size * (0.36 + fonts.LINE * (at - (len(lines) - 1) / 2))
            style: dict[str, Any] = {"family": [fonts.FAMILY, "sans-serif"], "color": colours.INK}
            words = self._ax.text(x, baseline, line, size=size * self._points, ha=align, **style)
            words.set(zorder=4, in_layout=False)

    def _line(self, line: np.ndarray, **style: Any) -> None:
        self._add(Line2D(line[:, 0], line[:, 1], solid_capstyle="butt", marker="", **style))

    def _add(self, artist: Any) -> None:
        self._ax.add_artist(artist).set(in_layout=False, clip_on=False)
