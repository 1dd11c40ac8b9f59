"""Where the nodes and edges of a scene go. The live and the static picture both draw this.

Graphviz lays out each connected part, and the parts are packed with the most important first.
"""

from __future__ import annotations

import math
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from jupyter_causal.basics.names import Pair
from jupyter_causal.views.render import fonts, geometry, graphviz
from jupyter_causal.views.scene import Edge, Node, Scene
from jupyter_causal.views.selection import importance

FONT, EDGE_FONT = 13.0, 11.0
PAGE = 860.0
_GAP, _HEAD_ROOM, _APART = 26.0, 15.0, 14.0
_LONGEST_LABEL = 26
_MOST_DETOURS = 20

Point = tuple[float, float]


@dataclass(frozen=True)
class Box:
    """A label with its centre and size in pixels. y grows downwards."""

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
    """An edge's points from source to target, and its label, which lies on them."""

    points: np.ndarray
    label: Box | None = None


@dataclass(frozen=True)
class Layout:
    """A box for each node of the scene, and a route for each of its edges, in their order."""

    scene: Scene
    boxes: dict[str, Box]
    routes: list[Route]

    @property
    def bounds(self) -> np.ndarray:
        """The top left and the bottom right corner of all that is drawn."""
        boxes = [*self.boxes.values(), *(route.label for route in self.routes if route.label)]
        return bounds_of(boxes, [route.points for route in self.routes])


def bounds_of(boxes: Sequence[Box], lines: Sequence[np.ndarray] = ()) -> np.ndarray:
    centres, sizes = _arrays(boxes)
    points = np.vstack([centres - sizes / 2, centres + sizes / 2, *lines])
    return np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else np.zeros((2, 2))


def arrange(scene: Scene) -> Layout:
    """Lay out all of a scene, which `selection.selected` has cut to size."""
    boxes = {node.name: _node_box(node) for node in scene.nodes}
    rank = {name: index for index, name in enumerate(boxes)}
    graph = nx.Graph()
    graph.add_nodes_from(boxes)
    graph.add_edges_from((edge.source, edge.target) for edge in scene.edges)
    parts = [
        _Part.of(sorted(names, key=rank.__getitem__), scene.edges, boxes, graph)
        for names in nx.connected_components(graph)
    ]
    parts.sort(key=lambda part: (-part.importance, rank[part.names[0]]))
    routes: dict[int, Route] = {}
    for part, corner in zip(parts, _packed(parts), strict=True):
        found = part.placement
        for name, centre in zip(part.names, found.centres, strict=True):
            boxes[name] = boxes[name].at(centre + corner)
        for key, (index, backwards) in enumerate(part.edges):
            points = found.routes[key][:: -1 if backwards else 1] + corner
            label = _edge_box(scene.edges[index])
            routes[index] = Route(_neat(points), label and label.at(found.labels[key] + corner))
    return _mended(scene, boxes, routes)


def rearranged(scene: Scene, before: Layout, places: Mapping[str, Point]) -> Layout:
    """Lay out a scene with its nodes at `places`, keeping the routes that are still good.

    Nodes that have no place are arranged below the others.
    """
    boxes = {n.name: _node_box(n).at(places[n.name]) for n in scene.nodes if n.name in places}
    if new := [node for node in scene.nodes if node.name not in places]:
        inner = [
            edge for edge in scene.edges if boxes.keys().isdisjoint((edge.source, edge.target))
        ]
        (left, _), (_, bottom) = bounds_of(list(boxes.values()))
        for name, box in arrange(Scene(new, inner)).boxes.items():
            boxes[name] = box.at((box.x + left, box.y + bottom + 2 * _GAP))
    old: dict[Pair, list[Route]] = defaultdict(list)
    for edge, route in zip(before.scene.edges, before.routes, strict=True):
        if all(boxes.get(end) == before.boxes[end] for end in (edge.source, edge.target)):
            old[edge.source, edge.target].append(route)
    routes = {}
    for index, edge in enumerate(scene.edges):
        if kept := old[edge.source, edge.target]:
            route, label = kept.pop(0), _edge_box(edge)
            same = label and route.label and label.label == route.label.label
            routes[index] = Route(route.points, route.label if same else None)
    return _mended(scene, boxes, routes)


