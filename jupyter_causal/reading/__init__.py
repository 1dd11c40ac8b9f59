"""Files as people save them, to frames."""

from __future__ import annotations

import os
from collections.abc import Sequence

import pandas as pd

from jupyter_causal.basics.errors import InputError, Notes
from jupyter_causal.basics.files import as_path
from jupyter_causal.reading import binary, delimited
from jupyter_causal.reading.decoding import decoded
from jupyter_causal.reading.ids import indexed, transposed
from jupyter_causal.reading.layout import cut_out
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.sources import ZIP, about, only_member, open_zip, read_bytes
from jupyter_causal.reading.suffixes import COMPRESSIONS, SUFFIXES, is_table_file
from jupyter_causal.reading.values import typed_frame

__all__ = ["COMPRESSIONS", "SUFFIXES", "is_table_file", "read_table"]

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"%PDF": "a PDF document",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"ARROW1": "a Feather file",
    b"RDX": "an R workspace",
    b"X\n\0\0": "an R object",
    b"$FL2": "an SPSS file",
    b"<stata_dta>": "a Stata file",
    b"<!DOCTYPE": "a web page",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b"<?xml": "an XML document",
    b'{"': "a JSON document",
    b'[{"': "a JSON document",
}


def read_table(
    path: str | os.PathLike[str],
    *,
    transpose: bool = False,
    index: str | bool | None = None,
    header_line: int | None = None,
    skip_lines: Sequence[int] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing_values: Sequence[str] | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, whitespace, xlsx or Parquet table, compressed or not.

    The format, encoding, separator, decimal mark and header are found from the content. Whatever
    is left out or guessed is told in a `CausalWarning`. Where a file can be read in two ways, the
    error names the option that settles it.

    Parameters
    ----------
    path : str or path
        The file.
    transpose : bool
        The file has one row per variable (genes in rows) and one column per observation.
    index : str or bool, optional
        The column of row ids: its name, True for the first or False for none. By default, a
        leading column of ids or dates.
    header_line : int, optional
        The line that holds the column names, counted from 1. With 0 there is none, and the
        columns are V1, V2, ...
    skip_lines : list of int, optional
        Lines to leave out, counted from 1. By default, units under the header and totals or
        footnotes under the table.
    separator : str, optional
        One character, "tab" or "whitespace".
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        Such as "cp1250" or "shift_jis".
    missing_values : list of str, optional
        More spellings of a missing value, such as "-999" or "n.d.".
    sheet : str, optional
        The name of a workbook's sheet. Needed if several hold data.

    Returns
    -------
    DataFrame
        One row per observation and one column per variable.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import jupyter_causal as jc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "doses.csv")
    ...     _ = path.write_text("dose ;response\\n0,5;12\\n1,25;n/a\\n", encoding="utf-16")
    ...     jc.read_table(path)
       dose  response
    0  0.50      12.0
    1  1.25       NaN
    """
    request = Request.checked(
        as_path(path),
        Notes(),
        transpose=transpose,
        index=index,
        header_line=header_line,
        skip_lines=skip_lines,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        missing_values=missing_values,
        sheet=sheet,
    )
    return read_request(request)


def read_noting(path: str | os.PathLike[str], notes: Notes) -> pd.DataFrame:
    """`read_table` with its defaults, its remarks going to an analysis's notes."""
    return read_request(Request(as_path(path), notes))


def read_request(request: Request) -> pd.DataFrame:
    with about(request.path):
        frame = _as_stored(read_bytes(request.path), request)
        if request.transpose:
            frame = transposed(frame, request)
    return frame


def _as_stored(content: bytes, request: Request) -> pd.DataFrame:
    if content.startswith(ZIP) and not binary.is_workbook(archive := open_zip(content)):
        content = only_member(archive)
    if content.startswith(b"PAR1") and (b"\0" in content[:4096] or content.endswith(b"PAR1")):
        request.only_for("a Parquet file")
        return indexed(binary.parquet_frame(content, request), request)
    if content.startswith(ZIP):
        request.only_for("a workbook", "sheet", "header_line", "skip_lines", "decimal")
        rows, separator = binary.sheet_rows(content, request), None
    else:
        for start, kind in _OTHER_FORMATS.items():
            if content.startswith(start) and (start != b"RDX" or b"\0" in content[:20]):
                raise InputError(f"It is {kind}. Save the table as CSV, xlsx or Parquet.")
        if request.sheet is not None:
            raise InputError("sheet does not apply to a text file. Leave it out.")
        text = decoded(content, request.encoding, request.guessed_encoding)
        del content
        rows, separator = delimited.text_rows(text, request)
    return typed_frame(cut_out(rows, separator, request), separator, request)
