"""The display of `joint_ida` with a horizon."""

from __future__ import annotations

import math
import textwrap
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.engine.effects import ImpulseResponse
from jupyter_causal.views import colours
from jupyter_causal.views.report import (
    Chart,
    Description,
    Report,
    Section,
    description_of,
    report_of,
)
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports.effects_methods import (
    assumptions,
    procedure,
    rejection,
    settings_remarks,
)
from jupyter_causal.views.reports.orderings import percent, short
from jupyter_causal.views.reports.transforms import (
    Scale,
    capitalised,
    effect_axis,
    effect_clause,
    effect_column,
    effect_unit,
    scale_of,
    span,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IN_WORDS, _IN_CHART, _COLUMNS = 4, 9, 3
_LEVELS = {"diff": None, "log-diff": "log"}
_SCORE_BOOTSTRAP = words.cite(
    "Kline, Santos",
    2012,
    "A score based approach to wild bootstrap inference",
    "Journal of Econometric Methods 1, 23-41",
)
_UNION = words.cite(
    "Berger, Boos",
    1994,
    "P values maximized over a confidence set for the nuisance parameter",
    "Journal of the American Statistical Association 89, 1012-1016",
)

Curve = tuple[Scale, Scale, pd.DataFrame]
"""An intervention, an outcome and their rows of the table."""


@report_of.register
def response_report(result: ImpulseResponse) -> Report:
    frame, summed = result.to_frame(), result.cumulative()
    curves = _curves(result, frame)
    causes, outcomes = ([curve[end] for curve in curves] for end in (0, 1))
    headline = _finding(result, *curves[0])
    if len(result.interventions) > 1:
        headline = f"With {joined(result.interventions)} set together, {headline}"
    elif _is_clear(curves[0][2]).any():  # Otherwise it starts with a name.
        headline = capitalised(headline)
    remarks = [f"Also, {_finding(result, *curve)}" for curve in curves[1:_IN_WORDS]]
    pictures = [_chart(result, curves, "")]
    levels = [
        (cause, replace(outcome, kind=_LEVELS[outcome.kind]), rows)
        for cause, outcome, rows in _curves(result, summed)
        if outcome.kind in _LEVELS
    ]
    if levels:
        pictures.append(_chart(result, levels, "Summed over the steps, for the outcome's level. "))
    return Report(
        headline=headline + rejection(result),
        remarks=[*remarks, _orders(result), *settings_remarks(result.options, result.ignored)],
        pictures=pictures,
        sections=[
            Section(effect_column(causes, outcomes, "Responses"), frame),
            Section(effect_column(causes, outcomes, "Cumulative responses"), summed, folded=True),
        ],
    )


def _is_clear(rows: pd.DataFrame) -> pd.Series:
    return (rows["lower"] > 0) | (rows["upper"] < 0)


def _curves(result: ImpulseResponse, frame: pd.DataFrame) -> list[Curve]:
    """The one furthest from zero, in widths of its band, first. A series' own response is last."""

    def rank(curve: Curve) -> tuple[bool, float]:
        cause, outcome, rows = curve
        ratios = (rows["upper"] + rows["lower"]).abs() / (rows["upper"] - rows["lower"])
        return cause.name == outcome.name, -round(ratios.fillna(0).max(), 9)

    pairs = frame.groupby(["intervention", "outcome"], sort=False)
    curves = [(scale_of(result, x), scale_of(result, y), rows) for (x, y), rows in pairs]
    return sorted(curves, key=rank)


def _finding(result: ImpulseResponse, cause: Scale, outcome: Scale, rows: pd.DataFrame) -> str:
    # That a series is one unit higher when it is set so is no finding.
    rows = rows.iloc[1:] if cause.name == outcome.name and len(rows) > 1 else rows
    clear = rows[_is_clear(rows)]
    if clear.empty:
        within = counted(result.horizon, "step") if result.horizon else "the step"
        return f"{cause.name} has no clear effect on {outcome.name} within {within}."
    peak = clear.iloc[clear["effect"].abs().argmax()]
    when = f"after {counted(peak['step'], 'step')}" if peak["step"] else "in the same step"
    return (
        f"{effect_clause(cause, outcome, peak['min'], peak['max'])} {when}, its largest clear "
        f"effect ({percent(result.level)} band: {span(peak['lower'], peak['upper'])})."
    )


def _orders(result: ImpulseResponse) -> str:
    if result.n_orderings is None:
        given = "parents" if result.graph is None else "graph"
        choices = f", and spans the {len(result.parents):,} choices of parents that it allows"
        choices *= len(result.parents) > 1
        return f"The band takes the {given} within a step as true{choices}."
    total = math.factorial(len(result.variables))
    orders = f"all {total:,} orders within a step"
    if result.n_orderings < total:
        by = (
            "background knowledge allows"
            if result.orderings is None
            else "the data do not rule out"
        )
        orders = f"the {result.n_orderings:,} of {total:,} orders within a step that {by}"
    remark = f"The band covers sampling error and {orders}."
    if len(result.parents) > 1 and np.ptp(result.responses, axis=0).any():
        remark += " Knowing which series reacts first, as tiers, would narrow it."
    return remark


def _chart(result: ImpulseResponse, curves: list[Curve], opening: str) -> Chart:
    shown = curves[:_IN_CHART]
    columns = 2 if len(shown) == 4 else min(len(shown), _COLUMNS)
    lines = -(-len(shown) // columns)

    def draw(ax: Axes) -> None:
        if len(shown) == 1:
            cause, outcome, rows = shown[0]
            _draw_curve(ax, rows)
            ax.set_xlabel(f"Steps after {short(cause.name)} is set")
            ax.set_ylabel(textwrap.fill(effect_axis(_short(cause), _short(outcome)), 36))
            return
        ax.set_axis_off()
        for at, (cause, outcome, rows) in enumerate(shown):
            line, column = divmod(at, columns)
            left, bottom = (column + 0.2) / columns, (lines - line - 0.8) / lines
            panel = ax.inset_axes((left, bottom, 0.76 / columns, 0.6 / lines))
            _draw_curve(panel, rows)
            title = f"{short(cause.name)} → {short(outcome.name)}"
            if cause.kind or outcome.kind:
                title += "\n" + textwrap.fill(effect_unit(_short(cause), _short(outcome)), 44)
            panel.set_title(title, fontsize=8 if "\n" in title else 10)
            panel.tick_params(labelsize=8)
            if at + columns >= len(shown):
                panel.set_xlabel("Steps after the intervention", fontsize=9)

    description = (
        f"{opening}The response to one more unit for one step. The pale band is the "
        f"{percent(result.level)} interval at each step."
    )
    if len(result.parents) > 1:
        description += " The darker one spans the possible orders, and the line is their mean."
    if len(curves) > len(shown):
        description += f" The table has {counted(len(curves) - len(shown), 'more response')}."
    size = (6.4, 3.2) if len(shown) == 1 else (3.0 * columns + 0.4, 2.4 * lines + 0.2)
    return Chart(draw, description, size)


def _short(scale: Scale) -> Scale:
    return replace(scale, name=short(scale.name))


def _draw_curve(ax: Axes, rows: pd.DataFrame) -> None:
    from matplotlib.ticker import MaxNLocator

    steps = rows["step"].to_numpy()
    for lower, upper, alpha in ("lower", "upper", 0.16), ("min", "max", 0.35):
        style: dict[str, Any] = {"color": colours.BLUE, "alpha": alpha}
        if len(steps) > 1:
            ax.fill_between(steps, rows[lower], rows[upper], linewidth=0, **style)
        else:
            ax.vlines(steps, rows[lower], rows[upper], linewidth=14, **style)
    ax.plot(steps, rows["effect"], color=colours.BLUE, marker="o" * (len(steps) <= 25), ms=3)
    ax.axhline(0, color=colours.GREY, linewidth=0.8, zorder=0)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    ax.spines[["top", "right"]].set_visible(False)


@description_of.register
def _impulse_response(result: ImpulseResponse) -> Description:
    options = result.options
    what = (
        f"the responses of {joined(result.outcomes, 12)} over {counted(result.horizon, 'step')} to "
        f"setting {joined(result.interventions)}"
    )
    steps = [
        *procedure(result, what, result.n),
        "A vector autoregression with no restrictions carried the effects within a step forward.",
        f"The pointwise {percent(result.level)} band joins the percentile intervals of all "
        f"choices, from a score bootstrap ({_SCORE_BOOTSTRAP}).",
    ]
    if result.orderings is not None:
        steps.append(
            f"The choices came from the {percent(1 - result.orderings.alpha)} confidence set of "
            f"orderings ({words.ORDERINGS}), whose error rate was taken from the band's ({_UNION})."
        )
    stable = "The series are stationary, and their equations are the same throughout."
    return Description(steps, [*assumptions(options), stable])
