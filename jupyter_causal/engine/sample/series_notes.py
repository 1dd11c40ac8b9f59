"""What is doubtful about a time series or a panel: gaps, memory, unit roots, trends and seasons."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import fft
from scipy.special import chdtrc, ndtri

from jupyter_causal.basics.errors import counted, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.sample.autoregression import Projection
from jupyter_causal.engine.sample.series import MOST_INDICATORS, Series, cycle
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.convert.timeline import Timeline
from jupyter_causal.tables.convert.transforms import transform_by_name

_FEWEST_ROWS = 20
# The chance of a needless note on memory or seasons, for the whole table.
_LEVEL = 0.002
# The 5% points of the Dickey-Fuller statistic, by what is taken out of the series (Fuller, 1976).
_DICKEY_FULLER = {"none": -1.95, "mean": -2.86, "trend": -3.41}
# In a short series that test rejects nothing, so the estimated root must be large as well.
_LARGE_ROOT = 0.8
# A cycle is reported if it has this share of the variance that a series' own past leaves.
_SEASONAL_SHARE = 0.03
_FEWEST_CYCLES, _LONGEST_CYCLE, _PADDING = 5, 400, 4
_DIFFERENCED = {None: "diff", "log": "log-diff"}


def examine(series: Series, timed: bool, options: Mapping[str, Any], notes: Notes) -> None:
    """Look at the series of numbers, net of their covariates and their groups' means.

    Groups that are not `timed` are examined only for memory, in the order of their rows.
    """
    line, lags = series.line, options.get("lags", 0)
    rows = np.argsort(line.groups, kind="stable")
    line = line if timed else replace(line.take(rows), steps=np.arange(len(rows)))
    if lags and (gaps := line.count_gaps()):
        notes.info(
            "time-gaps",
            f"No lag crosses the {counted(gaps, 'gap')} in time.",
            f"The series have {counted(gaps, 'gap')} in time. No lag crosses one, so the first "
            f"{counted(lags, line.unit)} after each serve only as the past.",
            warn=False,
        )
    names = blocks.of_type(series.frame, blocks.is_numeric, series.variables)
    values = series.frame[[*names, *series.covariates]].to_numpy(float, na_value=np.nan)[rows]
    complete = np.flatnonzero(np.isfinite(values).all(axis=1))
    values, line, order = values[complete], line.take(complete), max(lags, 2) + 1
    if not names or (line.depth() >= 1).sum() < _FEWEST_ROWS:
        return
    groups = np.unique(line.groups, return_inverse=True)[1]
    given = Projection(groups, np.empty((len(values), 0))).including(values[:, len(names) :])
    values, spread = given.residuals(values[:, : len(names)]), values[:, : len(names)].std(axis=0)
    varies = values.std(axis=0) > 1e-6 * spread
    values, labels = values[:, varies] / values[:, varies].std(axis=0), np.array(names)[varies]
    if not lags:
        _note_memory(values, line, labels, timed, notes)
    if not timed or (line.depth() >= order).sum() < _FEWEST_ROWS + order or not len(labels):
        return
    trend = bool(options.get("trend"))
    rooted, residuals = _unit_roots(values, line, order, trend)
    fitted = line.take(np.flatnonzero(line.depth() >= order))
    if not options.get("seasons") and (period := _note_seasons(residuals, fitted, labels, notes)):
        values = given.including(np.transpose(cycle(line.steps, period))).residuals(values)
        rooted = _unit_roots(values, line, order, trend)[0]
    if rooted.any():
        _note_roots(values[:, rooted], line, order, labels[rooted].tolist(), series, options, notes)


def _note_memory(values: Array, line: Timeline, names: Array, timed: bool, notes: Notes) -> None:
    """Two autocorrelations r and s inflate the variance of a correlation by 2rs (Bartlett)."""
    rows = np.flatnonzero(line.depth())
    # Taking out the mean of T rows makes neighbours correlate by -1 / (T - 1).
    own = (values[rows] * values[rows - 1]).mean(axis=0) + len(set(line.groups)) / len(rows)
    sizes = np.where(np.abs(own) > -ndtri(_LEVEL) / np.sqrt(len(rows)), np.abs(own), 0)
    if len(sizes) < 2 or 2 * np.sort(sizes)[-2:].prod() <= 0.2:
        return
    found = names[sizes > 0]
    if timed:
        notes.invalid(
            "autocorrelation",
            "The series depend on their past, which was left out.",
            f"{listed(found, 4)} depend on their own past, but no lags were used, so p-values may "
            "be too small and edges false. Pass lags='auto'.",
            columns=found,
            remedy={"lags": "auto"},
        )
    else:
        notes.caution(
            "autocorrelation",
            "Neighbouring rows of a group are alike, as in a time series.",
            f"Within a group, neighbouring rows are alike in {listed(found, 4)}. If they follow "
            "each other in time, p-values may be too small and edges false: name that column in "
            "time=, and pass lags='auto'.",
            columns=found,
        )


def _unit_roots(values: Array, line: Timeline, order: int, trend: bool) -> tuple[Array, Array]:
    """Whether each series may have a unit root, and the residuals of its autoregression.

    The test is the augmented Dickey-Fuller test. In a panel, each group's first value stands in for
    its mean, which avoids the bias of short groups (Breitung and Meyer, 1994).
    """
    depth, columns = line.depth(), np.ascontiguousarray(values.T)
    rows, panel = np.flatnonzero(depth >= order), line.groups[0] != line.groups[-1]
    changes, terms = np.diff(columns, prepend=0), np.empty((len(columns), order + 1, len(rows)))
    terms[:, 0] = columns.take(rows - 1, axis=1)
    if panel:
        terms[:, 0] -= columns.take(rows - depth[rows], axis=1)
    for at, lag in enumerate((*range(1, order), 0), 1):
        terms[:, at] = changes.take(rows - lag, axis=1)
    if not panel:
        terms -= terms.mean(axis=2, keepdims=True)
    gram = terms @ terms.swapaxes(1, 2)
    inverse = np.linalg.pinv(gram[:, :-1, :-1], hermitian=True)
    slopes = inverse @ gram[:, :-1, -1:]
    residuals = terms[:, -1] - (slopes.swapaxes(1, 2) @ terms[:, :-1])[:, 0]
    variance = inverse[:, 0, 0] * (residuals**2).sum(axis=1) / (len(rows) - order - 1)
    bound = _DICKEY_FULLER["none" if panel else "trend" if trend else "mean"] * np.sqrt(variance)
    return slopes[:, 0, 0] > np.maximum(bound, _LARGE_ROOT - 1), residuals


def _note_roots(
    values: Array,
    line: Timeline,
    order: int,
    names: list[str],
    series: Series,
    options: Mapping[str, Any],
    notes: Notes,
) -> None:
    if not options.get("trend"):
        groups = np.unique(line.groups, return_inverse=True)[1]
        trend = Projection(groups, np.empty((len(groups), 0))).including(line.steps[:, None] * 1.0)
        if not _unit_roots(trend.residuals(values), line, order, True)[0].any():
            notes.caution(
                "trend",
                f"{listed(names, 3)} {'follows' if len(names) == 1 else 'follow'} a trend.",
                f"There is a trend in {listed(names)}. Series that share one look related when "
                "they are not. Pass trend=True to adjust for it.",
                columns=names,
                remedy={"trend": True},
            )
            return
    kinds = transform_by_name(options["transform"], series.variables)
    wanted = {
        name: _DIFFERENCED[kinds.get(name)] for name in names if kinds.get(name) in _DIFFERENCED
    }
    for name in wanted.keys() - kinds.keys():
        if _grows_by_ratios(series.frame[name].to_numpy(float, na_value=np.nan), series.line):
            wanted[name] = "log-diff"
    notes.caution(
        "unit-root",
        f"{listed(names, 3)} may have a unit root.",
        f"A unit root cannot be ruled out in {listed(names)}: such a series wanders, with no level "
        "to return to. Series that only drift together then look related, and most standard errors "
        "are too small, though not those of the tests of single lagged edges."
        + " Their changes are safer: pass transform='diff', or 'log-diff' for growth."
        * bool(wanted),
        columns=names,
        remedy={"transform": kinds | wanted} if wanted else None,
    )


def _grows_by_ratios(values: Array, line: Timeline) -> bool:
    """Whether the Box-Cox likelihood of the changes clearly favours logarithms, by BIC's margin."""
    rows = np.flatnonzero(line.depth())
    ends = np.array([values[rows - 1], values[rows]])
    ends = ends[:, ~np.isnan(ends).any(axis=0)]
    if np.nanmin(values) <= 0:
        return False
    ratio = np.diff(np.log(ends), axis=0).var() / np.diff(ends, axis=0).var()
    return bool(-len(rows) * (np.log(ratio) + 2 * np.log(ends[1]).mean()) > np.log(len(rows)))


