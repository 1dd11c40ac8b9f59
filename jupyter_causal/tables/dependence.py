"""One quick look for rows that are not independent, which every method's p-values assume.

Dependent rows mislead a test when both of its variables share the dependence. The variance of
their correlation then grows by about ``2 r s`` for autocorrelations r and s (Bartlett, 1935), and
by ``(m - 1) r s`` for correlations r and s within groups of m rows (Moulton, 1986). So a pattern
is reported if it is significant in two variables, and adds a fifth to that variance.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted, listed
from jupyter_causal.tables.blocks import is_numeric, is_sparse, of_type
from jupyter_causal.tables.repeats import copied_rows, twin_rows
from jupyter_causal.tables.scores import (
    ALARM,
    Groups,
    bends,
    floats_of,
    normal_scores,
    some_columns,
)

MIN_ROWS = 20
_MOST_ROWS, _MOST_COLUMNS, _MOST_KEYS = 30_000, 20, 24
_INFLATION = 0.2
# One series that drifts this slowly is reported even on its own.
_DRIFT = 0.8
_WITHIN = 0.1
_FEWEST_NAMED, _FEWEST_NUMBERED = 5, 10
_TIME = re.compile(r"(.*[\W_])?(t|time|date|day|week|month|quarter|year|period|timestamp)", re.I)
_HARM = "The methods assume independent rows, so p-values may be too small and edges false."


@dataclass(frozen=True)
class Rows:
    """The rows to examine.

    `frame` has the analysed columns, and `whole` all that the user gave, in which `kept` are the
    positions of the frame's rows. Whatever the `adjusted` columns explain is no dependence.
    """

    frame: pd.DataFrame
    variables: Sequence[str]
    instruments: Sequence[str]
    adjusted: Sequence[str]
    whole: pd.DataFrame
    kept: np.ndarray


@dataclass(frozen=True)
class _Residuals:
    names: list[str]
    z: np.ndarray
    dof: int

    def named(self, size: np.ndarray) -> str:
        return listed(
            (self.names[j] for j in np.argsort(-size.round(6), kind="stable") if size[j]), 3
        )


def dependent_rows(rows: Rows, most_columns: int = _MOST_COLUMNS) -> str | None:
    """What ties the rows together and what to do about it, or None if nothing is seen."""
    names = some_columns(rows.frame, rows.variables, most_columns)
    if len(rows.frame) < MIN_ROWS or len(names) < 2:
        return None
    values = floats_of(rows.frame, names)
    if copies := copied_rows(values):
        return (
            f"{copies:,} of {len(values):,} rows repeat an earlier row, as after a merge on a key "
            f"that is not unique. {_HARM} Keep one of each, with .drop_duplicates()."
        )
    values = values[:_MOST_ROWS]
    left = _adjusted(rows, _Residuals(names, normal_scores(values), len(values) - 1))
    if left.dof < MIN_ROWS - 1 or not left.names:
        return None
    keys = list(_keys(rows))
    if found := _grouped(left, keys) or _in_sequence(rows, left, keys):
        return found
    # Rounded values lie on a lattice, whose distances have gaps of their own.
    top = np.sort(values[:100], axis=0)
    fine = {names[j] for j in np.flatnonzero((top[1:] > top[:-1]).mean(axis=0) > 0.5)}
    if size := twin_rows(left.z[:, [name in fine for name in left.names]]):
        return (
            f"The rows come in sets of about {size} that are nearly the same, like repeated "
            f"measurements of one subject. {_HARM} Average each subject's rows, or name the "
            "column that tells subjects apart in covariates=."
        )
    return None


def _adjusted(rows: Rows, scores: _Residuals) -> _Residuals:
    """Take out the covariates, the labels, and the instruments that mark runs of rows."""
    frame, n = rows.frame, len(scores.z)
    numbers = of_type(frame, is_numeric, rows.adjusted)
    factors = [_codes(frame[name].iloc[:n]) for name in rows.adjusted if name not in set(numbers)]
    if 0 < len(marks := of_type(frame, is_numeric, rows.instruments)) <= min(n, 1000):
        runs = np.zeros(n - 1, bool)
        for at in range(0, len(marks), 20):
            changes = np.diff(floats_of(frame, marks[at : at + 20])[:n], axis=0) != 0
            runs |= changes[:, changes.sum(axis=0) <= min(10, n // 20)].any(axis=1)
        factors += [np.r_[0, runs.cumsum()]] if runs.any() else []
    if not numbers and not factors:
        return _net(scores, np.empty((n, 0)))
    both = np.hstack([scores.z, normal_scores(floats_of(frame, numbers)[:n])])
    for codes in factors * (1 if len(factors) == 1 else 5):
        both -= Groups.of(codes, both).means[codes]
    p, used = len(scores.names), sum(int(codes.max()) for codes in factors)
    return _net(_Residuals(scores.names, both[:, :p], scores.dof - used), both[:, p:])


def _net(scores: _Residuals, basis: np.ndarray) -> _Residuals:
    """Standardised residuals. A column of which little is left would show only misfit."""
    z, dof = scores.z, scores.dof
    if basis.shape[1]:
        fit, _, rank, _ = np.linalg.lstsq(basis, z, rcond=1e-8)
        z, dof = z - basis @ fit, dof - int(rank)
    variance = np.einsum("ij,ij->j", z, z) / len(z)
    kept = np.flatnonzero(variance > 0.05)
    return _Residuals([scores.names[j] for j in kept], z[:, kept] / np.sqrt(variance[kept]), dof)


def _codes(column: pd.Series | pd.Index) -> np.ndarray:
    try:
        return pd.factorize(column, use_na_sentinel=False)[0]
    except TypeError:  # Its cells are lists.
        return pd.factorize(column.map(str))[0]


def _keys(rows: Rows) -> Iterator[tuple[str, pd.Index]]:
    """The row ids and the columns that might tell units or times apart, analysed or not."""
    whole, kept = rows.whole, rows.kept[:_MOST_ROWS]
    if not isinstance(whole.index, pd.RangeIndex):
        for level, name in enumerate(whole.index.names):
            yield "" if name is None else str(name), whole.index.get_level_values(level)[kept]
    acting = set(rows.instruments)
    # Continuous measurements come last, since in a wide table they are seldom ids.
    first = of_type(whole, lambda dtype: not is_numeric(dtype))
    first += of_type(whole, lambda dtype: dtype.kind in "iu" and not is_sparse(dtype))
    names = [name for name in first if name not in acting][:_MOST_KEYS]
    for name in names:
        yield name, pd.Index(whole[name].array[kept], tupleize_cols=False)
    floating = of_type(whole, lambda dtype: dtype.kind == "f" and not is_sparse(dtype))
    names = [name for name in floating if name not in acting][: _MOST_KEYS // 2]
    for name, column in zip(names, floats_of(whole, names)[kept].T, strict=True):
        if _TIME.fullmatch(name) or len(pd.unique(column)) < 0.9 * len(column):
            yield name, pd.Index(column)


def _grouped(left: _Residuals, keys: list[tuple[str, pd.Index]]) -> str | None:
    found = []
    for name, key in keys:
        numbered = is_numeric(key.dtype)
        codes = _codes(key)
        sizes = np.bincount(codes)
        shared = (sizes[codes] > 1) & ~key.isna()
        _, first, codes = np.unique(codes[shared], return_index=True, return_inverse=True)
        if len(first) < (_FEWEST_NUMBERED if numbered else _FEWEST_NAMED):
            continue
        position = key[shared][first].to_numpy(float) if numbered and name else None
        within, size = _within(left.z[shared], codes, position, ALARM / len(keys))
        # Rows that are alone in their group dilute the harm.
        if (inflation := (size - 1) * shared.mean() * _top_product(within)) > _INFLATION:
            found.append((_top_product(within), inflation, name, len(first), within))
    if not found:
        return None
    *_, name, count, within = max(found, key=lambda entry: entry[:3])
    what, how = (
        (repr(name), f"name {name!r}") if name else ("row id", "make the ids a column and name it")
    )
    return (
        f"Rows with the same {what} ({counted(count, 'group')}) are alike in {left.named(within)}, "
        f"like repeated measurements. {_HARM} Average each group's rows, or {how} in covariates= "
        "as text or a Categorical, to compare rows within groups."
    )


def _within(
    z: np.ndarray, codes: np.ndarray, position: np.ndarray | None, level: float
) -> tuple[np.ndarray, float]:
    """Each column's correlation within groups, or 0 if it is slight; and the groups' size.

    A key with a numeric `position` may be a measurement, so a smooth trend in it does not count,
    nor does a jump at its commonest value, such as no income.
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
    size = n / count
    within = np.minimum((between - inside) / size, 1)
    sure = fdtrc(freedom, n - count, between / inside) < _each_of_two(level, z.shape[1])
    return np.where(sure & (within > _WITHIN), within, 0), size


