"""Excel's old format and OpenDocument spreadsheets, through python-calamine."""

from __future__ import annotations

import io
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.parsers import expat

import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.limits import enforce
from jupyter_causal.reading.formats import workbooks
from jupyter_causal.reading.formats.libraries import needing, parsing
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.sources import ZIP, Source, open_zip, zip_member

# calamine's cell, and Python's object and list entry for it.
_BYTES_A_CELL = 100


def read(source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a workbook", *workbooks.OPTIONS)
    content = source.content()
    is_ods = content.startswith(ZIP)
    if not is_ods and "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError("It is a password-protected workbook. Save it without the password.")
    with needing("workbooks", "python-calamine", f"an .{'ods' if is_ods else 'xls'} workbook"):
        import python_calamine as calamine

    with parsing("OpenDocument workbook" if is_ods else ".xls workbook"):
        survey = _Survey(request)
        if is_ods:
            survey.of(zip_member(open_zip(content), "content.xml"))
        try:
            book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        except calamine.PasswordError:
            raise InputError("It is password-protected. Save it without the password.") from None
        shown = calamine.SheetVisibleEnum.Visible
        sheets = [
            workbooks.Sheet(page.name, page.visible == shown, partial(_rows, book, page.name))
            for page in book.sheets_metadata
            if page.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        sheet = workbooks.chosen_sheet(sheets, request)
        if cell := survey.uncomputed.get(sheet.title):
            raise workbooks.no_value(cell)
        cells = workbooks.sheet_cells(sheet, request)
    return workbooks.sheet_frame(cells, request)


def _rows(book: Any, title: str) -> Iterator[list[Any]]:
    for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False):
        # These formats have one type for all numbers.
        yield [int(v) if type(v) is float and v.is_integer() and abs(v) < 2**53 else v for v in row]


class _Survey:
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

    def _start(self, tag: str, facts: dict[str, str]) -> None:
        if self.pending and tag != "text:p":
            self.uncomputed.setdefault(self.title, self.pending)
        if tag == "table:table":
            self.cells += self.rows * self.columns
            self.row = self.rows = self.columns = 0
            self.title, self.pending, self.repeats = facts.get("table:name", ""), "", 1
        elif tag == "table:table-row":
            self.row_repeats = abs(int(facts.get("table:number-rows-repeated", 1)))
            self.row, self.column = self.row + self.row_repeats, 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            repeats = abs(int(facts.get("table:number-columns-repeated", 1)))
            self.column, self.repeats = self.column + repeats, repeats * self.row_repeats
            valued = any(name.startswith("office:") for name in facts)
            if valued or "table:formula" in facts:
                self.rows, self.columns = self.row, max(self.columns, self.column)
                self._add(
                    len(facts.get("office:string-value", "") + facts.get("table:formula", ""))
                )
                self.pending = "" if valued else f"R{self.row}C{self.column}"
        elif tag == "text:p":
            self.pending = ""  # A formula whose value is "" has a paragraph, but no type.
        elif tag == "text:s":
            self._add(abs(int(facts.get("text:c", 1))))

    def _add(self, characters: int) -> None:
        self.characters += characters * self.repeats
