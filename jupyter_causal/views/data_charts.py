"""The data behind an edge or a variable, as a chart. These describe the rows, and test nothing."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, joined
from jupyter_causal.engine.result import Result
from jupyter_causal.graphs.parts import lagged_name
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.roles.assignment import Roles
from jupyter_causal.views import colours
from jupyter_causal.views.lags import at_lag
from jupyter_causal.views.report import Chart, rounded
from jupyter_causal.views.reports.transforms import scale_of
from jupyter_causal.views.scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Kind = Literal["auto", "scatter", "instrument"]

_SIZE = (3.7, 2.8)
_MOST_DOTS, _MOST_LEVELS, _MOST_CATEGORIES = 1500, 5, 12


def edge_chart(
    result: Result,
    sample: Roles,
    scene: Scene,
    cause: str,
    effect: str,
    lag: int = 0,
    kind: Kind = "auto",
) -> Chart:
    """The effect by the cause's instrument where the finding rests on one, or else a scatter."""
    instruments = instruments_of(result, sample, cause)
    source = lagged_name(cause, lag) if lag else cause
    if kind == "auto":
        pair = {cause, effect}
        link = any({e.source, e.target} == pair and not e.directed for e in scene.edges)
        # Beside a link, a weak instrument would show nothing. Treated rows always tell.
        treated = bool(sample.labels) or source not in sample.frame
        kind = "instrument" if instruments and (treated or not link) else "scatter"
    if kind == "instrument":
        if not instruments:
            raise InputError(f"{cause!r} has no instrument of its own. Use kind='scatter'.")
        return _by_instrument(result, sample, cause, effect, instruments)
    if source not in sample.frame:
        raise InputError(f"{at_lag(cause, lag)!r} is not among the columns that were analysed.")
    others = {} if cause in sample.instruments else _other_causes(scene, effect)
    others = {name: label for name, label in others.items() if name in sample.frame}
    others.pop(source, None)
    label = cause if cause in sample.instruments else scale_of(result, cause).label
    labels = at_lag(label, lag), scale_of(result, effect).label
    return _pair(sample, (source, effect), labels, others)


def variable_chart(result: Result, sample: Roles, name: str) -> Chart:
    """A histogram, or the count of each value where there are few."""
    column = sample.frame[name].dropna()
    label = name if name in sample.instruments else scale_of(result, name).label
    words = f"{len(column):,} rows."
    if numeric := blocks.is_numeric(column.dtype):
        values = column.to_numpy(float)
        spread = rounded(values.std(ddof=1))
        words += f" Mean {rounded(values.mean())}, standard deviation {spread}."

    def draw(ax: Axes) -> None:
        if numeric and len(np.unique(values)) > _MOST_CATEGORIES:
            whole = (values == values.round()).all()
            # Bins of whole numbers must each hold equally many of them.
            step = np.ceil(np.ptp(values) / 30)
            bins = np.arange(values.min() - 0.5, values.max() + step, step) if whole else 30
            ax.stairs(*np.histogram(values, bins), fill=True, color=colours.SKY)
        else:
            counts = _levels(column).value_counts(sort=False).iloc[:_MOST_CATEGORIES]
            ax.bar(range(len(counts)), counts, color=colours.SKY)
            _name_ticks(ax, [*map(str, counts.index)])
        _label(ax, label, "rows")

    return Chart(draw, words, _SIZE)


def instruments_of(result: Result, sample: Roles, variable: str) -> list[str]:
    """Those that were stated for it, or else those that a fit took for its own."""
    targets = sample.targets | sample.unmeasured
    names = [name for name, own in targets.items() if variable in own]
    if not names and "instruments" in (found := getattr(result, "diagnostics", {})):
        names = list(found["instruments"].get(variable, ()))
    return [name for name in names if name in sample.frame]


def _other_causes(scene: Scene, effect: str) -> dict[str, str]:
    """The columns that have an arrow into the effect or a link with it, with their labels."""
    instruments = {node.name for node in scene.nodes if node.instrument}
    found = {}
    for edge in scene.edges:
        if edge.failed or edge.source in instruments:
            continue
        if edge.target == effect:
            name = lagged_name(edge.source, edge.lag) if edge.lag else edge.source
            found[name] = at_lag(edge.source, edge.lag)
        elif edge.source == effect and not edge.directed and not edge.lag:
            found[edge.target] = edge.target
    return found


