"""A symmetric matrix written as its lower triangle, as in Tetrad's covariance files."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, joined, listed
from jupyter_causal.basics.names import repeated
from jupyter_causal.reading import delimited
from jupyter_causal.reading.decoding import decoded
from jupyter_causal.reading.delimited import Row
from jupyter_causal.reading.header import shown
from jupyter_causal.reading.request import WHITESPACE, Request
from jupyter_causal.reading.sources import Source
from jupyter_causal.reading.spelling import MISSING, PADDING, is_number, number_in, tidy_name

_PREAMBLE = re.compile(r"\s*(#|//|```|sep=.$|/covariance\s*$|[,;\s]*$)", re.IGNORECASE)
_TWO_NUMBERS = re.compile(r'\d[."]*[\s,;|]\D{0,40}\d')
_SIZE = re.compile(r"(?:n\s*[=:]\s*)?(\d{1,15})", re.IGNORECASE | re.ASCII)
_MOST_ABOVE, _LINES_SEEN = 6, 16


@dataclass(frozen=True)
class _Triangle:
    """Rows that grow by one cell, and the lines around them."""

    rows: list[Row]
    labelled: bool
    names: list[str]
    n: int | None
    notes: list[Row]


def _found(lines: Iterable[str], separator: str) -> _Triangle | None:
    kept = ["\n" if _PREAMBLE.match(line) else line.replace("\xa0", " ") + "\n" for line in lines]
    rows, widths = [], []
    for line, cells in delimited.split(kept, separator):
        trimmed = [cell.strip(PADDING) for cell in cells]
        while trimmed and not trimmed[-1]:
            trimmed.pop()
        if trimmed:
            rows.append(Row(line, trimmed))
            widths.append(len(cells))
    for start, labelled in itertools.product(range(_MOST_ABOVE), (False, True)):
        above, first = rows[:start], rows[start : start + _LINES_SEEN]
        names, n = [], None
        words = [cell for cell in above[-1].cells if cell] if above else []
        if len(words) > 1 and not any(map(is_number, words)):
            names, above = [tidy_name(word) for word in words], above[:-1]
            if above and (size := _SIZE.fullmatch(" ".join(above[-1].cells))):
                n, above = int(size[1]), above[:-1]
        # A rectangle with blanks is left to the general reader, unless it states its n.
        if n is None and (len(first) < 3 or len(set(widths[start:])) == 1):
            continue
        if _grows(first[:3] if len(names) > 2 else first, labelled):
            stop = len(rows)
            while stop > start + 3 and sum(map(is_number, rows[stop - 1].cells)) < 2:
                stop -= 1
            return _Triangle(rows[start:stop], labelled, names, n, above + rows[stop:])
    return None


def _grows(rows: list[Row], labelled: bool) -> bool:
    if len(rows) < 2 or any(len(row.cells) != k + labelled for k, row in enumerate(rows, 1)):
        return False
    cells = [cell for row in rows for cell in row.cells[labelled:]]
    return 3 * sum(map(is_number, cells)) > 2 * len(cells) and not (
        labelled and is_number(rows[0].cells[0])
    )


def separator_of(source: Source, request: Request) -> str | None:
    """The separator with which the file starts as a triangle, if there is one."""
    lines = [line for line in source.opening.split("\n") if not _PREAMBLE.match(line)]
    lines = lines[: _MOST_ABOVE + _LINES_SEEN]
    if len(lines) < 3 or not any(map(_TWO_NUMBERS.search, lines)):
        return None
    for separator in request.separator or ("\t", ";", ",", WHITESPACE):
        with contextlib.suppress(InputError):
            if _found(lines, separator):
                return separator
    return None


def read(separator: str, source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a triangular matrix", "separator", "decimal", "encoding")
    text = decoded(source.content(), request.encoding, request.guessed_encoding)
    request.make_room(20 * len(text))
    if (triangle := _found(text.split("\n"), separator)) is None:
        raise InputError("It starts as a triangular matrix, but does not go on as one.")
    if triangle.notes:
        request.note(
            "info",
            "lines-beside-matrix",
            "Lines beside the matrix were left out.",
            f"left out {joined(map(shown, triangle.notes), 3)}, beside the matrix.",
        )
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
        values = [_value(cell, comma) for cell in cells[triangle.labelled :]]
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


def _value(cell: str, comma: bool) -> float | None:
    if number := number_in(cell):
        return None if number.unit else number.with_comma if comma else number.with_point
    return np.nan if cell.lower() in MISSING else None
