"""One quick look for rows that are not independent, which every method's p-values assume.

Dependent rows mislead a test when both of its variables share the dependence. The variance of
their correlation then grows by about ``2 r s`` for autocorrelations r and s (Bartlett's formula),
and by ``(m - 1) r s`` for correlations r and s within groups of m rows (Moulton's). So a pattern
is reported if it is significant in two variables, and adds a fifth to that variance.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from jupyter_causal.basics.errors import counted, listed
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.notes import Note
from jupyter_causal.tables.convert.blocks import is_numeric, of_type
from jupyter_causal.tables.convert.frames import measured_columns
from jupyter_causal.tables.diagnostics.repeats import copied_rows, twin_rows
from jupyter_causal.tables.diagnostics.rows import (
    MOST_ROWS,
    Key,
    Rows,
    constant_within,
    group_codes,
    keys_of,
    sort_keys,
)
from jupyter_causal.tables.diagnostics.scores import (
    ALARM,
    INFLATION,
    Groups,
    Scores,
    each_of_two,
    floats_of,
    linear_spline,
    some_columns,
    standard_scores,
    top_product,
)
from jupyter_causal.tables.diagnostics.serial import autocorrelation, leading_pair, like_a_series
from jupyter_causal.tables.diagnostics.time_columns import calendar_columns, time_columns

DEPENDENCE = ("copied-rows", "grouped-rows", "correlated-rows", "twin-rows", "time-series", "panel")
"""The codes of the notes on dependent rows."""

MIN_ROWS = 20
_MOST_COLUMNS = 20
_WITHIN = 0.1
_FEWEST_NAMED, _FEWEST_NUMBERED = 5, 10
_HARM = "The methods assume independent rows, so p-values may be too small and edges false."


def dependent_rows(rows: Rows) -> Note | None:
    """What ties the rows together and what to do about it, or None if nothing is seen."""
    names = some_columns(rows.frame, rows.variables, _MOST_COLUMNS)
    if len(rows.frame) < MIN_ROWS or len(names) < 2:
        return None
    values = floats_of(rows.frame, names)
    if copies := copied_rows(values):
        labelled = not set(rows.instruments).isdisjoint(rows.adjusted)
        return Note(
            "copied-rows",
            "invalid",
            f"{copies:,} of {len(values):,} rows repeat an earlier row.",
            f"{copies:,} of {len(values):,} rows repeat an earlier row, as after a merge on a key "
            f"that is not unique. {_HARM} If they are copies, keep one of each with "
            ".drop_duplicates(), after leaving out any column that numbers them."
            + " A row that is listed under several labels needs them in one cell, as 'A+B'."
            * labelled,
        )
    raw = Scores.of(names, values[:MOST_ROWS])
    left = _adjusted(rows, raw)
    if left.dof < MIN_ROWS - 1 or not left.names:
        return None
    keys = keys_of(rows)
    if (
        found := _grouped(rows, left, keys)
        or _in_sequence(rows, left, raw, keys)
        or _leading(rows, left)
    ):
        return _in_time(rows, found)
    # Rounded values lie on a lattice, whose distances have gaps of their own.
    if size := twin_rows(left.z[:, left.levels > min(len(left.z) / 20, 500) + 20]):
        return Note(
            "twin-rows",
            "invalid",
            f"The rows come in sets of about {size} that are nearly the same.",
            f"The rows come in sets of about {size} that are nearly the same, like repeated "
            f"measurements of one subject. {_HARM} Add a column that tells the subjects apart, "
            "and name it in groups=.",
        )
    return None


def _in_time(rows: Rows, found: Note) -> Note:
    """The note on a time series or a panel, if the table is one, and otherwise the one `found`."""
    if (timed := time_columns(rows.whole)) is None:
        return found
    what = f"a panel of {timed.groups!r}" if timed.groups else "a time series"
    what += f", in the order of {listed(timed.time) or 'the dates in the index'}"
    options = timed.options
    if rows.instruments:
        # The methods with instruments have no lags.
        options = {"groups": timed.groups} if timed.groups else {}
    way_out = "This method has no lags: analyse the changes, with .diff().dropna()."
    if options:
        spelt = ", ".join(f"{name}={value!r}" for name, value in options.items())
        way_out = f"Pass {spelt} to model that, in a method that has those options."
    return replace(
        found,
        code="panel" if timed.groups else "time-series",
        summary=f"The rows are {what}, and are not independent.",
        detail=f"The rows are {what}. {found.detail.partition(_HARM)[0]}{_HARM} {way_out}",
        remedy=_remedy(rows, options),
    )


def _remedy(rows: Rows, options: dict[str, Any]) -> dict[str, Any] | None:
    """The options, and with them `variables` if some can no longer be analysed."""
    groups, columns = options.get("groups"), rows.whole.columns
    keys = {*as_list(options.get("time", [])), groups}
    indexed = groups is not None and groups not in columns
    covariate = groups in rows.adjusted and groups not in rows.variables
    if not options or covariate or (indexed and rows.instruments):
        return None
    gone = set(calendar_columns(rows.frame, list(rows.variables)) if "lags" in options else ())
    if groups is not None and not rows.instruments:
        ids = rows.whole.index.get_level_values(groups) if indexed else rows.whole[groups]
        gone.update(constant_within(rows.frame, rows.variables, group_codes(ids)[rows.kept]))
    taken = {*rows.variables, *rows.instruments, *rows.adjusted}
    by_default = taken.issuperset(measured_columns(rows.whole))
    kept = [name for name in rows.variables if name not in gone | keys]
    if len(kept) < 2:
        return None
    if gone - keys or (len(kept) < len(rows.variables) and not by_default):
        return options | {"variables": kept}
    return options


def _adjusted(rows: Rows, scores: Scores) -> Scores:
    """Take out the covariates, the labels, and the instruments that mark runs of rows."""
    frame, n = rows.frame, len(scores.z)
    numbers = of_type(frame, is_numeric, rows.adjusted)
    factors = [group_codes(frame[name].iloc[:n]) for name in sorted({*rows.adjusted} - {*numbers})]
    if 0 < len(rows.instruments) <= min(n, 1000):
        marks, runs = of_type(frame, is_numeric, rows.instruments), np.zeros(n - 1, bool)
        for at in range(0, len(marks), 100):
            values = floats_of(frame, marks[at : at + 100], slice(n))
            changes = values[1:] != values[:-1]
            runs |= changes[:, changes.sum(axis=0) <= min(10, n // 20)].any(axis=1)
        factors += [np.r_[0, runs.cumsum()]] if runs.any() else []
    return scores.net(standard_scores(floats_of(frame, numbers, slice(n))), factors)


def _grouped(rows: Rows, left: Scores, keys: list[Key]) -> Note | None:
    found, variables = [], set(rows.variables)
    for key in keys:
        codes = group_codes(key.values)
        shared = (np.bincount(codes)[codes] > 1) & ~key.values.isna()
        _, first, codes = np.unique(codes[shared], return_index=True, return_inverse=True)
        numbered, share = is_numeric(key.values.dtype), shared.mean()
        if len(first) < (_FEWEST_NUMBERED if numbered else _FEWEST_NAMED):
            continue
        if (measured := numbered and not key.is_id) and share < 0.5:
            continue
        position = key.values[shared][first].to_numpy(float) if measured else None
        if position is not None and key.name in variables and not _like_ids(position, codes):
            continue
        within = _within(left.z[shared], codes, position, ALARM / len(keys))
        # A 0/1 column that follows a measurement or a time was most likely made from it.
        within[((left.levels == 2) & measured) | (np.array(left.names) == key.name)] = 0
        # Rows that are alone in their group dilute the harm.
        if (len(codes) / len(first) - 1) * share * top_product(within) > INFLATION:
            found.append(
                (not measured, round(share * within.sum(), 6), key.name, len(first), within)
            )
    if not found:
        return None
    *_, name, count, within = max(found, key=lambda entry: entry[:3])
    label = repr(name) if name else "id"
    how = f"Pass groups={name!r}" if name else "Make the ids a column, and name it in groups=,"
    return Note(
        "grouped-rows",
        "invalid",
        f"Rows with the same {label} are alike, and are not independent.",
        f"Rows with the same {label} ({counted(count, 'group')}) are alike in "
        f"{left.named(within)}, like repeated measurements. {_HARM} {how} to allow for that.",
        (name,) if name else (),
        _remedy(rows, {"groups": name} if name else {}),
    )


def _like_ids(levels: np.ndarray, codes: np.ndarray) -> bool:
    """Ids are mostly numbered in turn, or occur equally often. A measurement's ties are neither."""
    in_turn = (np.diff(np.sort(levels)) == 1).mean() > 0.8
    return bool(in_turn or np.bincount(np.bincount(codes)).max() > 0.7 * len(levels))


