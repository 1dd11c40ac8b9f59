"""GML, through networkx."""

from __future__ import annotations

from jupyter_causal.basics.errors import InputError, Notes
from jupyter_causal.graphs.exchange import networkx_edges
from jupyter_causal.graphs.formats.shared import Parsed
from jupyter_causal.graphs.graph import CausalGraph

NAMES = "any name without line breaks or control characters, other than '()' and '[]'"


def holds(name: str) -> bool:
    return name not in ("()", "[]")  # networkx reads these as an empty tuple and list.


def written(graph: CausalGraph) -> str:
    import networkx as nx

    return "\n".join([*nx.generate_gml(graph.to_networkx()), ""])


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
