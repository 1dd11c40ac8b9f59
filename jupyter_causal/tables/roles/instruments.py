"""Instruments as numbers: genotypes as allele counts, and labels as indicators."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.convert.blocks import replaced, select
from jupyter_causal.tables.convert.coding import (
    Coded,
    as_one_number,
    as_written_counts,
    categories,
    extended,
    is_categorical,
    refuse_measurements,
    spelling,
    with_coded,
)
from jupyter_causal.tables.convert.numbers import holds_numbers, other_than_numeric
from jupyter_causal.tables.roles import labels as labelling
from jupyter_causal.tables.roles.controls import control_labels, usual_controls
from jupyter_causal.tables.roles.targets import Stated


@dataclass(frozen=True)
class Labelled:
    """For each column of labels its indicators; for each indicator its label; the controls.

    `control_rows` are sparse indicators ``[row, control]``.
    """

    groups: dict[str, list[str]]
    labels: dict[str, str]
    control: list[str]
    control_rows: Any = None


def code_instruments(
    frame: pd.DataFrame, names: list[str], control: Any, stated: Stated, missing: str, notes: Notes
) -> tuple[pd.DataFrame, list[str]]:
    """Code the instruments that are one number each, and name those that are labels."""
    asked = control is not None or stated.by_label
    text = other_than_numeric(frame, names)
    mentioned = stated.names if text else set()
    coded: dict[str, Coded] = {}
    labelled = []
    for name in text:
        column = frame[name]
        if holds_numbers(column) or not is_categorical(column):
            continue
        try:
            found = categories(column)
        except InputError:  # Its cells are lists of labels.
            labelled.append(name)
            continue
        one = as_written_counts(name, found) or as_one_number(name, found)
        spoken_of = not mentioned.isdisjoint(found.levels) and name not in mentioned
        if one and one.kind == "genotypes":
            labels = asked and len(names) == 1
        else:
            labels = asked or spoken_of or bool(usual_controls(found.levels, ()))
        if one and not labels:
            coded[name] = one
        else:
            refuse_measurements(name, found)
            labelled.append(name)
    if control is not None and not labelled:
        if len(names) > 1:
            raise InputError(
                f"control={control!r} needs a column of labels, but the instruments "
                f"{listed(names, 3)} are numbers. Leave it out, or name one column."
            )
        labelled = names
    if control is None or "" not in map(spelling, as_list(control)):
        frame = _blanks_as_missing(frame, labelled, missing)
    return with_coded(frame, coded, notes), labelled


def _blanks_as_missing(frame: pd.DataFrame, names: list[str], missing: str) -> pd.DataFrame:
    """A row whose guide was not called may have any guide, so it is no control."""
    for name in names:
        column = labelling.without_blanks(frame[name])
        if blank := int(column.isna().sum() - frame[name].isna().sum()):
            if missing == "error":
                raise InputError(
                    f"{name!r} is blank in {counted(blank, 'row')}, and a blank label is missing. "
                    "Pass missing='drop' to leave those rows out. If they were left untreated, "
                    "name '' in control=.",
                    remedy={"missing": "drop"},
                )
            frame = replaced(frame, [column.to_frame()])
    return frame


def code_labels(
    frame: pd.DataFrame,
    names: list[str],
    control: Any,
    stated: Stated,
    variables: Collection[str],
    notes: Notes,
) -> tuple[pd.DataFrame, Labelled]:
    """Put indicators in place of the complete columns of labels `names`."""
    if not names:
        return frame, Labelled({}, {}, [])
    listed_controls = stated.controls(control, variables)
    asked = [] if control is None else [spelling(label) for label in as_list(control)]
    # A guide table may spell a guide as its indicator, "column=label".
    spelt = {key.removeprefix(f"{name}=") for key, _ in stated.pairs for name in names[:20]}
    meant = {*variables, *stated.names, *spelt}
    known = meant | {*asked}
    columns = [labelling.read_labels(frame[name], known, notes) for name in names]
    present = sorted({label for column in columns for label in column.present})
    baseline = stated_controls(asked, present, stated, variables, listed(names), notes)
    parts, groups = [], {}
    labels: dict[str, str] = {}
    for column in columns:
        if control is None and not stated.by_label and not listed_controls:
            baseline += _guessed_control(column, meant, notes)
        labelling.note_lookalikes(column, known | {*baseline}, baseline, notes)
        part, kept = labelling.indicators(column, set(baseline))
        parts.append(part)
        groups[column.column] = list(part.columns)
        labels |= zip(part.columns, kept, strict=True)
    rest = select(frame, [name for name in frame.columns if name not in groups])
    baseline = list(dict.fromkeys(baseline))
    carried: Any = sum(column.matrix(baseline) for column in columns)
    if "" in asked:
        baseline, carried = [*baseline, ""], None
    return extended(rest, parts), Labelled(groups, labels, baseline, carried)


def stated_controls(
    asked: list[str],
    present: list[str],
    stated: Stated,
    variables: Collection[str],
    where: str,
    notes: Notes,
) -> list[str]:
    """The labels `present` that `control=` names, or that a guide table gives no real target."""
    untargeted, occurring = stated.controls(asked, variables), set(present)
    words = {target for key, target in stated.pairs if key in occurring and key in untargeted}
    genes = {*variables, *stated.aliases}
    named = control_labels(
        [word for word in asked if word not in words or word in occurring],
        present,
        genes | (stated.names - {*untargeted, *words}),
        where,
        notes,
    )
    if unnamed := [key for key in untargeted if key in occurring and key not in named]:
        notes.info(
            "control-guides",
            f"Took {counted(len(unnamed), 'guide')} with no real target for controls.",
            f"Took {listed(unnamed)} for controls, since their target is {listed(sorted(words))}.",
            warn=False,
        )
    return named + unnamed


def _guessed_control(column: labelling.Labels, meant: set[str], notes: Notes) -> list[str]:
    guess = usual_controls(column.present, meant, numbered=True)
    if guess:
        summary = f"Took {listed(guess, 3)} for the control."
        told = f"with {listed(guess)} taken for the control. Pass control= to choose."
    else:
        summary = f"No label of {column.column!r} is the control."
        told = "with no control. If one label marks untreated rows, name it in control=."
    notes.info(
        "guessed-control" if guess else "no-control",
        summary,
        f"Coded {column.column!r} as an indicator for each label, {told}",
        columns=[column.column],
    )
    return guess
