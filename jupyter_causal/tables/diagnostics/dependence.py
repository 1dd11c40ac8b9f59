"""One quick look for rows that are not independent, which every method's p-values assume.

Dependent rows mislead a test when both of its variables share the dependence. The variance of
their correlation then grows by about ``2 r s`` for autocorrelations r and s (Bartlett's formula),
and by ``(m - 1) r s`` for correlations r and s within groups of m rows (Moulton's). So a pattern
is reported if it is significant in two variables, and adds a fifth to that variance.
"""

from __future__ import annotations

import numpy as np

from jupyter_causal.basics.errors import counted
from jupyter_causal.tables.convert.blocks import is_numeric, of_type
from jupyter_causal.tables.diagnostics.repeats import copied_rows, twin_rows
from jupyter_causal.tables.diagnostics.rows import (
    MOST_ROWS,
    Key,
    Rows,
    group_codes,
    keys_of,
    sort_keys,
)
from jupyter_causal.tables.diagnostics.scores import (
    ALARM,
    Groups,
    Scores,
    bends,
    floats_of,
    some_columns,
    standard_scores,
)

MIN_ROWS = 20
_MOST_COLUMNS = 20
_INFLATION = 0.2
# One series that drifts this slowly is reported even on its own.
_DRIFT = 0.8
_WITHIN = 0.1
_FEWEST_NAMED, _FEWEST_NUMBERED = 5, 10
_HARM = "The methods assume independent rows, so p-values may be too small and edges false."


def dependent_rows(rows: Rows) -> str | None:
    """What ties the rows together and what to do about it, or None if nothing is seen."""
    names = some_columns(rows.frame, rows.variables, _MOST_COLUMNS)
    if len(rows.frame) < MIN_ROWS or len(names) < 2:
        return None
    values = floats_of(rows.frame, names)
    if copies := copied_rows(values):
        return (
            f"{copies:,} of {len(values):,} rows repeat an earlier row, as after a merge on a key "
            f"that is not unique. {_HARM} If they are copies, keep one of each with "
            ".drop_duplicates()."
        )
    left = _adjusted(rows, Scores.of(names, values[:MOST_ROWS]))
    if left.dof < MIN_ROWS - 1 or not left.names:
        return None
    keys = keys_of(rows)
    if found := _grouped(left, keys, set(rows.variables)) or _in_sequence(rows, left, keys):
        return found
    # Rounded values lie on a lattice, whose distances have gaps of their own.
    if size := twin_rows(left.z[:, left.levels > min(len(left.z) / 20, 500) + 20]):
        return (
            f"The rows come in sets of about {size} that are nearly the same, like repeated "
            f"measurements of one subject. {_HARM} Average each subject's rows, or name the "
            "column that tells subjects apart in covariates=."
        )
    return None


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


def _grouped(left: Scores, keys: list[Key], variables: set[str]) -> str | None:
    found = []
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
        if (len(codes) / len(first) - 1) * share * _top_product(within) > _INFLATION:
            found.append(
                (not measured, round(share * within.sum(), 6), key.name, len(first), within)
            )
    if not found:
        return None
    *_, name, count, within = max(found, key=lambda entry: entry[:3])
    how = f"name {name!r}" if name else "make the ids a column and name it"
    return (
        f"Rows with the same {repr(name) if name else 'id'} ({counted(count, 'group')}) are alike "
        f"in {left.named(within)}, like repeated measurements. {_HARM} Average each group's rows, "
        f"or {how} in covariates=, as text or a Categorical, to compare rows within groups. "
        "peel_glm also takes groups=."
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
        basis = np.c_[bends(order, min(8, count // 3)), commonest]
    between, freedom = groups.beyond(basis)
    inside = np.maximum(np.einsum("ij,ij->j", z, z) - groups.sizes @ groups.means**2, 1e-9)
    between, inside = between / freedom, inside / (n - count)
    within = np.minimum((between - inside) * count / n, 1)
    sure = fdtrc(freedom, n - count, between / inside) < _each_of_two(level, z.shape[1])
    return np.where(sure & (within > _WITHIN), within, 0)


def _in_sequence(rows: Rows, left: Scores, keys: list[Key]) -> str | None:
    """Look along the rows as they stand, and in the order of any times or row numbers."""
    given = np.arange(len(left.z))
    orders = [(key, order) for key in keys if (order := key.order()) is not None]
    timed = [(key, order) for key, order in orders if key.is_time][:2]
    others = [(key, order) for key, order in orders if not key.is_time and (order != given).any()]
    for key, order in [*timed, (None, given), *others[:1]]:
        ordered = left.in_order(order, without=key.name if key else None)
        lag, size = _echo(ordered)
        # Sorting independent rows by an analysed column makes neighbours alike, and does no harm.
        if lag and not (key and key.is_time):
            ordered = ordered.net(sort_keys(rows, order))
            lag, size = _echo(ordered)
        if not lag:
            continue
        which = "Neighbouring rows" if lag == 1 else f"Rows that are {lag:,} apart"
        if key:
            which = (
                f"In the order of {repr(key.name) if key.name else 'their ids'}, {which.lower()}"
            )
        like = "a time series, or batches" if lag == 1 else "seasons, or subjects measured again"
        return (
            f"{which} are correlated in {ordered.named(size)} (up to {size.max():.2f}), like "
            f"{like}. {_HARM} For a series, analyse its changes in order of time, with "
            f".diff({lag if lag > 1 else ''}).dropna(). For batches or subjects, name their column "
            "in covariates=."
        )
    return None


def _echo(left: Scores) -> tuple[int, np.ndarray]:
    """The lag at which rows are correlated, or 0; and the sizes of the significant correlations."""
    from scipy import fft, special

    z, (n, p) = left.z, left.z.shape
    if not p:
        return 0, np.zeros(0)
    length = fft.next_fast_len(n + n // 2 + 1, real=True)
    spectrum = fft.rfft(z.T.astype(np.float32), length)
    lagged = np.maximum(fft.irfft(spectrum * spectrum.conj(), length)[:, 1 : n // 2 + 1], 0)
    strongest = 1 + int((lagged**2).sum(axis=0).argmax())
    for lag, tries in ((1, 1), (strongest, n // 2)):
        products = z[lag:] * z[:-lag]
        total = products.sum(axis=0)
        # Taking out many group means makes neighbours differ, by arithmetic.
        total = np.abs(total) if lag == 1 and left.dof > 0.9 * n else total
        # Its own terms give the sum's variance where a few of them carry it, as with rare events.
        variance = np.maximum(products.var(axis=0), 1) * (n - lag) * n / left.dof
        tail = special.ndtr(-total / np.sqrt(variance))
        size = np.where(tail < _each_of_two(ALARM / 2 / tries, p), np.minimum(total / n, 1), 0)
        drifts = (size > _DRIFT) & (tail < ALARM / tries / p) & (left.levels > 2)
        if 2 * _top_product(size) > _INFLATION or drifts.any():
            return lag, size
    return 0, np.zeros(p)


def _top_product(sizes: np.ndarray) -> float:
    return float(np.prod(np.sort(sizes)[-2:])) if len(sizes) > 1 else 0.0


def _each_of_two(level: float, columns: int) -> float:
    """Two columns must pass, but they may be near copies, so each is held to the whole level."""
    return 2 * level / max(columns, 2)
