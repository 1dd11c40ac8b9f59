"""The size of a text, and the fonts that have its letters.

Boxes are sized for matplotlib's own font. It is wider than a browser's, so a label fits in both.
"""

from __future__ import annotations

import contextlib
import functools
import threading

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

FAMILY = "DejaVu Sans"
LINE = 1.2
# It has a placeholder for every letter. Named, it is used without a warning.
_LAST_RESORT = "Last Resort High-Efficiency"
_measuring = threading.Lock()


def width(text: str, size: float) -> float:
    return size * max(sum(map(_ems, line)) for line in text.split("\n"))


def wrapped(text: str, size: float, room: float) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and width(f"{lines[-1]} {word}", size) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def fallbacks(text: str) -> list[str]:
    """Installed families for the letters that the default font lacks."""
    found = {_family_with(letter) for letter in set(text) if letter != "\n"} - {FAMILY, ""}
    return sorted(found, key=lambda name: (name == _LAST_RESORT, name))


@functools.cache
def _default() -> FT2Font:
    return FT2Font(font_manager.findfont(font_manager.FontProperties(family=[FAMILY])))


@functools.cache
def _ems(letter: str) -> float:
    with _measuring:
        font = _default()
        if not font.get_char_index(ord(letter)):
            return 1.2
        font.set_size(100, 72)
        return font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100


@functools.cache
def _family_with(letter: str) -> str:
    if _default().get_char_index(ord(letter)):
        return FAMILY
    return next((name for name, codes in _installed().items() if ord(letter) in codes), _last())


def _last() -> str:
    known = any(entry.name == _LAST_RESORT for entry in font_manager.fontManager.ttflist)
    return _LAST_RESORT * known


@functools.cache
def _installed() -> dict[str, frozenset[int]]:
    families: dict[str, frozenset[int]] = {}
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name):
        plain = entry.style == "normal" and entry.weight in (400, "normal")
        if plain and entry.name not in families and "Resort" not in entry.name:
            with contextlib.suppress(OSError, RuntimeError):
                families[entry.name] = frozenset(FT2Font(entry.fname).get_charmap())
    return families
