"""A column that says what was done to each row, as an indicator for each label."""

from __future__ import annotations

import difflib
import fnmatch
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, joined, listed, nearest
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.notes import Notes
from jupyter_causal.reading.frames import sparse_frame
from jupyter_causal.tables.convert.blocks import BLOCK_CELLS
from jupyter_causal.tables.convert.coding import categories, spelling

_SEPARATORS = re.compile(r"[+,;|]")
_USUAL_CONTROLS = re.compile(
    r"control|ctrl|reference|baseline|observational|untreated|unperturbed|placebo|vehicle|dmso|"
    r"mock|none|wt|wild[-_ ]?type|ntc?|non[-_ ]?targeting",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Labels:
    """Row `i` carries the labels ``cells[codes[i]]``."""

    column: str
    codes: np.ndarray
    cells: list[tuple[str, ...]]

    @property
    def present(self) -> list[str]:
        return sorted({label for cell in self.cells for label in cell})


def read_labels(column: pd.Series, known: Collection[str], notes: Notes) -> Labels:
    """Read a complete column. A cell may be a list, or join labels as in "A+B".

    `known` are names that mean something: a cell that is one is never split.
    """
    name = str(column.name)
    if column.dtype == object and not set(map(type, column.to_numpy())).isdisjoint(_SEVERAL):
        codes, found = pd.factorize(column.map(_several))
        return Labels(name, codes, list(found))
    text = categories(column)
    if isinstance(column.dtype, pd.CategoricalDtype) and (
        unused := sorted({*map(spelling, column.cat.categories)} - {*text.levels})
    ):
        notes.warn(f"No row of {name!r} has the label {listed(unused)}, which is left out.")
    alone = {*known, *(level for level in text.levels if not _SEPARATORS.search(level))}
    cells = [(level,) if level in known else _parts(level, alone, known) for level in text.levels]
    pairs = zip(text.levels, cells, strict=True)
    if split := [f"{level!r} as {listed(cell)}" for level, cell in pairs if len(cell) > 1]:
        notes.warn(f"Some rows of {name!r} carry several labels: read {joined(split, 2, '; ')}.")
    return Labels(name, text.codes, cells)


_SEVERAL = (list, tuple, set, frozenset, np.ndarray)


def _several(cell: Any) -> tuple[str, ...]:
    return tuple(sorted({spelling(label) for label in as_list(cell)}))


def _parts(cell: str, alone: Collection[str], known: Collection[str]) -> tuple[str, ...]:
    parts = [part.strip() for part in _SEPARATORS.split(cell)]
    if len(parts) > 1 and all(parts) and any(part in alone for part in parts):
        return tuple(dict.fromkeys(parts))
    # Underscores are common inside one label, so every part must be a name in its own right.
    if all(part in known for part in cell.split("_")):
        return tuple(dict.fromkeys(cell.split("_")))
    return (cell,) if cell else ()


def control_labels(control: Any, columns: list[Labels]) -> list[str]:
    """Resolve a label, a glob or a list of them."""
    present = sorted({label for labels in columns for label in labels.present})
    found: list[str] = []
    for wanted in map(spelling, as_list(control)):
        if not (matches := [wanted] if wanted in present else fnmatch.filter(present, wanted)):
            raise InputError(
                f"control: no row of {listed(labels.column for labels in columns)} has the label "
                f"{wanted!r}." + (nearest(wanted, present) or f" The labels are {listed(present)}.")
            )
        found += matches
    return list(dict.fromkeys(found))


def usual_controls(labels: Collection[str], known: Collection[str]) -> list[str]:
    """The labels that are common words for "nothing was done", and mean nothing else here."""
    return [label for label in labels if _USUAL_CONTROLS.fullmatch(label) and label not in known]


def indicators(labels: Labels, control: Collection[str]) -> tuple[pd.DataFrame, list[str]]:
    """A 0/1 column named ``column=label`` for each label but the controls, and those labels."""
    from scipy.sparse import csr_array

    kept = [label for label in labels.present if label not in control]
    if not kept:
        raise InputError(
            f"Every row of {labels.column!r} is a control, which leaves no intervention."
        )
    position = {label: at for at, label in enumerate(kept)}
    members = [[position[label] for label in cell if label in position] for cell in labels.cells]
    starts = np.cumsum([0, *map(len, members)])
    parts = np.ones(starts[-1], np.int8), [at for cell in members for at in cell], starts
    matrix = csr_array(parts, shape=(len(members), len(kept)))[labels.codes]
    names = [f"{labels.column}={label}" for label in kept]
    if len(labels.codes) * len(kept) > BLOCK_CELLS:
        return sparse_frame(matrix, names), kept
    return pd.DataFrame(matrix.toarray(), columns=names), kept


def warn_of_lookalikes(
    labels: Labels, known: Collection[str], control: Collection[str], notes: Notes
) -> None:
    """Labels that differ only in case or spacing, or from the control by a letter, may be slips."""
    alike: dict[str, list[str]] = {}
    words = [word for word in control if len(word) > 4][:5]
    for label in labels.present:
        close = [] if label in known else difflib.get_close_matches(label, words, 1, 0.82)
        alike.setdefault(re.sub(r"[\s_]", "", (close or [label])[0].casefold()), []).append(label)
    groups = [group for group in alike.values() if len(group) > 1 and not {*group} <= {*known}]
    if groups:
        notes.warn(
            f"{labels.column!r} has labels that are spelt almost alike, and are kept apart: "
            f"{joined(map(listed, groups), 3, '; ')}. If they mean the same, spell them the same."
        )
