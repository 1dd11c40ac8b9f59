"""Workbooks: xlsx through openpyxl, and xls and ods through python-calamine.

A sheet becomes rows of text, whose header and types are found as in a text file.
"""

from __future__ import annotations

import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from xml.parsers import expat

import pandas as pd

from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.basics.limits import enforce
from jupyter_causal.reading.delimited import Row
from jupyter_causal.reading.formats.libraries import damaged, ignoring_warnings, needing, parsing
from jupyter_causal.reading.layout import find_table
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.sources import ZIP, Source, open_zip, zip_member
from jupyter_causal.reading.values import typed_frame

_OPTIONS = ("sheet", "header_line", "skip_lines", "decimal")
_RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it and save it."
_LAST_ROW = 2**20
WORKBOOK_PART = re.compile(r"xl/workbook\d*\.xml")
# calamine insists on these members of an .ods file, which the standard and some programs do not.
_ODS_MEMBERS = {
    "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
    "META-INF/manifest.xml": "<manifest/>",
}
# calamine's cell, and Python's object and list entry for it.
_BYTES_A_CELL = 100
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\s(?P<cell>[^<>]*)>\s*<(?:\w+:)?f(?P<kind>\s[^<>]*?)?(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?v\b[^<>]*?(?:/>|>(?P<value>[^<]*)<)|(?P<inline><(?:\w+:)?is>))?"
)


@dataclass(frozen=True)
class _Sheet:
    """`rows` gives the values from cell A1 on."""

    title: str
    visible: bool
    rows: Callable[[], Iterable[Sequence[Any]]]

    def holds(self, kind: Any) -> bool:
        values = itertools.chain.from_iterable(itertools.islice(self.rows(), 1000))
        return any(value not in (None, "") and isinstance(value, kind) for value in values)


def _chosen_sheet(sheets: list[_Sheet], request: Request) -> _Sheet:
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
        request.note(
            "info",
            "chosen-sheet",
            "The only sheet of numbers was read.",
            f"read the sheet {choices[0].title!r} and not {listed(others)}. "
            "For another, pass sheet= to read_table.",
        )
    return choices[0]


@dataclass(frozen=True)
class _Cells:
    """A sheet as text. `labels` gives a fraction near the top its usual spelling back."""

    rows: list[Row]
    labels: dict[str, str]


def _sheet_cells(sheet: _Sheet, request: Request) -> _Cells:
    rows: list[Row] = []
    labels: dict[str, str] = {}
    width = characters = 0
    for line, values in enumerate(sheet.rows(), 1):
        if line > _LAST_ROW:
            raise damaged("workbook", "it has more rows than a sheet can")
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
    return _Cells(rows, labels)


def _sheet_frame(cells: _Cells, request: Request) -> pd.DataFrame:
    width = max((len(row.cells) for row in cells.rows), default=0)
    rows = (Row(line, row + [""] * (width - len(row))) for line, row in cells.rows)
    grid = find_table(rows, None, request, len(cells.rows))
    grid = replace(grid, names=[cells.labels.get(name, name) for name in grid.names])
    return typed_frame(grid, None, request)


def _as_text(value: object, mark: str) -> str:
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from being taken for a thousand.
        return re.sub(r"^(-?[1-9]\d{0,2}\.\d{3})$", r"\g<1>0", repr(value)).replace(".", mark)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def _no_value(cell: str) -> InputError:
    return InputError(f"The formula in cell {cell} has no stored value. {_RECALCULATE}")


