"""Large text files whose middle is regular: its lines are whole rows, and nothing else.

The two ends go through the general reader, which finds the layout. The middle is streamed through
pyarrow, straight into the table's own memory. The table and the remarks are those that the general
reader would give, and a file for which that is not sure is left to it.
"""

from __future__ import annotations

import contextlib
import re
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.reading import delimited
from jupyter_causal.reading.chunks import ChunkReader, IrregularError, unix_lines
from jupyter_causal.reading.decoding import decoded
from jupyter_causal.reading.delimited import Row
from jupyter_causal.reading.grid import NumberColumns
from jupyter_causal.reading.layout import (
    MOST_FOOTNOTES,
    Rectangle,
    column_of,
    find_table,
    has_seen_enough,
    is_footnote,
)
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.sources import Source

_SMALLEST, _SMALLEST_PIECE, _LARGEST_PIECE = 2**17, 2**17, 2**22
_LONGEST_LINE = 2**24
_MOST_TEXT_COLUMNS = 300
# Each holds a piece several times over, so more would cost memory.
_THREADS = 2


@dataclass(frozen=True)
class _Middle:
    """The lines and bytes above the middle of a file, and in it."""

    above: int
    start: int
    lines: int
    size: int


def regular_grid(source: Source, request: Request) -> tuple[Streamed, str] | None:
    """The table and its separator, or None if the file is small or irregular."""
    if b"\0" in source.head or (not source.packed and source.size < _SMALLEST):
        return None
    trial = replace(request, notes=Notes(), lines_left_out=set())
    try:
        with quiet():
            grid = Streamed(source, trial)
    except IrregularError:
        return None
    for note in trial.notes.fields()["notes"]:
        request.notes.add(note)
    request.lines_left_out.update(trial.lines_left_out)
    return grid, grid.separator


class Streamed:
    """A `Grid` that keeps the cells of its text columns, and reads others again if asked."""

    def __init__(self, source: Source, request: Request) -> None:
        self._source = source
        self._middle, top, bottom = _ends(source, request)
        sample, self.separator, utf8 = _sample(top, bottom, self._middle, request)
        del top, bottom
        self.names, self.header = sample.names, sample.header
        self.short_header, self._places = sample.short_header, sample.places
        above = self._middle.above
        self._above = int(np.searchsorted(sample.lines, above, "right"))
        _check_boundaries(sample, above, self._middle.lines, request)
        rows = len(sample.lines) + self._middle.lines
        request.enforce_shape(rows, len(self.names) - 2)
        request.make_room(12 * rows * len(self.names))
        self.lines = np.arange(rows, dtype=np.min_scalar_type(sample.lines[-1]))
        self.lines += above + 1 - self._above
        at_ends = np.r_[: self._above, self._above + self._middle.lines : rows]
        self.lines[at_ends] = sample.lines

        self._end_cells = sample.cells
        seen = _numbers_at_the_ends(sample, self.separator, request)
        self._reader = ChunkReader(self.separator, sample, utf8, request.missing)
        del sample  # In a wide file its rows take as much memory as the table will.
        pa.default_memory_pool().release_unused()
        self.parsed = NumberColumns.empty(seen.mark, seen.columns[seen.fits], rows)
        self.parsed.marked, self.parsed.certain = seen.marked[seen.fits], seen.certain[seen.fits]
        self.parsed.values[:, at_ends] = seen.values[seen.fits]
        texts = seen.columns[~seen.fits].tolist()
        if len(texts) > _MOST_TEXT_COLUMNS:
            raise IrregularError
        self._texts: dict[int, pa.Array] = {}
        self._read(texts, self.parsed)

    def column(self, j: int) -> pa.Array:
        self.fetch([j])
        return self._texts[j]

    def opening(self, j: int) -> list[str]:
        if j in self._texts:
            return self._texts[j][:1000].to_pylist()
        cells = column_of(self._end_cells, j, len(self.names)).to_pylist()
        upper = cells[: self._above]
        for piece in self._pieces(_SMALLEST_PIECE):
            upper += self._reader.texts(piece, [self._places[j]])[0][:1000].to_pylist()
            if len(upper) >= 1000:
                break
        return (upper + cells[self._above :])[:1000]

    def fetch(self, columns: Iterable[int]) -> None:
        if absent := [j for j in columns if j not in self._texts]:
            self._read(absent, None)

    def _read(self, texts: list[int], numbers: NumberColumns | None) -> None:
        """One pass over the middle."""
        places = self._places[texts].tolist()
        parts: list[list[pa.Array]] = []
        running: deque[Future[list[pa.Array]]] = deque()
        row, table = self._above, 8 * len(self.lines) * len(self.names)
        size = min(max(min(table, self._middle.size) // 80, _SMALLEST_PIECE), _LARGEST_PIECE)
        with ThreadPoolExecutor(_THREADS) as pool:
            for piece in self._pieces(size):
                rows = slice(row, row := row + _line_count(piece))
                if numbers is None:
                    running.append(pool.submit(self._reader.texts, piece, places))
                else:
                    running.append(pool.submit(self._reader.read, piece, places, numbers, rows))
                if len(running) > _THREADS:
                    parts.append(running.popleft().result())
            parts += [future.result() for future in running]
        if row != self._above + self._middle.lines:
            raise InputError("It changed while it was read. Read it again.")
        for j in reversed(texts):
            ends = column_of(self._end_cells, j, len(self.names))
            middle = [part.pop() for part in parts]
            self._texts[j] = pa.concat_arrays([ends[: self._above], *middle, ends[self._above :]])

    def _pieces(self, size: int) -> Iterator[bytes]:
        left = self._middle.size
        with self._source.open() as stream:
            stream.read(self._middle.start)  # Not every decompressor can seek.
            while left > 0 and (piece := stream.read(min(size, left))):
                if not piece.endswith(b"\n"):
                    piece += stream.readline(_LONGEST_LINE)
                left -= len(piece)
                yield piece


def _line_count(piece: bytes) -> int:
    # Several times faster than bytes.count.
    return int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))


