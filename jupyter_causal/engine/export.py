"""A result's graph as a file, with what the result knows of each edge."""

from __future__ import annotations

from typing import Any

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.files import PathLike
from jupyter_causal.graphs.graph import CausalGraph


def graph_of(result: Any) -> CausalGraph | None:
    """The graph that a result found, or the one that it rests on."""
    owner = getattr(result, "orderings", result)
    found = (getattr(owner, name, None) for name in ("graph", "network", "ancestor_graph"))
    return next((graph for graph in found if isinstance(graph, CausalGraph)), None)


def write_graph(result: Any, path: PathLike, format: str | None = None) -> None:
    graph = graph_of(result)
    if graph is None:
        raise InputError(
            f"This {type(result).__name__} has no graph. For its table, use .to_frame().to_csv()."
        )
    table = getattr(result, "orderings", result).to_frame()
    if not {"cause", "effect"} <= set(table):
        graph.write(path, format=format)
        return
    if (network := getattr(result, "network", None)) is not None and graph is network:
        graph = _with_lines(graph, zip(table["cause"], table["effect"], strict=True))
    graph.write(path, format=format, attributes=table)


def _with_lines(network: CausalGraph, tested: Any) -> CausalGraph:
    """A tested edge that the fit lacks joins it as a line, since nothing gives its direction."""
    linked = set(map(frozenset, network.directed + network.undirected))
    lines = network.undirected + [pair for pair in tested if frozenset(pair) not in linked]
    return CausalGraph(network.nodes, network.directed, lines, weights=network.weights)
