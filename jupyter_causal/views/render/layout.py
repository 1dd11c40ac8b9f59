"""Where the nodes of a scene go: causes above effects, connected parts side by side."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import networkx as nx
import numpy as np

from jupyter_causal.basics.errors import counted
from jupyter_causal.views.scene import Edge, Node, Scene

FONT = 13.0
MOST_EDGES = 500
MOST_UNCONNECTED = 12
_GAP, _ROW, _PAGE = 20.0, 84.0, 900.0
_LONGEST_LABEL = 26

Point = tuple[float, float]


@dataclass(frozen=True)
class Box:
    """A node's label, centre and size in pixels. y grows downwards."""

    node: Node
    label: str
    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class Layout:
    """The visible part of a scene.

    `bends` gives each edge's Bezier control point, as a distance from its middle, and `omitted`
    says in words what is not drawn.
    """

    boxes: dict[str, Box]
    edges: list[Edge]
    bends: list[float]
    width: float
    height: float
    omitted: str


def unconnected(scene: Scene, instruments: bool = False) -> list[str]:
    linked = {end for edge in _edges(scene, instruments) for end in (edge.source, edge.target)}
    return [node.name for node in scene.nodes if not node.instrument and node.name not in linked]


def arrange(scene: Scene, *, instruments: bool = False, everything: bool | None = None) -> Layout:
    """Lay a scene out. Unconnected variables are drawn if few, unless `everything` decides."""
    edges, notes = _edges(scene, instruments), []
    if len(edges) > MOST_EDGES:
        notes.append(counted(len(edges) - MOST_EDGES, "edge") + " (the table has them all)")
        edges = sorted(edges, key=lambda edge: -abs(edge.weight or 0))[:MOST_EDGES]
    alone = unconnected(scene, instruments)
    if not (len(alone) <= MOST_UNCONNECTED if everything is None else everything):
        notes += [counted(len(alone), "unconnected variable")] * bool(alone)
        alone = []
    nodes = {node.name: node for node in scene.nodes}
    labels = {name: _label(node) for name, node in nodes.items()}
    widths = {name: _width(label) for name, label in labels.items()}

    graph = nx.Graph((edge.source, edge.target) for edge in edges)
    arrows = nx.DiGraph((edge.source, edge.target) for edge in edges if edge.directed)
    rank = {name: index for index, name in enumerate(nodes)}
    parts = [sorted(part, key=rank.__getitem__) for part in nx.connected_components(graph)]
    parts.sort(key=lambda part: (-len(part), rank[part[0]]))
    area = sum(widths[name] + _GAP for name in [*graph, *alone]) * _ROW
    page = max(_PAGE, 1.6 * math.sqrt(area))
    blocks = [
        _ring(part, widths)
        if graph.subgraph(part).size() > 2 * len(part) and not any(name in arrows for name in part)
        else _place(_layers(part, graph, arrows), graph, widths, page)
        for part in parts
    ]
    centres = _pack(blocks, [{name: (0.0, 0.0)} for name in alone], widths, page)

    boxes = {
        name: Box(nodes[name], labels[name], x, y, widths[name], 28 + 13 * labels[name].count("\n"))
        for name, (x, y) in centres.items()
    }
    return Layout(
        boxes,
        edges,
        _bends(edges, boxes),
        max((box.x + box.width / 2 for box in boxes.values()), default=0),
        max((box.y for box in boxes.values()), default=0),
        f"Not drawn: {' and '.join(notes)}." if notes else "",
    )


def control_point(start: Box, end: Box, bend: float) -> Point:
    dx, dy = end.x - start.x, end.y - start.y
    length = math.hypot(dx, dy)
    return start.x + dx / 2 - bend * dy / length, start.y + dy / 2 + bend * dx / length


def curve(start: Box, end: Box, bend: float, steps: int) -> np.ndarray:
    """Points along an edge, from centre to centre."""
    t = np.linspace(0, 1, steps)[:, None]
    middle = np.array(control_point(start, end, bend))
    return (1 - t) ** 2 * [start.x, start.y] + 2 * t * (1 - t) * middle + t**2 * [end.x, end.y]


def _edges(scene: Scene, instruments: bool) -> list[Edge]:
    hidden = {node.name for node in scene.nodes if node.instrument and not instruments}
    return [edge for edge in scene.edges if hidden.isdisjoint((edge.source, edge.target))]


def _label(node: Node) -> str:
    lines = [" ".join(text.split()) for text in (node.name, node.caption) if text]
    # The end of a long name often tells it from its neighbours, so the middle goes.
    return "\n".join(s if len(s) <= _LONGEST_LABEL else f"{s[:15]}…{s[-10:]}" for s in lines)


def _width(label: str) -> float:
    def ems(letter: str) -> float:
        if letter in "mwMW@%" or unicodedata.east_asian_width(letter) in "WF":
            return 1.0
        return 0.72 if letter.isupper() else 0.62

    return max(36.0, 14 + FONT * max(sum(map(ems, line)) for line in label.split("\n")))


def _ring(part: list[str], widths: dict[str, float]) -> dict[str, Point]:
    """For a dense part with no arrow, whose layers would be one long column."""
    radius = len(part) * (max(widths[name] for name in part) + _GAP) / (2 * math.pi)
    angles = np.linspace(0, 2 * math.pi, len(part), endpoint=False)
    return {
        name: (1.6 * radius * math.sin(angle), radius * (1 - math.cos(angle)))
        for name, angle in zip(part, angles, strict=True)
    }


