"""Routes for edges between boxes that are already placed, and room for their labels."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from jupyter_causal.views.render import geometry, graphviz
from jupyter_causal.views.render.boxes import Box, Route, as_arrays, edge_box, overlaps
from jupyter_causal.views.scene import Edge

# How far a loop reaches beyond its node.
LOOP = 36.0
_HEAD_ROOM, _APART = 15.0, 17.0
_MOST_DETOURS = 20
# Graphviz takes some 20 ms for a route around obstacles, so a dense graph gets only so many.
_MOST_SEARCHES = 60
_BENDS = (0, 12, -12, 24, -24, 38, -38, 54, -54, 75, -75)
_SIDES = np.array([(0, -1), (1, 0), (-1, 0), (0, 1)])


def completed(
    edges: Sequence[Edge], boxes: dict[str, Box], routes: dict[int, Route]
) -> list[Route]:
    """Route the edges that have no route or cross a node, and place the labels that lack room."""
    centres, sizes = as_arrays(list(boxes.values()))
    number = {name: index for index, name in enumerate(boxes)}
    bundles: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for index, edge in enumerate(edges):
        if edge.source != edge.target:
            bundles[tuple(sorted((number[edge.source], number[edge.target])))].append(index)
    routes = {index: routes[index] for own in bundles.values() for index in own if index in routes}
    searches = 0
    for pair, members in bundles.items():
        lines = [routes[index].points for index in members if index in routes]
        if len(lines) < len(members) or _in_the_way(lines, pair, centres, sizes):
            lines, clear = _arcs(pair, len(members), centres, sizes)
            if not clear and (searches := searches + 1) <= _MOST_SEARCHES:
                lines = _around(pair, len(members), centres, sizes)
            for index, line in zip(members, lines, strict=True):
                backwards = number[edges[index].source] != pair[0]
                routes[index] = Route(neat(line[:: -1 if backwards else 1]))

    taken, unplaced = list(boxes.values()), {}
    for index, edge in enumerate(edges):
        if edge.source == edge.target:
            routes[index], room = _loop(boxes[edge.source], edge_box(edge), taken, routes)
            taken += filter(None, [room, routes[index].label])
    for members in bundles.values():
        for index in members:
            if (label := routes[index].label) and not overlaps(label, taken):
                taken.append(label)
            elif label := edge_box(edges[index]):
                unplaced[index] = label
    shares = np.array(sorted(np.linspace(0.15, 0.85, 15), key=lambda share: abs(share - 0.5)))
    for index, label in unplaced.items():
        points, others = routes[index].points, as_arrays(taken)
        spots = geometry.along(points, shares * geometry.lengths(points)[-1]).T
        size = np.array(label.size)
        best = min(spots, key=lambda spot: geometry.overlapping(spot, size, *others).sum())
        taken.append(label.at(best))
        routes[index] = Route(points, taken[-1])
    return [routes[index] for index in range(len(edges))]


def neat(points: np.ndarray) -> np.ndarray:
    return geometry.with_straight_end(geometry.simplified(points), _HEAD_ROOM)


def _loop(
    node: Box, label: Box | None, taken: list[Box], routes: dict[int, Route]
) -> tuple[Route, Box]:
    """A loop on the side of its node that has most room, and the box that it fills."""
    others = [box for box in taken if box is not node]
    choices = []
    for side in _SIDES:
        across, half = side[::-1] * (-1, 1), np.abs(side) @ node.size / 2
        reach = LOOP + (label.width / 2 - 8 if label and side[0] else 0)
        base, tip = (node.centre + side * (half + far) for far in (graphviz.CLEARANCE, reach))
        controls = np.array([tip - 24 * across, tip + 24 * across])
        points = np.vstack(
            [
                geometry.quadratic(base - 6 * across, controls[0], tip)[:-1],
                geometry.quadratic(tip, controls[1], base + 6 * across),
            ]
        )
        (x, y), (width, height) = (base + tip) / 2, np.ptp(points, axis=0)
        room, placed = Box("", x, y, width, height), label and label.at(tip)
        own = [*filter(None, [room, placed])]
        centres, sizes = as_arrays(own)
        crossing = sum(
            geometry.crossed(route.points, centres, sizes + _APART).any()
            for route in routes.values()
        )
        cost = 100 * sum(overlaps(box, others) for box in own) + crossing
        choices.append((cost, Route(points, placed, controls), room))
        if not cost:
            break
    return min(choices, key=lambda choice: choice[0])[1:]


def _arcs(
    pair: tuple[int, ...], count: int, centres: np.ndarray, sizes: np.ndarray
) -> tuple[list[np.ndarray], bool]:
    """The flattest arcs between two boxes that cross the fewest others, and if they cross none."""
    ends, padded = centres[list(pair)], sizes + 2 * graphviz.CLEARANCE
    step = ends[1] - ends[0]
    normal = step[::-1] * (1, -1) / max(float(np.hypot(*step)), 1e-9)
    choices = []
    for bend in _BENDS:
        control = ends.mean(axis=0) + 2 * bend * normal
        start, end = (geometry.leaving(centres[at], padded[at], control) for at in pair)
        line = geometry.quadratic(start, control, end) if bend else np.array([start, end])
        lines = geometry.fanned(line, count, _APART)
        choices.append((len(_in_the_way(lines, pair, centres, padded)), lines))
        if not choices[-1][0]:
            break
    crossings, lines = min(choices, key=lambda choice: choice[0])
    return lines, not crossings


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
        return _arcs(pair, count, centres, sizes)[0]
    for _ in range(_MOST_DETOURS):
        lines = geometry.fanned(graphviz.routed(centres[known], wide[known]), count, _APART)
        before = len(known)
        for index in _in_the_way(lines, pair, centres, sizes):
            if not touches(index, known):
                known.append(index)
        if len(known) == before:
            break
    return lines


def _in_the_way(
    lines: Sequence[np.ndarray], pair: tuple[int, ...], centres: np.ndarray, sizes: np.ndarray
) -> list[int]:
    hit = {int(at) for line in lines for at in geometry.crossed(line, centres, sizes).nonzero()[0]}
    return sorted(hit.difference(pair))
