"""Files as people save them, to frames."""

from __future__ import annotations

import os
from collections.abc import Sequence

import pandas as pd

from jupyter_causal.basics.files import as_path
from jupyter_causal.basics.notes import Notes
from jupyter_causal.reading.formats import COMPRESSIONS, SUFFIXES, is_table_file, plink, read_source
from jupyter_causal.reading.missing_codes import note_missing_codes
from jupyter_causal.reading.request import DecimalMark, Request
from jupyter_causal.reading.sources import about
from jupyter_causal.reading.transposing import transposed

__all__ = ["COMPRESSIONS", "SUFFIXES", "is_table_file", "read_table"]


def read_table(
    path: str | os.PathLike[str],
    *,
    transpose: bool = False,
    index: str | bool | None = None,
    header_line: int | None = None,
    skip_lines: Sequence[int] | None = None,
    separator: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    missing_values: Sequence[str] | None = None,
    sheet: str | None = None,
    variables: Sequence[str] | None = None,
    region: str | Sequence[str] | None = None,
    layer: str | None = None,
    annotations: Sequence[str] | None = None,
    value_labels: bool = True,
) -> pd.DataFrame:
    """Read a table from text, a workbook, a statistics package, or a file of genotypes or cells.

    It reads CSV, TSV and the like; xlsx, xls and ods; Parquet and Feather; Stata, SPSS, SAS and R;
    PLINK 1 and 2 and VCF; AnnData, 10x and Matrix Market; and triangular covariance files. Most
    may be compressed.

    The format, encoding, separator, decimal mark and header are found from the content. Whatever
    is left out or guessed is told in a `CausalWarning`. Where a file can be read in two ways, the
    error names the option that settles it.

    Parameters
    ----------
    path : str or path
        The file, or a folder of 10x counts.
    transpose : bool
        The file has one row per variable (genes in rows) and one column per observation.
    index : str or bool, optional
        The column of row ids: its name, True for the first or False for none. By default, a
        leading column of ids or dates, or PLINK's IID.
    header_line : int, optional
        The line that holds the column names, counted from 1. With 0 there is none, and the
        columns are V1, V2, ...
    skip_lines : list of int, optional
        Lines to leave out, counted from 1. By default, units under the header and totals or
        footnotes under the table.
    separator : str, optional
        One character, "tab" or "whitespace".
    decimal : str, optional
        The decimal mark, "." or ",".
    encoding : str, optional
        Such as "cp1250" or "shift_jis".
    missing_values : list of str, optional
        More spellings of a missing value, such as "-999" or "n.d.".
    sheet : str, optional
        The name of a workbook's sheet, or of a table in an R workspace or a SAS transport file.
        Needed if several hold data.
    variables : list of str, optional
        The columns, genes or variants to keep, by name or by a glob such as "rs*". A PLINK, VCF,
        .h5ad or .h5 file is then read only in part.
    region : str or list of str, optional
        The variants to keep of a PLINK or VCF file, such as "chr7" or "chr7:1000-2000".
    layer : str, optional
        The layer of an .h5ad file, or "raw", in place of X. For a VCF file, "DS" reads the dosages.
        For a .pgen file, "GT" reads the hard calls.
    annotations : list of str, optional
        With `transpose`, the columns that describe the variables and are left out. By default,
        those with names such as start, end, POS and Length.
    value_labels : bool
        Turn a column whose values all have labels into categories. With False, keep its codes.

    Returns
    -------
    DataFrame
        One row per observation and one column per variable.

    See Also
    --------
    check : Look over a table, and see which methods suit it.
    Covariance : A covariance matrix in place of rows.
    load : Open a saved result.

    Notes
    -----
    Every analysis takes a path as its data and reads it with the defaults. Call this function when
    a file needs an option, and pass the table on.

    Row ids become the index, by which two tables are matched. Genotypes are counts of an allele,
    as ``int8``, or ``float32`` with dosages or missing calls. A sparse matrix gives sparse columns.
    A file is held to `limits` before it is expanded, and nothing in it is run.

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
        variables=variables,
        region=region,
        layer=layer,
        annotations=annotations,
        value_labels=value_labels,
    )
    return read_request(request)


def read_noting(path: str | os.PathLike[str], notes: Notes, with_obs: bool = False) -> pd.DataFrame:
    """`read_table` with its defaults, its remarks going to an analysis's notes.

    `with_obs` puts an .h5ad file's annotations of the cells beside the genes, marked as such.
    """
    return read_request(Request(as_path(path), notes, with_obs=with_obs))


def read_request(request: Request) -> pd.DataFrame:
    with about(request.path, request.takes_options):
        frame, finished = read_source(request)
        if finished:
            return frame
        if request.transpose:
            frame = transposed(frame, request)
        if request.variables is not None:
            frame = frame.iloc[:, request.variables.places(list(frame.columns))]
        plink.note_plink_columns(frame, request)
        note_missing_codes(frame, request)
    return frame
