"""Which variables each instrument is known to act on."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed, nearest
from jupyter_causal.basics.files import as_path
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.notes import Notes
from jupyter_causal.reading import read_request
from jupyter_causal.reading.frames import ALIASES, GUIDES
from jupyter_causal.reading.request import Request
from jupyter_causal.tables.convert.coding import spelling
from jupyter_causal.tables.convert.frames import as_frame
from jupyter_causal.tables.convert.numbers import other_than_numeric
from jupyter_causal.tables.roles.columns import Columns
from jupyter_causal.tables.roles.controls import half_width, usual_controls

_FORMS = "a mapping from instruments to variables, a table of two columns or its path, or 'labels'"
_TARGET_TITLE = re.compile(r"(.*[\W_])?(target|gene|symbol|variable)([\W_]?(name|symbol|gene))*")


@dataclass(frozen=True)
class Stated:
    """`targets` as it was given.

    Attributes
    ----------
    pairs : list of (instrument or label, target)
    by_label : bool
        Each label names its own target.
    library : bool
        The pairs come from a table, which may list guides that this experiment lacks.
    aliases : dict
        The variable that each other name, such as a gene symbol, stands for.
    """

    pairs: list[tuple[str, str]]
    by_label: bool = False
    library: bool = False
    aliases: dict[str, str] = field(default_factory=dict)

    @property
    def names(self) -> set[str]:
        return {name for pair in self.pairs for name in pair} | self.aliases.keys()

    def controls(self, control: Any, variables: Collection[str]) -> list[str]:
        """The guides whose stated target is the control, or a word such as "non-targeting"."""
        words = {target for _, target in self.pairs}.difference(variables, self.aliases)
        named = set() if control is None else set(map(spelling, as_list(control)))
        untargeted = {*usual_controls(words, (), numbered=True), *(words & named)}
        return list(dict.fromkeys(key for key, target in self.pairs if target in untargeted))


def stated_targets(targets: Any, notes: Notes, given: Columns | None = None) -> Stated:
    """Read `targets`. The columns `given` tell which of a table's columns are meant."""
    aliases = {} if given is None else _aliases(given)
    if targets is None:
        return Stated([])
    if isinstance(targets, str) and targets == "labels":
        guides = {} if given is None else given.own.attrs.get(GUIDES, {})
        if given is not None and guides and all(name in guides for name in given.instruments):
            pairs = [(name, guides[name] or guide_stem(name)) for name in given.instruments]
            return Stated(pairs, library=True, aliases=aliases)
        return Stated([], by_label=True, aliases=aliases)
    if isinstance(targets, Mapping | pd.Series):
        return Stated(_pairs(targets.items()), aliases=aliases)
    if given is not None and (column := target_column(targets, given)):
        rows = given.frame[[given.instruments[0], column]]
        pairs = _pairs(dict.fromkeys(zip(*(rows[name].tolist() for name in rows), strict=True)))
        return Stated(pairs, library=True, aliases=aliases)
    stated = Stated([], library=True, aliases=aliases)
    return replace(stated, pairs=_table_pairs(_table(targets, notes), given, aliases))


def target_column(targets: Any, given: Columns) -> str | None:
    """The column of the data that `targets` names, which holds the target of each row's guide."""
    if not isinstance(targets, str) or targets == "labels" or targets not in given.frame.columns:
        return None
    if len(given.instruments) != 1 or targets in given.instruments:
        raise InputError(
            f"targets={targets!r} names a column, which must hold the target of the guide in one "
            "other column. If each label names its own target, pass targets='labels'."
        )
    return targets


def guide_stem(guide: str) -> str:
    """A guide's name without its number: STAT1 for "STAT1-2", "STAT1_sg2" and "STAT1g2"."""
    return re.sub(r"([-_.](s?g)?|s?g)\d+$", "", guide) or guide


