"""The two pictures of a time series: the summary graph, and the graph unrolled in time."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import TypeVar

from jupyter_causal.views.scene import Edge, Node, Scene

Item = TypeVar("Item", bound=Node | Edge)

_SUMMARY = "A lag is the number of time steps from cause to effect. An edge with none acts at once."
_UNROLLED = "Time runs from left to right. The same edges lead into every earlier step."


def has_lags(scene: Scene) -> bool:
    return any(edge.lag for edge in scene.edges)


def summarised(scene: Scene) -> Scene:
    """A node for each series. Lagged edges that would look alike become one, which lists its lags.

    It is the strongest of them, and keeps that one's `lag`.
    """
    alike: dict[object, list[Edge]] = defaultdict(list)
    for index, edge in enumerate(scene.edges):
        look = replace(edge.stroke, width=0), edge.context
        merges = edge.lag and not edge.label
        alike[(edge.source, edge.target, look) if merges else index].append(edge)
    edges = []
    for group in alike.values():
        edge = max(group, key=lambda edge: edge.thickness)
        if edge.lag:
            lags = ", ".join(map(str, sorted(member.lag for member in group)))
            edge = replace(edge, label=f"lag {lags}" + f": {edge.label}" * bool(edge.label))
        edges.append(edge)
    return replace(scene, edges=edges, legend=f"{_SUMMARY} {scene.legend}".strip())


def unrolled(scene: Scene) -> Scene:
    """A node for each series at each step, with the edges that lead into the present."""
    steps = range(max(edge.lag for edge in scene.edges), -1, -1)
    nodes = [
        replace(node, name=at_lag(node.name, lag), series=node.name, lag=lag)
        for lag in steps
        for node in scene.nodes
    ]
    edges = [replace(edge, source=at_lag(edge.source, edge.lag)) for edge in scene.edges]
    return replace(scene, nodes=nodes, edges=edges, legend=f"{_UNROLLED} {scene.legend}".strip())


def at_lag(series: str, lag: int) -> str:
    return f"{series} (t−{lag})" if lag else series


def rolled_up(item: Item, drawn: Scene) -> Item:
    """An item of a picture in terms of the series themselves."""
    if not (drawn.nodes and drawn.nodes[0].series):
        return item
    if isinstance(item, Node):
        return replace(item, name=item.series or item.name, series="", lag=0)
    return replace(item, source=item.source.removesuffix(at_lag("", item.lag)))
