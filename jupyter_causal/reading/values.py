"""A rectangle of text to typed columns."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.reading import ids, spelling
from jupyter_causal.reading.layout import Grid
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.spelling import Number, number_in

_PLAIN = r"^-?(\d+[.]?\d*|[.]\d+)([eE][-+]?\d+)?$"
_EITHER = r"^-?[1-9]\d{0,2}[.]\d{3}$"
_CODES = (-9999, -999, -99.99, -99, 999, 9999)


def typed_frame(grid: Grid, separator: str | None, request: Request) -> pd.DataFrame:
    at = ids.id_column(grid.names, lambda: grid.column(0).to_pylist(), grid.has_header, request)
    names = ids.final_names(grid.names, at, grid.has_header, request)
    request.enforce_shape(len(grid.lines), len(names))
    index = None if at is None else ids.as_index(grid.column(at).to_pylist(), grid.names[at])
    columns = _Numbers(grid, names, separator, request).columns()
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(grid.lines)))
    _doubt_totals(frame, grid, request)
    if index is not None:
        frame.index = index
        ids.announce(index, request)
    return frame


def _matrix(array: pa.Array, width: int) -> Any:
    return array.to_numpy(zero_copy_only=False).reshape(-1, width)


@dataclass
class _Spelt:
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


class _Numbers:
    """Plain numbers are converted all at once; only unusual columns are read cell by cell."""

    def __init__(
        self, grid: Grid, names: dict[int, str], separator: str | None, request: Request
    ) -> None:
        self.grid, self.names, self.separator, self.request = grid, names, separator, request
        own = {word.lower() for word in request.missing_values}
        self.missing, self.always_missing = spelling.MISSING | own, spelling.ALWAYS_MISSING | own
        self.codes = [n.with_point or n.with_comma or 0 for n in map(number_in, own) if n]
        self.remarks: dict[str, list[str]] = {}

    def columns(self) -> dict[str, Any]:
        found: dict[int, Any] = {}
        marks: set[str] = set()
        for mark in self.request.decimal or ".,":
            if len(found) < len(self.names):
                marks |= self._plain(mark, found)
        spelt = {j: self._spelt(j) for j in self.names if j not in found}
        numeric = {j: column for j, column in spelt.items() if self._is_numeric(column)}
        marks.update(*(column.marks() for column in numeric.values()))
        for j, column in spelt.items():
            found[j] = self._read(j, column, marks) if j in numeric else self._text(column)
        if len(marks) > 1 and self.request.decimal is None:
            self.request.tell("some columns have decimal points and others decimal commas.")
        for j, values in found.items():
            found[j] = self._without_codes(values, j)
        for remark, names in self.remarks.items():
            self.request.tell(remark.replace("{}", listed(names), 1))
        return {name: found[j] for j, name in self.names.items()}

    def _remark(self, j: int, remark: str) -> None:
        self.remarks.setdefault(remark, []).append(self.names[j])

    def _plain(self, mark: str, found: dict[int, Any]) -> set[str]:
        """Add the columns of plain numbers with this mark to `found`; say if it was seen."""
        cells, width = self.grid.cells, len(self.grid.names)
        if mark == "," and not pc.any(pc.match_substring(cells, ",")).as_py():
            return set()
        plain = pc.match_substring_regex(cells, _PLAIN.replace(".", mark))
        fits = _matrix(plain, width)
        if not fits.all():
            words = pa.array(sorted(self.missing), pa.large_string())
            fits = fits | _matrix(pc.is_in(pc.utf8_lower(cells), words), width)
        marked = _matrix(pc.and_(plain, pc.match_substring(cells, mark)), width)
        certain = marked.any(axis=0)
        if self.request.decimal is None and certain.any():
            either = _matrix(pc.match_substring_regex(cells, _EITHER.replace(".", mark)), width)
            certain = (marked & ~either).any(axis=0)
        usable = fits.all(axis=0) & (certain | ~marked.any(axis=0))
        digits = cells if mark == "." else pc.replace_substring(cells, ",", ".")
        values = _matrix(pc.cast(pc.if_else(plain, digits, None), pa.float64()), width)
        whole = ~marked.any(axis=0) & (values == np.round(values)).all(axis=0)
        chosen = [j for j in self.names if usable[j] and j not in found]
        for j in chosen:
            found[j] = self._whole(values[:, j], j) if whole[j] else values[:, j]
        return {mark} if certain[chosen].any() else set()

    def _whole(self, values: NDArray[np.float64], j: int) -> NDArray[Any]:
        if np.abs(values).max() < 2**53:
            return values.astype(np.int64)
        try:
            return pc.cast(self.grid.column(j), pa.int64()).to_numpy()
        except pa.ArrowInvalid:
            return values

    def _spelt(self, j: int) -> _Spelt:
        encoded = pc.dictionary_encode(self.grid.column(j))
        cells = encoded.dictionary.to_pylist()
        numbers = [None if cell.lower() in self.missing else number_in(cell) for cell in cells]
        return _Spelt(cells, encoded.indices.to_numpy(), numbers)

    def _is_absent(self, cell: str) -> bool:
        return cell.lower() in self.missing or cell.lower() in spelling.FORMULA_ERRORS

    def _is_numeric(self, column: _Spelt) -> bool:
        numbers = sum(number is not None for number in column.numbers)
        return 2 * numbers >= sum(not self._is_absent(cell) for cell in column.cells)

    def _text(self, column: _Spelt) -> Any:
        words = [cell.lower() for cell in column.cells]
        if all(word in spelling.TRUTH or word in self.missing for word in words):
            truths = np.array([spelling.TRUTH.get(word, np.nan) for word in words])[column.codes]
            return truths if np.isnan(truths).any() else truths.astype(bool)
        cells = [np.nan if cell.lower() in self.always_missing else cell for cell in column.cells]
        texts = np.array(cells, dtype=object)[column.codes]
        dates = ids.as_dates([cell for cell in cells if isinstance(cell, str)])
        if dates is None:
            return pd.Series(list(texts))
        written = (cell for cell in cells if isinstance(cell, str))
        return pd.Series(dates, index=list(written)).reindex(texts).reset_index(drop=True)

    def _place(self, j: int, column: _Spelt, k: int) -> str:
        line = self.grid.lines[np.argmax(column.codes == k)]
        return f"{column.cells[k][:40]!r} in line {line}"

    def _read(self, j: int, column: _Spelt, marks: set[str]) -> Any:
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
            self._remark(j, f"read {{}} as numbers without the unit {unit!r}.")
        if any(number and number.bracketed for number in column.numbers):
            self._remark(j, "read the numbers in brackets in {} as negative.")
        if any(cell.lower() in spelling.FORMULA_ERRORS for cell in column.cells):
            self._remark(j, "read spreadsheet errors such as #DIV/0! in {} as missing values.")
        words = [k for k, value in enumerate(values) if isinstance(value, str)]
        if words:
            if len(self.remarks) < 5:
                self._remark(
                    j,
                    f"{{}} is not numeric because of {self._place(j, column, words[0])}. Correct "
                    "it, or pass missing_values= or skip_lines= to read_table.",
                )
            else:
                self._remark(j, "there is also text among the numbers of {}.")
            # The numbers stay numbers, so that an analysis points at the word that stops it.
            return pd.Series(np.array(values, dtype=object)[column.codes], dtype=object)
        numbers = np.array(values, dtype=np.float64)[column.codes]
        fraction = any(".,"[side] in cell for cell in column.cells)
        whole = not fraction and (numbers == np.round(numbers)).all()
        return self._whole(numbers, j) if whole else numbers

    def _mark(self, j: int, column: _Spelt, marks: set[str]) -> str:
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

    def _without_codes(self, values: Any, j: int) -> Any:
        """Blank the user's codes however they are spelt (-999.0); doubt the customary ones."""
        if not isinstance(values, np.ndarray) or values.dtype.kind not in "if":
            return values
        if self.codes and (coded := np.isin(values, self.codes)).any():
            values = np.where(coded, np.nan, values)
        for end in (np.fmin.reduce(values), np.fmax.reduce(values)):
            if end in _CODES:
                rest = values[(values != end) & np.isfinite(values)]
                if len(rest) > 1 and np.abs(rest - end).min() > 2 * np.ptp(rest):
                    self._remark(
                        j,
                        f"{end:g} lies far from the other values of {{}}. If it stands for a "
                        f"missing value, pass missing_values=['{end:g}'] to read_table.",
                    )
        return values


def _doubt_totals(frame: pd.DataFrame, grid: Grid, request: Request) -> None:
    """A row of totals without a label would be an outlier that correlates everything."""
    values = frame.iloc[:, :50].select_dtypes("number").to_numpy(dtype=np.float64)
    values = values[:, np.isfinite(values[-1])]
    if len(values) < 4 or request.skip_lines is not None:
        return
    with np.errstate(all="ignore"):
        sums = np.nansum(values[:-1], axis=0)
        equal = np.isclose(values[-1], sums, rtol=1e-4, atol=0)
        telling = np.count_nonzero(np.nan_to_num(values[:-1]), axis=0) > 2
    if equal.all() and telling.any():
        request.tell(
            f"line {grid.lines[-1]} is the sum of the lines above it. If it is a total, pass "
            f"skip_lines=[{grid.lines[-1]}] to read_table."
        )
