"""The notes on instruments, in one wording for every method. Each is silent if given no names."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

import numpy as np

from jupyter_causal.basics.errors import counted, joined, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.instruments.first_stage import MOVES, WEAK_F
from jupyter_causal.tables.convert.matrices import Array

_MOST_NAMED, _MOST_GUESSES_NAMED = 20, 100


def note_weak(
    notes: Notes, variables: Collection[str], consequence: str, threshold: float = WEAK_F
) -> None:
    """`consequence` ends the sentence "The instruments of ... are weak (F below 10), so"."""
    if len(variables):
        notes.caution(
            "weak-instruments",
            f"The instruments of {counted(len(variables), 'variable')} are weak.",
            f"The instruments of {listed(variables)} are weak (F below {threshold:.0f}), so "
            f"{consequence}.",
            columns=variables,
        )


def note_uninstrumented(notes: Notes, variables: Collection[str], p: int, q: int) -> None:
    """`variables` are those of all `p` that have none of the `q` instruments for their own."""
    if len(variables):
        count = counted(len(variables), "variable")
        cause = f"There are fewer instruments ({q}) than variables ({p}). " * (q < p)
        notes.caution(
            "no-instrument",
            f"No instrument was found for {count}, so no arrow starts there.",
            f"{cause}No instrument of their own was found for {count}: "
            f"{listed(variables, _MOST_NAMED)}. No arrow can start at them, and their links do not "
            "show that they regulate anything.",
            columns=variables,
        )


def note_guessed(notes: Notes, variables: Collection[str]) -> None:
    if len(variables):
        notes.caution(
            "guessed-targets",
            f"The instruments of {counted(len(variables), 'variable')} may belong to others.",
            f"The target is a guess for the instruments of {listed(variables, _MOST_GUESSES_NAMED)}"
            ": they move other variables as well, or rest on few rows. If you know the targets, "
            "give them.",
            columns=variables,
        )


def note_stated_targets(
    acts: Array,
    stated: Array,
    score: Callable[[int, int], float],
    variables: Sequence[str],
    instruments: Sequence[str],
    notes: Notes,
) -> None:
    """Report instruments that leave their stated targets as they are, or act on others.

    `acts` and `stated` are bool[p, q]. `score(j, i)` is the t statistic of instrument i alone.
    """
    known, idle = stated.any(axis=0), {}
    for i in np.flatnonzero(known & ~(acts & stated).any(axis=0)).tolist():
        targets = np.flatnonzero(stated[:, i]).tolist()
        if max(abs(score(j, i)) for j in targets) < MOVES:
            idle[instruments[i]] = [variables[j] for j in targets]
    if idle:
        count = counted(len(idle), "instrument")
        named = (f"{name!r} ({joined(map(repr, aims), 3)})" for name, aims in idle.items())
        notes.caution(
            "idle-instruments",
            f"The stated target does not move for {count}.",
            f"The stated target does not move for {count}: {joined(named, _MOST_NAMED)}. Such an "
            "instrument confirms no direction.",
            columns=idle,
        )
    if len(stray := np.argwhere((acts & known & ~stated).T)):
        named = (f"{instruments[i]!r} on {variables[j]!r}" for i, j in stray)
        acting = dict.fromkeys(instruments[i] for i, _ in stray)
        notes.caution(
            "off-target",
            f"{counted(len(acting), 'instrument')} may act beyond the stated target.",
            "Some instruments act directly on a variable that is not their stated target: "
            f"{joined(named, _MOST_NAMED)}. That is an off-target effect, or a path that the "
            "measured target does not carry. No arrow rests on it.",
            columns=acting,
        )