@dataclass(frozen=True)
class _Part:
    """A connected part. `edges` holds each edge's number, and whether it was laid backwards."""

    names: list[str]
    edges: list[tuple[int, bool]]
    placement: graphviz.Placement
    importance: float

    @staticmethod
    def of(
        names: list[str], edges: Sequence[Edge], boxes: dict[str, Box], graph: nx.Graph
    ) -> _Part:
        if len(names) == 1:
            size = np.array(boxes[names[0]].size)
            return _Part(names, [], graphviz.Placement(size[None] / 2, [], {}, size), -1)
        number = {name: index for index, name in enumerate(names)}
        own = {index: edge for index, edge in enumerate(edges) if edge.source in number}
        turn = _sequence(names, list(own.values()), graph)
        laid, links = [], []
        for index, edge in own.items():
            tail, head = sorted((edge.source, edge.target), key=turn.__getitem__)
            label = _edge_box(edge)
            laid.append((index, tail != edge.source))
            links.append(graphviz.Link(number[tail], number[head], label.size if label else None))
        sizes = tuple(boxes[name].size for name in names)
        ordered = any(edge.head != "none" for edge in own.values())
        weights = [importance(edge) for edge in own.values()]
        # The best edge decides, so that a large tangle of weak ones does not bury it.
        weight = math.floor(max(weights)) + 1 - 1 / (1 + sum(weights))
        return _Part(names, laid, graphviz.placed(sizes, tuple(links), ordered, PAGE), weight)


def _sequence(names: list[str], edges: list[Edge], graph: nx.Graph) -> dict[str, int]:
    """An order with causes first, in which lines run away from the hub."""
    order = nx.DiGraph()
    order.add_nodes_from(names)
    order.add_edges_from((edge.source, edge.target) for edge in edges if edge.head != "none")
    while not nx.is_directed_acyclic_graph(order):
        order.remove_edge(*nx.find_cycle(order)[-1])
    distance = nx.shortest_path_length(graph, max(names, key=graph.degree))
    sequence = nx.lexicographical_topological_sort(order, key=lambda name: (distance[name], name))
    return {name: index for index, name in enumerate(sequence)}


def _packed(parts: Sequence[_Part]) -> list[np.ndarray]:
    """Each part's corner: as high as there is room, then as far left. Lone nodes go below."""
    spans = [part.placement.size + (_GAP if part.edges else _GAP / 2) for part in parts]
    side = math.sqrt(sum(width * height for width, height in spans))
    page = max(420, min(PAGE, 2.2 * side), 0.9 * side, *(width for width, _ in spans))
    taken: list[np.ndarray] = []
    corners = np.zeros((1, 2))
    for at, (part, span) in enumerate(zip(parts, spans, strict=True)):
        if at and not part.edges and parts[at - 1].edges:
            corners = np.array([(0, max(box[3] for box in taken))])
        # A part can only start at the right of another, or below one.
        boxes = np.reshape(taken, (-1, 4))
        fitting = corners[corners[:, 0] + span[0] <= page + 1e-6]
        free = (
            corner
            for corner in fitting[np.lexsort(fitting.T)]
            if not ((corner < boxes[:, 2:]) & (boxes[:, :2] < corner + span)).all(axis=1).any()
        )
        corner = next(free)
        (left, top), (right, bottom) = corner, corner + span
        taken.append(np.array((left, top, right, bottom)))
        unused = corners[(corners != corner).any(axis=1)]
        corners = np.unique([*unused, (right, top), (left, bottom), (0, bottom)], axis=0)
    return [box[:2] for box in taken]


