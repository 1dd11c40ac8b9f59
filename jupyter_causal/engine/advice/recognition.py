"""The roles that a table shows by itself: experiments, genotypes, batches, time and groups."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.reading.frames import ALIASES, GUIDES
from jupyter_causal.tables.convert.coding import is_categorical
from jupyter_causal.tables.convert.numbers import other_than_numeric
from jupyter_causal.tables.diagnostics.genotypes import genotype_columns
from jupyter_causal.tables.diagnostics.time_columns import calendar_columns, time_columns
from jupyter_causal.tables.roles.columns import Columns
from jupyter_causal.tables.roles.controls import usual_controls
from jupyter_causal.tables.roles.labels import read_labels
from jupyter_causal.tables.roles.screens import screen_columns
from jupyter_causal.tables.roles.targets import guide_stem

WHOLE_CELLS = "describes whole cells"
_MOST_TRIED = 20
_GUIDE = re.compile(r"guide|s?grna", re.IGNORECASE)
_TARGET = re.compile(r"target|perturb|gene", re.IGNORECASE)


@dataclass
class Setting:
    """The columns' roles, and the options that go with them.

    Attributes
    ----------
    given : Columns
    targets, control
        As the methods take them.
    rows : dict
        The options that say how rows depend on each other: time, lags, groups and kinship.
    stated_rows : bool
        The user gave some of those.
    aside : dict
        Why each of some columns among `given.variables` is no variable.
    found : dict
        What was recognised, in words, by topic.
    """

    given: Columns
    targets: Any
    control: Any
    rows: dict[str, Any]
    stated_rows: bool
    aside: dict[str, str] = field(default_factory=dict)
    found: dict[str, str] = field(default_factory=dict)

    @property
    def variables(self) -> list[str]:
        return [name for name in self.given.variables if name not in self.aside]

    def assign(self, role: str, names: list[str]) -> None:
        taken = set(names)
        variables = [name for name in self.given.variables if name not in taken]
        roles: dict[str, Any] = {role: names, "variables": variables}
        self.given = replace(self.given, **roles)

    def set_aside(self, names: list[str], why: str) -> None:
        self.aside |= dict.fromkeys(set(names).intersection(self.variables), why)


def recognise(setting: Setting, chosen: bool) -> None:
    """Fill in what the user left unsaid. Variables that were `chosen` by name stay variables."""
    by_label = isinstance(setting.targets, str) and setting.targets == "labels"
    if setting.targets is None or (by_label and setting.control is None):
        _experiments(setting)
    elif isinstance(setting.targets, str):
        setting.set_aside([setting.targets], "holds the targets")
    _screen(setting, chosen)
    if not setting.given.instruments and not chosen:
        _genotypes(setting)
    _time(setting)


def _experiments(setting: Setting) -> None:
    """Look for labels that name their targets, among the instruments or else in any text."""
    given = setting.given
    guides = [name for name in given.own.attrs.get(GUIDES, ()) if name in given.own]
    if guides and set(given.instruments) in (set(), set(guides)):
        setting.assign("instruments", guides)
        setting.targets = "labels"
        setting.found["experiments"] = (
            f"The table has the counts of {counted(len(guides), 'guide')}, so the advice takes "
            "each for an intervention on its target."
        )
        return
    if len(given.instruments) > 1:
        return
    labels = _labels(given)
    genes = (set(given.variables) - set(labels)).union(
        *(n.values() for n in given.own.attrs.get(ALIASES, {}).values())
    )
    controls = {name: _controls(name, own, genes, setting.control) for name, own in labels.items()}
    naming = [name for name in labels if controls[name] is not None]
    # Of guides and their targets, the targets have fewer labels.
    pairs = (
        (column, target)
        for target in sorted(naming, key=lambda name: (len(labels[name]), name))
        for column in given.instruments or [*filter(_GUIDE.search, labels), target]
        if column in labels and _determines(given.frame, column, target)
    )
    if (pair := next(pairs, None)) is None:
        return
    (column, target), control = pair, controls[pair[1]]
    finer = column != target
    setting.assign("instruments", [column])
    setting.set_aside([target], "holds the targets")
    setting.targets = target if finer else "labels"
    stems = {label: guide_stem(label) for label in labels[target] if label not in (control or ())}
    if not finer and genes.isdisjoint(stems) and not genes.isdisjoint(stems.values()):
        setting.targets = stems
    if setting.control is None and control:
        setting.control = control[0] if len(control) == 1 else control
    setting.found["experiments"] = (
        f"The labels in {target!r} name their targets, so the advice takes each "
        f"{f'guide in {column!r}' if finer else 'label'} for an intervention"
        f"{f', with {listed(control, 3)} as the control' if control else ''}."
    )


def _determines(frame: pd.DataFrame, guide: str, target: str) -> bool:
    if guide == target:
        return True
    pairs = frame[[guide, target]].dropna().astype(str).drop_duplicates()
    return pairs[guide].is_unique


def _labels(given: Columns) -> dict[str, list[str]]:
    """The different labels in each column of text that could hold interventions."""
    found = {}
    for name in other_than_numeric(given.frame)[:_MOST_TRIED]:
        column = given.frame[name].dropna()
        if name not in given.covariates and is_categorical(column):
            with suppress(InputError), quiet():
                found[name] = read_labels(column, set(given.variables), Notes()).present
    return found


def _controls(name: str, labels: list[str], genes: set[str], stated: Any) -> list[str] | None:
    """The labels of untreated rows, or None unless the other labels name targets.

    They do if most are variables. Beside a control, one variable is enough in a column that is
    named for targets or guides, since a screen need not measure what it targets.
    """
    usual = usual_controls(labels, genes, numbered=True)
    others = [
        label
        for label in labels
        if label not in usual and genes.isdisjoint([label, guide_stem(label)])
    ]
    measured = len(labels) - len(usual) - len(others)
    if not measured or len(labels) < 2:
        return None
    if stated is not None and 2 * measured >= len(labels):
        return [label for label in labels if label in map(str, as_list(stated))]
    if not usual and len(others) == 1 < measured - 1:
        return others
    titled = _TARGET.search(name) or _GUIDE.search(name)
    return usual if not others or (usual and (titled or measured >= len(others))) else None


def _screen(setting: Setting, chosen: bool) -> None:
    """Tell genes from the columns that describe whole cells."""
    given = setting.given
    screen = screen_columns(given.frame, setting.variables, chosen=chosen)
    # Counts alone may be anything, such as a season's hits and runs.
    if screen is None or not (screen.depth or setting.targets is not None):
        return
    sentence = f"The variables are {'logged ' * screen.counts.logged}counts."
    if screen.depth:
        sentence += f" The sequencing depth is in {screen.depth!r}."
    taken = {*given.instruments, setting.rows.get("groups")}
    batches = [name for name in screen.batches if name not in taken]
    if batches and not given.covariates:
        setting.assign("covariates", batches)
        sentence += f" The lines adjust for the batches in {listed(batches)}."
    setting.set_aside(screen.set_aside, WHOLE_CELLS)
    if screen.set_aside or screen.depth:
        setting.found["counts"] = sentence


def _genotypes(setting: Setting) -> None:
    names = genotype_columns(setting.given.frame, setting.variables)
    if names and len(setting.variables) - len(names) >= 2:
        setting.assign("instruments", names)
        setting.found["genotypes"] = (
            f"The values in {listed(names, 3)} look like genotypes, so the advice takes those "
            "columns for instruments."
        )


def _time(setting: Setting) -> None:
    """Time is never a variable: it orders a series, and is otherwise adjusted for."""
    rows, frame = setting.rows, setting.given.frame
    if "time" in rows:
        rows["lags"] = "auto"
    elif (timed := time_columns(frame)) and rows.get("groups", timed.groups) == timed.groups:
        rows |= timed.options
    setting.set_aside(list(map(str, as_list(rows.get("time", [])))), "tells the time")
    setting.set_aside([rows.get("groups", "")], "tells the groups")
    calendar = calendar_columns(frame, setting.variables)
    if "lags" in rows or setting.given.covariates:
        setting.set_aside(calendar, "tells the time")
    elif years := [name for name in calendar if frame[name].dtype.kind in "iuf"]:
        setting.assign("covariates", years)
        setting.found["time"] = (
            f"Nothing measured can cause {listed(years)}, so the lines adjust for "
            f"{'it' if len(years) == 1 else 'them'}."
        )