def _in_sequence(rows: Rows, left: _Residuals, keys: list[tuple[str, pd.Index]]) -> str | None:
    n = len(left.z)
    orders = [("", np.arange(n))]
    for name, key in keys:
        timely = key.dtype.kind == "M" or isinstance(key.dtype, pd.PeriodDtype)
        timely |= is_numeric(key.dtype) and (not name or bool(_TIME.fullmatch(name)))
        if not is_numeric(key.dtype) and re.match(r"\d{4}-\d\d", str(key[0])):
            key, timely = key.map(str), True
        if timely and key.is_unique and not key.is_monotonic_increasing and not key.hasnans:
            orders.append(
                (f"In the order of {repr(name) if name else 'their ids'}, ", key.argsort())
            )
    for lead, order in orders[:3]:
        ordered = _Residuals(left.names, left.z[order], left.dof)
        if not _echo(ordered)[0]:
            continue
        # Sorting independent rows by an analysed column makes neighbours alike, and does no harm.
        ordered = _net(ordered, _sort_keys(rows, order))
        lag, size = _echo(ordered) if ordered.names else (0, np.zeros(0))
        if lag == 1:
            return (
                f"{lead}{'n' if lead else 'N'}eighbouring rows are correlated in "
                f"{ordered.named(size)} (up to {size.max():.2f}), like a time series, or batches "
                f"or subjects in turn. {_HARM} For a series analyse its changes, with "
                ".diff().dropna(); for batches or subjects name their column in covariates=. If "
                "the rows were only sorted, no harm is done."
            )
        if lag:
            return (
                f"{lead}{'r' if lead else 'R'}ows that are {lag:,} apart are correlated in "
                f"{ordered.named(size)} (up to {size.max():.2f}), like seasons, or the same "
                f"subjects measured again. {_HARM} Name the subject's or season's column in "
                f"covariates=, or analyse changes, with .diff({lag}).dropna()."
            )
    return None


