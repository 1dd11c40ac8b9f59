"""Workbooks and Parquet files."""

from __future__ import annotations

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.basics.limits import enforce
from jupyter_causal.reading.delimited import Row
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.sources import open_zip, zip_member

_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_LAST_ROW = 2**20


@contextlib.contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """These libraries raise errors of every class on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:100]
        raise InputError(
            f"It is a truncated or damaged {kind} ({cause}). Copy or save it again."
        ) from None


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def sheet_rows(content: bytes, request: Request) -> Iterator[Row]:
    import openpyxl

    archive = open_zip(content)
    with _parsing("workbook"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            # Many programs declare a wrong size, which would cut the table short.
            sheet.reset_dimensions()
        sheet = _chosen(book.worksheets, request)
        if formula := _UNCOMPUTED.search(zip_member(archive, sheet._worksheet_path)):
            raise InputError(
                f"The formula in cell {formula[1].decode()} has no stored value. Open the "
                "workbook in a spreadsheet program and save it."
            )
        rows: list[Row] = []
        width = 0
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if line > _LAST_ROW:
                raise ValueError("it has more rows than a sheet can")
            cells = [_as_text(value) for value in values]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                width = max(width, len(cells))
                request.enforce_shape(len(rows) - 1000, width - 2)
                rows.append(Row(line, cells))
    return (Row(line, cells + [""] * (width - len(cells))) for line, cells in rows)


def _chosen(sheets: list[Any], request: Request) -> Any:
    titles = {sheet.title: sheet for sheet in sheets}
    if request.sheet is not None:
        if request.sheet not in titles:
            hint = nearest(request.sheet, titles) or f" The sheets are {listed(titles)}."
            raise InputError(f"It has no sheet named {request.sheet!r}.{hint}")
        return titles[request.sheet]
    written = [sheet for sheet in sheets if _holds(sheet, object)]
    numeric = [sheet for sheet in written if _holds(sheet, int | float)] or written
    choices = [sheet for sheet in numeric if sheet.sheet_state == "visible"] or numeric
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


def _holds(sheet: Any, kind: Any) -> bool:
    rows = sheet.iter_rows(max_row=1000, values_only=True)
    return any(value is not None and isinstance(value, kind) for row in rows for value in row)


def _as_text(value: object) -> str:
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from being taken for a thousand.
        return re.sub(r"^(-?[1-9]\d{0,2}\.\d{3})$", r"\g<1>0", repr(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def parquet_frame(content: bytes, request: Request) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with _parsing("Parquet file"):
        file = pq.ParquetFile(pa.BufferReader(content))
        facts = file.metadata
        groups = [facts.row_group(k) for k in range(facts.num_row_groups)]
        request.enforce_shape(sum(group.num_rows for group in groups), facts.num_columns - 1)
        size = sum(group.total_byte_size for group in groups)
        enforce("max_decompressed_bytes", size, "decompressed bytes")
        if nested := [field.name for field in file.schema_arrow if pa.types.is_nested(field.type)]:
            raise InputError(f"{listed(nested)} hold lists or records. Save one value per cell.")
        table = file.read()
        table.validate(full=True)
        frame = table.to_pandas()
    if frame.empty:
        raise InputError("It is empty.")
    return frame
