"""Numeric instruments that mark treated rows: indicators, doses and the UMI counts of guides.

They become the indicators that a column of labels would give, so that an experiment has one
analysis however it is coded. Any function of a valid instrument is valid, so the worst that a wrong
reading can cost is power.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.coding import extended
from jupyter_causal.tables.roles.assignment import Roles
from jupyter_causal.tables.roles.labels import indicator_frame

# Treatments seldom share a row, or else each is rare. Genetic markers are neither.
_SHARED_ROWS, _RARE = 0.2, 0.15
# Doses come in a few levels, and counts in more.
_DOSE_LEVELS = 10
# Cell Ranger calls no guide from fewer UMIs. Background may make up this share of the calls.
_FEWEST_UMIS, _FALSE_CALLS = 3, 0.05


class _Column(NamedTuple):
    """The rows that are not zero, their values, and each value that occurs, with its count."""

    rows: np.ndarray
    values: np.ndarray
    levels: np.ndarray
    counts: np.ndarray


def as_treatments(roles: Roles, control: list[str], notes: Notes) -> Roles:
    """The roles with indicators as labels, or as they are if the instruments are not treatments.

    `control` names the instruments that are control guides.
    """
    n, names = len(roles.frame), roles.instruments
    found = _treated(roles, bool(control))
    if found is None:
        if control:
            raise InputError(
                f"control names {listed(control, 3)}, but the instruments do not mark treated "
                "rows, as indicators, doses or guide counts would. Leave it out."
            )
        return roles
    reading, treated = found
    if reading == "counts":
        notes.info(
            "guide-counts",
            "Called each cell's guides from their UMI counts.",
            f"The instruments were read as UMI counts of guides. A cell has a guide if its count "
            f"is at least {_FEWEST_UMIS}, and beyond the Poisson background of that guide. To call "
            "them otherwise, pass columns of 0 and 1.",
        )
    elif reading == "doses":
        notes.info(
            "doses",
            "Each dose counts as the treatment.",
            "The instruments were read as doses. The rows of all doses of a treatment are pooled, "
            "as those of a target's labels are.",
            warn=False,
        )
    rows = dict(zip(names, treated, strict=True))
    if unused := [name for name in names if not len(rows[name])]:
        notes.info(
            "unused-labels",
            f"No row has {listed(unused, 3)}.",
            f"No row has the treatment {listed(unused)}, which is left out.",
            columns=unused,
        )
    control = [name for name in control if len(rows[name])]
    left_out = {*control, *unused}
    if not (kept := [name for name in names if name not in left_out]):
        raise InputError("Every row is a control, which leaves no intervention.")
    gone, stays = set(names), set(kept)
    rest = blocks.select(roles.frame, [name for name in roles.frame.columns if name not in gone])
    return replace(
        roles,
        frame=extended(rest, [indicator_frame(_matrix([rows[name] for name in kept], n), kept)]),
        instruments=kept,
        labels=dict(zip(kept, kept, strict=True)),
        targets={name: aims for name, aims in roles.targets.items() if name in stays},
        unmeasured={name: aims for name, aims in roles.unmeasured.items() if name in stays},
        control=control,
        control_rows=_matrix([rows[name] for name in control], n).tocsr(),
    )


def _treated(roles: Roles, has_control: bool) -> tuple[str, list[np.ndarray]] | None:
    """How the columns are read, and the treated rows of each."""
    n, names = len(roles.frame), roles.instruments
    # A spread of the columns settles that a genome's SNPs are no treatments.
    if len(names) > 400 and not has_control:
        some = replace(roles, instruments=sorted(names)[:: len(names) // 200])
        if (sample := _treated(some, False)) is None:
            return sample
    columns = [_column(roles.frame[name]) for name in names]
    graded = max(len(column.levels) for column in columns) > 2
    alleles = graded and all(c.levels[0] >= 0 and c.levels[-1] <= 2 for c in columns)
    alleles = alleles and any(column.levels[-1] > 1 for column in columns)
    if graded and len(columns) == 1:
        return None
    for reading, treated in _readings(columns, n, graded):
        if treated is None:
            continue
        carried = np.bincount(np.concatenate(treated), minlength=n)
        shared, rare = np.mean(carried > 1), carried.mean() < _RARE * len(columns)
        if not shared or (not alleles and (shared < _SHARED_ROWS or rare or has_control)):
            return reading, treated
    return None


def _readings(
    columns: list[_Column], n: int, graded: bool
) -> Iterator[tuple[str, list[np.ndarray] | None]]:
    """Untreated rows have a count within the background, the lowest value or the commonest."""
    whole = all(c.levels[0] >= 0 and not (c.levels % 1).any() for c in columns)
    if whole and len(np.unique(np.concatenate([c.levels for c in columns]))) > _DOSE_LEVELS:
        calls = [column.rows[column.values >= _threshold(column)] for column in columns]
        yield "counts", calls if np.mean([len(rows) > 0 for rows in calls]) > 0.5 else None
    reading = "doses" if graded else "indicators"
    yield reading, [_other_than(column, column.levels[0], n) for column in columns]
    usual = [int(column.counts.argmax()) for column in columns]
    # Doses on both sides of the untreated one would cancel if they were pooled.
    if all(at in (0, len(c.levels) - 1) for at, c in zip(usual, columns, strict=True)):
        pairs = zip(usual, columns, strict=True)
        yield reading, [_other_than(column, column.levels[at], n) for at, column in pairs]


def _column(column: pd.Series) -> _Column:
    if blocks.is_sparse(column.dtype):
        stored: Any = column.array
        rows, values = stored.sp_index.to_int_index().indices, stored.sp_values
    else:
        rows, values = np.arange(len(column), dtype=np.int32), column.to_numpy(float)
    rows, values = rows[values != 0], values[values != 0].astype(float)
    levels, counts = np.unique(values, return_counts=True)
    if zeros := len(column) - len(rows):
        at = np.searchsorted(levels, 0)
        levels, counts = np.insert(levels, at, 0), np.insert(counts, at, zeros)
    return _Column(rows, values, levels, counts)


def _other_than(column: _Column, untreated: float, n: int) -> np.ndarray:
    if untreated == 0:
        return column.rows
    return np.setdiff1d(np.arange(n), column.rows[column.values == untreated], assume_unique=True)


def _threshold(column: _Column) -> float:
    """The least count at which a Poisson background would make few of the calls."""
    from scipy.special import pdtrc

    levels, counts = column.levels, column.counts
    below = counts.cumsum()
    quartile = levels[np.searchsorted(below, below[-1] / 4)]
    background = levels < _FEWEST_UMIS + 3 * quartile
    rate = np.average(levels[background], weights=counts[background])
    expected = counts[background].sum() * pdtrc(np.maximum(levels, 1) - 1, rate)
    clean = (levels >= _FEWEST_UMIS) & (expected <= _FALSE_CALLS * (below[-1] - below + counts))
    return float(levels[clean].min(initial=np.inf))


def _matrix(columns: list[np.ndarray], n: int) -> Any:
    from scipy.sparse import csc_array

    starts = np.cumsum([0, *map(len, columns)])
    rows = np.concatenate([np.empty(0, np.int32), *columns])
    return csc_array((np.ones(starts[-1], np.int8), rows, starts), shape=(n, len(columns)))
