"""A run of whole lines from the middle of a text file, to numbers and cells.

pyarrow reads a piece if it can only agree with the general reader. Any other piece is split by
that reader, and counts as regular if each of its lines is a full row.
"""

from __future__ import annotations

import contextlib
import re
import threading
from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from jupyter_causal.basics.errors import InputError
from jupyter_causal.reading import delimited
from jupyter_causal.reading.decoding import is_utf8
from jupyter_causal.reading.grid import NumberColumns
from jupyter_causal.reading.layout import POOL, Rectangle, column_of
from jupyter_causal.reading.request import WHITESPACE
from jupyter_causal.reading.spelling import PADDING, number_in

# pyarrow sets up a converter for every column of every piece. Where a piece has no more lines than
# this for each column in a run of numbers, it is cheaper to give it that run as one long column.
_LINES_A_COLUMN = 4
_MOST_COLUMNS = 400
_USUAL_NULLS = ("", "NA", "NaN", "nan", "N/A", "NULL", ".", "?", "*")


class IrregularError(Exception):
    """The file needs the general reader."""


def unix_lines(piece: bytes) -> bytes:
    if b"\r" in piece and b"\r" in (piece := piece.replace(b"\r\n", b"\n")):
        raise IrregularError
    return piece


class ChunkReader:
    """Reads lines of `width` cells. Columns are given by their places in the file."""

    def __init__(
        self, separator: str, sample: Rectangle, utf8: bool, missing: Collection[str]
    ) -> None:
        if not separator.isascii():
            raise IrregularError
        self.separator, self.sign, self.utf8 = separator, separator.encode(), utf8
        self.width, self.kept, self.missing = sample.top.length, sample.places, missing
        self.spare = np.setdiff1d(np.arange(self.width), self.kept).tolist()
        self.flags = threading.Lock()
        seen = [cell for cell in sample.cells[:10_000].to_pylist() if cell.lower() in missing]
        self.nulls = [word for word in {*_USUAL_NULLS, *seen} if not number_in(word)]

    def read(
        self, piece: bytes, texts: list[int], numbers: NumberColumns, rows: slice
    ) -> list[pa.Array]:
        """Fill these rows of `numbers`, and give the cells of `texts`. Threads may share this.

        Columns that the table does not keep must be empty.
        """
        piece = self._checked(piece)
        places, wanted = self.kept[numbers.columns], texts + self.spare
        quick = self._with_pyarrow(piece, wanted, places, numbers.mark)
        if quick is None:
            cells, count = self._split(piece)
            columns = [column_of(cells, j, self.width) for j in wanted]
        else:
            values, columns, piece = quick
            count = values.shape[1]
        if count != numbers.values[:, rows].shape[1] or any(
            map(_is_written, columns[len(texts) :])
        ):
            raise IrregularError
        if 0 in texts and _has_comment(columns[texts.index(0)]):
            raise IrregularError
        if quick is None:
            order = places[:, None] + self.width * np.arange(count)
            with self.flags:
                numbers.read(cells.take(order.ravel()), self.missing, slice(None), rows)
        else:
            numbers.values[:, rows] = values
            if not numbers.marked.all() and numbers.mark.encode() in piece:
                marked = self._marked(piece, numbers.mark)[places]
                with self.flags:
                    numbers.marked |= marked
        return columns[: len(texts)]

    def texts(self, piece: bytes, places: list[int]) -> list[pa.Array]:
        """Some columns of a piece that `read` has found regular."""
        piece = self._checked(piece)
        if simple := self._simple(piece):
            run = _to_fold(np.setdiff1d(np.arange(self.width), places), simple)
            if self.width - len(run) <= _MOST_COLUMNS:
                with contextlib.suppress(ValueError):  # A quoted separator within the run.
                    rest = self._folded(simple, run)[0] if run else simple
                    table = self._parsed(rest, run, dict.fromkeys(places, pa.large_string()), ".")
                    return [_unpadded(column) for column in table]
        cells, _ = self._split(piece)
        return [column_of(cells, j, self.width) for j in places]

    def _checked(self, piece: bytes) -> bytes:
        if b"\0" in piece or not (piece.isascii() or (self.utf8 and is_utf8(piece))):
            raise IrregularError
        # Markdown's rules and fences.
        if (self.separator == "|" and b"--" in piece) or (b"`" in piece and b"```" in piece):
            raise IrregularError
        return unix_lines(piece)

    def _split(self, piece: bytes) -> tuple[pa.Array, int]:
        """The cells, row after row, and the number of rows."""
        lines = [line + "\n" for line in piece.decode().split("\n")[:-1]]
        cells: list[str] = []
        with contextlib.suppress(InputError):  # A quote that is not closed leaves rows out.
            for _, row in delimited.split(lines, self.separator):
                if len(row) != self.width or row[0].startswith("# ") or _is_blank(row):
                    raise IrregularError
                cells += row
        if len(cells) != len(lines) * self.width:
            raise IrregularError
        return pc.utf8_trim(pa.array(cells, pa.large_string()), PADDING), len(lines)

    def _simple(self, piece: bytes) -> bytes | None:
        """The piece with single separators, if its quotes and spaces can be read in one way."""
        if piece.startswith(b"\xef\xbb\xbf"):
            return None
        if b'"' in piece and not self._quotes_are_plain(piece):
            return None
        if self.separator != WHITESPACE:
            return piece
        if any(space in piece for space in b"\x0b\x0c\x1c\x1d\x1e\x1f"):
            return None
        single = piece.replace(b"\t", b" ")
        gaps = np.frombuffer(single, np.uint8) <= ord(" ")
        if gaps[0] or (gaps[1:] & gaps[:-1]).any():
            single = b"\n".join(b" ".join(line.split()) for line in single.split(b"\n"))
        return None if b'"' in piece and single != piece else single

    def _quotes_are_plain(self, piece: bytes) -> bool:
        """Whether each quote opens a cell, closes one, or is doubled within one."""
        signs = np.frombuffer(piece, np.uint8)
        at = np.flatnonzero(signs == ord('"'))
        if len(at) % 2 or (self.separator == WHITESPACE and b"\\" in piece):
            return False
        # Before the first byte comes the last, which is a line end.
        outer = np.r_[signs[at[::2] - 1], signs[at[1::2] + 1]]
        return bool(((outer == self.sign[0]) | (outer == ord("\n")) | (outer == ord('"'))).all())

    def _with_pyarrow(
        self, piece: bytes, texts: list[int], places: NDArray[np.intp], mark: str
    ) -> tuple[NDArray[np.float64], list[pa.Array], bytes] | None:
        """The numbers by column, the texts, and the piece as it was parsed."""
        if mark == self.separator or (simple := self._simple(piece)) is None:
            return None
        run = _to_fold(places, simple)
        if self.width - len(run) > _MOST_COLUMNS:
            return None
        beside = places[(places < run.start) | (places >= run.stop)].tolist()
        types = dict.fromkeys(beside, pa.float64()) | dict.fromkeys(texts, pa.large_string())
        try:
            rest, folded = self._folded(simple, run) if run else (simple, b"")
            table = self._parsed(rest, run, types, mark) if types else []
            arrays = [_numbers(column) for column in table[: len(beside)]]
            if run:
                folded = folded.replace(self.sign, b"\n")
                (column,) = self._parsed(folded, range(1, self.width), {0: pa.float64()}, mark)
                at = int(np.searchsorted(places, run.start))
                arrays.insert(at, _numbers(column).reshape(-1, len(run)).T)
        except ValueError:
            return None
        cells = [_unpadded(column) for column in table[len(beside) :]]
        values = np.empty((0, len(cells[0]))) if not arrays else arrays[0]
        if len(arrays) > 1 or values.ndim == 1:
            values = np.vstack(arrays)
        # A row with nothing in it may be blank, which only its cells can tell.
        rows = np.flatnonzero(np.isnan(values[:1]).all(axis=0))
        rows = rows[np.isnan(values[:, rows]).all(axis=0)]
        for column in cells if len(rows) else ():
            rows = rows[pc.binary_length(column).to_numpy()[rows] == 0]
        return None if len(rows) else (values, cells, simple)

    def _folded(self, piece: bytes, run: range) -> tuple[bytes, bytes]:
        """The lines without the cells of `run`, and with only those."""
        sign, start, stop = self.sign, run.start, run.stop
        cell = rb'(?:(?:"[^"]*")*+[^"%b]*+%b)' % (re.escape(sign), re.escape(sign))
        leading, trailing = (re.compile(b"%b{%d}" % (cell, n)) for n in (start, self.width - stop))
        rest, runs = [], []
        for line in piece.split(b"\n")[:-1]:
            before = leading.match(line)
            after = trailing.match(line[::-1] if stop < self.width else b"")
            if before is None or after is None:
                raise ValueError
            end = len(line) - after.end()
            runs.append(line[before.end() : end])
            if runs[-1].count(sign) != len(run) - 1:
                raise ValueError
            rest.append(before[0][:-1] + line[end:] if start else line[end + 1 :])
        return b"\n".join([*rest, b""]), b"\n".join([*runs, b""])

    def _parsed(self, piece: bytes, gone: range, types: dict[int, Any], mark: str) -> list[Any]:
        """The columns of `types`, from lines that lack the columns `gone`."""
        names = {str(j): kind for j, kind in types.items()}
        return csv.read_csv(
            pa.BufferReader(piece),
            csv.ReadOptions(
                use_threads=False,
                block_size=len(piece) + 1,
                column_names=[str(j) for j in (*range(gone.start), *range(gone.stop, self.width))],
            ),
            csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
            csv.ConvertOptions(
                check_utf8=False,
                column_types=names,
                include_columns=list(names),
                null_values=self.nulls,
                decimal_point=mark,
            ),
            memory_pool=POOL,
        ).columns

    def _marked(self, piece: bytes, mark: str) -> NDArray[np.bool_]:
        """Which columns have the mark in some cell, so that 1.0 does not become a whole number."""
        others = bytes(set(range(256)) - {*self.sign, *mark.encode(), *b'\n"'})
        signs = np.frombuffer(piece.translate(None, others), np.uint8)
        if b'"' in piece:
            quotes = signs == ord('"')
            signs = signs[(signs == ord(mark)) | ~(quotes | np.logical_xor.accumulate(quotes))]
        at = np.flatnonzero(signs == ord(mark))
        return np.bincount((at - np.arange(len(at))) % self.width, minlength=self.width) > 0


