"""What several formats have in common."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from jupyter_causal.basics.errors import InputError
from jupyter_causal.graphs.exchange import Edge

Parsed = tuple[list[str], list[Edge]]
Value = bool | int | float | str
Records = Sequence[tuple[Edge, Mapping[str, Value]]]
"""Each edge of a graph once, with its attributes."""

MARK = r"[<o@-]-[>o@-]|->|<-|--"
UNWRITABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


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
        "only directed and undirected edges. Add that cause as a node: a graph without the edge "
        "would claim that there is none."
    )


def from_the_past(parsed: Parsed, past: Mapping[str, tuple[str, str]]) -> Parsed:
    """Turn the nodes that stand for earlier values into lags. `past` has their series and lags."""
    nodes, edges = parsed
    if not past:
        return parsed
    for edge in edges:
        if edge.effect in past or (edge.cause in past and not edge.directed):
            raise InputError(
                f"The edge between {edge.cause!r} and {edge.effect!r} does not lead to the present "
                "time step. Keep only those that do."
            )
    series = dict.fromkeys(past[node][0] if node in past else node for node in nodes)
    return list(series), [
        edge._replace(cause=past[edge.cause][0], lag=past[edge.cause][1])
        if edge.cause in past
        else edge
        for edge in edges
    ]


def node_names(labels: Mapping[str, str | None]) -> dict[str, str]:
    """Each node's name by its id: the id itself, unless a program numbered labelled nodes."""
    numbered = all(re.fullmatch(r"(n\d+::)*n?\d+", node) for node in labels)
    return {node: label if numbered and label else node for node, label in labels.items()}
