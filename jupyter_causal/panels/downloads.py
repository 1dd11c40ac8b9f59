"""A result's table, figures and graph as links that save a file."""

from __future__ import annotations

import base64
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from jupyter_causal.basics.errors import InputError
from jupyter_causal.engine.export import graph_of
from jupyter_causal.engine.result import Result
from jupyter_causal.graphs.formats.spreadsheet import table_csv
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.views.render import markup
from jupyter_causal.views.render.figures import image
from jupyter_causal.views.report import Report
from jupyter_causal.views.scene import Scene

_TYPES = {"csv": "text/csv", "svg": "image/svg+xml", "png": "image/png"}
_GRAPH_FORMATS = {"GraphML": "graphml", "DOT": "dot", "edge list": "csv"}


def download_links(result: Result, report: Report, check: Callable[[], None]) -> str:
    """The links as HTML. `check` is called between the slow steps, and may raise."""
    stem = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=C)(?=R)", "-", type(result).__name__).lower()
    groups = {"Table": [_link("CSV", f"{stem}.csv", table_csv(result.to_frame()))]}
    for picture in report.pictures:
        title = "Network figure" if isinstance(picture, Scene) else "Chart"
        title += " 2" * (title in groups)
        groups[title] = []
        for kind in ("svg", "png"):
            check()
            name = f"{stem}-{title.lower().replace(' ', '-')}.{kind}"
            groups[title].append(_link(kind.upper(), name, image(picture, kind)[0]))
    if (graph := graph_of(result)) is not None:
        groups["Graph"] = _graph_links(graph, f"{stem}-graph")
    spans = (f"<span>{title}: {' '.join(links)}</span>" for title, links in groups.items())
    return markup.block(f'<div class="jc-downloads"><b>Download</b>{"".join(spans)}</div>')


def _graph_links(graph: CausalGraph, stem: str) -> list[str]:
    links = []
    with tempfile.TemporaryDirectory() as folder:
        for label, suffix in _GRAPH_FORMATS.items():
            path = Path(folder, f"{stem}.{suffix}")
            try:
                graph.write(path)
            except InputError:
                links.append(f'<span class="jc-quiet">({label} cannot hold these names)</span>')
            else:
                links.append(_link(label, path.name, path.read_bytes()))
    return links


def _link(label: str, name: str, content: bytes) -> str:
    kind = _TYPES.get(name.rpartition(".")[2], "application/octet-stream")
    address = f"data:{kind};base64,{base64.b64encode(content).decode()}"
    return f'<a download="{name}" title="Save {name}" href="{address}">{label}</a>'
