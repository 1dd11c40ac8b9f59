"""How the advised lines refer to the user's tables."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import listed
from jupyter_causal.basics.naming import variable_name
from jupyter_causal.basics.syntax import Code

_MOST_SPELT = 4


@dataclass
class Sources:
    """`measured` are the columns that a method takes by default, among the table's `columns`.

    With `partly`, the tables share only some of their rows. `options` are the user's own, which
    the lines keep; `tables` refers to those that are tables. `obstacles` says for an argument why
    no line can hold it.
    """

    data: Code | str
    columns: list[str]
    measured: list[str]
    partly: bool
    options: dict[str, Any]
    tables: dict[str, Code | str] = field(default_factory=dict)
    obstacles: dict[str, str] = field(default_factory=dict)

    def add_table(self, argument: str, table: Any, unusable: list[str]) -> None:
        """Refer to the usable part of a second table."""
        self.tables[argument] = own = reference(table, argument)
        if unusable and isinstance(table, pd.DataFrame) and isinstance(own, Code):
            labels = table.columns[table.columns.map(str).isin(unusable)].tolist()
            self.tables[argument] = Code(f"{own.source}.drop(columns={labels!r})")
        elif unusable:
            self.obstacles[argument] = f"First take {listed(unusable)} out of {argument}."

    def add_targets(self, targets: Any, unusable: list[str]) -> None:
        spelt = isinstance(targets, dict) and (
            len(targets) <= _MOST_SPELT or variable_name(targets) is None
        )
        self.options["targets"], named = targets, ["labels", *self.columns]
        if not (spelt or targets is None or (isinstance(targets, str) and targets in named)):
            self.tables["targets"] = reference(targets, "targets")
        if unusable:
            self.obstacles["targets"] = f"First take {listed(unusable)} out of targets."


def reference(table: object, placeholder: str) -> Code | str:
    if isinstance(table, str | os.PathLike):
        return os.fsdecode(table)
    return Code(variable_name(table) or placeholder)
