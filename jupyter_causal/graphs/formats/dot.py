"""Graphviz's DOT."""

from __future__ import annotations

from jupyter_causal.basics.errors import Notes, listed
from jupyter_causal.graphs.exchange import Edge, truth
from jupyter_causal.graphs.formats.braces import Document, Link, quoted
from jupyter_causal.graphs.formats.shared import Parsed, marked_edge, node_names
from jupyter_causal.graphs.graph import CausalGraph

NAMES = "no backslashes, line breaks or control characters"


def holds(name: str) -> bool:
    return "\\" not in name


def written(graph: CausalGraph) -> str:
    weights = graph.weights
    lines = [quoted(node) for node in graph.nodes]
    for pair in graph.directed:
        # Graphviz's own `weight` steers the layout and cannot be negative.
        weight = f' [coefficient="{weights[pair]!r}"]' if pair in weights else ""
        lines.append(" -> ".join(map(quoted, pair)) + weight)
    for a, b in graph.undirected:
        # Without the hidden twin, a reader that ignores `dir` would take this for a cause.
        lines.append(f"{quoted(a)} -> {quoted(b)} [dir=none]")
        lines.append(f"{quoted(b)} -> {quoted(a)} [dir=none, style=invis]")
    return "digraph {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"


def parsed(text: str, notes: Notes) -> Parsed:
    document = Document(text, "DOT", ("digraph", "graph"))
    labels = {node: facts.get("label", "\\N") for node, facts in document.nodes.items()}
    names = node_names({node: label.replace("\\N", node) for node, label in labels.items()})
    edges, hidden = [], []
    for link in document.links:
        named = link._replace(left=names[link.left], right=names[link.right])
        if "invis" in link.attributes.get("style", ""):
            hidden.append((named.left, named.right))
        else:
            edges.append(_edge(named))
    drawn = {frozenset(edge[:2]) for edge in edges}
    if lost := [" -> ".join(pair) for pair in hidden if frozenset(pair) not in drawn]:
        notes.warn(f"Left out the invisible edges {listed(lost, 3)}, which only steer a layout.")
    return list(names.values()), edges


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
