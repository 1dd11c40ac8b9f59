"""What is known of each edge besides its direction, such as an estimate and a p-value."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Pair, repeated
from jupyter_causal.graphs.formats.shared import UNWRITABLE, Attributes, Value
from jupyter_causal.graphs.parts import Graph

# The file already says these of every edge.
_OWN = ("cause", "effect", "directed", "weight")
# Some format's reader would take these for the edge itself.
_RESERVED = {"source", "target", "id", "key", "beta", "coefficient", "dir", "style"}


def edge_attributes(graph: Graph, table: Any) -> Attributes:
    """The rows of `table` that are edges of `graph`. A line may have a row for each direction."""
    if table is None:
        return {}
    frame = table if isinstance(table, pd.DataFrame) else getattr(table, "to_frame", dict)()
    if not {"cause", "effect"} <= set(frame):
        raise InputError(
            "attributes must be a table with the columns 'cause' and 'effect', or a result whose "
            "to_frame() has them."
        )
    edges = {*graph.directed, *graph.undirected, *((b, a) for a, b in graph.undirected)}
    frame = frame[frame["cause"].astype(str).isin(graph.nodes)]
    pairs = list(zip(frame["cause"].astype(str), frame["effect"].astype(str), strict=True))
    frame = frame[np.array([pair in edges for pair in pairs], dtype=bool)]
    columns = [column for column in frame.columns if column not in _OWN]
    keys = [_key(column) for column in columns]
    if twice := repeated(keys):
        raise InputError(f"attributes has several columns named {listed(twice)}. Rename them.")
    found: dict[Pair, dict[str, Value]] = {}
    for cause, effect, *cells in frame[["cause", "effect", *columns]].itertuples(index=False):
        if (pair := (str(cause), str(effect))) in found:
            raise InputError(f"attributes has several rows for {cause!r} -> {effect!r}. Keep one.")
        values = zip(keys, map(_value, cells), strict=True)
        found[pair] = {key: value for key, value in values if value is not None}
    return found


def _key(column: object) -> str:
    """GML is the strictest: a letter, and then letters, digits and underscores."""
    key = re.sub(r"[^A-Za-z0-9_]", "_", str(column))
    taken = key.lower() in _RESERVED or key.lower() in _OWN
    return key if key[:1].isalpha() and not taken else f"edge_{key}"


def _value(cell: Any) -> Value | None:
    """A plain value, or None for one that is missing or that Cytoscape cannot parse."""
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, tuple | list):
        cell = ", ".join(map(str, cell))
    if isinstance(cell, int | float):
        return cell if math.isfinite(cell) else None
    absent = cell is None or cell is pd.NA or cell is pd.NaT
    return None if absent else UNWRITABLE.sub(" ", str(cell)) or None
