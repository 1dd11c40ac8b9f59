"""Excel's present format, through openpyxl."""

from __future__ import annotations

import io
import re
from functools import partial

import pandas as pd

from jupyter_causal.reading.formats import workbooks
from jupyter_causal.reading.formats.libraries import parsing, unheard
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.sources import Source, open_zip, zip_member

_FORMULA = re.compile(
    rb"<(?:\w+:)?c\s(?P<cell>[^<>]*)>\s*<(?:\w+:)?f(?P<kind>\s[^<>]*?)?(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?v\b[^<>]*?(?:/>|>(?P<value>[^<]*)<)|(?P<inline><(?:\w+:)?is>))?"
)


def read(source: Source, request: Request) -> pd.DataFrame:
    import openpyxl

    request.only_for("a workbook", *workbooks.OPTIONS)
    archive = open_zip(content := source.content())
    with parsing("workbook"), unheard("openpyxl"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = []
        for page in book.worksheets:
            # Many programs declare a wrong size, which would cut the table short.
            page.reset_dimensions()
            rows = partial(page.iter_rows, values_only=True)
            sheets.append(workbooks.Sheet(page.title, page.sheet_state == "visible", rows))
        sheet = workbooks.chosen_sheet(sheets, request)
        stale = re.search(rb'fullCalcOnLoad="(1|true)"', zip_member(archive, "xl/workbook.xml"))
        _check_formulas(zip_member(archive, book[sheet.title]._worksheet_path), stale, request)
        cells = workbooks.sheet_cells(sheet, request)
    return workbooks.sheet_frame(cells, request)


def _check_formulas(xml: bytes, stale: object, request: Request) -> None:
    """Libraries write formulas without their values, or with 0 and a note to recalculate."""
    first, computed = None, False
    for formula in _FORMULA.finditer(xml) if re.search(rb"[<:]f[ >]", xml) else ():
        found = re.search(rb'\br="(\w+)"', formula["cell"])
        cell = found[1].decode() if found else "?"
        if not (formula["value"] or formula["inline"] or b't="str"' in formula["cell"]):
            if formula["kind"] is None:
                raise workbooks.no_value(cell)
            request.tell(
                f"the formula in cell {cell} has no stored value, so the cells that it fills count "
                f"as missing. {workbooks.RECALCULATE}"
            )
            return
        first, computed = first or cell, computed or formula["value"] != b"0"
    if first and stale and not computed:
        request.tell(
            f"the formulas, from cell {first} on, were never computed and read as 0. "
            + workbooks.RECALCULATE
        )
