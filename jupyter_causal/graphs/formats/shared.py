"""What several formats have in common."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from jupyter_causal.basics.errors import InputError
from jupyter_causal.graphs.exchange import Edge

Parsed = tuple[list[str], list[Edge]]

MARK = r"[<o@-]-[>o@-]|->|<-|--"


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
