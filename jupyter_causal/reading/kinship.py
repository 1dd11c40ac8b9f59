"""Relationship matrices as GCTA, PLINK and GEMMA write them, with the ids of the file beside."""

from __future__ import annotations

import io
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.basics.files import PathLike, as_path
from jupyter_causal.basics.limits import enforce
from jupyter_causal.reading.ids import plink_ids
from jupyter_causal.reading.sources import Source, about

_NAME = re.compile(r"(.*)\.(grm|rel|king|mibs|[cs]XX)(\.bin|\.sp|\.txt|\.id|\.gz|\.zst)?")
_ENDINGS = (".bin", "", ".gz", ".zst", ".sp", ".txt")


def is_kinship_file(path: PathLike) -> bool:
    """Whether it is named as those programs name a matrix, or is GCTA's prefix of one."""
    return bool(_NAME.fullmatch(os.fsdecode(_matrix_file(Path(path)))))


def read_kinship(path: PathLike) -> pd.DataFrame:
    """GEMMA writes no ids. They come from the .fam of the same name, if there is one."""
    source = _matrix_file(as_path(path))
    name = _NAME.fullmatch(str(source))
    assert name
    stem, kind, ending = name.groups()
    ids = _gemma_ids(Path(stem)) if kind.endswith("XX") else _ids(Path(f"{stem}.{kind}.id"))
    with about(source):
        if ids is not None:
            enforce("max_matrix_bytes", 8 * len(ids) ** 2, f"bytes for {len(ids):,} individuals")
        content = Source(source).content()
        if ending == ".bin":
            matrix = _binary(content, len(ids or ()), kind)
        elif kind == "grm":
            matrix = _pairs(content, len(ids or ()))
        else:
            matrix = _text(content, kind)
        if ids is not None and len(ids) != len(matrix):
            raise InputError(
                f"It has {counted(len(matrix), 'row')}, but the file beside it has "
                f"{counted(len(ids), 'id')}."
            )
    index = None if ids is None else pd.Index(ids, name="IID")
    # KING gives coefficients of kinship, which are half the relationships.
    return pd.DataFrame(2 * matrix if kind == "king" else matrix, index, index)


def _matrix_file(path: Path) -> Path:
    """The matrix itself, where `path` is its ids or a prefix."""
    if path.is_file() and path.suffix != ".id":
        return path
    stem = str(path).removesuffix(".id")
    beside = (Path(stem + kind + ending) for kind in ("", ".grm") for ending in _ENDINGS)
    return next((file for file in beside if _NAME.fullmatch(str(file)) and file.is_file()), path)


def _ids(path: Path) -> list[str]:
    """The IIDs of a file of FID and IID, or of IID alone, as the genotype readers give them."""
    if not path.is_file():
        raise InputError(f"The matrix's ids are in {path.name!r}, which is not in its folder.")
    with about(path):
        text = Source(path).content().decode("utf-8-sig", "replace")
    rows = [line.split() for line in text.splitlines() if line.strip()]
    column = int(bool(rows) and len(rows[0]) > 1)
    if rows and rows[0][0] in ("#FID", "#IID", "FID", "IID"):
        column = int(rows.pop(0)[0].endswith("FID"))
    if not rows or min(map(len, rows)) <= column:
        raise InputError(f"{path.name!r} must have a family and an individual id on every line.")
    return plink_ids([row[0] for row in rows], [row[column] for row in rows])


def _gemma_ids(stem: Path) -> list[str] | None:
    """GEMMA writes into a folder called output, below the one in which it ran."""
    folders = [stem.parent, *[stem.absolute().parent.parent] * (stem.parent.name == "output")]
    found = [file for folder in folders if (file := folder / f"{stem.name}.fam").is_file()]
    return _ids(found[0]) if found else None


def _binary(content: bytes, n: int, kind: str) -> NDArray[np.float64]:
    """A lower triangle or a square, of 4 or 8 bytes a number, told apart by the file's size."""
    side = n - (kind == "king")
    for count in (side * (side + 1) // 2, n * n):
        for dtype in ("<f4", "<f8"):
            if len(content) == count * np.dtype(dtype).itemsize:
                return _square(np.frombuffer(content, dtype).astype(float), n)
    raise InputError(f"Its {len(content):,} bytes are not the matrix of {counted(n, 'id')}.")


def _text(content: bytes, kind: str) -> NDArray[np.float64]:
    lines = [line for line in content.removeprefix(b"\xef\xbb\xbf").splitlines() if line.strip()]
    try:
        rows = [np.array(line.split(), float) for line in lines]
    except ValueError as error:
        raise InputError(f"It must hold only numbers: {error}.") from None
    lengths, n = [len(row) for row in rows], len(rows)
    triangle = lengths == list(range(1, n + 1))
    if not rows or not (triangle or set(lengths) == {n}):
        raise InputError("It is neither a square matrix nor a lower triangle. It may be cut short.")
    return _square(np.concatenate(rows), n + (triangle and kind == "king"))


def _square(values: NDArray[np.float64], n: int) -> NDArray[np.float64]:
    """PLINK may fill the upper triangle with zeros, and leaves KING's diagonal of 0.5 out."""
    if len(values) == n * n:
        matrix = values.reshape(n, n)
        if np.triu(matrix, 1).any():
            return matrix
    else:
        matrix = np.eye(n) / 2
        matrix[np.tri(n, k=0 if len(values) == n * (n + 1) // 2 else -1, dtype=bool)] = values
    return matrix + np.tril(matrix, -1).T


def _pairs(content: bytes, n: int) -> NDArray[np.float64]:
    """GCTA's lines of two positions from 1, a count and a value; if sparse, from 0 and no count."""
    try:
        table = pd.read_csv(io.BytesIO(content), sep=r"\s+", header=None).to_numpy(float)
    except ValueError:
        table = np.empty((0, 0))
    whole = table.shape[1] == 4
    ends = np.nan_to_num(table[:, :2], nan=-1).astype(int) - whole
    if (
        table.shape[1] not in (3, 4)
        or (ends.min(), ends.max()) != (0, n - 1)
        or (whole and len(table) != n * (n + 1) // 2)
    ):
        raise InputError(f"It does not list the pairs of {counted(n, 'id')}. It may be cut short.")
    matrix = np.zeros((n, n))
    matrix[*ends.T] = matrix[*ends.T[::-1]] = table[:, -1]
    return matrix
