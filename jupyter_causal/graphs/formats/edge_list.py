"""An edge list as CSV. A row with no effect is a node without edges."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import re

from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.notes import Notes
from jupyter_causal.graphs.exchange import Edge, truth
from jupyter_causal.graphs.formats.shared import MARK, Parsed, Records, marked_edge
from jupyter_causal.graphs.formats.spreadsheet import guarded, unguarded
from jupyter_causal.graphs.parts import Graph
from jupyter_causal.reading.delimited import Row, split
from jupyter_causal.reading.spelling import MISSING, PADDING, is_value, number_in

NAMES = "no line breaks or control characters, and no spaces around a name"

_ENDS = [
    ("cause", "effect"),
    ("from", "to"),
    ("source", "target"),
    ("parent", "child"),
    ("regulator", "target"),
    ("tail", "head"),
    ("node1", "node2"),
]
_SEPARATORS = ",\t;| "


def holds(name: str) -> bool:
    return name == name.strip(PADDING)


def written(graph: Graph, records: Records) -> str:
    own = Edge._fields if graph.lagged else Edge._fields[:-1]
    keys = list(dict.fromkeys(key for _, values in records for key in values))
    linked = {name for edge, _ in records for name in edge[:2]}
    table = [[*edge[: len(own)], *map(values.get, keys)] for edge, values in records]
    table += [
        [name, *[""] * (len(own) + len(keys) - 1)] for name in graph.nodes if name not in linked
    ]
    rows = [[*own, *keys]]
    rows += [[guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in table]
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(rows)
    return stream.getvalue()


def parsed(text: str, notes: Notes) -> Parsed:
    enforce("max_rows", text.count("\n") - 1, "lines")
    header, rows, separator = _table(text, notes)
    ends = next(pair for pair in _ENDS if set(pair) <= set(header))
    records = []
    for line, cells in rows:
        if any(cells[len(header) :]) or (len(cells) < len(header) and separator == " "):
            raise InputError(
                f"Line {line} has {counted(len(cells), 'cell')} for {len(header)} columns. "
                "Put quotes around names that hold the separator."
            )
        record = dict(itertools.zip_longest(header, cells[: len(header)], fillvalue=""))
        if not record[ends[0]] or (record.get("weight") and not record[ends[1]]):
            raise InputError(f"Line {line} lacks its {ends[0]!r} or {ends[1]!r}. Fill it in.")
        records.append(record)
    side = _decimal_side([record.get("weight", "") for record in records])
    nodes: dict[str, None] = {}
    edges = []
    for record in records:
        cause, effect = (unguarded(record[end]) for end in ends)
        nodes |= dict.fromkeys(filter(None, (cause, effect)))
        if effect:
            edges.append(_edge(cause, effect, record, side)._replace(lag=record.get("lag")))
    return list(nodes), edges


def _edge(cause: str, effect: str, record: dict[str, str], side: int) -> Edge:
    cell = record.get("weight", "")
    number = number_in(cell)
    weight = None if cell.lower() in MISSING else number[side] if number else cell
    if cell and weight is None and number:
        weight = cell
    kinds = [record.get(name, "") for name in ("type", "edge", "interaction", "direction")]
    if mark := next((kind for kind in kinds if re.fullmatch(MARK, kind)), None):
        return marked_edge(cause, mark, effect, weight)
    # Gephi says Directed or Undirected under Type.
    said = next((kind for kind in kinds if kind.lower() in ("directed", "undirected")), None)
    return Edge(cause, effect, truth(record.get("directed", said), cause, effect), weight)


def _decimal_side(cells: list[str]) -> int:
    """0 if the weights have decimal points, 1 if commas."""
    numbers = {cell: number for cell in cells if (number := number_in(cell))}
    if any(number.with_point is None for number in numbers.values()):
        return 1
    doubtful = [cell for cell in numbers if "," in cell]
    if doubtful and all(number.with_comma is not None for number in numbers.values()):
        raise InputError(
            f"The comma in the weight {doubtful[0]!r} can mark decimals or thousands. "
            "Write the weights with a decimal point."
        )
    return 0


def _rows(lines: list[str], separator: str) -> list[Row]:
    rows = (Row(n, [cell.strip(PADDING) for cell in cells]) for n, cells in split(lines, separator))
    return [row for row in rows if any(row.cells)]


def _table(text: str, notes: Notes) -> tuple[list[str], list[Row], str]:
    """The column names in lower case, the rows below them, and the separator."""
    lines = io.StringIO(text).readlines()
    for k, separator in itertools.product(range(min(len(lines), 50)), _SEPARATORS):
        header = []
        with contextlib.suppress(InputError, IndexError):
            header = [cell.lower() for cell in _rows([lines[k]], separator)[0].cells]
        # Between spaces, a title such as "Edges from A to B" is not a header.
        if any(set(pair) <= set(header[: 2 if separator == " " else None]) for pair in _ENDS):
            if any(line.strip() and not line.startswith("sep=") for line in lines[:k]):
                notes.info(
                    "skipped-lines",
                    "Lines above the header were left out.",
                    f"Left out the {counted(k, 'line')} above the edge list's header.",
                )
            return header, _rows(["\n"] * (k + 1) + lines[k + 1 :], separator), separator
    for separator in _SEPARATORS:
        if _lacks_header(rows := _rows(lines, separator)):
            notes.caution(
                "no-header",
                "The edge list has no header.",
                "The edge list has no header: read its columns as cause and effect.",
            )
            return ["cause", "effect", "weight"][: len(rows[0].cells)], rows, separator
    raise InputError(
        "It is not GraphML, GML, DOT, dagitty or Tetrad text by its suffix, nor an edge list with "
        "a header such as 'cause,effect' or 'from,to'. Add that header or pass format=. For a "
        "matrix, use CausalGraph.from_adjacency."
    )


def _lacks_header(rows: list[Row]) -> bool:
    """Whether every row is an edge: a header's words would not come back as nodes."""
    if {len(row.cells) for row in rows} not in ({2}, {3}) or not all(rows[0].cells):
        return False
    if not all(is_value(cell) for row in rows for cell in row.cells[2:]):
        return False
    return any(name in rows[0].cells[:2] for row in rows[1:] for name in row.cells[:2])
