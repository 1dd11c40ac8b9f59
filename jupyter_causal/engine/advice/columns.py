"""The part of a messy table that the methods accept, and why the rest is left out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.engine.advice.collinearity import Collinearity, collinearity
from jupyter_causal.engine.advice.recognition import Setting
from jupyter_causal.tables.convert import blocks, coding
from jupyter_causal.tables.convert.matrices import Array, Table
from jupyter_causal.tables.convert.numbers import faults, floats, holds_numbers, other_than_numeric
from jupyter_causal.tables.diagnostics.scores import floats_of
from jupyter_causal.tables.roles.missing import no_call_codes

FEW_VALUES = 10
_ROLES = "variable", "instrument", "covariate"
_ENOUGH_ROWS, _MOST_CELLS = 10, 10_000_000
_MOST_LEVELS, _ROWS_PER_LEVEL = 12, 5
_TEXT_PROBLEMS = {"other": "not numeric", "empty": "empty"}


@dataclass(frozen=True, eq=False)
class Survey:
    """`columns` has a row for each column. The lists name the usable ones, in order of name.

    `variables` are numbers, and `categories` are variables that only some methods take. `sample`
    has the variables that vary among its complete rows, which are all of them unless that would
    take much memory. Instruments or covariates may have `fillable` gaps. `positive` says that
    the variables of more than two values are all above 0.
    """

    columns: pd.DataFrame
    variables: list[str]
    categories: list[str]
    instruments: list[str]
    covariates: list[str]
    sample: Table
    rows: int
    complete: int
    fillable: bool
    positive: bool
    collinear: Collinearity

    def of_kind(self, *kinds: str) -> list[str]:
        own = self.columns.loc[self.variables, "kind"]
        return list(own.index[own.isin(kinds)])

    def without(self, names: Sequence[str]) -> Survey:
        variables, categories = (
            [n for n in own if n not in names] for own in (self.variables, self.categories)
        )
        sample = self.sample.select(name for name in self.sample.names if name not in names)
        return (
            replace(self, variables=variables, categories=categories, sample=sample)
            if names
            else self
        )

    @property
    def unusable(self) -> list[str]:
        return list(self.columns.index[self.columns["left_out"] != ""])

    def left_out(self, role: str) -> list[str]:
        chosen = (self.columns["role"] == role) & (self.columns["left_out"] != "")
        return list(self.columns.index[chosen])


def survey(setting: Setting, labelled: bool) -> Survey:
    """A single instrument holds labels if `labelled`, even if they are numbers."""
    given = setting.given
    roles = dict.fromkeys(given.variables, "variable")
    roles |= dict.fromkeys(given.instruments, "instrument")
    roles |= dict.fromkeys(given.covariates, "covariate")
    names, n = sorted(roles), len(given.frame)
    columns = pd.DataFrame({"role": [roles[name] for name in names], "kind": ""}, names)
    frame, text = _with_numbers(given.frame, roles, labelled)
    found = blocks.extent(frame, names)
    columns["missing"] = found.missing
    columns["left_out"] = _problems(found, n)
    if text:
        columns.loc[list(text), "kind"] = list(text.values())
        columns.loc[list(text), "left_out"] = [_TEXT_PROBLEMS.get(k, "") for k in text.values()]

    def usable(*own: str) -> list[str]:
        return list(columns.index[columns["role"].isin(own) & (columns["left_out"] == "")])

    def leave_out(those: Sequence[str], why: str) -> None:
        columns.loc[list(those), "left_out"] = why

    numbered = columns.index[found.high - found.low + 1 == n] if n > _ENOUGH_ROWS else []
    numbered = [name for name in numbered if name not in text]
    leave_out(
        [name for name in numbered if (np.diff(floats(frame[name])) == 1).all()], "row number"
    )
    columns.loc[list(setting.aside), "left_out"] = list(setting.aside.values())
    gaps = columns["missing"]
    helpers = usable("instrument", "covariate")
    leave_out(gaps[helpers].index[gaps[helpers] > n / 2], "too many missing values")
    needed = [*usable("variable"), *(name for name in helpers if text.get(name) == "labels")]
    complete, sparse = _complete_rows(frame, gaps[needed])
    leave_out(sparse, "too many missing values")
    if not complete.all():
        frame = blocks.take_rows(frame, np.flatnonzero(complete))
        numbers = [name for name in usable(*_ROLES) if name not in text]
        problems = _problems(blocks.extent(frame, numbers), len(frame))
        for problem in set(problems) - {""}:
            those = [numbers[at] for at in np.flatnonzero(problems == problem)]
            leave_out(those, f"{problem} in the complete rows")
        single = [name for name in usable(*_ROLES) if name in text and _is_one(frame[name])]
        leave_out(single, "constant in the complete rows")

    numbers = [name for name in names if name not in text]
    step = max(1, len(frame) * len(usable("variable")) // _MOST_CELLS)
    thinned = blocks.take_rows(frame, np.arange(0, len(frame), step)) if step > 1 else frame
    columns.loc[numbers, "kind"] = _kinds(thinned, numbers)
    sample = varying(thinned, [name for name in usable("variable") if name not in text])
    labels = [name for name in usable("variable") if name in text]
    tied = collinearity(sample, thinned, usable("covariate"), labels)
    if "lags" in setting.rows:  # Any two series that always rise have the same ranks.
        tied = replace(tied, ranked=[])
    leave_out([group[-1] for group in tied.exact], "collinear")
    leave_out([group[-1] for group in tied.ranked], "collinear after ranking")
    variables = [name for name in usable("variable") if name not in text]
    helpers = [name for name in usable("instrument", "covariate") if text.get(name) != "labels"]
    return Survey(
        columns,
        variables,
        [name for name in usable("variable") if name in text],
        usable("instrument"),
        usable("covariate"),
        sample.select(sorted(set(sample.names) & set(variables))),
        n,
        len(frame),
        bool(gaps[helpers].any() or no_call_codes(frame, helpers)),
        bool(((found.low > 0) | (columns["kind"] == "binary"))[variables].all()),
        tied,
    )


def _with_numbers(
    frame: pd.DataFrame, roles: dict[str, str], labelled: bool
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The frame with numbers for what spells them, and the kinds of the remaining text."""
    acting = [name for name, role in roles.items() if role == "instrument"]
    converted, text = {}, dict.fromkeys(acting if labelled and len(acting) == 1 else (), "labels")
    for name in other_than_numeric(frame, [name for name in roles if name not in text]):
        column = frame[name]
        try:
            if (kind := _kind_of_text(column, roles[name])) is None:
                converted[name] = floats(column)
            elif kind == "genotypes":
                coded = _genotypes(name, coding.categories(column))
                converted[name] = pd.Series(coded and coded.values[:, 0], column.index)
            else:
                text[name] = kind
        except (InputError, TypeError, OverflowError):  # Lists, stray words or huge integers.
            text[name] = "other"
    return blocks.replaced(frame, [pd.DataFrame(converted)] if converted else []), text


