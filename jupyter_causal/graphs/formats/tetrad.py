"""Tetrad's text, which causal-learn also reads and prints."""

from __future__ import annotations

import re

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import Notes
from jupyter_causal.graphs.exchange import Edge
from jupyter_causal.graphs.formats.shared import Attributes, Parsed, marked_edge
from jupyter_causal.graphs.parts import Graph

NAMES = "no spaces, commas or semicolons, no brackets around a name and no colon at its end"
EDGE = r"(?m)^[^\n]*?\s[<o-]-[>o-]\s"

_EDGE = re.compile(r"(?:\d+\.\s+)?(\S.*?)\s([<o-]-[>o-])\s(.+)")
# What Tetrad adds after an edge: its properties, or its frequencies in a bootstrap.
_REMARK = re.compile(r"\s(?:dd|pd|nl|pl|\[).*")


def holds(name: str) -> bool:
    return not re.search(r"[\s,;]|^\(.*\)$|:$", name)


def written(graph: Graph, attributes: Attributes) -> str:
    edges = [f"{a} --> {b}" for a, b in graph.directed]
    edges += [f"{a} --- {b}" for a, b in graph.undirected]
    numbered = [f"{k}. {edge}" for k, edge in enumerate(edges, 1)]
    return "\n".join(["Graph Nodes:", ";".join(graph.nodes), "", "Graph Edges:", *numbered, ""])


def parsed(text: str, notes: Notes) -> Parsed:
    lines = [line.strip() for line in text.split("\n")]
    headings = [line.lower() for line in lines]
    try:
        start = headings.index("graph nodes:")
        middle = headings.index("graph edges:", start)
    except ValueError:
        raise InputError(
            "It is truncated or is not Tetrad text, which has the lines 'Graph Nodes:' and "
            "'Graph Edges:'."
        ) from None
    listing = ";".join(filter(None, lines[start + 1 : middle]))
    nodes = [name.strip() for name in listing.split(";" if ";" in listing else ",")]
    # Tetrad puts a latent variable in brackets.
    nodes = [re.sub(r"^\((.+)\)$", r"\1", name) for name in nodes if name]
    known, edges = set(nodes), []
    for number, line in enumerate(lines[middle + 1 :], middle + 2):
        if re.match(r"Graph (\w+ )?Attributes:|[A-Z][\w -]* triples\b", line, re.IGNORECASE):
            break
        if line:
            edges.append(_edge(line, number, known))
    return nodes, edges


def _edge(line: str, number: int, known: set[str]) -> Edge:
    match = _EDGE.fullmatch(line[:10_000])
    if match is None:
        raise InputError(f"Line {number}, {line[:40]!r}, is not an edge such as '1. A --> B'.")
    left, right = match[1].strip(), match[3].strip()
    if right not in known:
        right = _REMARK.sub("", right).strip()
    if unknown := [name for name in (left, right) if name not in known]:
        raise InputError(f"Line {number} has {unknown[0]!r}, which 'Graph Nodes:' does not list.")
    return marked_edge(left, match[2], right)
