"""Buttons that save a result's table, charts, graph and methods text."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import ipywidgets

from jupyter_causal.engine.export import graph_of, write_graph
from jupyter_causal.engine.result import Result
from jupyter_causal.graphs.formats.spreadsheet import table_csv
from jupyter_causal.panels import controls
from jupyter_causal.panels.running import Latest, plain_words
from jupyter_causal.panels.sources import save_beside
from jupyter_causal.views.render import figures, markup
from jupyter_causal.views.report import Chart, Report

_GRAPH_FORMATS = {"GraphML": "graphml", "DOT": "dot", "Edge list": "csv"}
# A page holds a download as text, and a larger one would stall it.
_MOST_BYTES = 30_000_000


class File(NamedTuple):
    label: str
    name: str
    content: Callable[[], bytes]


class Downloads(ipywidgets.HBox):
    """A file is made when it is asked for. The live graph has buttons of its own."""

    def __init__(self) -> None:
        self._making = Latest()
        self._buttons = controls.Buttons("jc-export")
        self.link = ipywidgets.HTML()
        super().__init__([controls.Text("Download", kind="label"), self._buttons, self.link])
        self.add_class("jc-row").add_class("jc-downloads")

    def offer(self, files: list[File], prefix: str = "") -> None:
        self._making.stop()
        self.link.value = ""
        self._buttons.offer(
            [
                controls.Action(prefix + f.label, partial(self._make, f), f"Save {f.name}")
                for f in files
            ]
        )

    def close(self) -> None:
        self._making.stop()
        super().close()

    def _make(self, file: File) -> None:
        def work(check: object) -> str:
            if len(content := file.content()) <= _MOST_BYTES:
                return markup.file_link(file.name, content)
            name = save_beside(file.name, content).name
            return _said(f"The file is large, so it was saved beside the notebook as {name}.")

        def show(html: str) -> None:
            self.link.value = html

        show(_said(f"Preparing {file.name}…", "quiet"))
        self._making.start(work, show, lambda error: show(_said(plain_words(error), "error")))


def files_of(result: Result, report: Report) -> list[File]:
    stem = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=C)(?=R)", "-", type(result).__name__).lower()
    files = [
        File("Table (CSV)", f"{stem}.csv", lambda: table_csv(result.to_frame())),
        File("Methods text", f"{stem}-methods.txt", lambda: f"{result.methods()}\n".encode()),
    ]
    charts = [picture for picture in report.pictures if isinstance(picture, Chart)]
    for number, chart in enumerate(charts, 1):
        title = f"Chart {number}" if len(charts) > 1 else "Chart"
        for kind in figures.KINDS:
            name = f"{stem}-{title.lower().replace(' ', '-')}.{kind}"
            files.append(File(f"{title} ({kind.upper()})", name, partial(_chart, chart, kind)))
    if graph_of(result) is not None:
        for label, suffix in _GRAPH_FORMATS.items():
            name = f"{stem}-graph.{suffix}"
            files.append(File(label, name, partial(_graph, result, name)))
    return files


def _chart(chart: Chart, kind: str) -> bytes:
    return figures.image(chart, kind)[0]


def _graph(result: Result, name: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        write_graph(result, path := Path(folder, name))
        return path.read_bytes()


def _said(message: str, kind: str = "text") -> str:
    return markup.block(markup.paragraphs([message], kind))
