"""The model code of dagitty."""

from __future__ import annotations

from jupyter_causal.basics.errors import InputError, Notes
from jupyter_causal.graphs.formats.braces import Document, quoted
from jupyter_causal.graphs.formats.shared import Parsed, marked_edge
from jupyter_causal.graphs.graph import CausalGraph

NAMES = "no backslashes, line breaks or control characters, and not the word 'graph'"


def holds(name: str) -> bool:
    return "\\" not in name and name != "graph"


def written(graph: CausalGraph) -> str:
    weights = graph.weights
    lines = [quoted(node) for node in graph.nodes]
    for pair in graph.directed:
        weight = f' [beta="{weights[pair]!r}"]' if pair in weights else ""
        lines.append(" -> ".join(map(quoted, pair)) + weight)
    lines += [" -- ".join(map(quoted, pair)) for pair in graph.undirected]
    return "\n".join(["pdag {" if graph.undirected else "dag {", *lines, "}", ""])


def parsed(text: str, notes: Notes) -> Parsed:
    document = Document(text, "dagitty", ("dag", "pdag", "mag", "pag", "digraph", "graph"))
    if document.kind in ("mag", "pag"):
        raise InputError(
            f"It holds a {document.kind.upper()}, whose arrows mean ancestors and not direct "
            "causes. Only a dag or pdag can be a CausalGraph."
        )
    edges = [marked_edge(*link[:3], link.attributes.get("beta")) for link in document.links]
    return list(document.nodes), edges
