"""The counts of 10x Genomics: a Matrix Market file with its features and barcodes, or an .h5 file.

Both store features in rows. They come out with cells in rows, and features named by symbol.
"""

from __future__ import annotations

import inspect
import io
import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.reading.decoding import unicode_form
from jupyter_causal.reading.formats.cells import chosen_cells, enforce_bytes
from jupyter_causal.reading.formats.libraries import parsing
from jupyter_causal.reading.frames import sparse_frame
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.sources import Source, about
from jupyter_causal.reading.spelling import tidy_name

_PACKING = r"(\.(gz|bgz|bz2|xz|zst))?"
_MATRIX = re.compile(rf"(?P<prefix>.*?)[._-]?(matrix)?\.mtx{_PACKING}", re.IGNORECASE)
# What Cell Ranger's output folder holds, with the cells that passed its filter.
_FILTERED = re.compile(r"(sample_)?filtered_(feature_bc_matrix|gene_bc_matrices)(\.h5)?")
_KIND, _NUMERALS = "Matrix Market file", b"0123456789.eE+- \t\r\n"
_GENES, _GUIDES = "Gene Expression", "CRISPR Guide Capture"


def matrix_in(folder: Path) -> Path:
    """The file of counts that a folder stands for."""
    paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    matrices = [path for path in paths if _MATRIX.fullmatch(path.name) and path.is_file()]
    if len(matrices) > 1:
        raise InputError(
            f"It is a folder with the matrices {listed(path.name for path in matrices)}. Give the "
            "path of one."
        )
    # The .h5 file comes last. It also states the targets of the guides.
    found = matrices or [path for path in paths if _FILTERED.fullmatch(path.name)]
    if not found and _FILTERED.fullmatch(folder.name) and len(paths) == 1:
        found = paths  # Before version 3, a folder for each genome.
    if not found:
        raise InputError("It is a folder with no 10x matrix.mtx in it. Give the path of a file.")
    return matrix_in(found[-1]) if found[-1].is_dir() else found[-1]


def companions(matrix: Path) -> tuple[Path, Path] | None:
    """The files of features and of barcodes. GEO puts a sample's name in front of all three."""
    named = _MATRIX.fullmatch(matrix.name)
    names = sorted(path.name for path in matrix.parent.iterdir())
    for prefix in (re.escape(named["prefix"]), "") if named else ("",):
        features, barcodes = (
            list(
                filter(
                    re.compile(rf"(?i){prefix}[._-]?{kind}\.(tsv|txt|csv){_PACKING}").fullmatch,
                    names,
                )
            )
            for kind in ("(features|genes)", "barcodes")
        )
        if features and barcodes:
            return matrix.with_name(features[0]), matrix.with_name(barcodes[0])
        if features or barcodes:
            raise InputError(
                f"It has {(features or barcodes)[0]!r} beside it, but not the file of "
                f"{'barcodes' if features else 'features'}. A 10x matrix has genes in rows, and "
                "needs both in its folder."
            )
    return None


