"""Graph files. Each format's module has `written(graph)` and `parsed(text, notes)`."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from jupyter_causal.basics.errors import InputError, Notes, listed
from jupyter_causal.basics.files import as_path, replacing
from jupyter_causal.basics.options import choice
from jupyter_causal.graphs.exchange import assembled
from jupyter_causal.graphs.formats import dagitty, dot, edge_list, gml, graphml, tetrad
from jupyter_causal.graphs.graph import CausalGraph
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
_UNWRITABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_DECLARED = re.compile(rb"<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", re.IGNORECASE)


def write_graph(graph: CausalGraph, path: str | os.PathLike[str], format: str | None) -> None:
    target = as_path(path)
    if format is None and target.suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"The suffix of {target.name!r} names no graph format. Use one of "
            f"{listed(_SUFFIXES)}, or pass format=."
        )
    format = _SUFFIXES[target.suffix.lower()] if format is None else format
    text = _faithful(graph, choice("format", format, _FORMATS))
    if text is None:
        lost = [name for name in graph.nodes if _faithful(CausalGraph([name]), format) is None]
        raise InputError(
            f"A {format} file cannot hold the names {listed(lost or graph.nodes)}: it takes "
            f"{_FORMATS[format].NAMES}. Rename them, or use another format."
        )
    with replacing(target) as stream:
        stream.write(text.encode())


def _faithful(graph: CausalGraph, format: str) -> str | None:
    """The file's text, if it reads back as the same graph."""
    module = _FORMATS[format]
    if not all(
        name and not _UNWRITABLE.search(name) and module.holds(name) for name in graph.nodes
    ):
        return None
    text = module.written(graph)
    try:
        nodes, edges = module.parsed(text, Notes())
    except InputError:
        return None
    same = sorted(nodes) == sorted(graph.nodes) and assembled(nodes, edges, Notes()) == graph
    return text if same else None


def read_graph(path: str | os.PathLike[str], format: str | None) -> CausalGraph:
    source, notes = as_path(path), Notes()
    if format is not None:
        choice("format", format, _FORMATS)

    def guessed(encoding: str, word: str) -> None:
        notes.warn(
            f"{source.name} is not UTF-8 and was read as {encoding}, which gives {word!r}. "
            "If that is misspelt, save it as UTF-8."
        )

    with about(source):
        content = read_bytes(source)
        declared = _DECLARED.match(content)
        text = decoded(content, declared[1].decode() if declared else None, guessed)
        text = re.sub(r"(?m)^```\w*$", "", text)
        if not text.strip():
            raise InputError("It is empty.")
        nodes, edges = _FORMATS[format or _detected(source, text)].parsed(text, notes)
        graph = assembled(nodes, edges, notes)
    unsaid = {edge[:2] for edge in edges if edge.directed is None}
    if both := [f"{a} -- {b}" for a, b in graph.undirected if (a, b) in unsaid]:
        notes.warn(f"{source.name} has arcs in both directions, read as {listed(both, 3)}.")
    return graph


def _detected(path: Path, text: str) -> str:
    """By suffix, except that every program uses .txt."""
    suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix
    if suffix in _SUFFIXES and suffix != ".txt":
        return _SUFFIXES[suffix]
    for format, signature in _SIGNATURES.items():
        if re.search(signature, text[:10_000], re.IGNORECASE | re.MULTILINE):
            return format
    return "csv"