def _mended(scene: Scene, boxes: dict[str, Box], routes: dict[int, Route]) -> Layout:
    """Route the edges that have no route or cross a node, and place the labels that lack room."""
    centres, sizes = _arrays(list(boxes.values()))
    number = {name: index for index, name in enumerate(boxes)}
    bundles: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for index, edge in enumerate(scene.edges):
        bundles[tuple(sorted((number[edge.source], number[edge.target])))].append(index)
    for pair, members in bundles.items():
        lines = [routes[index].points for index in members if index in routes]
        if len(lines) < len(members) or _in_the_way(lines, pair, centres, sizes):
            lines = _around(pair, len(members), centres, sizes)
            for index, line in zip(members, lines, strict=True):
                backwards = number[scene.edges[index].source] != pair[0]
                routes[index] = Route(_neat(line[:: -1 if backwards else 1]))

    taken, homeless = list(boxes.values()), {}
    for index, edge in enumerate(scene.edges):
        if (label := routes[index].label) and not _overlaps(label, taken):
            taken.append(label)
        elif label := _edge_box(edge):
            homeless[index] = label
    for index, label in homeless.items():
        points = routes[index].points
        shares = sorted(np.linspace(0.15, 0.85, 15), key=lambda share: abs(share - 0.5))
        spots = [label.at(geometry.along(points, s * geometry.lengths(points)[-1])) for s in shares]
        taken.append(min(spots, key=lambda spot: _overlaps(spot, taken)))
        routes[index] = Route(points, taken[-1])
    return Layout(scene, boxes, [routes[index] for index in range(len(scene.edges))])


def _around(
    pair: tuple[int, ...], count: int, centres: np.ndarray, sizes: np.ndarray
) -> list[np.ndarray]:
    """Routes between two boxes. Routing is cubic in the obstacles, so they are added as met."""
    wide = sizes + _APART * (count - 1)
    wide[list(pair)] = sizes[list(pair)]

    def touches(index: int, others: list[int]) -> bool:
        padded = wide[index] + 4 * graphviz.CLEARANCE + 10
        return (
            geometry.overlapping(centres[index], padded, centres[others], wide[others]).any().item()
        )

    known = list(pair)
    if touches(pair[0], [pair[1]]):
        return geometry.fanned(_straight(centres[known], sizes[known]), count, _APART)
    for _ in range(_MOST_DETOURS):
        lines = geometry.fanned(graphviz.routed(centres[known], wide[known]), count, _APART)
        before = len(known)
        for index in _in_the_way(lines, pair, centres, sizes):
            if not touches(index, known):
                known.append(index)
        if len(known) == before:
            break
    return lines


def _straight(centres: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    step = centres[1] - centres[0]
    inside = (sizes / 2 / np.maximum(np.abs(step), 1e-9)).min(axis=1)
    return centres if inside.sum() >= 1 else centres + np.outer(inside * (1, -1), step)


def _in_the_way(
    lines: Sequence[np.ndarray], pair: tuple[int, ...], centres: np.ndarray, sizes: np.ndarray
) -> list[int]:
    hit = {int(at) for line in lines for at in geometry.crossed(line, centres, sizes).nonzero()[0]}
    return sorted(hit.difference(pair))


def _overlaps(box: Box, others: Sequence[Box]) -> int:
    return int(geometry.overlapping(box.centre, np.array(box.size), *_arrays(others)).sum())


def _arrays(boxes: Sequence[Box]) -> tuple[np.ndarray, np.ndarray]:
    table = np.array([(box.x, box.y, *box.size) for box in boxes]).reshape(-1, 4)
    return table[:, :2], table[:, 2:]


def _neat(points: np.ndarray) -> np.ndarray:
    return geometry.with_straight_end(geometry.simplified(points), _HEAD_ROOM)


def _node_box(node: Node) -> Box:
    label = "\n".join(_short(text) for text in (node.name, node.caption) if text)
    height = 12 + fonts.LINE * FONT * (1 + label.count("\n"))
    return Box(label, 0, 0, round(max(34, 14 + fonts.width(label, FONT))), round(height))


def _edge_box(edge: Edge) -> Box | None:
    if not edge.label:
        return None
    label = one_line(edge.label)
    return Box(label, 0, 0, round(4 + fonts.width(label, EDGE_FONT)), round(EDGE_FONT + 4))


def one_line(text: str) -> str:
    """The text without line breaks, and without the codes that no font and no SVG file holds."""
    legal = (" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in text)
    return " ".join("".join(legal).split())


def _short(text: str) -> str:
    # The end of a long name often tells it from its neighbours, so the middle goes.
    text = one_line(text)
    return text if len(text) <= _LONGEST_LABEL else f"{text[:15]}…{text[-10:]}"