def _kind_of_text(column: pd.Series, role: str) -> str | None:
    """None for plain numbers."""
    if column.isna().all():
        return "empty"
    if not coding.is_categorical(column):
        return None if holds_numbers(column) else "other"
    if role == "instrument" and holds_numbers(column):
        return None
    if role == "instrument" and isinstance(column.dropna().iloc[0], list | tuple | set):
        return "labels"
    found = coding.categories(column)
    levels, n = len(found.levels), int((found.codes >= 0).sum())
    if levels < 2:
        return "other"
    if role == "instrument" and _genotypes(str(column.name), found):
        return "genotypes"
    coding.refuse_measurements(str(column.name), found)
    if role == "instrument":
        return "labels"
    most = n / 2 if role == "covariate" else min(_MOST_LEVELS, n / _ROWS_PER_LEVEL)
    if levels <= most:
        return "category"
    return None if holds_numbers(column) and role == "variable" else "other"


def _genotypes(name: str, found: coding.Categories) -> coding.Coded | None:
    return coding.as_written_counts(name, found) or coding.as_genotypes(name, found)


def _is_one(column: pd.Series) -> bool:
    return column.dropna().map(str).nunique() < 2


def _problems(found: blocks.Extent, n: int) -> Array:
    """Why the methods would refuse each column of numbers, or ""."""
    reasons = {"empty": found.missing == n, **faults(found.low, found.high)}
    return np.select(list(reasons.values()), list(reasons), "").astype(object)


def _kinds(frame: pd.DataFrame, names: list[str]) -> list[str]:
    kinds: list[str] = []
    for _, values in blocks.blocks(frame, names):
        values = np.sort(values, axis=0)
        present = (~np.isnan(values)).sum(axis=0)
        levels = 1 + (values[1:] > values[:-1]).sum(axis=0)
        counts = ~((values < 0) | (values > np.floor(values))).any(axis=0)
        few = levels < np.minimum(FEW_VALUES, present / 2)
        options = {"empty": present == 0, "binary": levels == 2, "count": counts, "discrete": few}
        kinds += np.select(list(options.values()), list(options), "continuous").tolist()
    return kinds


def _complete_rows(frame: pd.DataFrame, gaps: pd.Series) -> tuple[Array, list[str]]:
    """Keep columns, fullest first, while half the rows of the fullest stay complete."""
    complete, sparse = np.ones(len(frame), bool), []
    floor = (len(frame) - gaps.min()) / 2
    for name in gaps[gaps > 0].sort_values(kind="stable").index:
        left = complete & np.asarray(frame[name].notna())
        if left.sum() < floor:
            sparse.append(name)
        else:
            complete = left
    return complete, sparse


def varying(frame: pd.DataFrame, names: list[str]) -> Table:
    """Those of the complete columns `names` that are not constant."""
    values = floats_of(frame, names)
    varies = np.flatnonzero((values != values[:1]).any(axis=0))
    return Table(tuple(names[at] for at in varies), values[:, varies])
