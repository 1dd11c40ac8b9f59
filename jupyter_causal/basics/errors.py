"""How the package tells a user that input is wrong or doubtful."""

from __future__ import annotations

import contextlib
import difflib
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
# Context managers that serve as decorators put a frame of their own between ours.
_INSIDE = _PACKAGE, contextlib.__file__
_quiet = ContextVar("quiet", default=False)


class InputError(ValueError):
    """The data or an argument cannot be used. The message names it and the way out."""


class CausalWarning(UserWarning):
    """The analysis finished, but something about it is in doubt."""


class Notes:
    """The warnings of one analysis: each is issued once and kept for the result."""

    def __init__(self) -> None:
        self._messages: list[str] = []

    def warn(self, message: str) -> None:
        if message in self._messages:
            return
        self._messages.append(message)
        if _quiet.get():
            return
        # The warning points at the user's line, however deep in the package it arose. With no
        # registry it shows each time that line runs, where `warnings.warn` would show it once.
        frame, _ = outside_caller()
        module = frame.f_globals.get("__name__", "<unknown>")
        warnings.warn_explicit(
            message, CausalWarning, frame.f_code.co_filename, frame.f_lineno, module
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._messages)


@contextmanager
def quiet() -> Iterator[None]:
    """`Notes` keep their messages and issue none, in this thread and the threads of its jobs."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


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
