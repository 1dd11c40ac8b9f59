"""A rectangle of text to typed columns."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.notes import Level
from jupyter_causal.reading import ids, spelling
from jupyter_causal.reading.dates import as_dates
from jupyter_causal.reading.frames import Block, blocks_of, from_blocks, kept_in_place
from jupyter_causal.reading.grid import Grid, NumberColumns
from jupyter_causal.reading.header import shown
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.spelling import Number, is_value, number_in

_CELLS_AT_ONCE = 2**17
# The notes on single columns, by code.
_NOTES: dict[str, tuple[Level, str]] = {
    "units-in-cells": ("info", "Units were removed from numbers."),
    "bracketed-numbers": ("caution", "Numbers in brackets were read as negative."),
    "formula-errors": ("info", "Spreadsheet errors were read as missing values."),
    "text-among-numbers": ("caution", "A column has text among its numbers."),
    "thousands-mark": ("caution", "A point or comma was read as marking thousands."),
}


def typed_frame(grid: Grid, separator: str | None, request: Request) -> pd.DataFrame:
    if separator and request.index is None:
        _check_row_names(grid)
    named = grid.header is not None
    row_ids = ids.row_ids(grid.names, grid.opening, grid.column, named, request)
    names = ids.final_names(grid.names, row_ids, named, request)
    request.enforce_shape(len(grid.lines), len(names))
    blocks = _TypeInference(grid, names, separator, request).blocks()
    order = np.array(list(names))
    blocks = [Block(values, np.searchsorted(order, places)) for values, places in blocks]
    frame = from_blocks(blocks, pd.RangeIndex(len(grid.lines)), list(names.values()))
    _note_unlabelled_total(frame, grid, request)
    row_ids.apply(frame, request)
    return frame


def _check_row_names(grid: Grid) -> None:
    """A header one name short is R's only if the first column could be R's row names."""
    if not grid.short_header:
        return
    first = grid.opening(0)
    doubtful = all(map(is_value, first[:100]))
    if doubtful and not any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in first[:100]):
        # Rows that end in a separator, with a stray cell after it in some, are one longer too.
        doubtful = 2 * grid.opening(len(grid.names) - 1).count("") > len(first)
    if grid.header and (doubtful or not ids.all_differ(grid.column(0))):
        raise InputError(
            f"The header, {shown(grid.header)}, has one name fewer than the rows have cells. Add "
            "the name, or pass index=True to read_table if the first column holds row ids.",
            remedy={"index": True},
        )


def _slabs(values: NDArray[Any]) -> list[slice]:
    """Runs of columns, each small enough to copy."""
    step = max(1, _CELLS_AT_ONCE // values.shape[1])
    return [slice(start, start + step) for start in range(0, len(values), step)]


@dataclass
class _Factorized:
    """A column that is not all plain numbers: each distinct cell, and which one each row has."""

    cells: list[str]
    codes: NDArray[Any]
    numbers: list[Number | None]

    def marks(self) -> dict[str, int]:
        """The decimal marks that some cell leaves no doubt about, with such a cell."""
        found: dict[str, int] = {}
        for k, number in enumerate(self.numbers):
            if number and None in number[:2]:
                found.setdefault("." if number.with_comma is None else ",", k)
        return found


class _TypeInference:
    """Plain numbers are converted all at once; only unusual columns are read cell by cell."""

    def __init__(
        self, grid: Grid, names: dict[int, str], separator: str | None, request: Request
    ) -> None:
        self.grid, self.names, self.separator, self.request = grid, names, separator, request
        own = {word.lower() for word in request.missing_values}
        self.missing, self.always_missing = request.missing, spelling.ALWAYS_MISSING | own
        self.codes = [n.with_point or n.with_comma or 0 for n in map(number_in, own) if n]
        self.remarks: dict[tuple[str, str], list[str]] = {}

    def blocks(self) -> list[Block]:
        """The typed columns, by their place in the grid."""
        parts, rest = self._plain_parts()
        marks = {part.mark for part in parts if (part.fits & part.certain).any()}
        factorized = {j: self._factorized(j) for j in rest}
        numeric = {j for j, column in factorized.items() if self._is_numeric(column)}
        marks.update(*(factorized[j].marks() for j in numeric))
        if doubtful := self._ambiguous(parts, marks, bool(numeric)):
            self.grid.fetch(doubtful)
            factorized |= {j: self._factorized(j) for j in doubtful}
            numeric.update(doubtful)
            marks.update(*(factorized[j].marks() for j in doubtful))
        others = {
            j: self._read(j, factorized[j], marks) if j in numeric else self._text(factorized[j])
            for j in sorted(factorized)
        }
        if len(marks) > 1 and self.request.decimal is None:
            self.request.note(
                "caution",
                "mixed-decimal-marks",
                "Some columns have decimal points and others decimal commas.",
                "some columns have decimal points and others decimal commas.",
            )
        for (code, remark), names in self.remarks.items():
            level, summary = _NOTES[code]
            self.request.note(level, code, summary, remark.replace("{}", listed(names), 1), names)
        blocks = [block for part in parts for block in self._split_integers(part, others)]
        return blocks + blocks_of(others)

    def _remark(self, j: int, code: str, remark: str) -> None:
        """Columns with the same remark share a note, which names them in place of ``{}``."""
        self.remarks.setdefault((code, remark), []).append(self.names[j])

    def _plain_parts(self) -> tuple[list[NumberColumns], list[int]]:
        """The columns of plain numbers, by their mark, and those that are left."""
        parts: list[NumberColumns] = []

        def rest() -> list[int]:
            done = {j for part in parts for j in part.columns[part.fits].tolist()}
            return [j for j in self.names if j not in done]

        if (parsed := self.grid.parsed) is not None:
            parsed.fits &= np.isin(parsed.columns, list(self.names))
            parts.append(parsed)
        self.grid.fetch(rest())
        for mark in self.request.decimal or ".,":
            parts.append(self._plain(mark, rest()))
        return parts, rest()

    def _plain(self, mark: str, columns: list[int]) -> NumberColumns:
        def read(columns: list[int], rows: int) -> NumberColumns:
            part = NumberColumns.empty(mark, columns, rows)
            for at in _slabs(part.values):
                cells = pa.concat_arrays([self.grid.column(j)[:rows] for j in columns[at]])
                part.read(cells, self.missing, at, slice(None))
            return part

        if len(self.grid.lines) > 10_000:  # The first rows rule out a column of text.
            trial = read(columns, 100)
            columns = trial.columns[trial.fits].tolist()
        return read(columns, len(self.grid.lines))

    def _ambiguous(self, parts: list[NumberColumns], marks: set[str], formatted: bool) -> list[int]:
        """The columns like 1.234 whose mark the other columns do not confirm, to read again."""
        unsure = [part.fits & part.marked & ~part.certain for part in parts]
        used = marks | {part.mark for part, which in zip(parts, unsure, strict=True) if which.any()}
        by_default = used == {"."} and self.separator != ";" and not formatted
        if self.request.decimal or by_default or (len(marks) == 1 and used == marks):
            return []
        doubtful: list[int] = []
        for part, which in zip(parts, unsure, strict=True):
            part.fits &= ~which
            doubtful += part.columns[which].tolist()
        return doubtful

    def _split_integers(self, part: NumberColumns, others: dict[int, Any]) -> list[Block]:
        """A float block and an integer block. The larger one reuses the memory of `part`."""
        whole, huge = np.zeros_like(part.fits), np.zeros_like(part.fits)
        for slab in _slabs(part.values):
            values = part.values[slab]
            self._blank_codes(values)
            if (unmarked := part.fits[slab] & ~part.marked[slab]).any():
                whole[slab] = unmarked & (values == np.rint(values)).all(axis=1)
                huge[slab] = whole[slab] & (np.abs(values).max(axis=1) >= 2**53)
        self.grid.fetch(part.columns[huge].tolist())
        for k in np.flatnonzero(huge):
            others[part.columns[k]] = self._whole(part.values[k].copy(), part.columns[k])
            part.fits[k] = whole[k] = False
        for slab in _slabs(part.values):
            values, which = part.values[slab], whole[slab]
            values.view(np.int64)[which] = values[which]
        kinds = [(whole, np.int64), (part.fits & ~whole, np.float64)]
        (few, kind), (many, main) = sorted(kinds, key=lambda pair: pair[0].sum())
        copied = Block(part.values[few].view(kind), part.columns[few])
        return [copied, Block(kept_in_place(part.values, many).view(main), part.columns[many])]

    def _blank_codes(self, values: NDArray[np.float64]) -> None:
        """The user's codes are missing however they are spelt (-999.0)."""
        if self.codes:
            values[np.isin(values, self.codes)] = np.nan

    def _whole(self, values: NDArray[np.float64], j: int) -> NDArray[Any]:
        if np.abs(values).max() < 2**53:
            return values.astype(np.int64)
        try:
            return pc.cast(self.grid.column(j), pa.int64()).to_numpy()
        except pa.ArrowInvalid:
            return values

    def _factorized(self, j: int) -> _Factorized:
        encoded = pc.dictionary_encode(self.grid.column(j))
        cells = encoded.dictionary.to_pylist()
        numbers = [None if cell.lower() in self.missing else number_in(cell) for cell in cells]
        return _Factorized(cells, encoded.indices.to_numpy(), numbers)

    def _is_absent(self, cell: str) -> bool:
        return cell.lower() in self.missing or cell.lower() in spelling.FORMULA_ERRORS

    def _is_numeric(self, column: _Factorized) -> bool:
        numbers = sum(number is not None for number in column.numbers)
        return 2 * numbers >= sum(not self._is_absent(cell) for cell in column.cells)

    def _text(self, column: _Factorized) -> Any:
        words = [cell.lower() for cell in column.cells]
        if all(word in spelling.TRUTH or word in self.missing for word in words):
            truths = np.array([spelling.TRUTH.get(word, np.nan) for word in words])[column.codes]
            return truths if np.isnan(truths).any() else truths.astype(bool)
        written = np.array([word not in self.always_missing for word in words])
        # An accent typed in two ways would make two labels.
        composed = [unicodedata.normalize("NFC", cell) for cell in column.cells]
        cells = np.where(written, np.array(composed, dtype=object), np.nan)
        dates = as_dates(pa.array(cells[written], pa.large_string()))
        if dates is None:
            return pd.Series(cells[column.codes])
        days = np.full(len(cells), np.datetime64("NaT", "us"))
        days[written] = dates
        return days[column.codes]

    def _place(self, j: int, column: _Factorized, k: int) -> str:
        line = self.grid.lines[np.argmax(column.codes == k)]
        return f"{column.cells[k][:40]!r} in line {line}"

    def _read(self, j: int, column: _Factorized, marks: set[str]) -> Any:
        side = ".,".index(self._mark(j, column, marks))
        units = [number.unit for number in column.numbers if number]
        unit = units[0] if len(set(units)) == 1 else ""
        values: list[Any] = []
        for cell, number in zip(column.cells, column.numbers, strict=True):
            if number and number[side] is not None and number.unit == unit:
                values.append(number[side])
            else:
                values.append(np.nan if self._is_absent(cell) else cell)
        if unit:
            self._remark(j, "units-in-cells", f"read {{}} as numbers without the unit {unit!r}.")
        if any(number and number.bracketed for number in column.numbers):
            self._remark(j, "bracketed-numbers", "read the numbers in brackets in {} as negative.")
        if any(cell.lower() in spelling.FORMULA_ERRORS for cell in column.cells):
            self._remark(
                j,
                "formula-errors",
                "read spreadsheet errors such as #DIV/0! in {} as missing values.",
            )
        words = [k for k, value in enumerate(values) if isinstance(value, str)]
        if words:
            if len(self.remarks) < 5:
                self._remark(
                    j,
                    "text-among-numbers",
                    f"{{}} is not numeric because of {self._place(j, column, words[0])}. Correct "
                    "it, or pass missing_values= or skip_lines= to read_table.",
                )
            else:
                self._remark(j, "text-among-numbers", "there is also text among the numbers of {}.")
            # The numbers stay numbers, so that an analysis points at the word that stops it.
            return pd.Series(np.array(values, dtype=object)[column.codes], dtype=object)
        numbers = np.array(values, dtype=np.float64)[column.codes]
        self._blank_codes(numbers)
        fraction = any(".,"[side] in cell for cell in column.cells)
        whole = not fraction and (numbers == np.round(numbers)).all()
        return self._whole(numbers, j) if whole else numbers

    def _mark(self, j: int, column: _Factorized, marks: set[str]) -> str:
        """The column's decimal mark: by the option, its own cells, or the other columns."""
        if self.request.decimal:
            return self.request.decimal
        own, name = column.marks(), self.names[j]
        if len(own) > 1:
            raise InputError(
                f"{name!r} has a decimal point ({self._place(j, column, own['.'])}) and a decimal "
                f"comma ({self._place(j, column, own[','])}). Correct one, or pass decimal= to "
                "read_table to keep the other as text."
            )
        if own:
            return next(iter(own))
        doubtful = (k for k, n in enumerate(column.numbers) if n and n.with_point != n.with_comma)
        if (k := next(doubtful, None)) is None:
            return "."
        written = "," if re.search("[,，]", column.cells[k]) else "."
        if len(marks) == 1:
            if written not in marks:
                self._remark(
                    j,
                    "thousands-mark",
                    f"read the {written!r} in {{}} as marking thousands, since it is not the "
                    "decimal mark of the other columns.",
                )
            return next(iter(marks))
        commas = any(re.search("[,，]", cell) for cell in column.cells)
        if not marks and not commas and self.separator != ";":
            return "."
        point, comma = column.numbers[k][:2]  # type: ignore[index]
        raise InputError(
            f"In {name!r}, {self._place(j, column, k)} can mean {point:g} or {comma:g}. "
            "Pass decimal='.' or decimal=',' to read_table."
        )


def _note_unlabelled_total(frame: pd.DataFrame, grid: Grid, request: Request) -> None:
    """A row of totals without a label would be an outlier that correlates everything."""
    if len(frame) < 4 or request.keeps_all_lines:
        return
    telling = False
    for j in range(min(frame.shape[1], 50)):
        values = frame.iloc[:, j].to_numpy()
        if values.dtype.kind in "if" and np.isfinite(values[-1]):
            with np.errstate(all="ignore"):
                total = np.nansum(values[:-1], dtype=np.float64)
                if not np.isclose(values[-1], total, rtol=1e-4, atol=0):
                    return
            telling = telling or int(np.count_nonzero(np.nan_to_num(values[:-1]))) > 2
    if telling:
        lines = request.skipping(int(grid.lines[-1]))
        request.note(
            "caution",
            "total-row",
            "The last row is the sum of the others.",
            f"line {grid.lines[-1]} is the sum of the lines above it. If it is a total, pass "
            f"skip_lines={lines} to read_table.",
            (),
            {"skip_lines": lines},
        )
