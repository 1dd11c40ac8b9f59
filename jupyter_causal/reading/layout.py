"""Rows of cells to a rectangle with names: what is above, below and beside it is cut away."""

from __future__ import annotations

import itertools
import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.reading.delimited import Row
from jupyter_causal.reading.header import FirstRows, filled, find_header, note_kept, shown
from jupyter_causal.reading.request import WHITESPACE, Request
from jupyter_causal.reading.spelling import COMMENT, PADDING, is_value, tidy_name

_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)
_BATCH = 30_000
# pyarrow's own pool keeps what is freed, where NumPy cannot use it.
POOL = pa.system_memory_pool()
MOST_FOOTNOTES = 30
# Two copies of a short cell and its offset, or one and its number.
_BYTES_A_CELL = 22


@dataclass(frozen=True, eq=False)
class Rectangle:
    """A `Grid` whose cells are all in memory, row after row, and how it was found.

    `places` are the columns' positions in the file.
    """

    names: list[str]
    cells: pa.Array
    lines: NDArray[np.int64]
    header: Row | None
    places: NDArray[np.intp]
    top: FirstRows
    parsed = None

    @property
    def short_header(self) -> bool:
        return bool(self.header and self.top.lacks_corner(self.header)) and self.places[0] == 0

    def column(self, j: int) -> pa.Array:
        return column_of(self.cells, j, len(self.names))

    def opening(self, j: int) -> list[str]:
        return self.cells[: 1000 * len(self.names)][j :: len(self.names)].to_pylist()

    def fetch(self, columns: Iterable[int]) -> None:
        pass


def column_of(cells: pa.Array, j: int, width: int) -> pa.Array:
    """Of cells that stand row after row."""
    return cells.take(np.arange(j, len(cells), width))


def find_table(
    rows: Iterator[Row], separator: str | None, request: Request, expected: int = 0
) -> Rectangle:
    """`separator` is None for a sheet, whose rows have no length of their own.

    `expected` is about the number of rows, if it is known.
    """
    blanks: list[Row] = []
    rows = _not_empty(rows, blanks, request)
    first = _first_rows(rows, separator, request)
    top = FirstRows(first, separator == WHITESPACE)
    header, data = find_header(top, request)
    names = _names(header, top, separator) if header else [""] * top.length
    request.make_room(_BYTES_A_CELL * expected * len(names))
    data_rows = _without_footnotes(itertools.chain(data, rows), top, request)
    cells, lines = _rectangle(data_rows, names, separator, request)
    if not len(lines):
        raise InputError(f"It has no data below {shown(header or first[0])}.")
    inside = [row for row in blanks if lines[0] < row.line < lines[-1]]
    if inside := [row for row in inside if len(row.cells) >= len(names) or len(names) == 1]:
        # Such a row may be an observation with every value missing, which shifts those after it.
        request.note(
            "caution",
            "empty-rows",
            "Empty rows among the data were left out.",
            f"left out {counted(len(inside), 'empty row')}, from line {inside[0].line}.",
        )
    return _without_empty_margins(
        Rectangle(names, cells, lines, header, np.arange(len(names)), top)
    )


def _not_empty(rows: Iterator[Row], blanks: list[Row], request: Request) -> Iterator[Row]:
    for row in rows:
        if row.line in (request.skip_lines or ()):
            continue
        if row.cells and (row.cells[0].strip(PADDING) or "".join(row.cells).strip(PADDING)):
            yield row
        elif len(blanks) < 10_000:
            blanks.append(row)


def has_seen_enough(rows: float, cells: float, written: float) -> bool:
    """Whether so many rows that are not comments, and their cells, show where the header is."""
    return rows >= 300 or (rows >= 10 and (cells > 100_000 or written > 25_000))


def _first_rows(rows: Iterator[Row], separator: str | None, request: Request) -> list[Row]:
    first: list[Row] = []
    size = written = plain = 0
    for line, cells in rows:
        if line < (request.header_line or 0):
            continue
        request.enforce_shape(0, len(cells) - 2)
        first.append(Row(line, [cell.strip(PADDING) for cell in cells]))
        size, written = size + len(cells), written + filled(first[-1])
        plain += not cells[0].startswith(COMMENT)
        if has_seen_enough(plain, size, written) or len(first) > 10_000:
            break
    if not first:
        beyond = f" from header_line={request.header_line} on" if request.header_line else ""
        raise InputError(f"It is empty{beyond}.")
    if separator is None:
        width = max(len(row.cells) for row in first)
        return [Row(line, cells + [""] * (width - len(cells))) for line, cells in first]
    if separator == WHITESPACE:
        # NumPy writes its header as a comment: "# a b c".
        return [
            Row(line, ["# " + cells[1], *cells[2:]] if cells[0] == "#" and cells[1:] else cells)
            for line, cells in first
        ]
    return first


