"""Graph files.

Each format's module has `written(graph, records)` and `parsed(text, notes)`. Its parser either
keeps the limit on edges itself, or has a pattern `EDGE` by which they are counted beforehand.
"""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.files import as_path, replacing
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice
from jupyter_causal.graphs.exchange import assembled
from jupyter_causal.graphs.formats import dagitty, dot, edge_list, gml, graphml, tetrad
from jupyter_causal.graphs.formats.attributes import edge_records
from jupyter_causal.graphs.formats.shared import UNWRITABLE, Records
from jupyter_causal.graphs.parts import Graph, Parts, identity
from jupyter_causal.reading.decoding import decoded
from jupyter_causal.reading.sources import about, read_bytes

_FORMATS: dict[str, Any] = {
    "graphml": graphml,
    "gml": gml,
    "dot": dot,
    "dagitty": dagitty,
    "tetrad": tetrad,
    "csv": edge_list,
}
_SUFFIXES = {f".{name}": name for name in _FORMATS} | {".gv": "dot", ".txt": "tetrad"}
_SIGNATURES = {
    "graphml": r"<(\w+:)?graphml\b",
    "tetrad": r"^[ \t]*Graph Nodes:",
    "dagitty": r"^[ \t]*(dag|pdag|mag|pag)\b[^{\n]{0,99}\s{0,9}\{",
    "dot": r"^[ \t]*(strict )?(di)?graph\b[^{\[\n]{0,99}\s{0,9}\{",
    "gml": r"^[ \t]*graph\s{0,9}\[",
}
_DECLARED = re.compile(rb"<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", re.IGNORECASE)


def write_graph(graph: Graph, path: str | os.PathLike[str], format: str | None, table: Any) -> None:
    target = as_path(path)
    if format is None and target.suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"The suffix of {target.name!r} names no graph format. Use one of "
            f"{listed(_SUFFIXES)}, or pass format=."
        )
    format = _SUFFIXES[target.suffix.lower()] if format is None else format
    records = edge_records(graph, table)
    text = _faithful(graph, records, choice("format", format, _FORMATS))
    if text is None:
        lost = [n for n in graph.nodes if _faithful(Parts([n], [], [], {}), [], format) is None]
        if not lost:
            enforce("max_rows", len(records) + len(graph.undirected), "arcs")
        raise InputError(
            f"A {format} file cannot hold the names {listed(lost or graph.nodes)}: it takes "
            f"{_FORMATS[format].NAMES}. Rename them, or use another format."
        )
    with replacing(target) as stream:
        stream.write(text.encode())
    if format == "dagitty" and (renamed := list(filter(dagitty.reserved, graph.nodes))):
        Notes().info(
            "reserved-names",
            "Names that dagitty reserves were given an underscore.",
            f"dagitty reserves {listed(renamed)}. In {target.name} such a name starts with an "
            "underscore and has the real one as its label, which CausalGraph.read restores.",
        )
    if format == "tetrad" and any(values for _, values in records):
        Notes().info(
            "attributes-left-out",
            "Tetrad text holds only the edges.",
            "Tetrad text holds only the edges. For their attributes, write GraphML or CSV.",
        )


def _faithful(graph: Graph, records: Records, format: str) -> str | None:
    """The file's text, if it reads back as the same graph."""
    module = _FORMATS[format]
    if not all(name and not UNWRITABLE.search(name) and module.holds(name) for name in graph.nodes):
        return None
    text = module.written(graph, records)
    try:
        nodes, edges = module.parsed(text, Notes())
        back = assembled(nodes, edges, Notes())
    except InputError:
        return None
    same = len(back.nodes) == len(graph.nodes) and identity(back) == identity(graph)
    return text if same else None


def read_graph(source: Path, format: str | None, notes: Notes) -> Parts:
    if format is not None:
        choice("format", format, _FORMATS)
    with about(source):
        text = read_text(source, notes)
        module = _FORMATS[format or _detected(source, text)]
        if pattern := getattr(module, "EDGE", None):
            enforce("max_rows", sum(1 for _ in re.finditer(pattern, text)), "edges")
        nodes, edges = module.parsed(text, notes)
        graph = assembled(nodes, edges, notes)
    unsaid = {edge[:2] for edge in edges if edge.directed is None}
    lines = {min(pair, pair[::-1]) for pair in graph.undirected if pair in unsaid}
    if both := [f"{a} -- {b}" for a, b in sorted(lines)]:
        notes.caution(
            "opposite-arcs",
            "Opposite arcs were read as undirected edges.",
            f"{source.name} has arcs in both directions, read as {listed(both, 3)}.",
        )
    return graph


def read_text(source: Path, notes: Notes) -> str:
    """A file's text in any encoding, without the fences of one pasted from Markdown."""

    def guessed(encoding: str, word: str) -> None:
        notes.caution(
            "guessed-encoding",
            f"The file is not UTF-8, and was read as {encoding}.",
            f"{source.name} is not UTF-8 and was read as {encoding}, which gives {word!r}. "
            "If that is misspelt, save it as UTF-8.",
        )

    content = read_bytes(source)
    declared = _DECLARED.match(content)
    text = decoded(content, declared[1].decode() if declared else None, guessed)
    text = re.sub(r"(?m)^```\w*$", "", text)
    if not text.strip():
        raise InputError("It is empty.")
    return text


def _detected(path: Path, text: str) -> str:
    """By suffix, except that every program uses .txt."""
    suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix
    if suffix in _SUFFIXES and suffix != ".txt":
        return _SUFFIXES[suffix]
    for format, signature in _SIGNATURES.items():
        if re.search(signature, text[:10_000], re.IGNORECASE | re.MULTILINE):
            return format
    return "csv"