def _within(
    z: np.ndarray, codes: np.ndarray, position: np.ndarray | None, level: float
) -> np.ndarray:
    """Each column's correlation within groups, or 0 if it is slight.

    A key with a `position` may be a measurement, so a smooth trend in it does not count, nor does
    a jump at its commonest value, such as no income.
    """
    from scipy.special import fdtrc

    groups = Groups.of(codes, z)
    n, count = len(z), len(groups.sizes)
    basis = np.ones((count, 1))
    if position is not None:
        order = position.argsort().argsort().astype(float)
        commonest = np.arange(count) == groups.sizes.argmax()
        basis = np.c_[linear_spline(order, min(8, count // 3)), commonest]
    between, freedom = groups.beyond(basis)
    inside = np.maximum(np.einsum("ij,ij->j", z, z) - groups.sizes @ groups.means**2, 1e-9)
    between, inside = between / freedom, inside / (n - count)
    within = np.minimum((between - inside) * count / n, 1)
    sure = fdtrc(freedom, n - count, between / inside) < each_of_two(level, z.shape[1])
    return np.where(sure & (within > _WITHIN), within, 0)


def _in_sequence(rows: Rows, left: Scores, raw: Scores, keys: list[Key]) -> Note | None:
    """Look along the rows as they stand, and in the order of any times or row numbers."""
    given = np.arange(len(left.z))
    orders = [(key, order) for key in keys if (order := key.order()) is not None]
    timed = [(key, order) for key, order in orders if key.is_time][:2]
    others = [(key, order) for key, order in orders if not key.is_time and (order != given).any()]
    for key, order in [*timed, (None, given), *others[:1]]:
        ordered = left.in_order(order, without=key.name if key else None)
        lag, size = autocorrelation(ordered)
        # Sorting independent rows by an analysed column makes neighbours alike, and does no harm.
        if lag and not (key and key.is_time):
            ordered = ordered.net(sort_keys(rows, order))
            lag, size = autocorrelation(ordered)
        if not lag:
            continue
        which = "Neighbouring rows" if lag == 1 else f"Rows that are {lag:,} apart"
        if key:
            which = (
                f"In the order of {repr(key.name) if key.name else 'their ids'}, {which.lower()}"
            )
        series = lag == 1 and (like_a_series(ordered, raw) or leading_pair(ordered) is not None)
        like = "a time series" if series else "batches"
        step = "analyse .diff().dropna()" if rows.instruments else "pass lags='auto'"
        if lag > 1:
            like = "seasons, or subjects measured again"
            step += "" if rows.instruments else f" and seasons={lag}"
        way_out = (
            f"For a series, put the rows in order of time and {step}. For batches or subjects, "
            "name the column of their ids in groups=."
        )
        return Note(
            "correlated-rows",
            "invalid",
            f"{which} are correlated, like {like}.",
            f"{which} are correlated in {ordered.named(size)} (up to {size.max():.2f}), like "
            f"{like}. {_HARM} {way_out}",
            remedy={"lags": "auto"} if series and not key and not rows.instruments else None,
        )
    return None


def _leading(rows: Rows, left: Scores) -> Note | None:
    if rows.instruments or (pair := leading_pair(left)) is None:
        return None
    seen = f"{pair[0]!r} predicts {pair[1]!r} in the next row, as in a time series."
    detail = f"{seen} {_HARM} If the rows are in order of time, pass lags='auto'."
    return Note("correlated-rows", "caution", seen, detail, pair, {"lags": "auto"})
