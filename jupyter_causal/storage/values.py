"""The fields of a result as JSON, where an object with one key is a tagged value."""

from __future__ import annotations

import dataclasses
import json
import math
import re
import zipfile
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.reading.sources import zip_member
from jupyter_causal.storage import frames
from jupyter_causal.storage.kinds import SAVED_TYPES
from jupyter_causal.tables.convert.matrices import Array, Table

_DTYPE = re.compile(r"\|[biu]1|<[iu][248]|<f[248]|<c(8|16)|<U[1-9]\d{0,5}|<[Mm]8\[(D|[mun]?s)\]")
_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}


class UnknownError(Exception):
    """The file names a tag, kind or field that this release does not have."""


class Encoder:
    """Turns values into JSON, and gathers the arrays' bytes in `members`."""

    def __init__(self) -> None:
        self.members: dict[str, bytes] = {}
        self._kinds = {cls: kind for kind, cls in SAVED_TYPES.items()}

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            value = value.item()
        cls = type(value)
        if value is None or cls in (bool, str):
            return value
        if cls is int:
            # Other JSON readers round past 2**53, and Python limits the length of decimal digits.
            return value if abs(value) <= 2**53 else {"int": hex(value)}
        if cls is float:
            return value if math.isfinite(value) else {"float": repr(value)}
        if cls is list:
            return [self.encode(item) for item in value]
        if cls is tuple:
            return {"tuple": self.encode(list(value))}
        if cls in (set, frozenset):
            return {cls.__name__: sorted(self.encode(list(value)), key=json.dumps)}
        if cls is dict:
            return {"dict": [self.encode(list(pair)) for pair in value.items()]}
        if cls is np.ndarray:
            return {"array": self._array(value)}
        if cls is pd.DataFrame:
            return {"frame": self._parts(**frames.frame_parts(value))}
        if cls is pd.Series:
            return {"series": self._parts(**frames.series_parts(value))}
        if cls is Table:
            return {"table": self._parts(names=list(value.names), values=value.values)}
        if cls is CausalGraph:
            return {"graph": self._graph(value)}
        if cls in self._kinds:
            names = _saved_fields(cls)
            fields = self._parts(**{name: getattr(value, name) for name in names})
            return {"object": {"kind": self._kinds[cls], "fields": fields}}
        raise TypeError(f"A {cls.__name__} cannot be saved: the format has no place for it.")

    def _parts(self, /, **parts: Any) -> dict[str, Any]:
        return {name: self.encode(part) for name, part in parts.items()}

    def _graph(self, graph: CausalGraph) -> dict[str, Any]:
        sizes = graph.lagged_weights
        lagged = {"lagged": [[*edge, sizes.get(edge)] for edge in graph.lagged]}
        return self._parts(
            nodes=graph.nodes,
            directed=list(map(list, graph.directed)),
            undirected=list(map(list, graph.undirected)),
            weights=[[*pair, weight] for pair, weight in graph.weights.items()],
            **(lagged if graph.lagged else {}),
        )

    def _array(self, array: Array) -> dict[str, Any]:
        dtype = array.dtype.newbyteorder("<")
        if not _DTYPE.fullmatch(dtype.str):
            raise TypeError(f"An array of {array.dtype} cannot be saved.")
        # The layout is kept because it decides the order of sums, and so their last digits.
        order: Any = "F" if np.isfortran(array) else "C"
        member = f"arrays/{len(self.members)}"
        self.members[member] = array.astype(dtype, copy=False).tobytes(order)
        return {"member": member, "dtype": dtype.str, "shape": list(array.shape), "order": order}


class Decoder:
    """The inverse of `Encoder`. A malformed document raises one of Python's usual errors."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._unread = set(archive.namelist())

    def decode(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.decode(item) for item in value]
        if not isinstance(value, dict):
            return value
        [(tag, body)] = value.items()
        if tag in _COLLECTIONS:
            return _COLLECTIONS[tag](self.decode(body))
        match tag:
            case "int":
                return int(body, 16)
            case "float":
                return float(body)
            case "dict":
                return dict(self.decode(body))
            case "array":
                return self._array(**body)
            case "frame":
                return frames.frame_from(**self._parts(body))
            case "series":
                return frames.series_from(**self._parts(body))
            case "table":
                return _table(**self._parts(body))
            case "graph":
                return _graph(**self._parts(body))
            case "object":
                return self._object(**body)
        raise UnknownError(f"a value tagged {tag[:40]!r}")

    def _parts(self, body: dict[str, Any]) -> dict[str, Any]:
        return {name: self.decode(part) for name, part in body.items()}

    def _array(self, member: str, dtype: str, shape: list[int], order: Any) -> Array:
        if not _DTYPE.fullmatch(dtype):
            raise ValueError(f"an array has the type {dtype!r}")
        # A member serves once, so that the archive's size bounds the memory.
        self._unread.remove(member)
        flat = np.frombuffer(zip_member(self._archive, member), dtype=dtype)
        native = flat.dtype.newbyteorder("=")
        return flat.reshape(shape, order=order).astype(native, order=order)

    def _object(self, kind: str, fields: dict[str, Any]) -> Any:
        cls = _saved_class(kind)
        known = _saved_fields(cls)
        if extra := [name for name in fields if name not in known]:
            raise UnknownError(f"the field {extra[0][:40]!r} of a {kind!r}")
        return cls(**self._parts(fields))


def _saved_fields(cls: Any) -> list[str]:
    return [f.name for f in dataclasses.fields(cls) if f.init and f.metadata.get("saved", True)]


def _saved_class(kind: str) -> Any:
    if kind not in SAVED_TYPES:
        raise UnknownError(f"a result of the kind {str(kind)[:40]!r}")
    return SAVED_TYPES[kind]


def _table(names: list[str], values: Array) -> Table:
    if values.shape[1:] != (len(names),):
        raise ValueError("a table's names and columns differ in number")
    return Table(tuple(names), values)


def _graph(
    nodes: Any, directed: Any, undirected: Any, weights: Any, lagged: Any = ()
) -> CausalGraph:
    weighted = {(cause, effect): weight for cause, effect, weight in weights}
    return CausalGraph(
        nodes,
        directed,
        undirected,
        weights=weighted,
        lagged=[edge[:3] for edge in lagged],
        lagged_weights={tuple(edge[:3]): edge[3] for edge in lagged if edge[3] is not None},
    )