def _aliases(given: Columns) -> dict[str, str]:
    """An AnnData's other names for its genes. One that two genes share is of no use."""
    variables, found = set(given.variables), dict[str, set[str]]()
    for texts in given.own.attrs.get(ALIASES, {}).values():
        for name, text in texts.items():
            if name in variables and text not in variables:
                found.setdefault(text, set()).add(name)
    return {text: names.pop() for text, names in found.items() if len(names) == 1}


def _table(targets: Any, notes: Notes) -> pd.DataFrame:
    if isinstance(targets, str) and not os.path.exists(targets) and "." not in targets:
        raise InputError(
            f"targets must be {_FORMS}, not {targets!r}.{nearest(targets, ['labels'])}"
        )
    if not isinstance(targets, str | os.PathLike | Collection) and not hasattr(targets, "columns"):
        raise InputError(f"targets must be {_FORMS}, not {targets!r}.")
    if isinstance(targets, str | os.PathLike):
        path = as_path(targets)
        targets = read_request(Request(path, notes, index=False))
    table = as_frame(targets, notes, "targets")
    numbered = table.index.name is None and table.index.dtype.kind in "iu"
    if not isinstance(table.index, pd.RangeIndex) and (table.shape[1] == 1 or not numbered):
        table = table.reset_index(allow_duplicates=True)
    if table.shape[1] < 2:
        raise InputError(
            f"targets needs two columns, the instrument and its variable, but has "
            f"{counted(table.shape[1], 'column')}: {listed(table.columns)}."
        )
    return table


def _table_pairs(
    table: pd.DataFrame, given: Columns | None, aliases: Collection[str]
) -> list[tuple[str, str]]:
    """The column that names most instruments, beside the one that names most variables."""
    keys, variables = (set(), set()) if given is None else (_keys(given), {*given.variables})
    variables.update(aliases)
    titles = list(map(str, table.columns))
    columns = [table.iloc[:, at].tolist() for at in range(len(titles))]
    words = [{half_width(spelling(cell)) for cell in cells} for cells in columns]
    titled = [bool(_TARGET_TITLE.fullmatch(title.lower())) for title in titles]
    choices = [(a, b) for a in range(len(titles)) for b in range(len(titles)) if a != b]
    known = [len(own & keys) for own in words], [len(own & variables) for own in words]
    key, target = max(choices, key=lambda c: (known[0][c[0]] + known[1][c[1]], titled[c[1]]))
    if len(titles) > 2 and not (known[1][target] or titled[target]):
        raise InputError(
            f"targets: none of the columns {listed(titles)} names a variable. Keep two of them, "
            "the instrument and its target."
        )
    pairs = _pairs(zip(columns[key], columns[target], strict=True))
    # A file with no header loses its first pair to the column names.
    lost = titles[key] in keys and (titles[target] in variables or not titled[target])
    if given is not None and titles[key] in given.instruments and titles[target] not in variables:
        lost = False
    return [(titles[key], titles[target])] * lost + pairs


def _keys(given: Columns) -> set[str]:
    """The names of the instruments, and whatever may be a label in them."""
    keys = set(given.instruments)
    few = given.instruments if len(keys) == 1 else []
    for name in {*few, *other_than_numeric(given.frame, given.instruments)[:20]}:
        try:
            cells = given.frame[name].unique().tolist()
        except TypeError:  # Its cells are lists.
            cells = given.frame[name].explode().unique().tolist()
        for label in (half_width(spelling(cell)) for cell in cells):
            keys.update([label, f"{name}={label}"], map(str.strip, re.split(r"[+,;|]", label)))
    return keys


def _pairs(items: Any) -> list[tuple[str, str]]:
    """An empty cell states nothing."""
    pairs = []
    for key, values in items:
        if type(key) is type(values) is str:
            pairs.append((key, values))
        elif pd.isna(key) is not True:
            stated = [value for value in as_list(values) if pd.isna(value) is not True]
            pairs += [(spelling(key), spelling(value)) for value in stated]
    return [(key, value) for key, value in dict.fromkeys(pairs) if key and value]
