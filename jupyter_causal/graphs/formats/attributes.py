"""What is known of each edge besides its direction, such as an estimate and a p-value."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import repeated
from jupyter_causal.graphs.exchange import Edge, edges_of
from jupyter_causal.graphs.formats.shared import UNWRITABLE, Records, Value
from jupyter_causal.graphs.parts import Graph, Lagged

# The file already says these of every edge.
_OWN = ("cause", "effect", "directed", "weight", "lag")
# Some format's reader would take these for the edge itself.
_RESERVED = {"source", "target", "id", "key", "beta", "coefficient", "dir", "style"}


def edge_records(graph: Graph, table: Any) -> Records:
    """Each edge once, with its row of `table`.

    An undirected edge runs in the direction of its row. If it has a row for each direction, the
    second's columns get the prefix ``reverse_``.
    """
    edges = edges_of(graph)
    rows = {} if table is None else _rows(table, edges)
    records = []
    for edge in edges:
        own = rows.get((edge.cause, edge.effect, edge.lag))
        back = None if edge.directed else rows.get((edge.effect, edge.cause, 0))
        if own is None and back is not None:
            records.append((Edge(edge.effect, edge.cause, False), back))
        else:
            reverse = {f"reverse_{key}": value for key, value in (back or {}).items()}
            records.append((edge, reverse | (own or {})))
    return records


def _rows(table: Any, edges: list[Edge]) -> dict[Lagged, dict[str, Value]]:
    """The rows of `table` that belong to one of the edges."""
    frame = table if isinstance(table, pd.DataFrame) else getattr(table, "to_frame", dict)()
    if not {"cause", "effect"} <= set(frame):
        raise InputError(
            "attributes must be a table with the columns 'cause' and 'effect', or a result whose "
            "to_frame() has them."
        )
    wanted = {(edge.cause, edge.effect, edge.lag) for edge in edges}
    wanted |= {(edge.effect, edge.cause, 0) for edge in edges if not edge.directed}
    frame = frame[frame["cause"].astype(str).isin({cause for cause, _, _ in wanted})]
    lags = frame["lag"].fillna(0) if "lag" in frame else [0] * len(frame)
    ends = list(zip(frame["cause"].astype(str), frame["effect"].astype(str), lags, strict=True))
    frame = frame[np.array([edge in wanted for edge in ends], dtype=bool)]
    columns = [column for column in frame.columns if column not in _OWN]
    keys = [_key(column) for column in columns]
    if twice := repeated(keys):
        raise InputError(f"attributes has several columns named {listed(twice)}. Rename them.")
    found: dict[Lagged, dict[str, Value]] = {}
    cells = frame[["cause", *columns]].itertuples(index=False)
    for edge, (_, *row) in zip(filter(wanted.__contains__, ends), cells, strict=True):
        if edge in found:
            raise InputError(
                f"attributes has several rows for {edge[0]!r} -> {edge[1]!r}. Keep one."
            )
        values = zip(keys, map(_value, row), strict=True)
        found[edge] = {key: value for key, value in values if value is not None}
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
