"""GraphML. It is read here because networkx refuses files that mix kinds of edge."""

from __future__ import annotations

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import Notes
from jupyter_causal.graphs.exchange import Edge, truth, with_arcs
from jupyter_causal.graphs.formats.shared import Parsed, Records, node_names
from jupyter_causal.graphs.parts import Graph

NAMES = "any name without line breaks or control characters"
EDGE = r"<(?:\w+:)?edge\s"


def holds(name: str) -> bool:
    return True


def written(graph: Graph, records: Records) -> str:
    import networkx as nx

    lines = nx.generate_graphml(with_arcs(graph, records))
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines, ""])


def parsed(text: str, notes: Notes) -> Parsed:
    if "<!ENTITY" in text:
        raise InputError("It defines XML entities, which can expand without limit. Remove them.")
    try:
        root = ElementTree.fromstring(text.strip())
    except (ElementTree.ParseError, UnicodeError) as error:
        raise InputError(f"It is truncated or is not GraphML: {error}.") from None
    graphs = root.findall("{*}graph")
    if len(graphs) != 1 or root.find(".//{*}hyperedge") is not None:
        raise InputError("It must hold exactly one <graph>, and no hyperedges.")
    keys = {key.get("id"): key for key in root.findall("{*}key")}
    labels = {}
    for node in root.iterfind(".//{*}node"):
        if (identity := node.get("id")) is None or identity in labels:
            raise InputError(f"A <node> has a missing or repeated id ({identity!r}). Correct it.")
        # A node that holds a graph only groups other nodes in a drawing.
        if node.find("{*}graph") is None:
            facts = _facts(node, "node", keys)
            drawn = node.findtext(".//{*}NodeLabel", "").strip()
            labels[identity] = facts.get("name") or facts.get("label") or drawn
    names = node_names(labels)
    default = graphs[0].get("edgedefault", "directed").strip().lower()
    edges = [_edge(edge, names, keys, default) for edge in root.iterfind(".//{*}edge")]
    return list(names.values()), edges


def _facts(element: Element, kind: str, keys: dict[str | None, Element]) -> dict[str, str]:
    """An element's data by attribute name, over the defaults that the keys declare."""
    values = {
        identity: default
        for identity, key in keys.items()
        if key.get("for", "all") in (kind, "all") and (default := key.findtext("{*}default"))
    }
    values |= {data.get("key"): data.text or "" for data in element.iterfind("{*}data")}
    named = ((keys[k].get("attr.name", k) if k in keys else k, v) for k, v in values.items())
    return {str(name).lower(): value.strip() for name, value in named}


def _edge(
    edge: Element, names: dict[str, str], keys: dict[str | None, Element], default: str
) -> Edge:
    ends = edge.get("source", ""), edge.get("target", "")
    if unknown := [end for end in ends if end not in names]:
        raise InputError(f"An <edge> ends at {unknown[0]!r}, which is not a <node>. Add it.")
    cause, effect = names[ends[0]], names[ends[1]]
    facts = _facts(edge, "edge", keys)
    directed = truth(edge.get("directed", facts.get("directed")), cause, effect)
    if directed is None and not truth(default, cause, effect):
        directed = False
    return Edge(cause, effect, directed, facts.get("weight"), facts.get("lag"))
