"""Instruments as numbers: genotypes as allele counts, and labels as indicators."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.convert.blocks import select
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
from jupyter_causal.tables.roles.targets import Stated


@dataclass(frozen=True)
class Labelled:
    """For each column of labels its indicators; for each indicator its label; the controls."""

    groups: dict[str, list[str]]
    labels: dict[str, str]
    control: list[str]


def code_instruments(
    frame: pd.DataFrame, names: list[str], control: Any, stated: Stated, notes: Notes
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
            labels = asked or spoken_of or bool(labelling.usual_controls(found.levels, ()))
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
    return with_coded(frame, coded, notes), labelled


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
    meant = {*variables, *stated.names}
    known = meant | {spelling(label) for label in ([] if control is None else as_list(control))}
    columns = [labelling.read_labels(frame[name], known, notes) for name in names]
    baseline = [] if control is None else labelling.control_labels(control, columns)
    parts, groups = [], {}
    labels: dict[str, str] = {}
    for column in columns:
        if control is None and not stated.by_label:
            baseline += _guessed_control(column, meant, notes)
        labelling.warn_of_lookalikes(column, known | {*baseline}, baseline, notes)
        part, kept = labelling.indicators(column, set(baseline))
        parts.append(part)
        groups[column.column] = list(part.columns)
        labels |= zip(part.columns, kept, strict=True)
    rest = select(frame, [name for name in frame.columns if name not in groups])
    return extended(rest, parts), Labelled(groups, labels, baseline)


def _guessed_control(column: labelling.Labels, meant: set[str], notes: Notes) -> list[str]:
    guess = labelling.usual_controls(column.present, meant)
    if guess:
        told = f"with {listed(guess)} taken for the control. Pass control= to choose."
    else:
        told = "with no control. If one label marks untreated rows, name it in control=."
    notes.warn(f"Coded {column.column!r} as an indicator for each label, {told}")
    return guess
