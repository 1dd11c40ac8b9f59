"""Positions and routes from Graphviz. It sees numbered boxes, and never a user's text.

One of its points is one of our pixels, and y grows downwards.
"""

from __future__ import annotations

import functools
import itertools
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pygraphviz

Size = tuple[float, float]

# Edges keep this far from a box, and so end just short of it.
CLEARANCE = 2.5
_MOST_FOR_SPRINGS, _MOST_POLISHED = 25, 120
_STEPS = np.linspace(0, 1, 9)[1:, None]
# Graphviz keeps its state in globals.
_running = threading.Lock()


@dataclass(frozen=True)
class Link:
    """An edge between two boxes, by number, with the size of its label if it has one."""

    tail: int
    head: int
    label: Size | None = None


@dataclass(frozen=True)
class Placement:
    """The centre of each box, and for each link its points and the centre of its label."""

    centres: np.ndarray
    routes: list[np.ndarray]
    labels: dict[int, np.ndarray]
    size: np.ndarray


@functools.lru_cache(maxsize=512)
def placed(
    sizes: tuple[Size, ...], links: tuple[Link, ...], ordered: bool, page: float
) -> Placement:
    """Lay out a connected graph: tails above heads, or to their left if that suits the page.

    Layers would suggest an order where there is none, so a graph that is not `ordered` gets
    springs, if it is small enough for their slow routing.
    """
    # Springs would draw two edges between the same boxes as one.
    simple = len({(link.tail, link.head) for link in links}) == len(links)
    if simple and not ordered and 2 < len(sizes) <= _MOST_FOR_SPRINGS:
        return _placed(sizes, links, "neato", 'overlap=vpsc, sep="+12", esep="+4", splines=true')
    steps = 2 if any(link.label for link in links) else 1
    # The more edges pass between two layers, the more room they need.
    across = f"rankdir=LR, nodesep=0.1, ranksep={max(0.8, len(links) / 150) / steps}"
    if len(links) > _MOST_POLISHED:
        return _placed(sizes, links, "dot", f"{across}, nslimit=2, mclimit=0.2")
    found = [_placed(sizes, links, "dot", f"nodesep=0.17, ranksep={0.5 / steps}")]
    if found[0].size[0] > page:
        found.append(_placed(sizes, links, "dot", across))
    return min(found, key=lambda placement: max(placement.size / (page, 1.2 * page)))


def routed(centres: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A route from the first box to the second, around the others. No boxes may touch."""
    nodes = [
        f'{_box(index, size)} [pos="{x:.1f},{-y:.1f}"]'
        for index, ((x, y), size) in enumerate(zip(centres, sizes, strict=True))
    ]
    graph = _run("nop", 'splines=true, notranslate=true, esep="+2"', [*nodes, "0 -> 1"])
    return _route(graph.get_edge(0, 1))


def _placed(sizes: Sequence[Size], links: Sequence[Link], engine: str, style: str) -> Placement:
    """A label is a box of its own in the middle of its edge, so nothing else can touch it."""
    boxes, stops, chains = list(sizes), {}, []
    for key, link in enumerate(links):
        if link.label:
            stops[key] = len(boxes)
            boxes.append(link.label)
        chains.append([link.tail, *([stops[key]] if link.label else []), link.head])
    statements = [_box(index, size) for index, size in enumerate(boxes)]
    for key, chain in enumerate(chains):
        span = 2 if stops and len(chain) == 2 else 1
        statements += [
            f"{a} -> {b} [key={key}, minlen={span}]" for a, b in itertools.pairwise(chain)
        ]
    graph = _run(engine, style, statements)
    centres = np.array([_points(graph.get_node(at).attr["pos"])[0] for at in range(len(boxes))])
    routes = []
    for key, chain in enumerate(chains):
        legs = [_route(graph.get_edge(a, b, str(key))) for a, b in itertools.pairwise(chain)]
        if key in stops:
            legs.insert(1, centres[[stops[key]]])
        routes.append(np.vstack(legs))
    reach = np.array(boxes) / 2
    outline = np.vstack([centres - reach, centres + reach, *routes])
    corner = outline.min(axis=0)
    return Placement(
        centres[: len(sizes)] - corner,
        [route - corner for route in routes],
        {key: centres[stop] - corner for key, stop in stops.items()},
        np.ptp(outline, axis=0),
    )


def _box(index: int, size: Size) -> str:
    width, height = ((side + 2 * CLEARANCE) / 72 for side in size)
    return f"{index} [width={width:.4f}, height={height:.4f}]"


def _run(engine: str, style: str, statements: list[str]) -> pygraphviz.AGraph:
    defaults = f'graph [{style}]; node [shape=box, fixedsize=true, label=""]; edge [dir=none]'
    with _running:
        graph = pygraphviz.AGraph(string=f"digraph {{{defaults}; {'; '.join(statements)}}}")
        graph.layout(engine)
    return graph


def _points(text: str) -> np.ndarray:
    return np.array([point.split(",")[:2] for point in text.split()], dtype=float) * (1, -1)


def _route(edge: pygraphviz.Edge) -> np.ndarray:
    """Points along the edge's chain of Bezier curves. With no route, the centres of its ends."""
    if not edge.attr["pos"]:
        return np.vstack([_points(end.attr["pos"]) for end in edge])
    knots, t = _points(edge.attr["pos"]), _STEPS
    weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    curves = [weights @ knots[at : at + 4] for at in range(0, len(knots) - 1, 3)]
    return np.vstack([knots[:1], *curves])
