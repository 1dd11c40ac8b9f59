"""Workbooks to rows of text, which then go the way of a text file's."""

from __future__ import annotations

import datetime
import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.basics.limits import enforce
from jupyter_causal.reading.delimited import Row
from jupyter_causal.reading.layout import cut_out
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.values import typed_frame

OPTIONS = ("sheet", "header_line", "skip_lines", "decimal")
RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it and save it."
_LAST_ROW = 2**20


@dataclass(frozen=True)
class Sheet:
    """`rows` gives the values from cell A1 on."""

    title: str
    visible: bool
    rows: Callable[[], Iterable[Sequence[Any]]]

    def holds(self, kind: Any) -> bool:
        values = itertools.chain.from_iterable(itertools.islice(self.rows(), 1000))
        return any(value not in (None, "") and isinstance(value, kind) for value in values)


def chosen_sheet(sheets: list[Sheet], request: Request) -> Sheet:
    titles = {sheet.title: sheet for sheet in sheets}
    if request.sheet is not None:
        if request.sheet not in titles:
            hint = nearest(request.sheet, titles) or f" The sheets are {listed(titles)}."
            raise InputError(f"It has no sheet named {request.sheet!r}.{hint}")
        return titles[request.sheet]
    written = [sheet for sheet in sheets if sheet.holds(object)]
    numeric = [sheet for sheet in written if sheet.holds(int | float)] or written
    choices = [sheet for sheet in numeric if sheet.visible] or numeric
    if not choices:
        raise InputError("It is empty.")
    if len(choices) > 1:
        raise InputError(
            f"The sheets {listed(sheet.title for sheet in choices)} all hold data. "
            "Pass sheet= to read_table."
        )
    if others := [sheet.title for sheet in written if sheet is not choices[0]]:
        request.tell(
            f"read the sheet {choices[0].title!r} and not {listed(others)}. "
            "For another, pass sheet= to read_table."
        )
    return choices[0]


@dataclass(frozen=True)
class Cells:
    """A sheet as text. `labels` gives a fraction near the top its usual spelling back."""

    rows: list[Row]
    labels: dict[str, str]


def sheet_cells(sheet: Sheet, request: Request) -> Cells:
    rows: list[Row] = []
    labels: dict[str, str] = {}
    width = characters = 0
    for line, values in enumerate(sheet.rows(), 1):
        if line > _LAST_ROW:
            raise ValueError("it has more rows than a sheet can")
        cells = [_as_text(value, request.decimal or ".") for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if not cells:
            continue
        if len(rows) < 30:
            labels |= {c: repr(v) for c, v in zip(cells, values, strict=False) if type(v) is float}
        width, characters = max(width, len(cells)), characters + sum(map(len, cells))
        request.enforce_shape(len(rows) - 1000, width - 2)
        # A workbook stores a text once, however many cells show it.
        enforce("max_decompressed_bytes", characters, "or more bytes of text")
        rows.append(Row(line, cells))
    request.make_room(2 * characters)
    return Cells(rows, labels)


def sheet_frame(cells: Cells, request: Request) -> pd.DataFrame:
    width = max((len(row.cells) for row in cells.rows), default=0)
    rows = (Row(line, row + [""] * (width - len(row))) for line, row in cells.rows)
    grid = cut_out(rows, None, request, len(cells.rows))
    grid = replace(grid, names=[cells.labels.get(name, name) for name in grid.names])
    return typed_frame(grid, None, request)


def _as_text(value: object, mark: str) -> str:
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from being taken for a thousand.
        return re.sub(r"^(-?[1-9]\d{0,2}\.\d{3})$", r"\g<1>0", repr(value)).replace(".", mark)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def no_value(cell: str) -> InputError:
    return InputError(f"The formula in cell {cell} has no stored value. {RECALCULATE}")
