"""The part of a messy table that the methods accept, and why the rest is left out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.engine.statistics.correlation import EXACTLY, NEARLY, collinear_groups, pearson
from jupyter_causal.tables.matrices import Array, Table, numeric_table

# Pairs of columns are examined among this many, which keeps the advice to about a second.
MOST_PAIRED = 2000
FEW_VALUES = 10
_ENOUGH_ROWS = 10


@dataclass(frozen=True, eq=False)
class Survey:
    """`columns` has a row for each column; `variables` and `instruments` are the usable ones."""

    columns: pd.DataFrame
    variables: Table
    instruments: Table
    rows: int
    collinear: list[list[str]]
    nearly_collinear: list[list[str]]

    def where(self, field: str, *values: str) -> list[str]:
        """The usable variables whose `field` has one of the `values`."""
        own = self.columns.loc[list(self.variables.names), field]
        return list(own.index[own.isin(values)])


def survey(frame: pd.DataFrame, variables: list[str], instruments: list[str]) -> Survey:
    names = sorted([*variables, *instruments])
    absent = frame[names].isna().to_numpy()
    values = np.full(absent.shape, np.nan, order="F")
    problems: dict[str, str] = {}
    for at, name in enumerate(names):
        try:
            values[~absent[:, at], at] = _numbers(frame[name], absent[:, at])
        except InputError:
            problems[name] = "not numeric"
    missing = absent.sum(axis=0)
    for at, name in enumerate(names):
        if name not in problems and (problem := _problem(values[~absent[:, at], at])):
            problems[name] = problem
    usable = [at for at, name in enumerate(names) if name not in problems]
    complete, sparse = _complete_rows(absent, usable)
    problems |= {names[at]: "too many missing values" for at in sparse}
    if not complete.all():
        for at in set(usable) - set(sparse):
            if problem := _problem(values[complete, at]):
                problems[names[at]] = f"{problem} in the complete rows"
    whole = Table(tuple(names), values[complete])
    exact, near = _collinear(whole.select(sorted(set(variables) - set(problems))[:MOST_PAIRED]))
    problems |= {group[-1]: "collinear" for group in exact}

    kinds = [_kind(values[~absent[:, at], at]) for at in range(len(names))]
    columns = pd.DataFrame({"kind": kinds, "missing": missing}, names)
    columns.loc[[name for name in names if problems.get(name) == "not numeric"], "kind"] = "other"
    columns.insert(0, "role", np.where(columns.index.isin(instruments), "instrument", "variable"))
    columns["left_out"] = [problems.get(name, "") for name in names]
    kept = (whole.select(sorted(set(own) - set(problems))) for own in (variables, instruments))
    return Survey(columns, next(kept), next(kept), len(frame), exact, near)


def _numbers(column: pd.Series, absent: Array) -> Array:
    present = column[~absent] if absent.any() else column
    if column.dtype.kind in "biuf" or present.empty:
        return present.to_numpy(dtype=float)
    try:
        return numeric_table(present.to_frame(), 1).values[:, 0]
    except (TypeError, OverflowError) as error:  # Cells that hold lists, or huge integers.
        raise InputError(str(error)) from None


def _problem(values: Array) -> str:
    """Why the methods would refuse a column, or be misled by it."""
    if not len(values):
        return "empty"
    low, high = values.min(), values.max()
    size = max(-low, high)
    if np.isinf(size):
        return "infinite values"
    if high / 2 - low / 2 <= 2 * np.finfo(float).eps * size:
        return "constant"
    if not 1e-100 <= size <= 1e100:
        return "extreme values"
    if high - low + 1 == len(values) > _ENOUGH_ROWS and (np.diff(values) == 1).all():
        return "row number"
    return ""


def _kind(values: Array) -> str:
    if not len(values):
        return "empty"
    levels = len(np.unique(values))
    if levels == 2:
        return "binary"
    if values.min() >= 0 and (values == np.round(values)).all():
        return "count"
    return "discrete" if levels < min(FEW_VALUES, len(values) / 2) else "continuous"


def _complete_rows(absent: Array, usable: list[int]) -> tuple[Array, list[int]]:
    """Keep columns, fullest first, while half the rows of the fullest stay complete."""
    complete, sparse, floor = np.ones(len(absent), bool), [], 0.0
    for at in sorted(usable, key=absent.sum(axis=0).__getitem__):
        left = complete & ~absent[:, at]
        floor = floor or left.sum() / 2
        if left.sum() < floor:
            sparse.append(at)
        else:
            complete = left
    return complete, sparse


def _collinear(table: Table) -> tuple[list[list[str]], list[list[str]]]:
    """Exact groups, whose last members are to be left out, and then the near groups."""
    if len(table.names) < 2 or table.n < 4:
        return [], []
    names, matrix = list(table.names), pearson(table.values)
    exact: list[list[str]] = []
    # The margin leaves out whatever any method would call exactly collinear.
    while groups := collinear_groups(matrix, table.n, 100 * EXACTLY):
        gone: set[int] = set()
        for group in groups:
            if 1 - matrix[group[0], group[1]] ** 2 < 100 * EXACTLY:
                parts = [[group[0], copy] for copy in group[1:]]
            else:
                parts = [group] if gone.isdisjoint(group) else []
            exact += [[names[at] for at in part] for part in parts if part[-1] not in gone]
            gone.update(part[-1] for part in parts)
        kept = [at for at in range(len(names)) if at not in gone]
        names, matrix = [names[at] for at in kept], matrix[np.ix_(kept, kept)]
    return exact, [[names[at] for at in g] for g in collinear_groups(matrix, table.n, NEARLY)]
