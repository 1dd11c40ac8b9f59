"""The model code of dagitty."""

from __future__ import annotations

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import Notes
from jupyter_causal.graphs.formats.braces import (
    Document,
    bracketed,
    identifiers,
    quoted,
    stands_for,
)
from jupyter_causal.graphs.formats.shared import Attributes, Parsed, described, marked_edge
from jupyter_causal.graphs.parts import Graph

NAMES = "no backslashes, line breaks or control characters"

# dagitty refuses the first two, even in quotes. It keeps nodes in a JavaScript object, which
# already has the others.
_RESERVED = {
    *("graph", "node", "constructor", "hasOwnProperty", "isPrototypeOf", "propertyIsEnumerable"),
    *("toLocaleString", "toString", "valueOf", "__proto__", "__defineGetter__"),
    *("__defineSetter__", "__lookupGetter__", "__lookupSetter__"),
}


def holds(name: str) -> bool:
    return "\\" not in name


def reserved(name: str) -> bool:
    return name in _RESERVED


def written(graph: Graph, attributes: Attributes) -> str:
    ids, weights = identifiers(graph.nodes, reserved), graph.weights

    def edge(a: str, arrow: str, b: str) -> str:
        beta = {"beta": weights[a, b]} if (a, b) in weights else {}
        values = bracketed({**beta, **attributes.get((a, b), {})})
        return f"{quoted(ids[a])} {arrow} {quoted(ids[b])}{values}"

    lines = [
        quoted(ids[name]) + bracketed({"label": name} if reserved(name) else {}) for name in ids
    ]
    lines += [edge(a, "->", b) for a, b in graph.directed]
    for line in graph.undirected:
        a, b = described(*line, attributes)[0]
        lines.append(edge(a, "--", b))
    return "\n".join(["pdag {" if graph.undirected else "dag {", *lines, "}", ""])


def parsed(text: str, notes: Notes) -> Parsed:
    document = Document(text, "dagitty", ("dag", "pdag", "mag", "pag", "digraph", "graph"))
    if document.kind in ("mag", "pag"):
        raise InputError(
            f"It holds a {document.kind.upper()}, whose arrows mean ancestors and not direct "
            "causes. Only a dag or pdag can be a CausalGraph."
        )
    labels = {node: facts.get("label", "") for node, facts in document.nodes.items()}
    names = {n: label if stands_for(n, label, reserved) else n for n, label in labels.items()}
    edges = [
        marked_edge(names[left], arrow, names[right], facts.get("beta"))
        for left, arrow, right, facts in document.links
    ]
    return list(names.values()), edges