def _note_seasons(residuals: Array, line: Timeline, names: Array, notes: Notes) -> float:
    """Test the periodogram of the `residuals` at the harmonics of each period (Fisher, 1929).

    The period is the calendar's if that is significant, and otherwise the most significant one.
    It is returned, or 0 if there is none.
    """
    steps = line.steps - line.steps.min()
    span, n = int(steps.max()) + 1, len(steps)
    longest = min(max(span // _FEWEST_CYCLES, 12), _LONGEST_CYCLE)
    if span < 4 or span > 10 * n:
        return 0
    summed = np.array([np.bincount(steps, row, span) for row in residuals], np.float32)
    length = 2 * fft.next_fast_len(_PADDING * span // 2, real=True)
    squares = (residuals**2).sum(axis=1)[:, None].clip(1e-9)
    periods = np.r_[line.period or 2, 2 : longest + 1]
    k = np.arange(1, MOST_INDICATORS // 2 + 1)
    # Each harmonic has a sine and a cosine, but for that of two steps, which has one term.
    terms = (2 * k < periods[:, None]) * 2 + (2 * k == periods[:, None])
    # A long cycle is judged by its fundamental, or any multiple of it would do as well.
    terms *= (k == 1) | (periods[:, None] <= MOST_INDICATORS)
    bins = np.rint(length * k / periods[:, None]).astype(int).clip(max=length // 2)
    power = np.abs(fft.rfft(summed, length)[:, bins]) ** 2
    statistics, freedom = (power * terms).sum(axis=2) / squares, terms.sum(axis=1)
    tries = (
        len(names) * np.r_[1 if line.period else np.inf, np.full(len(periods) - 1, len(periods))]
    )
    seasonal = chdtrc(freedom, statistics) < _LEVEL / 2 / tries
    seasonal &= (statistics - freedom > _SEASONAL_SHARE * n) & (2 * periods <= span)
    if not seasonal.any():
        return 0
    gains = np.where(seasonal, statistics - freedom * np.log(n), 0).sum(axis=0)
    at = 0 if seasonal[:, 0].any() else int(np.where(seasonal.any(axis=0), gains, -np.inf).argmax())
    period, found = float(periods[at]), names[seasonal[:, at]]
    if at and period > MOST_INDICATORS:  # The transform's grid cannot tell such neighbours apart.
        near = np.arange(round(0.9 * period), round(1.1 * period) + 1)
        waves = np.exp(2j * np.pi * np.arange(span)[:, None] / near)
        period = float(near[(np.abs(summed @ waves) ** 2 / squares).sum(axis=0).argmax()])
    notes.caution(
        "seasonality",
        f"There is a cycle of {period:g} {line.unit}s in {listed(found, 3)}.",
        f"There is a cycle of {period:g} {line.unit}s in {listed(found)}. Series that share one "
        f"look related when they are not. Pass seasons={period:g} to adjust for it.",
        columns=found,
        remedy={"seasons": int(period) if period.is_integer() else period},
    )
    return period
