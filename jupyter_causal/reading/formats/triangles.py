"""A symmetric matrix written as its lower triangle, as in Tetrad's covariance files."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.names import repeated
from jupyter_causal.reading import delimited
from jupyter_causal.reading.decoding import decoded
from jupyter_causal.reading.request import WHITESPACE, Request
from jupyter_causal.reading.sources import Source
from jupyter_causal.reading.spelling import PADDING, number_in, tidy_name

_PREAMBLE = re.compile(r"\s*(#|//|/covariance\s*$|[,;\s]*$)", re.IGNORECASE)
_TWO_NUMBERS = re.compile(r"\d[.\"]*[\s,;|]\D{0,40}\d")
_SIZE = re.compile(r"\s*(?:n\s*[=:]\s*)?(\d{1,15})[,;\s]*", re.IGNORECASE | re.ASCII)


class _Triangle:
    """The lines of a file, as a sample size, a header and rows that should grow by one cell."""

    def __init__(self, lines: Iterable[str], separator: str) -> None:
        kept = ["\n" if _PREAMBLE.match(line) else line + "\n" for line in lines]
        self.rows = []
        for line, cells in delimited.split(kept, separator):
            if trimmed := [cell.strip(PADDING) for cell in cells]:
                self.rows.append(delimited.Row(line, trimmed))
        self.n, self.names = None, []
        size = _SIZE.fullmatch(kept[self.rows[0].line - 1]) if len(self.rows) > 2 else None
        if size and _is_header(self.rows[1].cells):
            self.n = int(size[1])
            del self.rows[0]
        if self.rows and _is_header(self.rows[0].cells):
            self.names = [tidy_name(cell) for cell in self.rows.pop(0).cells if cell]
        self.is_ragged = len({len(row.cells) for row in self.rows}) > 1
        for row in self.rows:
            while row.cells and not row.cells[-1]:
                row.cells.pop()
        self.labelled = any(row.cells and not number_in(row.cells[0]) for row in self.rows[:3])

    def grows(self) -> bool:
        """A rectangle with blanks is left to the general reader, unless it states its n."""
        rows = self.rows[:4]
        return (
            (self.is_ragged or self.n is not None)
            and len(rows) >= (2 if self.names else 3)
            and all(len(row.cells) == k + self.labelled for k, row in enumerate(rows, 1))
            and all(number_in(cell) for row in rows for cell in row.cells[self.labelled :])
        )


def _is_header(cells: list[str]) -> bool:
    words = [cell for cell in cells if cell]
    return len(words) > 1 and not any(map(number_in, words))


def separator_of(source: Source, request: Request) -> str | None:
    """The separator with which the file starts as a triangle, if there is one."""
    lines = [line for line in source.opening.split("\n") if not _PREAMBLE.match(line)][:6]
    if len(lines) < 3 or not any(_TWO_NUMBERS.search(line) for line in lines[1:4]):
        return None
    for separator in request.separator or ("\t", ";", ",", WHITESPACE):
        with contextlib.suppress(InputError):
            if _Triangle(lines, separator).grows():
                return separator
    return None


def read(separator: str, source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a triangular matrix", "separator", "decimal", "encoding")
    text = decoded(source.content(), request.encoding, request.guessed_encoding)
    request.make_room(20 * len(text))
    triangle = _Triangle(text.split("\n"), separator)
    rows, names = triangle.rows, triangle.names
    request.enforce_shape(len(rows), len(rows))
    request.make_room(8 * len(rows) ** 2)
    comma = request.decimal == "," or (
        request.decimal is None
        and separator != ","
        and any("," in cell for row in rows for cell in row.cells[triangle.labelled :])
    )
    matrix = np.empty((len(rows), len(rows)))
    for k, (line, cells) in enumerate(rows):
        numbers = [number_in(cell) for cell in cells[triangle.labelled :]]
        values = [number[comma] if number and not number.unit else None for number in numbers]
        if len(values) != k + 1 or None in values:
            raise InputError(
                f"It starts as a triangular matrix, so line {line} should have "
                f"{counted(k + 1, 'number')} and nothing else. Correct it."
            )
        matrix[k, : k + 1] = matrix[: k + 1, k] = values
    if triangle.labelled:
        labels = [tidy_name(row.cells[0]) for row in rows]
        if names and names[-len(labels) :] != labels:
            raise InputError("The rows of its triangle are not named as the columns, in order.")
        names = labels
    names = names or [f"V{k + 1}" for k in range(len(rows))]
    if len(names) != len(rows):
        raise InputError(
            f"It names {counted(len(names), 'variable')}, but its triangle has "
            f"{counted(len(rows), 'row')}. Each needs a row that ends on the diagonal."
        )
    if twice := repeated(names):
        raise InputError(f"Several columns are named {listed(twice)}. Rename them in the file.")
    frame = pd.DataFrame(matrix, names, names)
    if triangle.n is not None:
        frame.attrs["n"] = triangle.n
    return frame
