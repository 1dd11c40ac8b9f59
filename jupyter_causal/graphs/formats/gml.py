"""GML, through networkx."""

from __future__ import annotations

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import Notes
from jupyter_causal.graphs.exchange import networkx_edges, with_arcs
from jupyter_causal.graphs.formats.shared import Parsed, Records
from jupyter_causal.graphs.parts import Graph

NAMES = "any name without line breaks or control characters, other than '()' and '[]'"
EDGE = r'(?<![\w"])edge\s*+\['


def holds(name: str) -> bool:
    return name not in ("()", "[]")  # networkx reads these as an empty tuple and list.


def written(graph: Graph, records: Records) -> str:
    import networkx as nx

    return "\n".join([*nx.generate_gml(with_arcs(graph, records)), ""])


def parsed(text: str, notes: Notes) -> Parsed:
    import networkx as nx

    try:
        graph = nx.parse_gml(text.split("\n"), label=None)
    except Exception as error:  # The parser lets errors of many classes out on a malformed file.
        raise InputError(f"It is truncated or is not GML: {str(error)[:150]}.") from None
    names = {
        node: str(facts.get("label", facts.get("name", node)))
        for node, facts in graph.nodes(data=True)
    }
    return list(names.values()), networkx_edges(graph, names)
