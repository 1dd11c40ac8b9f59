"""Which variables each instrument is known to act on."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed, nearest
from jupyter_causal.basics.files import as_path
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.notes import Notes
from jupyter_causal.reading import read_request
from jupyter_causal.reading.request import Request
from jupyter_causal.tables.convert.coding import spelling
from jupyter_causal.tables.convert.frames import as_frame
from jupyter_causal.tables.roles.labels import usual_controls

Targets = dict[str, tuple[str, ...]]
_FORMS = "a mapping from instruments to variables, a table of two columns or its path, or 'labels'"


@dataclass(frozen=True)
class Stated:
    """`targets` as it was given. A table's two columns may be in either order."""

    pairs: list[tuple[str, str]]
    by_label: bool = False
    header: tuple[str, str] | None = None

    @property
    def names(self) -> set[str]:
        return {name for pair in [*self.pairs, self.header or ()] for name in pair}


def stated_targets(targets: Any, notes: Notes) -> Stated:
    if targets is None or (isinstance(targets, str) and targets == "labels"):
        return Stated([], by_label=targets is not None)
    if isinstance(targets, Mapping | pd.Series):
        return Stated(_pairs(targets.items()))
    if isinstance(targets, str) and not os.path.exists(targets) and "." not in targets:
        raise InputError(
            f"targets must be {_FORMS}, not {targets!r}.{nearest(targets, ['labels'])}"
        )
    if not isinstance(targets, str | os.PathLike | Collection) and not hasattr(targets, "columns"):
        raise InputError(f"targets must be {_FORMS}, not {targets!r}.")
    if isinstance(targets, str | os.PathLike):
        targets = read_request(Request(as_path(targets), notes, index=False))
    table = as_frame(targets, notes, "targets")
    if table.shape[1] == 1 and not isinstance(table.index, pd.RangeIndex):
        table = table.reset_index(allow_duplicates=True)
    if table.shape[1] != 2:
        raise InputError(
            f"targets needs two columns, the instrument and its variable, but has "
            f"{counted(table.shape[1], 'column')}: {listed(table.columns)}."
        )
    first, second = map(str, table.columns)
    return Stated(_pairs(table.itertuples(index=False)), header=(first, second))


def _pairs(items: Any) -> list[tuple[str, str]]:
    """An empty cell states nothing."""
    pairs = []
    for key, values in items:
        if type(key) is type(values) is str:
            pairs.append((key, values))
        elif pd.isna(key) is not True:
            stated = [value for value in as_list(values) if pd.isna(value) is not True]
            pairs += [(spelling(key), spelling(value)) for value in stated]
    return pairs


def resolved_targets(
    stated: Stated,
    instruments: list[str],
    labels: dict[str, str],
    control: list[str],
    variables: list[str],
    columns: Collection[str],
) -> Targets:
    """Each instrument's candidates. `labels` gives the label that an indicator stands for."""
    named: dict[str, list[str]] = {}
    for instrument, label in labels.items():
        named.setdefault(label, []).append(instrument)
    named |= {instrument: [instrument] for instrument in instruments}
    measured = set(variables)
    if stated.by_label:
        _check_labels(list(dict.fromkeys(labels.values())), variables, columns)
        return {instrument: (label,) for instrument, label in labels.items()}

    def fit(pairs: list[tuple[str, str]]) -> int:
        return sum((key in named) + (value in measured) for key, value in pairs)

    pairs = stated.pairs
    if stated.header:
        # A file with no header loses its first pair to the column names.
        if fit([stated.header]) == 2 or fit([stated.header[::-1]]) == 2:
            pairs = [stated.header, *pairs]
        pairs = max(pairs, [(value, key) for key, value in pairs], key=fit)
    if both := [key for key, _ in pairs if key in control]:
        raise InputError(f"targets: {listed(dict.fromkeys(both))} is the control. Leave it out.")
    if unknown := list(dict.fromkeys(key for key, _ in pairs if key not in named)):
        what = "no row has the label" if labels else "there is no instrument named"
        hint = nearest(unknown[0], named) or " Correct it, or leave it out of targets."
        if all(value in named and key in measured for key, value in pairs):
            hint = " The instrument comes first, and then its variable."
        raise InputError(f"targets: {what} {listed(unknown)}.{hint}")
    if unknown := list(dict.fromkeys(value for _, value in pairs if value not in measured)):
        raise InputError(
            f"targets: there is no variable named {listed(unknown)}."
            + (_hint(unknown[0], variables, columns) or " Correct it, or leave it out of targets.")
        )
    found: dict[str, dict[str, None]] = {}
    for key, value in pairs:
        for instrument in named[key]:
            found.setdefault(instrument, {})[value] = None
    return {name: tuple(found[name]) for name in instruments if name in found}


def _check_labels(labels: list[str], variables: list[str], columns: Collection[str]) -> None:
    if not labels:
        raise InputError(
            "targets='labels' needs a column of labels as the instruments. For other instruments, "
            "pass a mapping from each to its variable."
        )
    measured = set(variables)
    if unknown := [label for label in labels if label not in measured]:
        baseline = usual_controls(unknown, ())
        hint = "" if baseline else _hint(unknown[0], variables, columns)
        raise InputError(
            f"targets='labels': there is no variable named {listed(unknown)}.{hint} If "
            f"{(baseline or unknown)[0]!r} marks untreated rows, name it in control=. If labels "
            "do not name their targets, pass a mapping from labels to variables."
        )


def _hint(name: str, variables: list[str], columns: Collection[str]) -> str:
    if name in columns:
        return f" {name!r} is a column, but is not among the variables."
    return nearest(name, variables)
