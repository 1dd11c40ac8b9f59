"""Which format a file has, by its content, and the reader for it."""

from __future__ import annotations

import contextlib
import re
import zipfile
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.reading.formats import (
    arrow,
    hdf5,
    packages,
    plink,
    r,
    tenx,
    text,
    triangles,
    vcf,
    workbooks,
)
from jupyter_causal.reading.formats.genotypes import NotGenotypesError
from jupyter_causal.reading.request import TEXT_OPTIONS, Request
from jupyter_causal.reading.sources import ZIP, Source, open_zip

# Reading goes by content. Lists of files go by these.
SUFFIXES = (
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".gct", ".cov"),
    *(".xlsx", ".xlsm", ".xls", ".ods"),
    *(".parquet", ".pq", ".feather", ".arrow"),
    *(".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt", ".rds", ".rda", ".rdata"),
    *(".bed", ".pgen", ".raw", ".traw", ".vcf", ".pheno", ".phen", ".covar", ".qcovar"),
    *(".eigenvec", ".h5ad", ".h5", ".mtx"),
)
COMPRESSIONS = (".gz", ".bgz", ".bz2", ".xz", ".zst", ".zip")
_ENDINGS = tuple(suffix + packing for suffix in SUFFIXES for packing in ("", *COMPRESSIONS))


class Format(NamedTuple):
    """A `finished` reader applies `transpose` and `variables` itself.

    A file whose cells turn out not to be genotypes is read as `otherwise`.
    """

    read: Callable[[Source, Request], pd.DataFrame]
    finished: bool = False
    otherwise: Format | None = None


_BY_START = {
    rb"PAR1.{0,4092}\0": Format(arrow.read_parquet),
    rb"ARROW1\0|FEA1.{0,4092}\0": Format(arrow.read_feather),
    rb"\xd0\xcf\x11\xe0": Format(workbooks.read_xls_or_ods),
    rb"<stata_dta>|[\x66-\x73][\0\1\2]\x01\0": Format(partial(packages.read, "dta")),
    rb"\$FL[23]@": Format(partial(packages.read, "sav")),
    rb".{0,160}SPSS PORT FILE": Format(partial(packages.read, "por")),
    rb"\0{12}\xc2\xea\x81\x60": Format(partial(packages.read, "sas7bdat")),
    rb"HEADER RECORD\*{7}LIB": Format(partial(packages.read, "xport")),
    rb"(RD[XB][23]\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0)": Format(r.read),
    rb"(RDA[23]\s+)?A[\r\n]+[23][\r\n]+\d{6}[\r\n]+(131840|197888)[\r\n]": Format(r.read),
    rb"\x6c\x1b[\0\1]": Format(plink.read_bed, True),
    rb"\x6c\x1b[\2\3\4\x10\x11\x20\x21]": Format(plink.read_pgen, True),
    rb"\x89HDF\r\n": Format(hdf5.read, True),
}
_EXPORT = "Save the table as CSV, xlsx or Parquet."
_BGEN = (
    "a BGEN file. Convert it, with ref-last if its first allele is not the reference: "
    "plink2 --bgen NAME.bgen ref-first --sample NAME.sample --make-pgen --out NAME"
)
_REFUSED = {
    rb"%PDF": f"a PDF document. {_EXPORT}",
    rb"\x93NUMPY": "a NumPy array. Pass numpy.load(path) as the data.",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file. Save the table with writetable.",
    rb"BCF\x02": "a BCF file. Convert it with: bcftools view -Oz -o out.vcf.gz in.bcf",
    rb".{7}\0.{8}bgen": _BGEN,
    rb".{257}ustar(\x0000|  \0)": "a tar archive. Unpack it first.",
    rb"\0{12}\xc2\xea\x81\x63": "a SAS catalogue of labels. Give the .sas7bdat file beside it.",
    rb"\*\*COMPRESSED\*\*": f"a SAS CPORT file, which only SAS reads. {_EXPORT}",
    rb"<!DOCTYPE|<!doctype|<html": f"a web page. {_EXPORT}",
    rb"<\?xml": f"an XML document. {_EXPORT}",
    rb'\[?\{"': f"a JSON document. {_EXPORT}",
}


def is_table_file(name: str) -> bool:
    """Whether the name ends in one of `SUFFIXES`, in any case, compressed or not."""
    return name.lower().endswith(_ENDINGS)


def read_source(request: Request) -> tuple[pd.DataFrame, bool]:
    """The table, and whether it is finished."""
    path = request.path
    with contextlib.suppress(OSError):  # `Source` reports it.
        path = tenx.matrix_in(path) if path.is_dir() else path
    source = Source(path)
    found = _recognised(source, request)
    try:
        return found.read(source, request), found.finished
    except NotGenotypesError:
        if found.otherwise is None:
            raise
    return found.otherwise.read(source, request), False


def _recognised(source: Source, request: Request) -> Format:
    """The format. If the file is an archive of one file, `source` comes to stand for that."""
    if source.head.startswith(ZIP):
        if workbook := _workbook(archive := open_zip(source.content())):
            return workbook
        source.enter(archive)
    if source.head.startswith(ZIP):
        if workbook := _workbook(open_zip(source.content())):
            return workbook
        raise InputError("It is an archive within an archive. Unpack it first.")
    for start, kind in _REFUSED.items():
        if re.match(start, source.head, re.DOTALL):
            raise InputError(f"It is {kind}")
    if source.path.suffix.lower() == ".bgen" and b"\0" in source.head[:8]:  # Old ones have no mark.
        raise InputError(f"It is {_BGEN}")
    for start, found in _BY_START.items():
        if re.match(start, source.head, re.DOTALL):
            return found
    if source.opening[:14].lower() == "%%matrixmarket":
        lists = tenx.companions(source.path)
        return Format(partial(tenx.read_mtx, *lists), True) if lists else Format(tenx.read_bare_mtx)
    return _text_format(source, request)


def _workbook(archive: zipfile.ZipFile) -> Format | None:
    names = archive.namelist()
    if "xl/workbook.bin" in names:
        raise InputError("It is a binary workbook (.xlsb). Save it as xlsx.")
    if any(map(workbooks.WORKBOOK_PART.fullmatch, names)):
        return Format(workbooks.read_xlsx)
    return Format(workbooks.read_xls_or_ods) if "content.xml" in names else None


def _text_format(source: Source, request: Request) -> Format:
    # Whoever says how the text is laid out wants its columns as they stand.
    as_it_stands = any(getattr(request, name) is not None for name in ("index", *TEXT_OPTIONS))
    if vcf.OPENING.match(source.opening) and (request.transpose or not as_it_stands):
        return Format(vcf.read, True)
    if not as_it_stands and request.annotations is None:
        if plink.RAW.match(source.opening) and not request.transpose:
            return Format(plink.read_raw, True, Format(text.read))
        if plink.TRAW.match(source.opening):
            return Format(plink.read_traw, True, Format(text.read))
    lines_given = request.header_line is not None or request.skip_lines is not None
    if not lines_given and (separator := triangles.separator_of(source, request)):
        return Format(partial(triangles.read, separator))
    return Format(text.read)
