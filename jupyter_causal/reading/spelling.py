"""What a single cell can spell: a number in either convention, or a missing value."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

# These mean "missing" in any column; the rest could be real text, so only among numbers.
ALWAYS_MISSING = frozenset({"", "na", "n/a", "nan", "null", "#n/a", "#na", "<na>", "\\n", "nat"})
MISSING = ALWAYS_MISSING | {
    *(".", "..", "...", "-", "--", "---", "–", "—", "−", "?", ":", "none", "missing", "nil"),
    *("n.a.", "n.a", "*", "-nan", "#nv", "#n/d", "#n/a n/a", "1.#qnan", "-1.#ind", "1.#ind"),
}
FORMULA_ERRORS = frozenset(
    {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#wert!", "#zahl!", "#valeur!"}
)
# GEO's series matrices start their comments with "!".
COMMENT = ("#", "!")
TRUTH = {"true": 1.0, "false": 0.0}
PADDING = " \t\n\r\xa0\u2009\u202f\u3000\u200b\ufeff"

_SIMPLE = re.compile(r"-?[0-9]{1,99}(\.[0-9]{1,99})?").fullmatch
_CURRENCY = "$€£¥₹"
_FORMATTED = re.compile(
    rf"(?P<sign>[-+]?)(?:(?P<before>[{_CURRENCY}]) ?(?P<inner>-?))?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '’][0-9])*)(?P<power>[eEdD][-+]?[0-9]+)?(?P<minus>-?)"
    rf"(?P<after> ?[%{_CURRENCY}]| [^\W\d_]\S{{0,9}}| ?°[CF]?)?"
)


def _convention(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<g>[{group} '’])\d{{3}}(?:(?P=g)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(rf"(?:\d*|{grouped}{lakhs})(?:[{mark}]\d*)?")


_CONVENTIONS = {".": _convention(".", ","), ",": _convention(",", ".")}


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point and if it is a comma; None if impossible."""

    with_point: float | None
    with_comma: float | None
    unit: str = ""
    bracketed: bool = False


def number_in(cell: str) -> Number | None:
    if len(cell) > 400:
        return None
    if not cell.isascii():
        # Not NFKC, which would turn the power in 10² into the digits of 102.
        cell = cell.translate(_PLAIN_SIGNS)
    if cell[:1].isalpha() and cell[0] not in "iI":
        return None
    if cell.lower().lstrip("+-") in ("inf", "infinity") and cell[1] not in "+-":
        return Number(float(cell), float(cell))
    bracketed = cell.startswith("(") and cell.endswith(")")
    match = _FORMATTED.fullmatch(cell[1:-1] if bracketed else cell)
    if match is None:
        return None
    signs = [part for part in match.group("sign", "inner", "minus") if part] + ["-"] * bracketed
    power = match["power"] or ""
    # Fortran's 1.5D+02 is a number, but the well 1D2 is not.
    if len(signs) > 1 or (power[:1] in ("d", "D") and power[1] not in "+-"):
        return None
    values: list[float | None] = []
    for mark, pattern in _CONVENTIONS.items():
        digits = match["digits"]
        grouped = re.sub(rf"[^\d{mark}]", "", digits)
        if pattern.fullmatch(digits) and not (power and grouped != digits):
            values.append(float(f"{''.join(signs)}{grouped.replace(',', '.')}e{power[1:] or 0}"))
        else:
            values.append(None)
    if values == [None, None]:
        return None
    unit = (match["before"] or "") + (match["after"] or "").strip()
    return Number(values[0], values[1], unit, bracketed)


_PLAIN_SIGNS = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **{ord(dash): ord("-") for dash in "−–‐‑"},
    **{ord(space): ord(" ") for space in "\xa0\u2009\u202f"},
}


def is_value(cell: str) -> bool:
    """Whether the cell could stand in a column of numbers."""
    folded = cell.lower()
    return folded in MISSING or folded in FORMULA_ERRORS or is_number(cell)


def is_number(cell: str) -> bool:
    return bool(_SIMPLE(cell)) or cell.lower() in TRUTH or number_in(cell) is not None


def tidy_name(cell: str) -> str:
    """A name as it would be typed: unpadded, on one line, with composed accents."""
    if cell.isascii() and "\n" not in cell:
        return cell.strip(PADDING)
    name = re.sub(r"\s*\n\s*|\xa0", " ", cell.strip(PADDING))
    return unicodedata.normalize("NFC", name)
