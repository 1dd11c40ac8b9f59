"""Which part of a layout is in view, and how large."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from jupyter_causal.views.render.boxes import bounds_of
from jupyter_causal.views.render.layout import PAGE, Layout
from jupyter_causal.views.selection import importance

READABLE, CLOSEST, PADDING = 0.85, 1.2, 16
LOWEST, TALLEST = 400, 560
_WINDOW = np.array([PAGE, TALLEST]) / READABLE


@dataclass(frozen=True)
class Frame:
    """What to bring into view: a box, or if that takes less than `least` zoom, a point in it.

    The extension fits it to the real canvas, and again when that is resized.
    """

    corners: list[list[float]]
    anchor: list[float]
    least: float = READABLE

    def viewport(self, height: int) -> dict[str, Any]:
        """Zoom and pan for a canvas of the usual width."""
        size = (PAGE, height)
        room, (low, high) = np.subtract(size, 2 * PADDING), np.array(self.corners)
        zoom = float(np.clip(min(room / np.maximum(high - low, 1)), self.least, CLOSEST))
        slack, middle = np.maximum(high - low - room / zoom, 0) / 2, (low + high) / 2
        x, y = np.divide(size, 2) - zoom * np.clip(self.anchor, middle - slack, middle + slack)
        return {"zoom": zoom, "pan": {"x": float(x), "y": float(y)}}


def height_for(layout: Layout) -> int:
    return int(np.clip(np.ptp(layout.bounds[:, 1]) * CLOSEST + 2 * PADDING, LOWEST, TALLEST))


def is_large(layout: Layout) -> bool:
    return bool((np.ptp(layout.bounds, axis=0) > _WINDOW).any())


def whole(layout: Layout) -> Frame:
    return Frame(layout.bounds.tolist(), [0, 0], least=0)


def opening(layout: Layout) -> Frame:
    """All of a small graph, and of a large one the window that holds the most findings."""
    if not is_large(layout):
        return whole(layout)
    boxes, edges, anchor = layout.boxes, layout.scene.edges, layout.bounds[0]
    if layout.scene.nodes[0].series:  # Unrolled in time, all edges lead to the present.
        anchor = np.array((layout.bounds[1, 0], layout.bounds[0, 1]))
    elif edges:
        tips = np.array([(boxes[edge.source].centre, boxes[edge.target].centre) for edge in edges])
        middles = tips.mean(axis=1)
        inside = (np.abs(tips - middles[:, None, None]) < 0.42 * _WINDOW).all(axis=(2, 3))
        anchor = middles[(inside @ np.array([importance(edge) ** 3 for edge in edges])).argmax()]
    return Frame(layout.bounds.tolist(), anchor.tolist())


def around(layout: Layout, names: Collection[str], centre: str, least: float) -> Frame:
    corners = bounds_of([layout.boxes[name] for name in names])
    return Frame(corners.tolist(), layout.boxes[centre].centre.tolist(), least)
