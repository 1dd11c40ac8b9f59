"""A column that says what was done to each row, as an indicator for each label."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, joined, listed
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.notes import Notes
from jupyter_causal.reading.frames import sparse_frame
from jupyter_causal.tables.convert.blocks import BLOCK_CELLS
from jupyter_causal.tables.convert.coding import categories, spelling
from jupyter_causal.tables.roles.controls import half_width, usual_controls

_SEPARATORS = re.compile(r"[+,;|]")
# These also occur inside one label, so they join labels only if every part is a known name.
_JOINTS = re.compile(r"(\s*[_&/]\s*|\s+)")
_SEVERAL = (list, tuple, set, frozenset, np.ndarray)


@dataclass(frozen=True)
class Labels:
    """Row `i` carries the labels ``cells[codes[i]]``."""

    column: str
    codes: np.ndarray
    cells: list[tuple[str, ...]]

    @property
    def present(self) -> list[str]:
        return sorted({label for cell in self.cells for label in cell})

    def matrix(self, labels: list[str]) -> Any:
        """Sparse indicators ``[row, label]`` of some labels."""
        from scipy.sparse import csr_array

        position = {label: at for at, label in enumerate(labels)}
        members = [[position[label] for label in cell if label in position] for cell in self.cells]
        starts = np.cumsum([0, *map(len, members)])
        parts = np.ones(starts[-1], np.int8), [at for cell in members for at in cell], starts
        return csr_array(parts, shape=(len(members), len(labels)))[self.codes]


def read_labels(column: pd.Series, known: Collection[str], notes: Notes) -> Labels:
    """Read a complete column. A cell may be a list, or join labels as in "A+B".

    `known` are names that mean something. They are never split, and are recognised in full-width
    letters too.
    """
    name, meant = str(column.name), {half_width(word): word for word in sorted(known)}

    def standard(label: str) -> str:
        return label if label in known else meant.get(half_width(label), half_width(label))

    if column.dtype == object and not set(map(type, column.to_numpy())).isdisjoint(_SEVERAL):
        codes, found = pd.factorize(column.map(lambda cell: tuple(map(spelling, as_list(cell)))))
        return Labels(name, codes, [tuple(sorted({*map(standard, cell)} - {""})) for cell in found])
    text = categories(column)
    if isinstance(column.dtype, pd.CategoricalDtype) and (
        unused := sorted({*map(spelling, column.cat.categories)} - {*text.levels, ""})
    ):
        notes.info(
            "unused-labels",
            f"No row has the label {listed(unused, 3)}.",
            f"No row of {name!r} has the label {listed(unused)}, which is left out.",
            columns=[name],
        )
    levels = list(map(standard, text.levels))
    alone = {*known, *(level for level in levels if not _SEPARATORS.search(level))}
    most = max((len(_SEPARATORS.findall(word)) for word in meant), default=0)
    parts = (_parts(level, alone, meant, most) for level in levels)
    cells = [tuple(dict.fromkeys(map(standard, own))) for own in parts]
    pairs = zip(text.levels, cells, strict=True)
    if split := [f"{level!r} as {listed(cell)}" for level, cell in pairs if len(cell) > 1]:
        notes.info(
            "several-labels",
            f"Some rows of {name!r} carry several labels.",
            f"Some rows of {name!r} carry several labels: read {joined(split, 2, '; ')}.",
            columns=[name],
        )
    return Labels(name, text.codes, cells)


def _parts(cell: str, alone: Collection[str], known: Collection[str], most: int) -> list[str]:
    """The labels in a cell. A known name stays whole, and holds at `most` so many separators."""
    if not cell or half_width(cell) in known:
        return [cell] if cell else []
    pieces = re.split(f"({_SEPARATORS.pattern})", cell)
    if len(pieces) == 1:
        return _known_names(cell, known) or [cell]
    parts, start = [], 0
    while start < len(pieces):
        ends = range(min(len(pieces), start + 1 + 2 * most), start, -2)
        end = next((e for e in ends if "".join(pieces[start:e]).strip() in known), start + 1)
        parts.append("".join(pieces[start:end]).strip())
        start = end + 1
    named = any(part in alone or usual_controls([part], (), numbered=True) for part in parts)
    return parts if named and all(parts) else [cell]


def _known_names(cell: str, known: Collection[str]) -> list[str]:
    """The fewest known names and control guides that spell the cell, or none if they cannot."""
    pieces = _JOINTS.split(cell)
    best: dict[int, list[str]] = {-1: []}
    for end in range(1, len(pieces) + 1, 2):
        for stop, before in list(best.items()):
            name = "".join(pieces[stop + 1 : end])
            shorter = end not in best or len(before) + 1 < len(best[end])
            if shorter and (name in known or usual_controls([name], (), numbered=True)):
                best[end] = [*before, name]
    names = best.get(len(pieces), [])
    # A plain word for a control may be part of a name, as in "WT_STAT1".
    return names if any(n in known for n in names) and not usual_controls(names, known) else []


def without_blanks(column: pd.Series) -> pd.Series:
    """Empty text as a missing label, as a file reader has it."""
    if not isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.kind in "biuf":
        return column
    try:
        blanks = [text for text in column.unique() if isinstance(text, str) and not text.strip()]
    except TypeError:  # Its cells are lists.
        return column
    return column.mask(column.isin(blanks)) if blanks else column


def indicator_frame(matrix: Any, names: list[str]) -> pd.DataFrame:
    if matrix.shape[0] * len(names) > BLOCK_CELLS:
        return sparse_frame(matrix, names)
    return pd.DataFrame(matrix.toarray(), columns=names)


def indicators(labels: Labels, control: Collection[str]) -> tuple[pd.DataFrame, list[str]]:
    """A 0/1 column named ``column=label`` for each label but the controls, and those labels."""
    kept = [label for label in labels.present if label not in control]
    if not kept:
        raise InputError(
            f"Every row of {labels.column!r} is a control, which leaves no intervention."
        )
    return indicator_frame(labels.matrix(kept), [f"{labels.column}={k}" for k in kept]), kept


def note_lookalikes(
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
        notes.caution(
            "similar-labels",
            f"The labels {listed(groups[0], 3)} are spelt almost alike.",
            f"{labels.column!r} has labels that are spelt almost alike, and are kept apart: "
            f"{joined(map(listed, groups), 3, '; ')}. If they mean the same, spell them the same.",
            columns=[labels.column],
        )
