"""A result's notes as every display arranges them: the invalid ones, then one line for the rest."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.basics.notes import Level, Note

TITLES: dict[Level, str] = {"invalid": "Not valid", "caution": "Caution", "info": "Note"}


def by_level(notes: Iterable[Note]) -> tuple[list[Note], list[Note]]:
    """The notes that always show, and those that are folded, the cautions first."""
    ranked = sorted(notes, key=lambda note: [*TITLES].index(note.level))
    count = sum(note.level == "invalid" for note in ranked)
    return ranked[:count], ranked[count:]


def folded_line(notes: Sequence[Note]) -> str:
    """As in "2 cautions and 1 note: Weak instruments · Dropped 5 rows · ..."."""
    cautions = sum(note.level == "caution" for note in notes)
    counts = {"caution": cautions, "note": len(notes) - cautions}
    amount = joined(counted(count, noun) for noun, count in counts.items() if count)
    return f"{amount}: {' · '.join(note.summary.rstrip('.') for note in notes)}"


def remedy_sentence(remedy: Mapping[str, Any] | None) -> str:
    options = joined(f"{option}={value!r}" for option, value in (remedy or {}).items())
    return f"Remedy: run it again with {options}." * bool(options)
