"""The arguments of `total_effects` as columns in their roles, with a screen's own recognised."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Names, as_list, one_name
from jupyter_causal.basics.notes import Notes, Remedy
from jupyter_causal.basics.options import choice
from jupyter_causal.basics.shared_options import Missing
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.coding import spelling
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.numbers import (
    checked_numbers,
    other_than_numeric,
)
from jupyter_causal.tables.convert.schema import remembering_layouts
from jupyter_causal.tables.convert.transforms import Transform
from jupyter_causal.tables.roles.assignment import Roles, prepared, with_targets
from jupyter_causal.tables.roles.columns import Columns, named_columns
from jupyter_causal.tables.roles.instruments import stated_controls
from jupyter_causal.tables.roles.screens import Counts, screen_columns
from jupyter_causal.tables.roles.treatments import as_treatments

_MIN_ROWS = 4
_GUIDE = re.compile(r"(.*[\W_])?(guide|s?grna)s?([\W_].*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Experiment:
    """The user's table, its columns in their roles, and what is recognised in it.

    Attributes
    ----------
    counts : Counts or None
        The variables that are sequencing counts.
    depth : str or None
        The column of depth that is named, or else found.
    batches : list of str
        The columns that look like batches, and are not adjusted for.
    """

    given: Columns
    roles: Roles
    counts: Counts | None
    depth: str | None
    batches: list[str]

    def column(self, name: str) -> pd.Series:
        """Any column of the table, in the analysed rows."""
        return self.given.frame[name].iloc[self.roles.kept]

    def control_guides(self) -> tuple[Any, list[str]]:
        """Indicators ``[row, control guide]`` and their names.

        Where the labels are targets, a column of guides beside them still tells the controls apart.
        """
        roles, given = self.roles, self.given
        if len(roles.control) == 1 and roles.control_rows is not None:
            rows = np.flatnonzero(roles.control_rows.sum(axis=1))
            others = set(other_than_numeric(given.frame)).difference(
                given.instruments, given.covariates, roles.variables
            )
            for name in sorted(filter(_GUIDE.fullmatch, others)):
                codes, names = pd.factorize(self.column(name).iloc[rows].astype(object).map(str))
                if 1 < len(names) < len(rows) / 2:
                    shape = len(roles.frame), len(names)
                    return sparse.csr_array((np.ones(len(rows)), (rows, codes)), shape), list(names)
        return roles.control_rows, roles.control

    def remedy(self, options: dict[str, Any]) -> Remedy:
        """The adjustments that this table invites, and that the call did not make."""
        remedy: dict[str, Any] = {}
        if self.counts and options["depth"] is False:
            remedy["depth"] = "auto"
        if self.batches and all(name in self.given.own for name in self.given.covariates):
            remedy["covariates"] = [*self.given.covariates, *self.batches]
        return remedy


@remembering_layouts()
def experiment_of(
    data: Data,
    instruments: Any,
    targets: Any,
    notes: Notes,
    *,
    control: Any,
    variables: Names | None,
    covariates: Any,
    depth: str | bool,
    groups: str | None,
    related: bool,
    transform: Transform,
    missing: Missing,
) -> Experiment:
    """`related` rows have a kinship matrix."""
    choice("missing", missing, Missing)
    given = named_columns(data, instruments, variables, covariates, missing, notes)
    names, chosen = given.frame.columns.tolist(), variables is not None
    named = None if depth in ("auto", False) else one_name("depth", depth, names)
    reserved = [] if groups is None else [one_name("groups", groups, names)]
    reserved += [named] if named and named not in [*given.covariates, *reserved] else []
    taken = {*given.instruments, *(given.variables if chosen else ())}
    if both := [name for name in reserved if name in taken or name in given.covariates]:
        raise InputError(f"{listed(both)} cannot have two roles. Name each column once.")
    left = [name for name in given.variables if name not in reserved]
    given = replace(given, variables=left, reserved=tuple(reserved))
    given, stated = with_targets(given, targets, notes)

    screen = screen_columns(given.frame, given.variables, chosen=chosen)
    if screen is not None and screen.set_aside:
        given = replace(given, variables=screen.variables)
        notes.info(
            "cell-columns",
            f"Did not take {listed(screen.set_aside, 3)} for genes.",
            f"Did not take {listed(screen.set_aside)} for genes, since they describe whole cells. "
            "To analyse one, name it and the genes in variables=.",
            columns=screen.set_aside,
            warn=False,
        )
    if screen is not None:  # Batches that are numbered 1, 2, 3 are no amounts.
        numbered = blocks.of_type(given.frame, blocks.is_numeric, screen.batches)
        numbered = [name for name in numbered if name in given.covariates]
        coded = [given.frame[name].astype("category").to_frame() for name in numbered]
        given = replace(given, frame=blocks.replaced(given.frame, coded))
    # In a matrix of guides, the controls are columns.
    controls: list[str] = []
    if len(given.instruments) > 1 and not other_than_numeric(given.frame, given.instruments):
        asked = [] if control is None else list(map(spelling, as_list(control)))
        where = "the numeric instruments"
        controls = stated_controls(asked, given.instruments, stated, given.variables, where, notes)
        untargeted, control = set(controls), None
        stated = replace(stated, pairs=[pair for pair in stated.pairs if pair[0] not in untargeted])
    dependent = related or groups is not None
    roles = prepared(
        given, missing, transform, True, notes, stated, control, dependent, unmeasured=True
    )
    if not roles.targets and not roles.unmeasured:
        raise InputError(
            "targets is empty. Say which variable each instrument acts on; with no such "
            "knowledge, use peel."
        )
    roles = _with_labels(roles, controls, related and not controls and not roles.labels, notes)
    if screen is None:
        return Experiment(given, roles, None, named, [])
    used = {*given.covariates, *given.instruments, *reserved}
    batches = [
        name for name in screen.batches if name not in used and given.frame[name].notna().all()
    ]
    return Experiment(given, roles, screen.counts, named or screen.depth, batches)


def _with_labels(roles: Roles, controls: list[str], markers: bool, notes: Notes) -> Roles:
    """Check the instruments. Numbers that mark treated rows become labels, unless `markers`."""
    numbers = [name for name in roles.instruments if name not in roles.labels]
    if numbers and not markers:
        found = blocks.extent(roles.frame, numbers)
        if len(roles.frame) >= _MIN_ROWS and np.isfinite([found.low, found.high]).all():
            treated = as_treatments(replace(roles, instruments=numbers), controls, notes)
            if treated.labels is not roles.labels and not roles.labels:
                roles = treated
            elif treated.labels is not roles.labels:
                roles = replace(
                    roles,
                    frame=treated.frame,
                    instruments=[*roles.labels, *treated.labels],
                    labels=roles.labels | treated.labels,
                )
    numbers = [name for name in roles.instruments if name not in roles.labels]
    if roles.labels and numbers:
        raise InputError(
            f"instruments mixes labels with the numbers {listed(numbers, 3)}. Analyse one kind "
            "at a time, with the other as covariates."
        )
    checked_numbers(blocks.select(roles.frame, numbers or roles.instruments[:1]), _MIN_ROWS)
    return roles
