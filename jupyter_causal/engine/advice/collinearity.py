"""Columns that others determine, on any scale on which a line may analyse them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jupyter_causal.engine.statistics.correlation import EXACTLY, NEARLY, collinear_groups, pearson
from jupyter_causal.tables.convert.coding import categories, is_categorical
from jupyter_causal.tables.convert.matrices import Table, standardised
from jupyter_causal.tables.convert.ranks import normal_scores
from jupyter_causal.tables.diagnostics.scores import floats_of

# Pairs of columns are examined among this many, which keeps the advice to about a second.
MOST_PAIRED = 2000
_ROWS_FOR_RANKS = 20


@dataclass(frozen=True)
class Collinearity:
    """The last of each `exact` group is to be left out, and so is the last of each `ranked` one.

    Those are collinear after ranking, as a column and its logarithm are.
    """

    exact: list[list[str]]
    ranked: list[list[str]]
    near: list[list[str]]


def collinearity(
    sample: Table, frame: pd.DataFrame, covariates: list[str], labelled: list[str]
) -> Collinearity:
    """`frame` has the sample's rows of the covariates, and of the `labelled` variables."""
    table = sample.select(sample.names[:MOST_PAIRED])
    others = _as_numbers(frame, [*covariates, *labelled])

    def groups_of(own: Table) -> tuple[list[list[str]], list[list[str]]]:
        names, values = others.names + own.names, np.hstack([others.values, own.values])
        exact, near = exact_and_near(Table(names, values))
        exact, near = ([list(dict.fromkeys(g)) for g in groups] for groups in (exact, near))
        return [g for g in exact if g[-1] not in covariates], [g for g in near if len(g) > 1]

    exact, near = groups_of(table)
    table = table.select(sorted(set(table.names) - {group[-1] for group in exact}))
    if table.n < _ROWS_FOR_RANKS or not table.names:
        return Collinearity(exact, [], near)
    # The more skewed of a pair comes last, and goes.
    skewness = np.abs((standardised(table.values)[0] ** 3).mean(axis=0)).round(6)
    table = table.select(table.names[at] for at in skewness.argsort(kind="stable"))
    gone = {group[-1] for group in exact}
    ranked = groups_of(Table(table.names, normal_scores(table.values)))[0]
    ranked = [group for group in ranked if group[-1] not in gone]
    gone |= {group[-1] for group in ranked}
    return Collinearity(exact, ranked, [group for group in near if gone.isdisjoint(group)])


def _as_numbers(frame: pd.DataFrame, names: list[str]) -> Table:
    """A category's indicators all bear its name."""
    owners: list[str] = []
    parts = [np.empty((len(frame), 0))]
    for name in names:
        if is_categorical(frame[name]):
            found = categories(frame[name])
            values = (found.codes[:, None] == np.arange(1, len(found.levels))).astype(float)
        else:
            values = floats_of(frame, [name])
            values = np.nan_to_num(values - np.nan_to_num(values).mean())
        values = values[:, (values != values[:1]).any(axis=0)]
        if len(owners) + values.shape[1] <= min(MOST_PAIRED, len(frame) // 2):
            owners += [name] * values.shape[1]
            parts.append(values)
    return Table(tuple(owners), np.hstack(parts))


def exact_and_near(table: Table) -> tuple[list[list[str]], list[list[str]]]:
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
