"""What several formats have in common."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.names import Pair
from jupyter_causal.graphs.exchange import Edge, to_networkx
from jupyter_causal.graphs.parts import Graph

if TYPE_CHECKING:
    import networkx as nx

Parsed = tuple[list[str], list[Edge]]
Value = bool | int | float | str
Attributes = Mapping[Pair, Mapping[str, Value]]

MARK = r"[<o@-]-[>o@-]|->|<-|--"
UNWRITABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def attributed(graph: Graph, attributes: Attributes) -> nx.DiGraph:
    converted = to_networkx(graph)
    for pair, values in attributes.items():
        converted.edges[pair].update(values)
    return converted


def described(a: str, b: str, attributes: Attributes) -> list[Pair]:
    """The directions of a line that have attributes, or the one given if neither has."""
    return [pair for pair in ((a, b), (b, a)) if pair in attributes] or [(a, b)]


def marked_edge(left: str, mark: str, right: str, weight: Any = None) -> Edge:
    """The edge that an arrow such as ``-->``, ``<-`` or ``--`` draws."""
    if mark in ("->", "-->"):
        return Edge(left, right, True, weight)
    if mark in ("<-", "<--"):
        return Edge(right, left, True, weight)
    if mark in ("--", "---"):
        return Edge(left, right, False, weight)
    raise InputError(
        f"The edge {left!r} {mark} {right!r} allows a hidden common cause, and a CausalGraph has "
        "only directed and undirected edges. Remove it, or add that cause as a node."
    )


def node_names(labels: Mapping[str, str | None]) -> dict[str, str]:
    """Each node's name by its id: the id itself, unless a program numbered labelled nodes."""
    numbered = all(re.fullmatch(r"(n\d+::)*n?\d+", node) for node in labels)
    return {node: label if numbered and label else node for node, label in labels.items()}
