"""The parts of a layout: boxes with labels, and routes between them. Units are pixels."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jupyter_causal.views.render import fonts, geometry
from jupyter_causal.views.scene import Edge, Node

FONT, EDGE_FONT = 13.0, 11.0
_LONGEST_LABEL = 26

Point = tuple[float, float]


@dataclass(frozen=True)
class Box:
    """A label with its centre and size. y grows downwards."""

    label: str
    x: float
    y: float
    width: float
    height: float

    @property
    def centre(self) -> np.ndarray:
        return np.array((self.x, self.y))

    @property
    def size(self) -> tuple[float, float]:
        return self.width, self.height

    def at(self, centre: Point | np.ndarray) -> Box:
        return replace(self, x=float(centre[0]), y=float(centre[1]))


@dataclass(frozen=True)
class Route:
    """An edge's points from source to target, and its label, which lies on them.

    A loop also has the two `controls` of its quadratic curves, by which Cytoscape draws it.
    """

    points: np.ndarray
    label: Box | None = None
    controls: np.ndarray | None = None


def node_box(node: Node) -> Box:
    name = node.name + " (t)" * (node.name == node.series)
    label = "\n".join(_short(text) for text in (name, node.caption) if text)
    height = 12 + fonts.LINE * FONT * (1 + label.count("\n"))
    return Box(label, 0, 0, round(max(34, 14 + fonts.width(label, FONT))), round(height))


def edge_box(edge: Edge) -> Box | None:
    if not edge.label:
        return None
    label = one_line(edge.label)
    return Box(label, 0, 0, round(4 + fonts.width(label, EDGE_FONT)), round(EDGE_FONT + 4))


def as_arrays(boxes: Sequence[Box]) -> tuple[np.ndarray, np.ndarray]:
    """The centres and the sizes."""
    table = np.array([(box.x, box.y, *box.size) for box in boxes]).reshape(-1, 4)
    return table[:, :2], table[:, 2:]


def bounds_of(boxes: Sequence[Box], lines: Sequence[np.ndarray] = ()) -> np.ndarray:
    centres, sizes = as_arrays(boxes)
    points = np.vstack([centres - sizes / 2, centres + sizes / 2, *lines])
    return np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else np.zeros((2, 2))


def overlaps(box: Box, others: Sequence[Box]) -> int:
    return int(geometry.overlapping(box.centre, np.array(box.size), *as_arrays(others)).sum())


def printable(text: str) -> str:
    """The text with a space for each code that no font and no SVG file holds. Lines stay lines."""
    return "".join(
        " " if c != "\n" and unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in text
    )


def one_line(text: str) -> str:
    return " ".join(printable(text).split())


def _short(text: str) -> str:
    # The end of a long name often tells it from its neighbours, so the middle goes.
    text = one_line(text)
    return text if len(text) <= _LONGEST_LABEL else f"{text[:15]}…{text[-10:]}"