def _names(header: Row, top: FirstRows, separator: str | None) -> list[str]:
    names = [tidy_name(cell) for cell in header.cells]
    if not re.match(r"# of ", names[0]):
        names[0] = names[0].removeprefix("# ")
    if separator and top.lacks_corner(header):
        return ["", *names]  # R gives the row names no name.
    return names


def _without_footnotes(rows: Iterable[Row], top: FirstRows, request: Request) -> Iterator[Row]:
    """Hold back rows that do not look like data, and drop them if the file ends there."""
    held: list[Row] = []
    previous, guessing = 0, request.skip_lines is None
    for row in rows:
        cells = row.cells
        usual = len(cells) == top.length and cells[-1] and not cells[0][:1].isalpha()
        if request.keeps_all_lines or (usual and cells[0][:1] not in "#!*" and not held):
            yield row
        elif guessing and _is_comment(cells, top):
            request.lines_left_out.add(row.line)
            request.note(
                "info",
                "comment-lines",
                "Comments among the data were left out.",
                "left out the comments among the data, which start with # or !.",
            )
        elif previous and is_footnote(row, top, bool(held) or row.line > previous + 1):
            held.append(row)
            if len(held) > MOST_FOOTNOTES:
                yield held.pop(0)
        else:
            yield from held
            held.clear()
            yield row
        previous = row.line
    if held and not guessing:
        yield from held
        note_kept(held, "a total or a footnote", request)
    elif held:
        request.lines_left_out.update(row.line for row in held)
        more = f" to line {held[-1].line}" if len(held) > 1 else ""
        request.note(
            "info",
            "footer-lines",
            "Totals or footnotes under the table were left out.",
            f"left out {shown(held[0])}{more}, which looks like a total or a footnote. "
            "To keep it, pass skip_lines=[] to read_table.",
        )


def _is_comment(cells: list[str], top: FirstRows) -> bool:
    return cells[0].startswith("# ") or (cells[0][:1] in COMMENT and len(cells) != top.length)


def is_footnote(row: Row, top: FirstRows, apart: bool) -> bool:
    label = next(cell for cell in row.cells if cell.strip(PADDING)).strip(PADDING)
    if _TOTAL.fullmatch(label):
        return bool(top.numeric)
    if not top.numeric or is_value(label) or (filled(row) > 1 and len(row.cells) == top.length):
        return False
    if filled(row) > 1:
        return ":" in label or not any(map(is_value, row.cells))
    return label.count(" ") > 1 or ": " in label or (len(top.used) > 1 and apart)


def _rectangle(
    rows: Iterable[Row], names: list[str], separator: str | None, request: Request
) -> tuple[pa.Array, NDArray[np.int64]]:
    width = len(names)
    needed = max((j + 1 for j, name in enumerate(names) if name), default=width)
    batch: list[str] = []
    batches, lines = [], array("q")

    def flush() -> None:
        request.enforce_shape(len(lines), width - 2)
        cells = pa.array(batch, pa.large_string(), memory_pool=POOL)
        batches.append(pc.utf8_trim(cells, PADDING, memory_pool=POOL))
        batch.clear()

    for row in rows:
        cells = row.cells
        if len(cells) != width:
            short = len(cells) < needed and separator is not None
            if short or "".join(cells[width:]).strip(PADDING):
                raise _ragged(row, width, separator, request)
            cells = cells[:width] + [""] * (width - len(cells))
        batch += cells
        lines.append(row.line)
        if len(batch) > _BATCH:
            flush()
    flush()
    return pa.concat_arrays(batches, POOL), np.array(lines, dtype=np.int64)


def _ragged(row: Row, width: int, separator: str | None, request: Request) -> InputError:
    cause, lines = "", request.skipping(row.line)
    if separator == "," and len(row.cells) > width:
        cause = " Numbers or text that hold commas need quotes around them, or another separator."
    elif separator == WHITESPACE:
        cause = " Between spaces, names that hold spaces need quotes and a missing value needs NA."
    return InputError(
        f"The table has {counted(width, 'column')}, but {shown(row)} has "
        f"{counted(len(row.cells), 'cell')}.{cause} Correct the line, or pass "
        f"skip_lines={lines}, header_line= or separator= to read_table.",
        remedy={"skip_lines": lines},
    )


def _without_empty_margins(grid: Rectangle) -> Rectangle:
    width = len(grid.names)
    if all(grid.names):
        return grid
    written = pc.not_equal(grid.cells, "").to_numpy(zero_copy_only=False).reshape(-1, width)
    keep = written.any(axis=0) | np.array([bool(name) for name in grid.names])
    if keep.all():
        return grid
    names = list(itertools.compress(grid.names, keep))
    cells = grid.cells.filter(np.tile(keep, len(grid.lines)))
    return replace(grid, names=names, cells=cells, places=np.flatnonzero(keep))
