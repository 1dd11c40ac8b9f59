"""Positions and routes from Graphviz. It sees numbered boxes, and never a user's text.

One of its points is one of our pixels, and y grows downwards.
"""

from __future__ import annotations

import functools
import itertools
import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pygraphviz

Size = tuple[float, float]

# Edges keep this far from a box, and so end just short of it.
CLEARANCE = 2.5
_MOST_POLISHED = 120
_STEPS = np.linspace(0, 1, 9)[1:, None]
# Graphviz keeps its state in globals.
_running = threading.Lock()


@dataclass(frozen=True)
class Link:
    """An edge between two boxes, by number, with the size of its label if it has one."""

    tail: int
    head: int
    label: Size | None = None
    directed: bool = True


@dataclass(frozen=True)
class Placement:
    """The centre of each box, and for each link its points and the centre of its label.

    Springs give no routes.
    """

    centres: np.ndarray
    routes: list[np.ndarray]
    labels: dict[int, np.ndarray]
    size: np.ndarray


@functools.lru_cache(maxsize=512)
def in_layers(
    sizes: tuple[Size, ...], links: tuple[Link, ...], page: float, margin: float
) -> Placement:
    """Lay out a connected graph: tails above heads, or to their left if that suits the page.

    The ends of an undirected link share a layer where the arrows allow it.
    """
    steps, extra = 2 if any(link.label for link in links) else 1, 1.5 * margin / 72
    extra = max(extra, 0.3 * any(not link.directed for link in links))
    # The more edges pass between two layers, the more room they need.
    across = f"rankdir=LR, nodesep={0.1 + extra}, ranksep={max(0.8, len(links) / 150) / steps}"
    if len(links) > _MOST_POLISHED:
        return _layered(sizes, links, f"{across}, nslimit=2, mclimit=0.2")
    found = [
        _layered(sizes, links, f"nodesep={0.17 + extra}, ranksep={(0.5 + margin / 72) / steps}")
    ]
    if found[0].size[0] > page or found[0].size[1] > 0.65 * page:
        found.append(_layered(sizes, links, across))
    return min(found, key=lambda placement: max(placement.size / (page, 0.65 * page)))


@functools.lru_cache(maxsize=512)
def by_springs(sizes: tuple[Size, ...], links: tuple[Link, ...], margin: float) -> Placement:
    """Lay out a connected graph with no implied order, by minimising stress (neato)."""
    pairs = sorted({(min(link.tail, link.head), max(link.tail, link.head)) for link in links})
    degree = np.bincount(np.ravel(pairs))
    label = np.max([link.label or (0, 0) for link in links], axis=0)
    # A small graph has room to spare.
    spare = 70 * max(0, (16 / len(sizes)) ** 0.5 - 1)
    length = np.mean(sizes, axis=0)[0] + 36 + max(spare, margin + 1.3 * label[0])
    x, y = 9 + np.maximum(margin / 2, label * (0.5, 0.8))
    statements = [_box(index, size) for index, size in enumerate(sizes)]
    for turn, (a, b) in enumerate(pairs):
        # The neighbours of a hub take turns on several rings, so that lines pass between them.
        rings = max(1, round((max(degree[a], degree[b]) / 5) ** 0.5))
        crowd = max(1, min(degree[a], degree[b]) / 3) ** 0.5
        stretch = crowd * (1 + 0.25 * (rings - 1) + 0.55 * (turn % rings))
        statements.append(f"{a} -> {b} [len={length * stretch / 72:.3f}]")
    graph = _run("neato", f'mode=sgd, overlap=vpsc, sep="+{x},{y}", splines=false', statements)
    centres = np.array([_points(graph.get_node(at).attr["pos"])[0] for at in range(len(sizes))])
    reach = np.array(sizes) / 2
    corner = (centres - reach).min(axis=0)
    return Placement(centres - corner, [], {}, (centres + reach).max(axis=0) - corner)


def routed(centres: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A route from the first box to the second, around the others. No boxes may touch."""
    nodes = [
        f'{_box(index, size)} [pos="{x:.1f},{-y:.1f}"]'
        for index, ((x, y), size) in enumerate(zip(centres, sizes, strict=True))
    ]
    graph = _run("nop", 'splines=true, notranslate=true, esep="+2"', [*nodes, "0 -> 1"])
    return _route(graph.get_edge(0, 1))


def _layered(sizes: Sequence[Size], links: Sequence[Link], style: str) -> Placement:
    """A label is a box of its own in the middle of its edge, so nothing else can touch it."""
    boxes, stops, chains = list(sizes), {}, []
    for key, link in enumerate(links):
        if link.label:
            stops[key] = len(boxes)
            boxes.append(link.label)
        chains.append([link.tail, *([stops[key]] if link.label else []), link.head])
    statements = [_box(index, size) for index, size in enumerate(boxes)]
    ends = Counter((link.tail, link.head) for link in links)
    for key, chain in enumerate(chains):
        span = 2 if stops and len(chain) == 2 else 1
        # Within a layer there is room for one line, and none for a label.
        span *= links[key].directed or key in stops or ends[chain[0], chain[-1]] > 1
        statements += [
            f"{a} -> {b} [key={key}, minlen={span}]" for a, b in itertools.pairwise(chain)
        ]
    graph = _run("dot", style, statements)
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