def _to_fold(places: NDArray[np.intp], piece: bytes) -> range:
    """The longest run of consecutive places, if it is worth folding."""
    edges = np.r_[0, np.flatnonzero(np.diff(places) > 1) + 1, len(places)]
    k = np.diff(edges).argmax()
    length, lines = edges[k + 1] - edges[k], len(piece) / (piece.index(b"\n") + 1)
    if lines >= _LINES_A_COLUMN * length and length <= _MOST_COLUMNS // 2:
        return range(0)
    return range(places[edges[k]], places[edges[k]] + length)


def _numbers(column: pa.ChunkedArray) -> NDArray[np.float64]:
    values = column.to_numpy()
    # pyarrow takes more spellings for infinity and NaN than we do.
    if len(values) - np.count_nonzero(np.isfinite(values)) != column.null_count:
        raise ValueError
    return values


def _unpadded(column: pa.ChunkedArray) -> pa.Array:
    return pc.utf8_trim(column.combine_chunks(POOL), PADDING, memory_pool=POOL)


def _is_written(cells: pa.Array) -> bool:
    return pc.any(pc.not_equal(cells, "")).as_py()


def _has_comment(cells: pa.Array) -> bool:
    hashed = cells.filter(pc.starts_with(cells, "#"))
    return any(cell == "#" or cell[1] in PADDING for cell in hashed.to_pylist())


def _is_blank(row: list[str]) -> bool:
    return not (row[0].strip(PADDING) or "".join(row).strip(PADDING))