def read_mtx(features: Path, barcodes: Path, source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a 10x matrix")
    genes, cells = _listing(features, request), _listing(barcodes, request)
    matrix = _matrix_market(source)
    # Other pipelines store cells in rows, or start their lists with a header.
    for oriented in (matrix.T, matrix):
        headers = len(cells) - oriented.shape[0], len(genes) - oriented.shape[1]
        if headers == (0, 0) or (set(headers) <= {0, 1} and _are_headers(headers, cells, genes)):
            break
    else:
        raise InputError(
            f"Its {matrix.shape[0]:,} rows and {matrix.shape[1]:,} columns do not fit "
            f"{counted(len(genes), 'feature')} in {features.name!r} and "
            f"{counted(len(cells), 'barcode')} in {barcodes.name!r}. One of the three is "
            "truncated, or from another run."
        )
    genes, by_gene = genes[headers[1] :], oriented.tocsc()
    del matrix, oriented
    var = _features(
        [row[0] for row in genes],
        [row[1] if row[1:] and row[1] else row[0] for row in genes],
        [row[2] if row[2:] else _GENES for row in genes],
    )
    obs = pd.DataFrame(index=pd.Index([row[0] for row in cells[headers[0] :]]))
    return chosen_cells(
        lambda columns: by_gene if len(columns) == len(var) else by_gene[:, columns],
        var,
        obs,
        request,
    )


def _are_headers(counts: tuple[int, int], *listings: list[list[str]]) -> bool:
    words = re.compile(r"(?i)|x|(cell|barcode|gene|feature|ensembl|symbol|name|id|[ _.-])+s?")
    return all(words.fullmatch(rows[0][0]) for n, rows in zip(counts, listings, strict=True) if n)


def _listing(path: Path, request: Request) -> list[list[str]]:
    with about(path):
        lines = [text for _, text in Source(path).lines(True, request.guessed_encoding)]
    # Tabs, unless a spreadsheet has saved the file.
    separator = next((sign for sign in "\t;," if lines and sign in lines[-1]), "\t")
    return [[tidy_name(cell).strip('"') for cell in text.split(separator)] for text in lines]


def read_bare_mtx(source: Source, request: Request) -> pd.DataFrame:
    """With no lists beside it, nothing says which way the matrix lies."""
    request.only_for("a Matrix Market file")
    matrix = _matrix_market(source)
    request.enforce_shape(matrix.shape[0], matrix.shape[1], 0)
    if not request.transpose:
        request.note(
            "caution",
            "variables-in-rows",
            "The rows of the matrix may be genes, not cells.",
            f"its {counted(matrix.shape[0], 'row')} were read as observations, but 10x stores "
            "genes in rows. If it is such a matrix, put its features.tsv and barcodes.tsv beside "
            "it, or pass transpose=True to read_table.",
            remedy={"transpose": True},
        )
    return sparse_frame(matrix, [f"V{j + 1}" for j in range(matrix.shape[1])])


def _matrix_market(source: Source) -> Any:
    """A COO matrix. Whole numbers in an integer file are int32, as in 10x's .h5 files."""
    from scipy import sparse
    from scipy.io import mminfo, mmread

    content = _checked_text(source)
    with parsing(_KIND):
        rows, columns, entries, _, field, _ = mminfo(io.BytesIO(content))
        if field == "complex":
            raise InputError("It holds complex numbers.")
        enforce_bytes(12 * entries + 8 * max(rows, columns), peak=2.5)
        if field == "integer":  # SciPy would read R's 1e+05 as 1.
            content = re.sub(rb"(?i)integer", b"real", content, count=1)
        options = {"spmatrix": False} if "spmatrix" in inspect.signature(mmread).parameters else {}
        matrix = sparse.coo_array(mmread(io.BytesIO(content), **options))
    del content
    if field == "integer" and np.abs(matrix.data).max(initial=0) < 2**31:
        whole = matrix.data.astype(np.int32)
        matrix.data = whole if (whole == matrix.data).all() else matrix.data
    return matrix


def _checked_text(source: Source) -> bytes:
    """SciPy's parser reads 2,5 as 2, and crashes on a zero byte or a last line with no end."""
    content = source.content()
    if encoding := unicode_form(content):
        content = content.decode(encoding, "replace").lstrip("\ufeff").encode()
    if b"\n" not in source.head:
        content = content.replace(b"\r", b"\n")
    if not content.endswith(b"\n"):
        content += b"\n"
    comments = content[: sum(map(len, itertools.takewhile(_is_comment, io.BytesIO(content))))]
    letters = content.translate(None, _NUMERALS).removeprefix(comments.translate(None, _NUMERALS))
    if stray := re.sub(rb"(?i)nan|inf(inity)?", b"", letters):
        raise InputError(
            f"It has {stray[:1].decode('latin-1')!r} among its numbers, which a {_KIND} writes "
            "as 15, 1.5 or 1.5e+02. Copy or save it again."
        )
    return content


def _is_comment(line: bytes) -> bool:
    return line.lstrip()[:1] in (b"%", b"")


def h5_parts(file: Any, request: Request) -> tuple[Any, pd.DataFrame, pd.DataFrame] | None:
    """The group of the matrix, `var` and `obs`, if the open HDF5 file is one of 10x."""
    groups = [name for name, part in file.items() if hasattr(part, "keys") and "indptr" in part]
    if not (groups := [name for name in groups if "barcodes" in file[name]]):
        return None
    request.only_for("a 10x .h5 file", "sheet")
    group = file[request.chosen(groups, "genomes")]

    def texts(key: str) -> list[str]:
        enforce_bytes(group[key].nbytes)
        return [text.decode() for text in group[key][()]]

    if "features" in group:
        var = _features(*(texts(f"features/{key}") for key in ("id", "name", "feature_type")))
        if "features/target_gene_name" in group:
            var["target_gene_name"] = texts("features/target_gene_name")
    else:  # Before version 3 of Cell Ranger.
        ids = texts("genes")
        var = _features(ids, texts("gene_names"), [_GENES] * len(ids))
    return group, var, pd.DataFrame(index=pd.Index(texts("barcodes")))


def _features(ids: list[str], names: list[str], kinds: list[str]) -> pd.DataFrame:
    """`var`, with the columns that scanpy gives it. Guides go by id if their names collide."""
    var = pd.DataFrame({"gene_ids": ids, "feature_types": kinds}, pd.Index(names))
    is_guide = np.array(kinds) == _GUIDES
    if var.index.duplicated(keep=False)[is_guide].any():
        var.index = pd.Index(np.where(is_guide, ids, names).tolist())
    return var
