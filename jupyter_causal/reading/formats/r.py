"""R's .rds and .RData files, parsed by rdata. Nothing in them is run.

Only the chosen table is converted, so a workspace may hold models and functions too.
"""

from __future__ import annotations

import contextlib
import re
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.basics.limits import enforce, limits
from jupyter_causal.reading.formats.labelled import Labels, with_labels
from jupyter_causal.reading.formats.libraries import ignoring_warnings, needing, parsing
from jupyter_causal.reading.frames import sparse_frame
from jupyter_causal.reading.ids import indexed
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.sources import Source

_VECTORS = ("LGL", "INT", "REAL", "STR")
_LATIN1 = 4
# rdata makes three Python objects for each text, and the table has a fourth. Measured.
_BYTES_A_TEXT = 520
# What starts a text, by the file's format: the flags of an ASCII, UTF-8 or Latin-1 text, of NA, or
# of one in the native encoding. The last two are also the integer 9, but for what follows them.
_TEXT = {
    b"X": rb"\0(?:\x04\0|\0[\x40\x80])\x09|\0\0\0\x09(?:\xff{4}|\0\0..[^\0\x80\xff])",
    b"B": rb"\x09(?:\0\x04|[\x40\x80]\0)\0|\x09\0\0\0(?:\xff{4}|..\0\0[^\0][^\0])",
    b"A": rb"\n(?:262153|32777|16393|9\n-1|9\n\d+(?=\n[^-\dN]))(?=\n)",
}
# What starts a named entry of a pairlist, such as an object of a workspace.
_ENTRY = {b"X": b"\0\0\4\2", b"B": b"\2\4\0\0", b"A": b"\n1026\n"}


def read(source: Source, request: Request) -> pd.DataFrame:
    content = source.content()
    is_workspace = content.startswith(b"RD")
    request.only_for("an R file", "value_labels", *["sheet"] * is_workspace)
    with needing("statistics", "rdata", "an R file"):
        from rdata import parser

    if content.startswith((b"A", b"RDA")):  # Line ends within a text are escaped.
        content = re.sub(rb"\r+\n?", b"\n", content)
    form = content[5:6] if is_workspace else content[:1]
    texts = sum(1 for _ in re.finditer(_TEXT[form], content, re.DOTALL))
    entries = content.count(_ENTRY[form])
    numbers = 24 * content.count(b"\n") if form == b"A" else 0
    budget = _Budget(len(content), request)
    budget.spend(0, 4 * len(content) + numbers + _BYTES_A_TEXT * (texts + 3 * entries))
    makers = dict(parser.DEFAULT_ALTREP_MAP)
    for name in (b"compact_intseq", b"compact_realseq"):
        makers[name] = partial(budget.sequence, makers[name])
    makers[b"deferred_string"] = partial(budget.numbers_as_text, makers[b"deferred_string"])
    with parsing("R file"), ignoring_warnings("rdata"):
        with _deeper_recursion(entries):
            parsed = parser.parse_data(content, altrep_constructor_dict=makers)
        item = _Object(parsed.object, parsed.extra.encoding or "utf-8")
        if is_workspace:
            item = _chosen(dict(item.pairs()), request)
        if not item.is_table:
            kind = listed(item.classes) or "list, vector or function"
            raise InputError(
                f"It holds a {kind}, not a data frame or a matrix. In R, save the table alone."
            )
        frame = _data_frame(item, request) if item.kind == "VEC" else _matrix(item, request)
    return indexed(frame, request)


@contextlib.contextmanager
def _deeper_recursion(entries: int) -> Iterator[None]:
    """rdata recurses once for each object of a workspace, in frames that use no C stack."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(raised := before + entries)
    try:
        yield
    finally:
        if sys.getrecursionlimit() == raised:  # Or else a cell has set it meanwhile.
            sys.setrecursionlimit(before)


class _Budget:
    """The size and the memory of a file so far, as R's compact vectors (ALTREP) are expanded."""

    def __init__(self, size: int, request: Request) -> None:
        self.size, self.memory, self.request = size, 0, request

    def spend(self, size: int, memory: int) -> None:
        self.size, self.memory = self.size + size, self.memory + memory
        enforce("max_decompressed_bytes", self.size, "or more decompressed bytes")
        # Free memory is measured anew, and so already lacks what was spent before.
        self.request.make_room(memory if limits.max_memory_bytes is None else self.memory)

    def sequence(self, expand: Any, state: Any) -> Any:
        """R saves 1:n as three numbers."""
        enforce("max_rows", length := abs(int(state.value[0])), "rows")
        self.spend(8 * length, 48 * length)
        return expand(state)

    def numbers_as_text(self, expand: Any, state: Any) -> Any:
        """R saves as.character(x) as x."""
        self.spend(0, _BYTES_A_TEXT * len(state.value[0].value))
        return expand(state)


