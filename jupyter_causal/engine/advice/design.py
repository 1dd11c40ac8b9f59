"""How the table would be passed to a method: its experiments, and what the shared checks say."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import Note, Notes
from jupyter_causal.engine.advice.columns import Survey
from jupyter_causal.tables.convert.coding import is_categorical
from jupyter_causal.tables.convert.numbers import other_than_numeric
from jupyter_causal.tables.roles.assignment import Columns, Roles, prepared
from jupyter_causal.tables.roles.labels import read_labels, usual_controls
from jupyter_causal.tables.roles.targets import Stated

_MOST_TRIED = 20


class Unspoken(Notes):
    """For what the advice reports in its own words."""

    def add(self, note: Note, *, warn: bool = True) -> None:
        pass


@dataclass(frozen=True)
class Experiments:
    """A column whose labels name the variables that were intervened on."""

    column: str
    control: list[str]


def labelled_experiments(given: Columns, control: Any) -> Experiments | None:
    """Look in the one instrument, or if there is none in the columns of text."""
    if len(given.instruments) > 1:
        return None
    variables = set(given.variables)
    for name in other_than_numeric(given.frame, given.instruments or None)[:_MOST_TRIED]:
        column = given.frame[name].dropna()
        if name in given.covariates or not is_categorical(column):
            continue
        with suppress(InputError):
            labels = read_labels(column, variables, Unspoken()).present
            others = [label for label in labels if label not in variables]
            plain = control is not None or others == usual_controls(others, ())
            if 2 * len(others) <= len(labels) > 1 and (plain or len(others) == 1 < len(labels) - 2):
                return Experiments(name, others)
    return None


@dataclass(frozen=True)
class Design:
    """The usable columns as a method would have them, and the `unusable` that targets name."""

    roles: Roles
    unusable: list[str]


def design_of(given: Columns, found: Survey, stated: Stated, control: Any) -> Design:
    unusable = stated.names & set(found.columns.index[found.columns["left_out"] != ""])
    stated = replace(stated, pairs=[pair for pair in stated.pairs if unusable.isdisjoint(pair)])
    if not found.instruments:
        stated, control = Stated([]), None
    usable = replace(
        given,
        variables=found.variables,
        instruments=found.instruments,
        # Without instruments, the methods that lead take the categories too.
        covariates=found.covariates + ([] if found.instruments else found.categories),
    )
    roles = prepared(usable, "impute", None, True, Unspoken(), stated, control)
    return Design(roles, sorted(unusable))
