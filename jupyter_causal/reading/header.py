"""Which of the first rows holds the column names."""

from __future__ import annotations

import re
from collections import Counter

from jupyter_causal.basics.errors import InputError
from jupyter_causal.reading.delimited import Row
from jupyter_causal.reading.ids import names_ids
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.spelling import COMMENT, is_number, is_value

_UNIT = re.compile(
    r"[(\[].*[)\]]|[^\d\s]+/[^\d\s]+\d?|[%$€£]|°[cf]?|"
    r"\w{1,2}[²³]|[kmµμunpcd]?(g|l|m|s|mol|hz|pa|v|w|j)|min|h|units?|a\.?u\.?"
    r"|years?|days?|counts?|usd|eur|ppm|mmhg|bpm|tpm|fpkm|text|date|number",
    re.IGNORECASE,
)


def filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def shown(row: Row) -> str:
    text = ", ".join(filter(None, row.cells[:40]))
    return f"line {row.line} ({text[:40] + '...' * (len(text) > 40)!r})"


class FirstRows:
    """The first rows that are not empty, from which the header is found.

    The lower ones, `body`, are taken to be data. They give the usual `length` of a row, the
    columns that are `used`, and those that are `numeric`. `spaced` means split at whitespace.
    """

    def __init__(self, rows: list[Row], spaced: bool) -> None:
        self.rows, self.spaced = rows, spaced
        plain = [row for row in rows if not row.cells[0].startswith(COMMENT)] or rows
        body = [row for row in plain[1:] if any(map(is_number, row.cells[:50]))] or plain[1:]
        body = body[len(body) // 3 :][:30] or plain
        lengths = Counter(len(row.cells) for row in body)
        usual = len(plain[0].cells)
        self.length = max(lengths, key=lambda length: (lengths[length], length == usual, length))
        self.body = [row for row in body if len(row.cells) == self.length]
        columns = list(zip(*(row.cells for row in self.body), strict=True))
        self.used = [j for j, column in enumerate(columns) if any(column)]
        self.numeric = [j for j in self.used[:60] if _mostly_numbers(columns[j])]

    def measured(self, row: Row) -> list[str]:
        """The row's cells in the columns of numbers."""
        return [row.cells[j] for j in self.numeric if j < len(row.cells) and row.cells[j]]

    def words(self, row: Row) -> list[str]:
        """What the row has in place of numbers."""
        cells = row.cells if self.lacks_corner(row) else self.measured(row)
        return [cell for cell in cells if not is_value(cell)]

    def lacks_corner(self, row: Row) -> bool:
        """Whether the row is one cell short, as R's header is."""
        return len(row.cells) == self.used[-1] == self.length - 1

    def fits(self, row: Row) -> bool:
        """Whether the row has as many cells as the table has columns."""
        spare = any(row.cells[self.length :]) and self.used[-1] == self.length - 1
        return (len(row.cells) > self.used[-1] and not spare) or self.lacks_corner(row)

    def is_data(self, row: Row) -> bool:
        if row.cells[0].startswith(COMMENT) or row.cells[0].endswith(":") or self.words(row):
            return False
        wide = self.fits(row) and 2 * filled(row) > len(self.used)
        return wide and any(map(is_number, self.measured(row)))

    def coverage(self, row: Row) -> int:
        """How many columns the row would name, each differently. The first needs no name."""
        if not self.fits(row):
            return -1
        names = row.cells if self.lacks_corner(row) else [row.cells[j] for j in self.used[1:]]
        return len(set(names) - {""})


def _mostly_numbers(cells: tuple[str, ...]) -> bool:
    return sum(map(is_number, cells)) > sum(not is_value(cell) for cell in cells)


def find_header(top: FirstRows, request: Request) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of `top` that are data."""
    rows = top.rows
    if request.header_line == 0:
        return None, rows
    if request.header_line is not None:
        below = [row for row in rows if row.line >= request.header_line]
        if not below or below[0].line != request.header_line:
            raise InputError(f"header_line={request.header_line}, but that line is empty.")
        return below[0], _without_units(below[1:], top, request)
    at, named = _position(top, request)
    if at:
        more = f" to line {rows[at - 1].line}" if at > 1 else ""
        request.note(
            "info",
            "lines-above-table",
            "Lines above the table were left out.",
            f"left out {shown(rows[0])}{more}, above the table. "
            "If that is wrong, pass header_line= to read_table.",
        )
    if not named:
        request.note(
            "caution",
            "no-header",
            "The file seems to have no column names.",
            f"{shown(rows[at])} holds numbers, not names, so the columns are V1, V2, ... "
            f"If they are names, pass header_line={rows[at].line} to read_table.",
        )
        return None, rows[at:]
    return rows[at], _without_units(rows[at + 1 :], top, request)


def _position(top: FirstRows, request: Request) -> tuple[int, bool]:
    """Where the table starts, and whether it starts with names."""
    rows = top.rows
    if not top.numeric:
        return max(range(len(rows)), key=lambda i: (top.coverage(rows[i]), -i)), True
    start = _after_metadata(top)
    first = next((i for i in range(start, len(rows)) if top.is_data(rows[i])), len(rows))
    above = [i for i in range(start, first) if _could_name(rows[i], top, i == first - 1)]
    # Under a title, a header such as "country, 2001, 2002" looks like the first row of data.
    titled = all(len(rows[i].cells) != top.length or not top.coverage(rows[i]) for i in above)
    if titled and first < len(rows) and _certainly_names(rows[first], top):
        return first, True
    if above:
        return _best(above, top, request), True
    # No row of words: the names are numbers, or there are none.
    wide = (i for i in range(start, len(rows)) if len(rows[i].cells) >= top.length - 1)
    first = next((i for i in wide if i >= first or not _is_title(rows[i], top)), start)
    row = rows[first]
    if _certainly_names(row, top):
        return first, True
    if _probably_names(row, top):
        request.note(
            "caution",
            "numeric-header",
            "A row of numbers was taken as the column names.",
            f"took the numbers in {shown(row)} as the column names. "
            "If they are data, pass header_line=0 to read_table.",
        )
        return first, True
    return first, False


def _is_title(row: Row, top: FirstRows) -> bool:
    words = [cell for cell in row.cells if not is_value(cell)]
    return bool(words) and (filled(row) <= 2 or row.cells[0].startswith(COMMENT))


def _after_metadata(top: FirstRows) -> int:
    """In a narrow table, metadata such as "Rows, 40" looks like data; an empty line ends it."""
    rows = top.rows
    for i in range(1, min(len(rows) - 1, 30)):
        if filled(rows[i - 1]) > 2 or is_value(rows[i - 1].cells[0]):
            break
        apart = rows[i].line > rows[i - 1].line + 1
        if apart and top.words(rows[i]) and top.is_data(rows[i + 1]):
            return i if filled(rows[i]) >= len(top.used) else 0
    return 0


def _could_name(row: Row, top: FirstRows, last: bool) -> bool:
    wide = 2 * filled(row) >= len(top.used) and len(row.cells) >= top.length / 2
    sentence = filled(row) == 1 < len(top.used) and " " in row.cells[0]
    if sentence and not (last and top.lacks_corner(row) and 0 not in top.numeric):
        return False
    comment = row.cells[0].startswith(COMMENT) and len(row.cells) != top.length
    return wide and not comment and (bool(top.words(row)) or not any(map(is_value, row.cells)))


def _best(candidates: list[int], top: FirstRows, request: Request) -> int:
    """The row that names the most columns; of equals, the nearest to the data."""
    rows = top.rows

    def follows(i: int) -> bool:
        if i - 1 not in candidates or (top.lacks_corner(rows[i - 1]) and 0 in top.numeric):
            return False
        return top.coverage(rows[i - 1]) == len(top.used) - 1

    def merit(i: int) -> tuple[int, bool, bool]:
        cells = rows[i].cells
        distinct = len(set(filter(None, cells))) == filled(rows[i])
        return top.coverage(rows[i]), distinct, not cells[0].startswith(COMMENT)

    def is_below_header(i: int) -> bool:
        readings = any(is_number(cell) or cell[0] in "<>~" for cell in top.measured(rows[i]))
        adjacent = i > 0 and rows[i].line == rows[i - 1].line + 1
        return follows(i) and adjacent and (readings or _is_units(rows[i], top))

    names = [i for i in candidates if not is_below_header(i)]
    best = max(map(merit, names))
    *others, last = (i for i in names if merit(i) == best)
    upper, lower = rows[last - 1], rows[last]
    alike = last - 1 in others and upper.line + 1 == lower.line and filled(upper) == filled(lower)
    # Not ambiguous with one column, or between spaces: there a title can fill every column.
    if alike and len(top.used) > 1 and not top.spaced and not upper.cells[0].endswith(":"):
        raise InputError(
            f"Both {shown(upper)} and {shown(lower)} could hold the column names. Pass "
            f"header_line={lower.line}, or header_line={upper.line} with "
            f"skip_lines={request.skipping(lower.line)}, to read_table."
        )
    return last


def _is_units(row: Row, top: FirstRows) -> bool:
    cells, words = top.measured(row), top.words(row)
    units = sum(bool(_UNIT.fullmatch(word)) for word in words)
    dashes = set(row.cells) - {""} == {"-"}
    return dashes or (2 * units > len(words) and not any(map(is_number, cells)))


def _without_units(rows: list[Row], top: FirstRows, request: Request) -> list[Row]:
    if request.skip_lines and rows and _is_units(rows[0], top):
        note_kept(rows[:1], "units", request)
    elif request.skip_lines is None and rows and _is_units(rows[0], top):
        request.lines_left_out.add(rows[0].line)
        request.note(
            "info",
            "units-row",
            "A row of units was left out.",
            f"left out {shown(rows[0])}, which looks like units. "
            "To keep it, pass skip_lines=[] to read_table.",
        )
        return rows[1:]
    return rows


def note_kept(rows: list[Row], kind: str, request: Request) -> None:
    """Whoever skips one bad line may not know that this stops the others being dropped."""
    lines = request.skipping(*(row.line for row in rows))
    request.note(
        "caution",
        "lines-kept",
        f"A line that looks like {kind} was read as data.",
        f"kept {shown(rows[0])}, which looks like {kind} but is not in skip_lines. To leave it "
        f"out, pass skip_lines={lines} to read_table.",
        remedy={"skip_lines": lines},
    )


def _certainly_names(row: Row, top: FirstRows) -> bool:
    corner = row.cells[0]
    if len(top.rows) == 1:
        return not all(map(is_value, row.cells))
    words = top.words(row)
    labelled = 0 not in top.numeric and 0 in top.used
    return (
        (bool(words) and (names_ids(corner) or not labelled or len(words) > 1))
        or (labelled and (not corner or names_ids(corner)))
        or (labelled and len(row.cells) == top.length - 1)
    )


def _probably_names(row: Row, top: FirstRows) -> bool:
    cells = top.measured(row)
    if len(set(cells)) < len(cells) or not cells:
        return False
    if not all(map(is_value, cells)):
        return True
    if not all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in cells):
        return False
    below = [cell for other in top.body if other is not row for cell in top.measured(other)]
    fractions = 2 * sum("." in cell or "," in cell for cell in below) > len(below)
    counting = [int(cell) - int(cells[0]) for cell in cells] == list(range(len(cells)))
    corner = not row.cells[0] or len(row.cells) == top.length - 1
    return corner or (fractions and len(cells) > 1) or (counting and len(cells) > 3)