def _echo(left: _Residuals) -> tuple[int, np.ndarray]:
    """The lag at which rows are correlated, or 0; and the sizes of the significant correlations."""
    from scipy import fft, special

    z, (n, p) = left.z, left.z.shape
    length = fft.next_fast_len(n + n // 2 + 1, real=True)
    power = np.abs(fft.rfft(z.T, length)) ** 2
    lagged = np.maximum(fft.irfft(power, length)[:, 1 : n // 2 + 1], 0)
    strongest = 1 + int((lagged**2).sum(axis=0).argmax())
    for lag, tries in ((1, 1), (strongest, n // 2)):
        products = z[lag:] * z[:-lag]
        total = products.sum(axis=0)
        # Taking out many group means makes neighbours differ, by arithmetic.
        total = np.abs(total) if lag == 1 and left.dof > 0.9 * n else total
        # Scaled by its own terms, the sum is not misled by outliers or by changing variance.
        score = total / np.sqrt(np.einsum("ij,ij->j", products, products) * n / left.dof + 1e-12)
        sure = special.ndtr(-score) < _each_of_two(ALARM / 2 / tries, p)
        size = np.where(sure, np.minimum(total / n, 1), 0)
        drifts = (size > _DRIFT) & (special.ndtr(-score) < ALARM / tries / p)
        if 2 * _top_product(size) > _INFLATION or drifts.any():
            return lag, size
    return 0, np.zeros(p)


def _sort_keys(rows: Rows, order: np.ndarray) -> np.ndarray:
    """A basis for the analysed columns that the rows are sorted by: first, second and third."""
    names = [*rows.variables, *rows.instruments[:1000]]
    names = sorted(of_type(rows.frame, lambda t: is_numeric(t) and not is_sparse(t), names))
    part = rows.frame.iloc[: len(order)]
    tied, basis = np.ones(len(order) - 1, bool), [np.ones((len(order), 1))]
    for _ in range(3):
        best = None
        for at in range(0, len(names), 100):
            values = floats_of(part, names[at : at + 100])[order]
            steps = np.nan_to_num(np.diff(values, axis=0)[tied], posinf=1, neginf=-1)
            rises, falls = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
            for j in np.flatnonzero((rises == 0) != (falls == 0)):
                if best is None or rises[j] + falls[j] < best[0]:
                    best = rises[j] + falls[j], values[:, [j]]
        if best is None:
            break
        score = normal_scores(best[1])[:, 0]
        levels = np.unique(score)
        few = len(levels) <= min(_FEWEST_NUMBERED - 1, len(order) // 10)
        basis.append(
            score[:, None] == levels if few else bends(score, min(8, 2 + len(order) // 50))
        )
        tied &= np.diff(score) == 0
    return np.hstack(basis)


def _top_product(sizes: np.ndarray) -> float:
    return float(np.prod(np.sort(sizes)[-2:])) if len(sizes) > 1 else 0.0


def _each_of_two(level: float, columns: int) -> float:
    """Two columns must pass, but they may be near copies, so each is held to the whole level."""
    return 2 * level / max(columns, 2)