def _by_instrument(
    result: Result, sample: Roles, cause: str, effect: str, instruments: list[str]
) -> Chart:
    label = scale_of(result, effect).label
    if indicators := [name for name in instruments if name in sample.labels]:
        treated = sample.sparse(indicators).sum(axis=1) > 0
        untreated = sample.sparse([*sample.labels]).sum(axis=1) == 0
        name, rest = ("control", untreated) if untreated.any() else ("other rows", ~treated)
        codes = np.select([treated, rest], [1, 0], -1)
        groups = pd.Series(pd.Categorical.from_codes(codes, pd.Index([name, f"{cause} targeted"])))
        return _grouped(sample, groups, effect, ("", label), {})
    if len(instruments) > 1 and cause in sample.frame:
        table = blocks.select(sample.frame, instruments).astype(float)
        instruments = [str(table.corrwith(sample.frame[cause].astype(float)).abs().idxmax())]
    strongest = instruments[0]
    return _pair(sample, (strongest, effect), (f"{strongest}, instrument of {cause}", label), {})


def _pair(
    sample: Roles, names: tuple[str, str], labels: tuple[str, str], others: dict[str, str]
) -> Chart:
    x, y = (sample.frame[name] for name in names)
    if not blocks.is_numeric(x.dtype) or x.nunique() <= _MOST_LEVELS:
        return _grouped(sample, _levels(x), names[1], labels, others)
    if not blocks.is_numeric(y.dtype):
        return _grouped(sample, _levels(y), names[0], labels[::-1], others)
    points = _adjusted(sample, names, others)
    points = points[np.isfinite(points).all(axis=1)]
    words = f"{_dots(len(points))} The line is their least-squares fit."
    if adjustment := _adjustment(sample, others):
        words += f" Both axes are adjusted for {adjustment}."
        labels = f"{labels[0]}, adjusted", f"{labels[1]}, adjusted"
    return Chart(partial(_draw_scatter, points, labels), words, _SIZE)


def _grouped(
    sample: Roles, groups: pd.Series, name: str, labels: tuple[str, str], others: dict[str, str]
) -> Chart:
    codes, levels = groups.cat.codes.to_numpy(), [*map(str, groups.cat.categories)]
    words = ""
    if len(levels) > _MOST_CATEGORIES:
        words = f" Shown are the first {_MOST_CATEGORIES} of {len(levels):,} categories."
    rows = {level: codes == at for at, level in enumerate(levels[:_MOST_CATEGORIES])}
    if not blocks.is_numeric((column := sample.frame[name]).dtype):
        shares = pd.DataFrame(
            {k: column[own].value_counts(normalize=True) for k, own in rows.items()}
        )
        words = f"The share of each category of {name}.{words}"
        return Chart(partial(_draw_shares, shares.fillna(0), labels), words, _SIZE)
    values = _adjusted(sample, [name], others, codes)[:, 0]
    parts = {level: values[own & np.isfinite(values)] for level, own in rows.items()}
    parts = {level: part for level, part in parts.items() if len(part)}
    shown = _dots(len(parts) * max(map(len, parts.values()), default=0))
    words = f"{shown} Bars mark the mean and the middle half.{words}"
    if adjustment := _adjustment(sample, others):
        words += f" Values are adjusted for {adjustment}."
        labels = labels[0], f"{labels[1]}, adjusted"
    return Chart(partial(_draw_groups, parts, labels), words, _SIZE)


