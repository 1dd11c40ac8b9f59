"""Where the nodes and edges of a scene go. The live and the static picture both draw this.

Graphviz lays out each connected part, and the parts are packed with the most important first.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import networkx as nx
import numpy as np

from jupyter_causal.basics.names import Pair
from jupyter_causal.views.render import geometry, graphviz, routing
from jupyter_causal.views.render.boxes import Box, Point, Route, bounds_of, edge_box, node_box
from jupyter_causal.views.scene import Edge, Scene
from jupyter_causal.views.selection import importance

Style = Literal["auto", "layers", "springs"]

# The width of a graph beside its inspector, in a window of 1,400 pixels.
PAGE = 720.0
_GAP = 26.0
# The effects of a hub would make one very long layer.
_MOST_IN_A_FAN = 12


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


def arrange(scene: Scene, style: Style = "auto") -> Layout:
    """Lay out all of a scene, which `selection.selected` has cut to size."""
    boxes = {node.name: node_box(node) for node in scene.nodes}
    if any(node.series for node in scene.nodes):
        return _unrolled(scene, boxes)
    rank = {name: index for index, name in enumerate(boxes)}
    graph = nx.Graph()
    graph.add_nodes_from(boxes)
    graph.add_edges_from((edge.source, edge.target) for edge in scene.edges)
    parts = [
        _Part.of(sorted(names, key=rank.__getitem__), scene.edges, boxes, graph, style)
        for names in nx.connected_components(graph)
    ]
    parts.sort(key=lambda part: (-part.importance, rank[part.names[0]]))
    routes: dict[int, Route] = {}
    for part, corner in zip(parts, _packed(parts), strict=True):
        found, corner = part.placement, corner + part.margin
        for name, centre in zip(part.names, found.centres, strict=True):
            boxes[name] = boxes[name].at(centre + corner)
        for key, points in enumerate(found.routes):
            index, backwards = part.edges[key]
            label = edge_box(scene.edges[index])
            routes[index] = Route(
                routing.neat(points[:: -1 if backwards else 1] + corner),
                label and label.at(found.labels[key] + corner),
            )
    return Layout(scene, boxes, routing.completed(scene.edges, boxes, routes))


def rearranged(scene: Scene, before: Layout, places: Mapping[str, Point]) -> Layout:
    """Lay out a scene with its nodes at `places`, keeping the routes that are still good.

    Nodes that have no place are arranged below the others.
    """
    boxes = {n.name: node_box(n).at(places[n.name]) for n in scene.nodes if n.name in places}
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
            route, label = kept.pop(0), edge_box(edge)
            same = label and route.label and label.label == route.label.label
            routes[index] = Route(route.points, route.label if same else None)
    return Layout(scene, boxes, routing.completed(scene.edges, boxes, routes))


@dataclass(frozen=True)
class _Part:
    """A connected part. `edges` holds each edge's number, and whether it was laid backwards.

    Loops are not among them: they are drawn last, in a `margin` around the nodes.
    """

    names: list[str]
    edges: list[tuple[int, bool]]
    placement: graphviz.Placement
    importance: float
    margin: float

    @staticmethod
    def of(
        names: list[str],
        edges: Sequence[Edge],
        boxes: dict[str, Box],
        graph: nx.Graph,
        style: Style,
    ) -> _Part:
        number = {name: index for index, name in enumerate(names)}
        own = {index: edge for index, edge in enumerate(edges) if edge.source in number}
        margin = routing.LOOP * any(edge.source == edge.target for edge in own.values())
        own = {index: edge for index, edge in own.items() if edge.source != edge.target}
        if not own:
            size = np.array(boxes[names[0]].size)
            return _Part(names, [], graphviz.Placement(size[None] / 2, [], {}, size), -1, margin)
        turn = _sequence(names, list(own.values()), graph)
        laid, links = [], []
        for index, edge in own.items():
            tail, head = sorted((edge.source, edge.target), key=turn.__getitem__)
            label = edge_box(edge)
            laid.append((index, tail != edge.source))
            links.append(
                graphviz.Link(
                    number[tail], number[head], label.size if label else None, edge.head != "none"
                )
            )
        sizes = tuple(boxes[name].size for name in names)
        if style == "layers" or (style == "auto" and _suits_layers(list(own.values()))):
            placement = graphviz.in_layers(sizes, tuple(links), PAGE, margin)
        else:
            placement = graphviz.by_springs(sizes, tuple(links), margin)
        weights = [importance(edge) for edge in own.values()]
        # The best edge decides, so that a large tangle of weak ones does not bury it.
        weight = math.floor(max(weights)) + 1 - 1 / (1 + sum(weights))
        return _Part(names, laid, placement, weight, margin)


def _suits_layers(edges: list[Edge]) -> bool:
    """Layers imply an order, so they are for a part in which most edges are arrows.

    Series have none, since across time each may act on every other.
    """
    if any(edge.lag for edge in edges):
        return False
    arrows = {(edge.source, edge.target) for edge in edges if edge.head != "none"}
    lines = sum(edge.head == "none" for edge in edges)
    fans = Counter(end for arrow in arrows for end in enumerate(arrow))
    return len(edges) == 1 or (len(arrows) > lines and max(fans.values()) <= _MOST_IN_A_FAN)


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
    spans = [
        part.placement.size + 2 * part.margin + (_GAP if part.edges else _GAP / 2) for part in parts
    ]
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


def _unrolled(scene: Scene, boxes: dict[str, Box]) -> Layout:
    """A row for each series and a column for each step. Edges within a step bow outwards."""
    rows = {name: at for at, name in enumerate(dict.fromkeys(n.series for n in scene.nodes))}
    width, height = np.max([box.size for box in boxes.values()], axis=0)
    for node in scene.nodes:
        place = -node.lag * (width + max(80, 9 * len(rows))), rows[node.series] * (height + _GAP)
        boxes[node.name] = replace(boxes[node.name], width=float(width)).at(place)
    routes, side = {}, np.array((width / 2 + graphviz.CLEARANCE, 0))
    seen: Counter[frozenset[str]] = Counter()
    for index, edge in enumerate(scene.edges):
        start, end = boxes[edge.source].centre + side, boxes[edge.target].centre
        slant = np.array((0, 0.3 * height * np.tanh((end[1] - start[1]) / 150)))
        if edge.lag:
            points = np.array([start, end - side - slant])
        else:
            seen[pair := frozenset((edge.source, edge.target))] += 1
            bow = 24 + 24 * seen[pair] + 0.4 * abs(end[1] - start[1])
            control = (start + end + side) / 2 + (bow, 0)
            points = geometry.quadratic(start + slant, control, end + side - slant)
        routes[index] = Route(routing.neat(points))
    return Layout(scene, boxes, routing.completed(scene.edges, boxes, routes))
