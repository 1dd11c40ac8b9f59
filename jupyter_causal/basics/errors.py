"""How the package tells a user that input is wrong or doubtful."""

from __future__ import annotations

import contextlib
import difflib
import os
import sys
from collections.abc import Iterable, Mapping
from types import FrameType
from typing import Any

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
# Context managers that serve as decorators put a frame of their own between ours.
_INSIDE = _PACKAGE, contextlib.__file__


class InputError(ValueError):
    """The data or an argument cannot be used. The message names it and the way out.

    Attributes
    ----------
    remedy : dict or None
        Options that mend it, when added to the call that failed.
    """

    def __init__(self, *args: object, remedy: Mapping[str, Any] | None = None) -> None:
        super().__init__(*args)
        self.remedy = dict(remedy) if remedy else None


class CausalWarning(UserWarning):
    """The analysis finished, but something about it is in doubt."""


def outside_caller() -> tuple[FrameType, int]:
    """The frame that called into the package, and its `stacklevel` from the function that asks."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    return frame, level


def joined(parts: Iterable[str], most: int = 6, separator: str = ", ") -> str:
    """``a, b and c``, or ``a, b and 3 more``. Parts that are lists themselves take "; "."""
    shown = list(parts)
    if len(shown) > most:
        shown[most:] = [f"{len(shown) - most:,} more"]
    last = " and " if separator == ", " else f"{separator}and "
    return last.join(filter(None, [separator.join(shown[:-1]), *shown[-1:]]))


def listed(names: Iterable[object], most: int = 8) -> str:
    """Quote names for a message: ``'a', 'b' and 3 more``."""
    return joined((repr(str(name)) for name in names), most)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun: ``1 edge``, ``1,200 edges``."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def nearest(word: object, known: Iterable[str]) -> str:
    """A "Did you mean" sentence with a leading space, or nothing if no name is close."""
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(str(word).casefold(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""