class _Object:
    """One of R's objects as rdata parses it."""

    def __init__(self, node: Any, encoding: str) -> None:
        self.node, self.encoding = node.referenced_object or node, encoding
        self.kind = self.node.info.type.name
        self.attributes = (
            dict(self.part(self.node.attributes).pairs()) if self.node.attributes else {}
        )
        self.classes = list(self.attributes["class"].values()) if "class" in self.attributes else []

    def part(self, node: Any) -> _Object:
        return _Object(node, self.encoding)

    def pairs(self) -> Iterator[tuple[str, _Object]]:
        link = self.node
        while link.info.type.name == "LIST":
            symbol = link.tag.referenced_object or link.tag
            yield self._text(symbol.value), self.part(link.value[0])
            link = link.value[1]

    def values(self) -> Any:
        if self.kind == "STR":
            return np.array([self._text(item) for item in self.node.value], object)
        values = self.node.value
        return values.astype(float).filled(np.nan) if np.ma.is_masked(values) else np.array(values)

    def _text(self, item: Any) -> Any:
        if item.value is None:
            return np.nan
        try:
            return item.value.decode("cp1252" if item.info.gp & _LATIN1 else "utf-8")
        except UnicodeError:
            return item.value.decode(self.encoding, "replace")

    @property
    def is_table(self) -> bool:
        if self.kind in _VECTORS:
            return "dim" in self.attributes and len(self.attributes["dim"].values()) == 2
        return bool({"data.frame", "dgCMatrix"} & set(self.classes))


def _chosen(objects: dict[str, _Object], request: Request) -> _Object:
    tables = [name for name, item in objects.items() if item.is_table]
    if request.sheet in objects:
        return objects[request.sheet]
    if request.sheet is not None:
        hint = nearest(request.sheet, objects) or f" The objects are {listed(objects)}."
        raise InputError(f"It has no object named {request.sheet!r}.{hint}")
    if not tables:
        raise InputError("It holds no data frame and no matrix.")
    if len(tables) > 1:
        raise InputError(f"It holds the tables {listed(tables)}. Pass sheet= to read_table.")
    return objects[tables[0]]


def _data_frame(item: _Object, request: Request) -> pd.DataFrame:
    names, parts = list(map(str, item.attributes["names"].values())), item.node.value
    columns, labels = {}, {}
    for j, (name, node) in enumerate(zip(names, parts, strict=True)):
        column = item.part(node)
        # scale() leaves a matrix of one column.
        shape = column.attributes["dim"].values() if "dim" in column.attributes else [0]
        if column.kind not in _VECTORS or np.prod(shape[1:]) != 1:
            raise InputError(f"{name!r} holds lists or a matrix. Save one value per cell.")
        request.enforce_shape(len(column.node.value), len(names) - 1)
        columns[j] = _column(column, request)
        if codes := column.attributes.get("labels"):  # As haven brings them from Stata and SPSS.
            texts = codes.attributes["names"].values()
            labels[name] = Labels(dict(zip(codes.values(), texts, strict=True)))
    frame = pd.DataFrame(columns)
    frame.columns = pd.Index(names)
    # R numbers rows that have no names, and those numbers outlast a subset.
    if (rows := item.attributes["row.names"]).kind == "STR":
        frame.index = pd.Index(rows.values())
    return with_labels(frame, labels, request)


def _column(column: _Object, request: Request) -> Any:
    values, attributes = column.values(), column.attributes
    if "factor" in column.classes and request.value_labels is not False:
        levels = pd.Series(attributes["levels"].values())
        # addNA() makes a level of what is missing.
        places = np.r_[-1, np.where(levels.isna(), -1, levels.notna().cumsum() - 1)]
        codes = places[np.nan_to_num(values).astype(int)]
        return pd.Categorical.from_codes(codes, list(levels.dropna()), "ordered" in column.classes)
    if {"Date", "POSIXct"} & set(column.classes):
        microseconds = np.rint(_widened(values) * (86_400e6 if "Date" in column.classes else 1e6))
        return np.where(np.isfinite(microseconds), microseconds, np.nan).astype("datetime64[us]")
    if "integer64" in column.classes:  # data.table keeps these in the bits of a double.
        values = values.view(np.int64)
        absent = values == np.iinfo(np.int64).min
        return np.where(absent, np.nan, values) if absent.any() else values
    if "na_values" in attributes:
        values = np.where(np.isin(values, attributes["na_values"].values()), np.nan, values)
    if "na_range" in attributes:
        low, high = attributes["na_range"].values()
        values = np.where((low <= values) & (values <= high), np.nan, values)
    return _widened(values)


def _widened(values: Any) -> Any:
    # R's NA is a signalling NaN, which makes NumPy warn in every sum.
    if values.dtype.kind == "f":
        values[np.isnan(values)] = np.nan
    return values.astype(np.int64) if values.dtype.kind == "i" else values


def _matrix(item: _Object, request: Request) -> pd.DataFrame:
    attributes, is_sparse = item.attributes, item.kind == "S4"
    rows, width = map(int, attributes["Dim" if is_sparse else "dim"].values())
    request.enforce_shape(rows, width, 0 if is_sparse else 8)
    both = attributes.get("Dimnames" if is_sparse else "dimnames")
    sides = [item.part(node) for node in both.node.value] if both else [None, None]
    index, names = (pd.Index(s.values()) if s and s.kind == "STR" else None for s in sides)
    names = [f"V{j + 1}" for j in range(width)] if names is None else names
    if not is_sparse:
        values = _widened(item.values()).reshape((rows, width), order="F")
        return pd.DataFrame(values, index, names, copy=False)
    from scipy.sparse import csc_array

    stored = _widened(attributes["x"].values()), attributes["i"].values(), attributes["p"].values()
    matrix = csc_array(stored, (rows, width))
    matrix.check_format()
    return sparse_frame(matrix, names, index)
