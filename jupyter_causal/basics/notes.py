"""What an analysis has to say about its own trustworthiness."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, Literal, TypedDict

from jupyter_causal.basics.errors import CausalWarning, outside_caller

Level = Literal["invalid", "caution", "info"]
Remedy = Mapping[str, Any] | None

_quiet = ContextVar("quiet", default=False)


@dataclass(frozen=True)
class Note:
    """One remark on an analysis, as kept in ``result.notes``.

    Attributes
    ----------
    code : str
        The kind of remark, such as "weak-instruments". Programs can rely on it.
    level : {"invalid", "caution", "info"}
        "invalid" means that the stated error rates do not hold, and "caution" that an assumption
        or a part of the finding is in doubt. "info" says what was done.
    summary : str
        One short line.
    detail : str
        The whole explanation. It is also the text of the warning, if one was issued.
    columns : tuple of str
        The columns concerned.
    remedy : dict or None
        Options that mend it, when added to the call that gave the result.
    """

    code: str
    level: Level
    summary: str
    detail: str
    columns: tuple[str, ...] = ()
    remedy: dict[str, Any] | None = None

    @classmethod
    def from_warning(cls, text: str) -> Note:
        """The note for a warning in a file that was saved with no notes."""
        return cls(
            "saved-warning", "caution", re.split(r"(?<=[.:;])\s", text)[0].rstrip(":;"), text
        )


class NoteFields(TypedDict):
    notes: tuple[Note, ...]
    warnings: tuple[str, ...]


class Notes:
    """Collects the notes of one analysis, and issues each once as a `CausalWarning`.

    Shared checks do not know who calls them. Given the public `function`, a remedy is kept only if
    that function has its options.
    """

    def __init__(self, function: Callable[..., Any] | None = None) -> None:
        self._function = function
        self._notes: dict[str, Note] = {}
        self._warnings: list[str] = []

    def invalid(
        self,
        code: str,
        summary: str,
        detail: str,
        *,
        columns: Iterable[str] = (),
        remedy: Remedy = None,
    ) -> None:
        self.add(_note(code, "invalid", summary, detail, columns, remedy))

    def caution(
        self,
        code: str,
        summary: str,
        detail: str,
        *,
        columns: Iterable[str] = (),
        remedy: Remedy = None,
    ) -> None:
        self.add(_note(code, "caution", summary, detail, columns, remedy))

    def info(
        self,
        code: str,
        summary: str,
        detail: str,
        *,
        columns: Iterable[str] = (),
        remedy: Remedy = None,
        warn: bool = True,
    ) -> None:
        """A routine step, which leaves nothing in doubt, is recorded with ``warn=False``."""
        self.add(_note(code, "info", summary, detail, columns, remedy), warn=warn)

    def add(self, note: Note, *, warn: bool = True) -> None:
        if note.detail in self._notes:
            return
        if note.remedy and self._function and not _accepts(self._function, note.remedy):
            note = replace(note, remedy=None)
        self._notes[note.detail] = note
        if warn:
            self._warnings.append(note.detail)
            if not _quiet.get():
                _issue(note.detail)

    def fields(self) -> NoteFields:
        """The `notes` and `warnings` of a result, as in ``ScoreResult(..., **notes.fields())``."""
        return {"notes": tuple(self._notes.values()), "warnings": tuple(self._warnings)}

    def __iter__(self) -> Iterator[str]:
        return iter(self._warnings)


@contextmanager
def quiet() -> Iterator[None]:
    """`Notes` keep their messages and issue none, in this thread and the threads of its jobs."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def _note(
    code: str, level: Level, summary: str, detail: str, columns: Iterable[str], remedy: Remedy
) -> Note:
    return Note(code, level, summary, detail, tuple(map(str, columns)), dict(remedy or {}) or None)


def _accepts(function: Callable[..., Any], options: dict[str, Any]) -> bool:
    try:
        inspect.signature(function).bind_partial(**options)
    except TypeError:
        return False
    return True


def _issue(message: str) -> None:
    # The warning points at the user's line, however deep in the package it arose. With no
    # registry it shows each time that line runs, where `warnings.warn` would show it once.
    frame, _ = outside_caller()
    module = frame.f_globals.get("__name__", "<unknown>")
    warnings.warn_explicit(message, CausalWarning, frame.f_code.co_filename, frame.f_lineno, module)