def _layers(part: list[str], graph: nx.Graph, arrows: nx.DiGraph) -> list[list[str]]:
    order = nx.DiGraph()
    order.add_nodes_from(part)
    order.add_edges_from(arrows.subgraph(part).edges)
    # A hypothesis drawn over a graph can close a cycle.
    while not nx.is_directed_acyclic_graph(order):
        order.remove_edge(*nx.find_cycle(order)[-1])
    # Undirected edges run downwards too, away from the hub, wherever that closes no cycle.
    distance = nx.shortest_path_length(graph, max(part, key=graph.degree))
    sequence = list(nx.lexicographical_topological_sort(order, key=lambda n: (distance[n], n)))
    rank = {name: index for index, name in enumerate(sequence)}
    depth: dict[str, int] = {}
    for name in sequence:
        depth[name] = 1 + max((depth[n] for n in graph[name] if n in depth), default=-1)
    for name in sequence:
        if all(rank[other] > rank[name] for other in graph[name]):
            depth[name] = min(depth[other] for other in graph[name]) - 1
    return [[name for name in part if depth[name] == d] for d in sorted(set(depth.values()))]


def _place(
    layers: list[list[str]], graph: nx.Graph, widths: dict[str, float], page: float
) -> dict[str, Point]:
    """Sort each layer by its neighbours' mean position, down and up, to untangle the edges."""
    centres: dict[str, Point] = {}
    for sweep in range(7):
        for layer in layers[:: -1 if sweep % 2 else 1]:
            wish = {
                name: fmean([centres[n][0] for n in graph[name] if n in centres] or [0.0])
                for name in layer
            }
            layer.sort(key=wish.__getitem__)
            for row, names in enumerate(_wrapped(layer, widths, page)):
                centres |= {name: (x, row) for name, x in _spread(names, wish, widths).items()}
    # Edges that skip a layer need room between the nodes they pass.
    depth = {name: index for index, layer in enumerate(layers) for name in layer}
    skipping = sum(abs(depth[a] - depth[b]) > 1 for a, b in graph.edges(depth))
    span = np.ptp([x for x, _ in centres.values()])
    stretch = max(1.0, min(1 + skipping / 3, 3.2, (page - 100) / max(span, 1)))
    top = 0.0
    for layer in layers:
        rows = max(centres[name][1] for name in layer)
        centres |= {n: (centres[n][0] * stretch, top + centres[n][1] * 56) for n in layer}
        top += rows * 56 + _ROW
    return centres


def _wrapped(names: list[str], widths: dict[str, float], page: float) -> list[list[str]]:
    rows = math.ceil(sum(widths[name] + _GAP for name in names) / page)
    return [names[row::rows] for row in range(min(rows, len(names)))]


def _spread(names: list[str], wish: dict[str, float], widths: dict[str, float]) -> dict[str, float]:
    """The positions nearest to the wishes that keep the order and leave no overlap."""
    from scipy.optimize import isotonic_regression

    sizes = np.array([widths[name] + _GAP for name in names])
    packed = np.cumsum(sizes) - sizes / 2
    slack = isotonic_regression(np.array([wish[name] for name in names]) - packed).x
    return dict(zip(names, (packed + slack).tolist(), strict=True))


def _pack(
    blocks: Sequence[dict[str, Point]],
    singles: Sequence[dict[str, Point]],
    widths: dict[str, float],
    page: float,
) -> dict[str, Point]:
    """Fill shelves from the left; the unconnected nodes get close-set shelves of their own."""
    centres: dict[str, Point] = {}
    top = 0.0
    for group, across, down in ((blocks, 1.6 * _GAP, 64.0), (singles, _GAP / 2, 48.0)):
        left = tallest = 0.0
        for block in group:
            low = min(x - widths[name] / 2 for name, (x, _) in block.items())
            size = max(x + widths[name] / 2 for name, (x, _) in block.items()) - low
            if left and left + size > page:
                top, left, tallest = top + tallest + down, 0.0, 0.0
            centres |= {name: (left + x - low, top + y) for name, (x, y) in block.items()}
            left, tallest = left + size + across, max(tallest, *(y for _, y in block.values()))
        top += (tallest + down) * bool(group)
    return centres


def _bends(edges: list[Edge], boxes: dict[str, Box]) -> list[float]:
    """Curve an edge just enough to miss other nodes, and apart from an opposite edge."""
    names = np.array(list(boxes), dtype=object)
    centres = np.array([(box.x, box.y) for box in boxes.values()])
    reach = np.array([(box.width / 2 + 6, box.height / 2 + 6) for box in boxes.values()])
    taken: dict[tuple[str, str], list[float]] = {}
    bends = []
    for edge in edges:
        start, end = boxes[edge.source], boxes[edge.target]
        widest = min(0.7 * math.hypot(end.x - start.x, end.y - start.y), 300)
        used = taken.setdefault((edge.source, edge.target), [])
        choices = [0.0, *(s * float(b) for b in np.arange(20, widest, 20) for s in (1, -1))]
        choices = [b for b in choices if all(abs(b - u) > 30 for u in used)] or [max(used) + 40]
        paths = np.array([curve(start, end, bend, 30) for bend in choices])
        low, high = paths.min(axis=(0, 1)), paths.max(axis=(0, 1))
        near = ((centres + reach > low) & (centres - reach < high)).all(axis=1)
        near &= (names != edge.source) & (names != edge.target)
        inside = np.abs(paths[:, :, None, 0] - centres[near, 0]) < reach[near, 0]
        inside &= np.abs(paths[:, :, None, 1] - centres[near, 1]) < reach[near, 1]
        bend = choices[inside.any(axis=1).sum(axis=1).argmin()]
        used.append(bend)
        taken.setdefault((edge.target, edge.source), []).append(-bend)
        bends.append(bend)
    return bends
