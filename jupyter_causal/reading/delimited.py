"""Text to rows of cells."""

from __future__ import annotations

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.limits import limits
from jupyter_causal.reading.request import WHITESPACE, Request
from jupyter_causal.reading.spelling import COMMENT, PADDING, is_value

# In order of preference: a comma or a space may also be part of a number.
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?![^ \t\n])|([^ \t\n]+)')
_QUOTED_WORD = re.compile(r'"(?<!\S")[^"]*"(?!\S)')
_UNSPLIT = re.compile(r"[\t;|,]|(\d|\bNA) +-?[\d.]+$")
_DECORATION = re.compile(r"```\w*\s*|\|?( *:?-{2,}:? *\|)+( *:?-{2,}:? *)?\s*")
_END = "\0end"
_MOST_LINES_AROUND = 1000
_LONG_LINE = 2**20


class Row(NamedTuple):
    line: int
    cells: list[str]


def text_rows(text: str, request: Request) -> tuple[Iterator[Row], str]:
    """The rows, read as they are asked for, and the separator."""
    count = text.count("\n")
    try:
        # Far too many lines are refused before any is split; the rows are counted exactly later.
        request.enforce_shape(count - 2 * text.count("\n\n") - _MOST_LINES_AROUND, 0)
    except InputError:
        request.enforce_shape(count - 1, 0)
    skipped, separator = _marked(text, request)
    separator = separator or _likely_separator(_lines(text, skipped), request)
    return split(_lines(text, skipped), separator, request), separator


def end_rows(top: str, bottom: str, gap: int, request: Request) -> tuple[Iterator[Row], str] | None:
    """`text_rows` without the `gap` lines in the middle, if the top settles the separator."""
    skipped, separator = _marked(top, request)
    lines = _lines(top, skipped)
    separator = separator or _likely_separator(lines, request)
    if next(lines, None) is None:
        return None
    above = top.count("\n") + gap
    lower = split(_lines(bottom, {line - above for line in skipped}), separator)
    moved = (Row(above + line, cells) for line, cells in lower)
    return itertools.chain(split(_lines(top, skipped), separator), moved), separator


def _marked(text: str, request: Request) -> tuple[set[int], str | None]:
    """The lines to pass over and the separator, as far as the options or the first line say."""
    skipped, separator = set(request.skip_lines or ()), request.separator
    if declared := re.match(r'"?sep=([^"\n])"?[,;\t]*\n', text):
        skipped.add(1)
        separator = separator or declared[1]
    if request.header_line:
        skipped.update(range(1, min(request.header_line, text.count("\n") + 2)))
    return skipped, separator


def _lines(text: str, skipped: set[int]) -> Iterator[str]:
    start = 0
    for number in itertools.count(1):
        if start >= len(text):
            return
        end = text.find("\n", start) + 1 or len(text)
        line, start = text[start:end], end
        decoration = line[0] in "`|" and _DECORATION.fullmatch(line)
        yield "\n" if decoration or number in skipped else line


def split(lines: Iterable[str], separator: str, request: Request | None = None) -> Iterator[Row]:
    if separator == WHITESPACE:
        for number, line in enumerate(lines, 1):
            yield Row(number, _words(line))
        return
    # An unclosed quote swallows the marker, which the csv module would not report.
    marked = itertools.chain(lines, [_END])
    reader = csv.reader(marked, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END[1:]) and "\0" in separator.join(cells):
                if cells[0].startswith("\0"):
                    return
                raise csv.Error
            if reader.line_num > number and _swallows_rows(cells, separator):
                raise csv.Error
            yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        skipped = request.skipping(number) if request else [number]
        raise InputError(
            f'Line {number} opens a quote (") that is not closed, or has a cell of over '
            f"{csv.field_size_limit():,} characters. Correct it, or pass skip_lines={skipped} to "
            "read_table.",
            remedy={"skip_lines": skipped} if request else None,
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a quoted cell holds what looks like a whole row of numbers."""
    parts = (line.split(separator) for cell in cells for line in cell.split("\n")[1:])
    return any(len(part) >= max(len(cells), 2) and any(map(is_value, part[:-1])) for part in parts)


def _words(line: str) -> list[str]:
    if '"' not in line and line.isascii():
        return line.split()
    return [bare or re.sub(r'\\"|""', '"', quoted) for quoted, bare in _WORD.findall(line)]


def _likely_separator(lines: Iterator[str], request: Request) -> str:
    sample, size = [], 0
    for line in lines:
        if len(line) > _LONG_LINE:
            most = max(limits.max_columns, limits.max_rows if request.transpose else 0)
            words = len(line.split(maxsplit=2 * (most + 3))) // 2
            request.enforce_shape(0, max(words, *map(line.count, "\t;|,")) - 2)
        if line.strip(PADDING + ",;") and not line.startswith(COMMENT):
            sample.append(line)
            size += len(line)
        if len(sample) >= 200 or (size > 200_000 and len(sample) >= 10):
            break
    scores = {sign: score for sign in _SEPARATORS if (score := _score(sample, sign))}
    if scores.get("\t", (False,))[0]:
        scores.pop(WHITESPACE, None)
    numbers = list(itertools.takewhile(is_value, (line.strip() for line in sample[:0:-1])))
    if any("," in number for number in numbers):
        if request.decimal == ",":
            return "\t"
        if "," not in re.sub('".*?"', "", sample[-len(numbers) - 1]):
            raise InputError(
                f"{next(n for n in numbers if ',' in n)!r} can be one number or two. "
                "Pass decimal=',' or separator=',' to read_table."
            )
    # With no separator to be seen the table has one column, and commas may be decimal marks.
    lone = "\t" if request.decimal == "," else ","
    return max(scores, key=scores.__getitem__, default=lone)


def _score(sample: list[str], separator: str) -> tuple[bool, float, float] | None:
    """How well a separator splits: into clean cells, and into rows of one length."""
    # R quotes the texts between its spaces, and a comma inside those is no separator.
    unquoted = (_QUOTED_WORD.sub("", line) for line in sample if separator in line)
    if separator != WHITESPACE and not any(separator in line for line in unquoted):
        return None
    rows = []
    try:
        for row in split(sample, separator):
            rows.append(row.cells)
    except InputError:
        pass  # The sample may end inside a quote; a true fault is reported when the file is read.
    if not rows:
        return None
    # Titles are above and footnotes have no numbers, so the lower rows with numbers set the width.
    body = [row for row in rows[1:] if any(is_value(cell.strip()) for cell in row[:50])] or rows
    body = body[len(body) // 3 :]
    widths = Counter(map(len, body))
    width = max(widths, key=lambda width: (widths[width], width))
    if width < 2:
        return None
    cells = [cell.strip() for row in body[:20] if len(row) == width for cell in row[:50]]
    unsplit = sum(bool(_UNSPLIT.search(cell)) and not is_value(cell) for cell in cells)
    regular = sum(len(row) == width for row in rows) / len(rows)
    # Spaces also part the words of names and titles, so they must do clearly better to win.
    clean = not unsplit and (separator != WHITESPACE or widths[width] == len(body))
    in_titles_only = not any(row is body[-1] for row in rows[len(rows) // 2 :])
    return clean and not in_titles_only, regular, -unsplit / max(len(cells), 1)
