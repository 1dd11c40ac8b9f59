"""Graphviz's DOT."""

from __future__ import annotations

import html
import re
from collections.abc import Mapping

from jupyter_causal.basics.errors import listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.graphs.exchange import Edge, truth
from jupyter_causal.graphs.formats.braces import (
    Document,
    Link,
    bracketed,
    identifiers,
    quoted,
    stands_for,
)
from jupyter_causal.graphs.formats.shared import Parsed, Records, Value, marked_edge, node_names
from jupyter_causal.graphs.parts import Graph

NAMES = "no backslashes, line breaks or control characters, and at most 2,000 characters"

# Graphviz draws the character that such an entity stands for.
_ENTITY = re.compile(r"&#?\w+;")


def holds(name: str) -> bool:
    return "\\" not in name and len(name) <= 2000


def _reserved(name: str) -> bool:
    """Graphviz takes such a node for an anonymous one, and gives it a number."""
    return name.startswith("%")


def written(graph: Graph, records: Records) -> str:
    ids = identifiers(graph.nodes, _reserved)
    # Where only some nodes have a label, pygraphviz draws the others blank.
    plain = not any(_reserved(name) or _ENTITY.search(name) for name in ids)

    def node(name: str) -> str:
        return quoted(ids[name]) + bracketed({} if plain else {"label": name.replace("&", "&amp;")})

    def arc(a: str, b: str, values: Mapping[str, Value]) -> str:
        return f"{quoted(ids[a])} -> {quoted(ids[b])}{bracketed(values)}"

    lines = [node(name) for name in ids]
    for (a, b, directed, weight, lag), values in records:
        # Graphviz's own `weight` steers the layout and cannot be negative.
        own: dict[str, Value] = {} if weight is None else {"coefficient": weight}
        own |= {"lag": lag, "label": f"lag {lag}"} if lag else {}
        if directed:
            lines.append(arc(a, b, {**own, **values}))
        else:
            # Without the hidden twin, a reader that ignores `dir` would take this for a cause.
            lines.append(arc(a, b, {"dir": "none", **values}))
            lines.append(arc(b, a, {"dir": "none", "style": "invis"}))
    return "digraph {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"


def parsed(text: str, notes: Notes) -> Parsed:
    document = Document(text, "DOT", ("digraph", "graph"))
    labels = {node: _drawn(node, facts) for node, facts in document.nodes.items()}
    names = node_names(labels)
    names |= {node: label for node, label in labels.items() if stands_for(node, label, _reserved)}
    edges, hidden = [], []
    for link in document.links:
        named = link._replace(left=names[link.left], right=names[link.right])
        if "invis" in link.attributes.get("style", ""):
            hidden.append((named.left, named.right))
        else:
            edges.append(_edge(named)._replace(lag=link.attributes.get("lag")))
    drawn = {frozenset(edge[:2]) for edge in edges}
    if lost := [" -> ".join(pair) for pair in hidden if frozenset(pair) not in drawn]:
        notes.info(
            "invisible-edges",
            "Invisible edges were left out.",
            f"Left out the invisible edges {listed(lost, 3)}, which only steer a layout.",
        )
    return list(names.values()), edges


def _drawn(node: str, facts: dict[str, str]) -> str:
    label = facts.get("label", "\\N").replace("\\N", node)
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), label)


def _edge(link: Link) -> Edge:
    """The edge as Graphviz would draw it."""
    left, arrow, right, facts = link
    weight = facts.get("coefficient", facts.get("weight"))
    if arrow not in ("->", "--"):
        return marked_edge(left, arrow, right, weight)
    direction = facts.get("dir", "forward" if arrow == "->" else "none").lower()

    def end(side: str, way: str, sign: str) -> str:
        shape = facts.get(side, "normal").lower() if direction in (way, "both") else "none"
        return {"none": "-", "odot": "o"}.get(shape, sign)

    mark = end("arrowtail", "back", "<") + "-" + end("arrowhead", "forward", ">")
    edge = marked_edge(left, mark, right, weight)
    if edge.directed:
        return edge._replace(directed=truth(facts.get("directed"), left, right))
    return edge