def _adjusted(
    sample: Roles, names: Sequence[str], others: dict[str, str], groups: np.ndarray | None = None
) -> np.ndarray:
    """Columns less their linear fit on the others and the covariates, about their own means.

    For two columns, the slope of one on the other is then that of the multiple regression (Frisch,
    Waugh and Lovell). With `groups`, the fit is within them, as in an analysis of covariance.
    """
    values = np.column_stack(
        [sample.frame[name].to_numpy(float, na_value=np.nan) for name in names]
    )
    if not (given := [*others, *sample.covariates]):
        return values
    table = blocks.select(sample.frame, given)
    design = pd.get_dummies(table, drop_first=True).to_numpy(float, na_value=np.nan)
    whole = np.isfinite(values).all(axis=1) & table.notna().all(axis=1).to_numpy()
    design = (design - design[whole].mean(axis=0)) / np.maximum(design[whole].std(axis=0), 1e-300)
    known = design[whole]
    if groups is not None:
        known = known - pd.DataFrame(known).groupby(groups[whole]).transform("mean").to_numpy()
    centred = values[whole] - values[whole].mean(axis=0)
    slopes = np.linalg.lstsq(known.T @ known, known.T @ centred, rcond=1e-10)[0]
    return np.where(whole[:, None], values - design @ slopes, np.nan)


def _adjustment(sample: Roles, others: dict[str, str]) -> str:
    return joined([*others.values(), *["the covariates"] * bool(sample.covariates)], 4)


def _levels(column: pd.Series) -> pd.Series:
    if not blocks.is_numeric(column.dtype):
        return column.astype("category").cat.remove_unused_categories()
    levels = pd.Series(column.to_numpy(float, na_value=np.nan)).astype("category")
    return levels.cat.rename_categories(lambda value: f"{value:.10g}")


def _dots(count: int) -> str:
    return "Each dot is a row." if count <= _MOST_DOTS else "The dots are a sample of the rows."


def _some(rows: np.ndarray, most: int) -> np.ndarray:
    return rows if len(rows) <= most else np.random.default_rng(0).choice(rows, most, replace=False)


def _draw_scatter(points: np.ndarray, labels: tuple[str, str], ax: Axes) -> None:
    ax.plot(*_some(points, _MOST_DOTS).T, "o", ms=3, mew=0, alpha=0.45, color=colours.GREY)
    (x, y), centre = points.T, points.mean(axis=0)
    if np.ptp(x) > 0:
        slope = np.cov(x, y)[0, 1] / x.var(ddof=1)
        ends = np.array([x.min(), x.max()])
        ink = colours.BLUE if slope > 0 else colours.VERMILION
        ax.plot(ends, centre[1] + slope * (ends - centre[0]), color=ink, lw=2)
    ax.locator_params("x", nbins=4)
    _label(ax, *labels)


def _draw_groups(parts: dict[str, np.ndarray], labels: tuple[str, str], ax: Axes) -> None:
    rng = np.random.default_rng(0)
    for at, values in enumerate(parts.values()):
        dots = _some(values, _MOST_DOTS // len(parts))
        places = at + rng.uniform(-0.22, 0.22, len(dots))
        ax.plot(places, dots, "o", ms=3, mew=0, alpha=0.35, color=colours.GREY)
        ax.plot([at, at], np.quantile(values, [0.25, 0.75]), color=colours.BLUE, lw=1.5)
        ax.plot([at - 0.3, at + 0.3], [values.mean()] * 2, color=colours.BLUE, lw=2.5)
    counts = len(parts) <= _MOST_LEVELS
    _name_ticks(ax, [level + f"\nn = {len(own):,}" * counts for level, own in parts.items()])
    _label(ax, *labels)


def _draw_shares(shares: pd.DataFrame, labels: tuple[str, str], ax: Axes) -> None:
    bottom = np.zeros(shares.shape[1])
    bars = []
    for _, row in shares.iloc[:_MOST_CATEGORIES].iterrows():
        bars.append(ax.bar(range(len(row)), row, bottom=bottom))
        bottom = bottom + row.to_numpy()
    names = [*map(str, shares.index[: len(bars)])]
    ax.legend(bars, names, frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    _name_ticks(ax, list(shares.columns))
    _label(ax, labels[0], f"share of {labels[1]}")


def _name_ticks(ax: Axes, names: list[str]) -> None:
    ax.set_xticks(range(len(names)), names, rotation=90 * (len(names) > _MOST_LEVELS))
    ax.set_xlim(-0.6, len(names) - 0.4)


def _label(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=textwrap.fill(x, 40), ylabel=textwrap.fill(y, 30))
    ax.locator_params("y", nbins=5)
    ax.spines[["top", "right"]].set_visible(False)
