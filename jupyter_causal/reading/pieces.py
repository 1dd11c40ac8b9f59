"""A run of whole lines from the middle of a text file, to numbers and cells.

pyarrow reads a piece if it can only agree with the general reader. Any other piece is split by
that reader, and counts as regular if each of its lines is a full row.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from jupyter_causal.reading import delimited
from jupyter_causal.reading.decoding import is_utf8
from jupyter_causal.reading.grid import Plain
from jupyter_causal.reading.request import WHITESPACE
from jupyter_causal.reading.spelling import PADDING, number_in

# pyarrow sets up a converter for every column of every piece, so a run of this many columns of
# numbers is given to it as one long column.
_FOLDED = 24
_MOST_COLUMNS = 400
_POOL = pa.system_memory_pool()


class IrregularError(Exception):
    """The file needs the general reader."""


def unix_lines(piece: bytes) -> bytes:
    if b"\r" in piece and b"\r" in (piece := piece.replace(b"\r\n", b"\n")):
        raise IrregularError
    return piece


class PieceReader:
    """Reads lines of `width` cells. Columns are given by their places in the file."""

    def __init__(self, separator: str, width: int, utf8: bool, missing: Collection[str]) -> None:
        if not separator.isascii():
            raise IrregularError
        self.separator, self.sign = separator, separator.encode()
        self.width, self.utf8, self.missing = width, utf8, missing
        words = [word for word in missing if word.isascii() and not number_in(word)]
        self.nulls = sorted({form for w in words for form in (w, w.upper(), w.title())} | {"NaN"})
        edge = rb"[^\n" + re.escape(self.sign) + rb"]"
        inside = rb'[^"\\\n]*' if separator == WHITESPACE else rb'[^"\n]*(?:""[^"\n]*)*'
        self.quoted = re.compile(rb'"(?<!%b")%b"(?!%b)' % (edge, inside, edge))

    def read(
        self, piece: bytes, kept: NDArray[np.intp], texts: list[int], numbers: Plain, row: int
    ) -> tuple[int, list[pa.Array]]:
        """Fill `numbers` from `row` on, and give the number of rows and the cells of `texts`.

        The grid's columns are at the places `kept`; any others must be empty.
        """
        piece = self._checked(piece)
        places = kept[numbers.columns]
        spare = np.ones(self.width, bool)
        spare[kept] = False
        wanted = texts + np.flatnonzero(spare).tolist()
        quick = self._quickly(piece, wanted, places, numbers.mark)
        if quick is None:
            cells, count = self._split(piece)
            columns = [cells[j :: self.width] for j in wanted]
        else:
            values, columns, piece = quick
            count = values.shape[1]
        rows = slice(row, row + count)
        if rows.stop > numbers.values.shape[1] or any(map(_is_written, columns[len(texts) :])):
            raise IrregularError
        if 0 in texts and _has_comment(columns[texts.index(0)]):
            raise IrregularError
        if quick is None:
            order = places[:, None] + self.width * np.arange(count)
            numbers.read(cells.take(order.ravel()), self.missing, slice(None), rows)
        else:
            numbers.values[:, rows] = values
            if not numbers.marked.all() and numbers.mark.encode() in piece:
                numbers.marked |= self._marked(piece, numbers.mark)[places]
        return count, columns[: len(texts)]

    def texts(self, piece: bytes, places: list[int]) -> list[pa.Array]:
        """Some columns of a piece that `read` has found regular."""
        piece = self._checked(piece)
        if self.width <= _MOST_COLUMNS and (simple := self._simple(piece)):
            table = self._parsed(simple, self.width, dict.fromkeys(places, pa.large_string()), ".")
            return [_unpadded(column) for column in table]
        cells, _ = self._split(piece)
        return [cells[j :: self.width] for j in places]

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
        if b'"' in piece and b'"' in self.quoted.sub(b"", piece):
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

    def _quickly(
        self, piece: bytes, texts: list[int], places: NDArray[np.intp], mark: str
    ) -> tuple[NDArray[np.float64], list[pa.Array], bytes] | None:
        """The numbers by column, the texts, and the piece as it was parsed."""
        if mark == self.separator or (simple := self._simple(piece)) is None:
            return None
        run = _longest_run(places)
        start, stop = (int(places[run.start]), int(places[run.stop - 1]) + 1) if run else (0, 0)
        width = self.width - len(run)
        if width > _MOST_COLUMNS:
            return None
        beside = [*range(run.start), *range(run.stop, len(places))]
        types = {j - len(run) * (j >= stop): pa.float64() for j in places[beside].tolist()}
        types |= {j - len(run) * (j >= stop): pa.large_string() for j in texts}
        try:
            rest, folded = self._folded(simple, start, stop) if run else (simple, b"")
            table = self._parsed(rest, width, types, mark) if width else []
            arrays = [_numbers(column) for column in table[: len(beside)]]
            if run:
                (column,) = self._parsed(folded, 1, {0: pa.float64()}, mark)
                arrays.insert(run.start, _numbers(column).reshape(-1, len(run)).T)
        except ValueError:
            return None
        cells = [_unpadded(column) for column in table[len(beside) :]]
        values = np.empty((0, len(cells[0]))) if not arrays else arrays[0]
        if len(arrays) > 1 or values.ndim == 1:
            values = np.vstack(arrays)
        absent = np.isnan(values[:1]).all(axis=0)
        if absent.any():
            absent[absent] = np.isnan(values[:, absent]).all(axis=0)
            for column in cells:
                absent &= pc.equal(column, "").to_numpy(zero_copy_only=False)
        # A row with nothing in it may be blank, which only the cells can tell.
        return None if absent.any() else (values, cells, simple)

    def _folded(self, piece: bytes, start: int, stop: int) -> tuple[bytes, bytes]:
        """The lines without the cells from `start` to `stop`, and those cells one to a line."""
        sign = self.sign
        cell = rb'(?:(?:"[^"]*")*+[^"%b]*+%b)' % (re.escape(sign), re.escape(sign))
        leading, trailing = (re.compile(b"%b{%d}" % (cell, n)) for n in (start, self.width - stop))
        rest, runs = [], []
        for line in piece.split(b"\n")[:-1]:
            before = leading.match(line)
            after = trailing.match(line[::-1] if stop < self.width else b"")
            if before is None or after is None:
                raise ValueError
            end = len(line) - after.end()
            runs.append(run := line[before.end() : end])
            if run.count(sign) != stop - start - 1:
                raise ValueError
            rest.append(before[0][:-1] + line[end:] if start else line[end + 1 :])
        return b"\n".join([*rest, b""]), b"\n".join([*runs, b""]).replace(sign, b"\n")

    def _parsed(self, piece: bytes, width: int, types: dict[int, Any], mark: str) -> list[Any]:
        names = {str(j): kind for j, kind in types.items()}
        return csv.read_csv(
            pa.BufferReader(piece),
            csv.ReadOptions(
                use_threads=False,
                block_size=len(piece) + 1,
                column_names=[str(j) for j in range(width)],
            ),
            csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
            csv.ConvertOptions(
                check_utf8=False,
                column_types=names,
                include_columns=list(names),
                null_values=self.nulls,
                decimal_point=mark,
            ),
            memory_pool=_POOL,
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


def _longest_run(places: NDArray[np.intp]) -> range:
    """Where in `places` they are consecutive for longest, if that is worth folding."""
    edges = np.r_[0, np.flatnonzero(np.diff(places) > 1) + 1, len(places)]
    k = np.diff(edges).argmax()
    run = range(edges[k], edges[k + 1])
    return run if len(run) >= _FOLDED else range(0)


def _numbers(column: pa.ChunkedArray) -> NDArray[np.float64]:
    values = column.to_numpy()
    # pyarrow takes more spellings for infinity and NaN than we do.
    if len(values) - np.count_nonzero(np.isfinite(values)) != column.null_count:
        raise ValueError
    return values


def _unpadded(column: pa.ChunkedArray) -> pa.Array:
    return pc.utf8_trim(column.combine_chunks(_POOL), PADDING, memory_pool=_POOL)


def _is_written(cells: pa.Array) -> bool:
    return pc.any(pc.not_equal(cells, "")).as_py()


def _has_comment(cells: pa.Array) -> bool:
    hashed = cells.filter(pc.starts_with(cells, "#"))
    return any(cell == "#" or cell[1] in PADDING for cell in hashed.to_pylist())


def _is_blank(row: list[str]) -> bool:
    return not (row[0].strip(PADDING) or "".join(row).strip(PADDING))
