"""Tetrad's text, which causal-learn also reads and prints."""

from __future__ import annotations

import re

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import Notes
from jupyter_causal.graphs.exchange import Edge
from jupyter_causal.graphs.formats.shared import Parsed, Records, from_the_past, marked_edge
from jupyter_causal.graphs.parts import Graph

NAMES = "no spaces, commas or semicolons, no brackets around a name and no colon at its end"
EDGE = r"(?m)^[^\n]*?\s[<o-]-[>o-]\s"

_EDGE = re.compile(r"(?:\d+\.\s+)?(\S.*?)\s([<o-]-[>o-])\s(.+)")
# What Tetrad adds after an edge: its properties, or its frequencies in a bootstrap.
_REMARK = re.compile(r"\s(?:dd|pd|nl|pl|\[).*")


def holds(name: str) -> bool:
    return not re.search(r"[\s,;]|^\(.*\)$|:$", name)


def written(graph: Graph, records: Records) -> str:
    """Tetrad calls a series' earlier value ``x:1``.

    A variable may have such a name too, so the attribute Lags says that these are earlier values.
    """
    past = dict.fromkeys(f"{cause}:{lag}" for cause, _, lag in graph.lagged)
    lines = ["Graph Nodes:", ";".join([*graph.nodes, *past]), "", "Graph Edges:"]
    for number, ((a, b, directed, _, lag), _) in enumerate(records, 1):
        lines.append(f"{number}. {f'{a}:{lag}' if lag else a} {'-->' if directed else '---'} {b}")
    if past:
        lines += ["", "Graph Attributes:", f"Lags: {max(lag for *_, lag in graph.lagged)}"]
    return "\n".join([*lines, ""])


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
    if not any(re.fullmatch(r"lags: \d+", line) for line in headings[middle:]):
        return nodes, edges
    earlier = filter(None, (re.fullmatch(r"(.+):(\d+)", name) for name in nodes))
    past = {match[0]: (match[1], match[2]) for match in earlier if match[1] in known}
    return from_the_past((nodes, edges), past)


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
