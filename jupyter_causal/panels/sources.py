"""The tables that a panel can open: the notebook's, the bundled ones, and files."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from IPython import get_ipython

import jupyter_causal
from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.files import as_path, replacing
from jupyter_causal.basics.notes import Note, Notes
from jupyter_causal.basics.syntax import Code, magic_line
from jupyter_causal.datasets.dataset import Dataset
from jupyter_causal.panels.tracing import IMPORT, Traced, assigned, given, stated
from jupyter_causal.reading import is_table_file, read_request
from jupyter_causal.reading.request import Request
from jupyter_causal.tables.convert.frames import as_frame

_MOST_FILES = 200
_GRAPH_SUFFIXES = (".graphml", ".gml", ".dot", ".gv", ".dagitty", ".txt", ".csv")

# The label, the function and its options.
_EXAMPLES: list[tuple[str, str, dict[str, Any]]] = [
    ("Sachs proteins, logged", "datasets.sachs", {"log": True}),
    ("Sachs proteins and conditions", "datasets.sachs", {"conditions": True, "log": True}),
    ("simulated cohort with SNPs", "simulate.cohort", {}),
    ("simulated network with instruments", "simulate.peeling", {"p": 8, "n": 500, "seed": 1}),
    ("simulated binary network with instruments", "simulate.peeling_glm", {"p": 6}),
    ("simulated genes and SNPs", "simulate.genetics", {"p": 20}),
    ("simulated knockout screen", "simulate.screen", {"p": 12}),
    ("simulated network with skewed noise", "simulate.orderings", {"p": 6}),
]


@dataclass(frozen=True)
class Source:
    kind: Literal["Notebook", "Example", "File", "Given"]
    name: str
    value: Any = field(default=None, compare=False)

    @property
    def label(self) -> str:
        return f"{self.kind}: {self.name}"


@dataclass(frozen=True)
class Loaded:
    """A frame with text names, and what is known about it.

    `frame` is the same with code that gives a pandas frame of those names, if there is such code.
    """

    table: Traced
    instruments: list[str]
    description: str
    notes: tuple[Note, ...]
    frame: Traced | None

    def with_categories(self, names: list[str]) -> Traced:
        if not names or self.frame is None:
            return self.table
        kinds = dict.fromkeys(names, "category")
        code = f"{self.frame.expression}.astype({kinds!r})"
        return assigned(self.frame.value.astype(kinds), "data", code, [self.frame])


def namespace() -> dict[str, Any]:
    return shell.user_ns if (shell := get_ipython()) else {}


def available() -> list[Source]:
    found = [
        Source("Notebook", name)
        for name, value in list(namespace().items())
        if name.isidentifier() and not name.startswith("_") and _is_table(value)
    ]
    return found + _files(is_table_file) + [Source("Example", label) for label, _, _ in _EXAMPLES]


def graph_files() -> list[Source]:
    """The files that may hold a graph or knowledge."""
    return _files(lambda name: name.lower().endswith(_GRAPH_SUFFIXES))


def _files(wanted: Callable[[str], bool]) -> list[Source]:
    with contextlib.suppress(OSError):
        named = (name for name in os.listdir() if wanted(name) and not name.startswith("."))
        return [*map(file_source, sorted(filter(os.path.isfile, named))[:_MOST_FILES])]
    return []


def file_source(name: str) -> Source:
    # A leading tilde would mean a home folder.
    return Source("File", f"./{name}" if name.startswith("~") else name)


def source_of(data: Any) -> Source:
    if isinstance(data, str | os.PathLike):
        return Source("File", os.fsdecode(data))
    traced = given(data, "data")
    if namespace().get(traced.expression) is data:
        return Source("Notebook", traced.expression)
    return Source("Given", traced.expression, traced)


def load(source: Source, name: str = "data", **reading: Any) -> Loaded:
    """Open a source. `name` is its variable if it needs one, and `reading` is for a file."""
    notes = Notes()
    if source.kind == "File":
        traced = _file(source.name, name, notes, reading)
    elif source.kind == "Example":
        traced = _example(source.name, name)
    elif source.kind == "Given":
        if (traced := source.value) is None:
            raise InputError("The table that was given to the panel is gone. Choose another.")
    elif source.name in namespace():
        traced = Traced(namespace()[source.name], Code(source.name), names=frozenset({source.name}))
    else:
        raise InputError(f"The notebook no longer has a variable named {source.name!r}.")
    # A copy, since a cell may change the table while a run reads it.
    frame = as_frame(traced.value, notes).copy()
    table = replace(traced, value=frame)
    if source.kind == "Notebook":
        table = replace(table, origins=((source.name, lambda: _holds(source.name, frame)),))
    elif source.kind == "File":
        stamp = _stamp(source.name)
        table = replace(table, origins=((source.name, lambda: _stamp(source.name) == stamp),))
    if isinstance(known := traced.value, Dataset):
        own = table.derived(frame, "{0}.data")
        return Loaded(
            table, list(known.instruments), known.description, notes.fields()["notes"], own
        )
    if isinstance(table.reference, str):
        own = assigned(frame, name, magic_line("read_table", table.reference), [table])
        return Loaded(table, [], "", notes.fields()["notes"], own)
    plain = isinstance(known, pd.DataFrame) and known.columns.equals(frame.columns)
    return Loaded(table, [], "", notes.fields()["notes"], table if plain else None)


def referred(source: Source) -> Traced | str:
    """A source as the argument of a function, which reads a file itself."""
    return source.name if source.kind == "File" else load(source).table


def changed_since(traced: Traced) -> list[Note]:
    """A note if the code behind a value would now read a different table."""
    if not (changed := [name for name, is_same in traced.origins if not is_same()]):
        return []
    summary = f"{listed(changed)} changed after the panel loaded it"
    detail = (
        f"{summary}, so the code below may give another result. Press Reload on the Data tab to "
        "use the new table."
    )
    return [Note("table-changed", "caution", summary, detail)]


def save_beside(name: str, content: bytes) -> Source:
    """Keep a file beside the notebook, where a line can read it. No file is overwritten."""
    stem, dot, suffix = (re.split(r"[/\\]", name)[-1].lstrip(".") or "upload").partition(".")
    try:
        for number in itertools.count(1):
            path = Path(f"{stem}{f' ({number})' * (number > 1)}{dot}{suffix}")
            if path.is_file() and path.stat().st_size == len(content):
                if path.read_bytes() == content:
                    break
            elif not os.path.lexists(path):
                with replacing(path) as file:
                    file.write(content)
                break
    except OSError as error:
        raise InputError(f"Cannot save {name!r} beside the notebook: {error.strerror}.") from None
    return file_source(path.name)


def _holds(name: str, frame: pd.DataFrame) -> bool:
    now = namespace().get(name)
    with contextlib.suppress(InputError):
        return _is_table(now) and as_frame(now, Notes()).equals(frame)
    return False


def _stamp(path: str) -> tuple[int, int] | None:
    with contextlib.suppress(OSError):
        status = as_path(path).stat()
        return status.st_size, status.st_mtime_ns
    return None


def _is_table(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 2
    polars = type(value).__module__.startswith("polars") and hasattr(value, "lazy")
    return polars or isinstance(value, pd.DataFrame | Dataset)


def _file(path: str, name: str, notes: Notes, reading: dict[str, Any]) -> Traced:
    options = stated("read_table", reading)
    if isinstance(options.get("variables"), str):
        options["variables"] = re.findall(r"[^,\s](?:[^,]*[^,\s])?", options["variables"])
    frame = read_request(Request.checked(as_path(path), notes, **{"transpose": False} | options))
    if not options:
        return Traced(frame, path)
    return assigned(frame, name, magic_line("read_table", path, **options))


def _example(label: str, name: str) -> Traced:
    function, options = next((found[1:] for found in _EXAMPLES if found[0] == label), ("", {}))
    if not function:
        raise InputError(f"There is no example named {label!r}.")
    module, attribute = function.split(".")
    dataset = getattr(getattr(jupyter_causal, module), attribute)(**options)
    written = ", ".join(f"{option}={value!r}" for option, value in options.items())
    traced = assigned(dataset, name, f"jc.{function}({written})")
    return replace(traced, setup=(IMPORT, *traced.setup))
