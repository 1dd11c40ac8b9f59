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
from jupyter_causal.graphs.formats.shared import Parsed, Records, from_the_past, marked_edge
from jupyter_causal.graphs.parts import Graph, lagged_name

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


def written(graph: Graph, records: Records) -> str:
    """dagitty has no loops or parallel edges, so an earlier value is a node of its own."""
    ids = identifiers(graph.nodes, reserved)
    past = {lagged_name(a, lag): {"series": a, "lag": lag} for a, _, lag in graph.lagged}
    lines = [
        quoted(ids[name]) + bracketed({"label": name} if reserved(name) else {}) for name in ids
    ]
    lines += [quoted(name) + bracketed(facts) for name, facts in past.items()]
    for (a, b, directed, weight, lag), values in records:
        cause, arrow = lagged_name(a, lag) if lag else ids[a], "->" if directed else "--"
        beta = {} if weight is None else {"beta": weight}
        lines.append(f"{quoted(cause)} {arrow} {quoted(ids[b])}{bracketed({**beta, **values})}")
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
    past = {
        names[node]: (facts["series"], facts["lag"])
        for node, facts in document.nodes.items()
        if facts.get("series") and facts.get("lag")
    }
    return from_the_past((list(names.values()), edges), past)