def _ends(source: Source, request: Request) -> tuple[_Middle, bytes, bytes]:
    """Count the lines, and keep enough at each end to tell the layout."""
    top: list[bytes] = []
    size = rows = cells = written = 0
    with source.open() as stream:
        # A little more than finding the separator and the header will look at.
        while not has_seen_enough(rows - 2, cells / 1.3, written / 1.3) or (
            rows < 220 and size < 300_000
        ):
            top.append(line := stream.readline(_LONGEST_LINE))
            size += len(line)
            if not line.endswith(b"\n") or len(top) > 10_000 or size > 16 * _LONGEST_LINE:
                raise IrregularError
            if len(top) >= (request.header_line or 0) and re.match(
                rb"(?![#!])[\s,;]*[^\s,;]", line
            ):
                sign = max(b",;\t|", key=line.count)
                parts = line.split(bytes([sign]) if sign in line else None)
                rows, cells = rows + 1, cells + len(parts)
                written += len(parts) - parts.count(b"")
        lines, rest, last = 0, 0, [b"", b""]
        while piece := stream.read(_SMALLEST_PIECE):
            piece += (ending := stream.readline(_LONGEST_LINE))
            if len(ending) == _LONGEST_LINE:
                raise IrregularError
            lines += _line_count(piece)
            rest += len(piece)
            source.enforce_size(size + rest)
            last = [last[1], piece]
    tail = b"".join(last)
    start = len(tail)
    for _ in range(MOST_FOOTNOTES):
        if start and len(tail) - start < _SMALLEST_PIECE // 2:
            start = tail.rfind(b"\n", 0, start - 1) + 1
    bottom = tail[start:]
    if size + rest < _SMALLEST or rest == len(bottom):
        raise IrregularError
    middle = _Middle(len(top), size, lines - bottom.count(b"\n"), rest - len(bottom))
    return middle, b"".join(top), bottom


def _sample(
    upper: bytes, lower: bytes, middle: _Middle, request: Request
) -> tuple[Rectangle, str, bool]:
    """The table without its middle, the separator, and whether the text is UTF-8."""
    encoding = (request.encoding or "utf-8").lower().replace("-", "").replace("_", "")
    content = unix_lines(upper + lower)
    # After a fault, the general reader knows whether it is the file's first, and its line.
    with contextlib.suppress(InputError):
        text = decoded(content, request.encoding, request.guessed_encoding)
        utf8 = encoding in ("utf8", "utf8sig") and not list(request.notes)
        cut = 0
        for _ in range(middle.above):
            cut = text.find("\n", cut) + 1
        top, bottom = text[:cut], text[cut:]
        del content, text
        if found := delimited.end_rows(top, bottom, middle.lines, request):
            return find_table(*found, request), found[1], utf8
    raise IrregularError


def _check_boundaries(sample: Rectangle, above: int, gap: int, request: Request) -> None:
    """The layout must not depend on the middle, and the rows next to it must be data."""
    below, top = above + gap + 1, sample.top
    at, width = int(np.searchsorted(sample.lines, below)), len(sample.names)
    if (
        top.rows[-1].line >= above
        or sample.places[-1] >= top.length
        or any(above < line < below for line in request.skip_lines or ())
        or sample.lines[max(at - 2, 0) : at + 1].tolist() != [above - 1, above, below]
    ):
        raise IrregularError
    cells = np.full(top.length, "", object)
    cells[sample.places] = sample.cells[at * width : (at + 1) * width].to_pylist()
    if not request.keeps_all_lines and is_footnote(Row(below, list(cells)), top, True):
        raise IrregularError


def _numbers_at_the_ends(sample: Rectangle, separator: str, request: Request) -> NumberColumns:
    """The columns by the mark that most of them fit. Likely ids count as text."""
    width, rows = len(sample.names), len(sample.lines)
    order = np.arange(rows * width).reshape(rows, width).T
    readings: list[NumberColumns] = []
    for mark in request.decimal or ".,":
        if not readings or (separator != mark and not readings[0].fits[min(1, width - 1) :].all()):
            readings.append(NumberColumns.empty(mark, range(width), rows))
            for start in range(0, width, 1000):
                at = slice(start, start + 1000)
                cells = sample.cells.take(order[at].ravel())
                readings[-1].read(cells, request.missing, at, slice(None))
    seen = max(readings, key=lambda reading: reading.fits.sum())
    first = sample.column(0).to_pylist()
    # In a wide file that costs less than going back for the first thousand cells.
    if width > 100 or (not seen.marked[0] and len(set(first)) == rows):
        seen.fits[0] = False
    if isinstance(request.index, str) and request.index in sample.names:
        seen.fits[sample.names.index(request.index)] = False
    return seen
