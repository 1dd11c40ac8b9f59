"""Stated targets, matched to the instruments and variables of a table."""

from __future__ import annotations

import difflib
from collections.abc import Collection
from typing import NamedTuple

from jupyter_causal.basics.errors import InputError, counted, joined, listed, nearest
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.roles.columns import Columns
from jupyter_causal.tables.roles.controls import half_width, usual_controls
from jupyter_causal.tables.roles.instruments import Labelled
from jupyter_causal.tables.roles.targets import Stated

Targets = dict[str, tuple[str, ...]]
_WAY_OUT = " Correct it, or leave it out of targets."


class Matched(NamedTuple):
    """Each instrument's targets that are variables, and those that are not."""

    measured: Targets
    unmeasured: Targets


def matched_targets(
    stated: Stated,
    instruments: list[str],
    found: Labelled,
    given: Columns,
    unmeasured: bool,
    notes: Notes,
) -> Matched:
    """A target that is no variable is an error, unless the method allows `unmeasured` ones."""
    variables = set(given.variables)
    if stated.by_label and not found.labels:
        raise InputError(
            "targets='labels' needs a column of labels as the instruments. For other instruments, "
            "pass a mapping from each to its variable."
        )
    pairs = list(found.labels.items())
    if not stated.by_label:
        pairs = _instrument_pairs(stated, instruments, found, variables, notes)

    spelt = {half_width(name): name for name in given.variables if not name.isascii()}
    others = stated.aliases | spelt

    def variable(name: str) -> str:
        return name if name in variables else others.get(half_width(name), half_width(name))

    if renamed := list(dict.fromkeys(name for _, name in pairs if name in stated.aliases)):
        shown = joined((f"{name!r} is {variable(name)!r}" for name in renamed), 3)
        notes.info(
            "target-aliases",
            f"Found {counted(len(renamed), 'target')} by the genes' other names.",
            f"Found {counted(len(renamed), 'target')} by the other names in var: {shown}.",
            warn=False,
        )
    pairs = [(instrument, variable(name)) for instrument, name in pairs]
    if unknown := list(dict.fromkeys(name for _, name in pairs if name not in variables)):
        baseline = usual_controls(unknown, ()) if stated.by_label and not found.control else []
        if baseline or not unmeasured:
            raise _no_such_variable(unknown, baseline, stated.by_label, given)
        _note_unmeasured(unknown, given, stated.aliases, notes)
    both: tuple[dict[str, dict[str, None]], ...] = {}, {}
    for instrument, name in pairs:
        both[name not in variables].setdefault(instrument, {})[name] = None
    return Matched(*({i: tuple(part[i]) for i in instruments if i in part} for part in both))


def _instrument_pairs(
    stated: Stated, instruments: list[str], found: Labelled, variables: set[str], notes: Notes
) -> list[tuple[str, str]]:
    """A key is an instrument, a label, or a column of labels with a single treatment."""
    named = {column: parts for column, parts in found.groups.items() if len(parts) == 1}
    by_label: dict[str, list[str]] = {}
    for instrument, label in found.labels.items():
        by_label.setdefault(label, []).append(instrument)
    named |= by_label | {instrument: [instrument] for instrument in instruments}
    control = {*found.control, *stated.controls(None, variables)}
    if both := [key for key, name in stated.pairs if key in control and name in variables]:
        raise InputError(f"targets: {listed(dict.fromkeys(both))} is the control. Leave it out.")
    pairs = [(key, name) for key, name in stated.pairs if key not in control]
    if unknown := list(dict.fromkeys(key for key, _ in pairs if key not in named)):
        what = "no row has the label" if found.labels else "there is no instrument named"
        hint = nearest(unknown[0], named.keys() - stated.names)
        if all(name in named and key in variables for key, name in pairs):
            hint = " The instrument comes first, and then its variable."
        if not (stated.library or found.labels) or not any(key in named for key, _ in pairs):
            raise InputError(f"targets: {what} {listed(unknown)}.{hint or _WAY_OUT}")
        notes.caution(
            "absent-instruments",
            f"The targets list {counted(len(unknown), 'instrument')} that the table lacks.",
            f"targets: {what} {listed(unknown)}, which is passed over.{hint}",
        )
    return [(instrument, name) for key, name in pairs for instrument in named.get(key, ())]


def _no_such_variable(
    unknown: list[str], baseline: list[str], by_label: bool, given: Columns
) -> InputError:
    hint = nearest(unknown[0], given.variables)
    if unknown[0] in given.frame.columns:
        hint = f" {unknown[0]!r} is a column, but is not among the variables."
    if not by_label:
        return InputError(
            f"targets: there is no variable named {listed(unknown)}.{hint or _WAY_OUT}"
        )
    return InputError(
        f"targets='labels': there is no variable named {listed(baseline or unknown)}."
        f"{'' if baseline else hint} If {(baseline or unknown)[0]!r} marks untreated rows, name it "
        "in control=. If labels do not name their targets, pass a mapping from labels to "
        "variables.",
        remedy={"control": baseline[0] if len(baseline) == 1 else baseline} if baseline else None,
    )


def _note_unmeasured(
    names: list[str], given: Columns, aliases: Collection[str], notes: Notes
) -> None:
    """Each is shown with its nearest variable, the likely slips first, so that a slip is seen."""
    folded = {name.casefold(): name for name in [*given.variables, *aliases]}
    # Two names are a slip apart if dropping at most one letter from each makes them equal.
    near = {part: word for word in sorted(folded) for part in _shortened(word)}
    slips = {
        name: name.casefold() if name.casefold() in folded else near[min(parts)]
        for name in names
        if (parts := _shortened(name.casefold()) & near.keys())
    }
    names, shown = sorted(names, key=lambda name: name not in slips), []
    for name in names[:25]:
        word = name.casefold()
        alike = [other for other in folded if other[:1] == word[:1] or other == slips.get(name)]
        close = difflib.get_close_matches(word, alike, 1, 0 if name in slips else 0.6)
        shown.append(f"{name!r}" + "".join(f" (nearest: {folded[word]!r})" for word in close))
    notes.caution(
        "unmeasured-targets",
        f"{counted(len(names), 'target is', 'targets are')} not measured: {listed(names, 3)}.",
        f"There is no variable for the targets {joined([*shown, *names[25:]], 25)}. Their "
        "interventions are tested, and have a shift but no effect per unit. If a name is "
        "misspelt, correct it.",
    )


def _shortened(word: str) -> set[str]:
    return {word[:at] + word[at + 1 :] for at in range(len(word) + 1)} - {""}