def read_xlsx(source: Source, request: Request) -> pd.DataFrame:
    import openpyxl

    request.only_for("a workbook", *_OPTIONS)
    archive = open_zip(content := source.content())
    with parsing("workbook"), ignoring_warnings("openpyxl"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = []
        for page in book.worksheets:
            # Many programs declare a wrong size, which would cut the table short.
            page.reset_dimensions()
            rows = partial(page.iter_rows, values_only=True)
            sheets.append(_Sheet(page.title, page.sheet_state == "visible", rows))
        sheet = _chosen_sheet(sheets, request)
        part = next(filter(WORKBOOK_PART.fullmatch, archive.namelist()))
        stale = re.search(rb'fullCalcOnLoad="(1|true)"', zip_member(archive, part))
        _check_formulas(zip_member(archive, book[sheet.title]._worksheet_path), stale, request)
        cells = _sheet_cells(sheet, request)
    return _sheet_frame(cells, request)


def _check_formulas(xml: bytes, stale: object, request: Request) -> None:
    """Libraries write formulas without their values, or with 0 and a note to recalculate."""
    first, computed = None, False
    for formula in _FORMULA.finditer(xml) if re.search(rb"[<:]f[ >]", xml) else ():
        found = re.search(rb'\br="(\w+)"', formula["cell"])
        cell = found[1].decode() if found else "?"
        if not (formula["value"] or formula["inline"] or b't="str"' in formula["cell"]):
            if formula["kind"] is None:
                raise _no_value(cell)
            request.note(
                "caution",
                "formula-without-value",
                "A formula has no stored value, so its cells count as missing.",
                f"the formula in cell {cell} has no stored value, so the cells that it fills count "
                f"as missing. {_RECALCULATE}",
            )
            return
        first, computed = first or cell, computed or formula["value"] != b"0"
    if first and stale and not computed:
        request.note(
            "caution",
            "uncomputed-formulas",
            "The formulas were never computed, and read as 0.",
            f"the formulas, from cell {first} on, were never computed and read as 0. "
            + _RECALCULATE,
        )


def read_xls_or_ods(source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a workbook", *_OPTIONS)
    content = source.content()
    is_ods = content.startswith(ZIP)
    if not is_ods and "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError("It is a password-protected workbook. Save it without the password.")
    with needing("workbooks", "python-calamine", f"an .{'ods' if is_ods else 'xls'} workbook"):
        import python_calamine as calamine

    with parsing("OpenDocument workbook" if is_ods else ".xls workbook"):
        scan = _OdsScan(request)
        if is_ods:
            scan.of(zip_member(open_zip(content), "content.xml"))
            content = _completed_ods(content)
        try:
            book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        except calamine.PasswordError:
            raise InputError("It is password-protected. Save it without the password.") from None
        shown = calamine.SheetVisibleEnum.Visible
        sheets = [
            _Sheet(page.name, page.visible == shown, partial(_rows, book, page.name))
            for page in book.sheets_metadata
            if page.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        sheet = _chosen_sheet(sheets, request)
        if cell := scan.uncomputed.get(sheet.title):
            raise _no_value(cell)
        cells = _sheet_cells(sheet, request)
    return _sheet_frame(cells, request)


def _completed_ods(content: bytes) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(content), "a") as archive:
        for name in _ODS_MEMBERS.keys() - archive.namelist():
            archive.writestr(name, _ODS_MEMBERS[name])
    return stream.getvalue()


def _rows(book: Any, title: str) -> Iterator[list[Any]]:
    for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False):
        # These formats have one type for all numbers.
        yield [int(v) if type(v) is float and v.is_integer() and abs(v) < 2**53 else v for v in row]


class _OdsScan:
    """The size of an .ods workbook, whose cells, rows and spaces can be repeated by a number.

    calamine lays out every sheet whole on opening, and ends the process if memory runs out.
    """

    def __init__(self, request: Request) -> None:
        self.request, self.title, self.pending = request, "", ""
        self.uncomputed: dict[str, str] = {}
        self.row = self.column = self.rows = self.columns = self.cells = self.characters = 0
        self.row_repeats = self.repeats = 1

    def of(self, xml: bytes) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = lambda text: self._add(len(text))
        parser.Parse(xml, True)
        self._start("table:table", {})
        enforce("max_decompressed_bytes", 8 * self.cells + self.characters, "bytes of cells")
        self.request.make_room(_BYTES_A_CELL * self.cells + 3 * self.characters)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if self.pending and tag != "text:p":
            self.uncomputed.setdefault(self.title, self.pending)
        if tag == "table:table":
            self.cells += self.rows * self.columns
            self.row = self.rows = self.columns = 0
            self.title, self.pending, self.repeats = attributes.get("table:name", ""), "", 1
        elif tag == "table:table-row":
            self.row_repeats = abs(int(attributes.get("table:number-rows-repeated", 1)))
            self.row, self.column = self.row + self.row_repeats, 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            repeats = abs(int(attributes.get("table:number-columns-repeated", 1)))
            self.column, self.repeats = self.column + repeats, repeats * self.row_repeats
            valued = any(name.startswith("office:") for name in attributes)
            if valued or "table:formula" in attributes:
                self.rows, self.columns = self.row, max(self.columns, self.column)
                self._add(
                    len(
                        attributes.get("office:string-value", "")
                        + attributes.get("table:formula", "")
                    )
                )
                self.pending = "" if valued else f"R{self.row}C{self.column}"
        elif tag == "text:p":
            self.pending = ""  # A formula whose value is "" has a paragraph, but no type.
        elif tag == "text:s":
            self._add(abs(int(attributes.get("text:c", 1))))

    def _add(self, characters: int) -> None:
        self.characters += characters * self.repeats
