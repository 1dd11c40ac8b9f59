"""The display of an effect interval that allows for an unknown ordering."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from jupyter_causal.basics.errors import counted
from jupyter_causal.engine.orderings import EffectInterval
from jupyter_causal.views import colours
from jupyter_causal.views.report import (
    Chart,
    Description,
    Report,
    Section,
    description_of,
    report_of,
    rounded,
)
from jupyter_causal.views.reports.orderings import (
    assumptions,
    best_steps,
    emptiness,
    monte_carlo,
    ordering_set_sentences,
    percent,
    sample_remarks,
    short,
    step_chart,
    why_empty,
)
from jupyter_causal.views.reports.transforms import (
    effect_axis,
    effect_column,
    effect_unit,
    scale_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HONEST, _NAIVE = "ordering unknown", "best ordering (naive)"


@report_of.register
def interval_report(result: EffectInterval) -> Report:
    orderings, cause, effect = result.orderings, repr(result.cause), repr(result.effect)
    subject = f"the {result.kind} effect of {cause} on {effect}"
    scales = scale_of(result, result.cause), scale_of(result, result.effect)
    if any(scale.kind for scale in scales):
        subject += f" ({effect_unit(*scales)})"
    if result.naive is None:
        return Report(
            headline=f"There is no interval for {subject}. No ordering {emptiness(orderings)}.",
            remarks=[why_empty(orderings), monte_carlo(orderings)],
            pictures=[step_chart(*best_steps(orderings), orderings.alpha)],
        )

    chart = Chart(
        partial(_draw, result, result.naive),
        f"{percent(result.level)} intervals. A dot is an effect of exactly zero.",
        (6.4, 1.9),
    )
    remarks = [
        f"This covers the {counted(orderings.size, 'ordering')} not ruled out at "
        f"{percent(1 - orderings.alpha)}, and joins the intervals of "
        f"{counted(result.n_adjustment_sets, 'regression')}."
    ]
    if not result.n_adjustment_sets:
        remarks = [f"In every ordering not ruled out, {effect} comes before {cause}."]
    elif (result.effect, result.cause) in orderings.possible_ancestors:
        remarks[0] += f" Zero is included because {effect} comes first in some of the orderings."
    remarks.append(
        f"Taking the best ordering for the truth would give {_worded([result.naive])}, which "
        "ignores the doubt about the ordering."
    )
    remarks += sample_remarks(result.options)
    if orderings.n_undecided:
        remarks.append(monte_carlo(orderings))
    rows = [*((_HONEST, *piece) for piece in result.intervals), (_NAIVE, *result.naive)]
    return Report(
        headline=(
            f"With {percent(result.level)} confidence, {subject} is {_worded(result.intervals)}."
        ),
        remarks=remarks,
        pictures=[chart],
        sections=[
            Section(
                effect_column(*scales, "Intervals"),
                pd.DataFrame(rows, columns=["interval", "lower", "upper"]),
            )
        ],
    )


def _worded(intervals: Sequence[tuple[float, float]]) -> str:
    if len(intervals) > 4:
        ends = _between(intervals[0][0], intervals[-1][1])
        return f"in one of {len(intervals)} intervals {ends}"
    return ", or ".join("exactly 0" if a == b else _between(a, b) for a, b in intervals)


def _between(low: float, high: float) -> str:
    if rounded(low) != rounded(high):
        return f"between {rounded(low)} and {rounded(high)}"
    return f"between {low:.7g} and {high:.7g}"


def _draw(result: EffectInterval, naive: tuple[float, float], ax: Axes) -> None:
    ax.set_yticks([1, 0], [_HONEST, _NAIVE])
    ax.set_ylim(-0.6, 1.6)
    names = result.cause, result.effect
    cause, effect = (replace(scale_of(result, name), name=short(name)) for name in names)
    ax.set_xlabel(f"{effect_axis(cause, effect)} ({result.kind} effect)")
    ax.spines[["top", "right"]].set_visible(False)
    ax.axvline(0, color=colours.GREY, linewidth=0.8)
    rows = (1, result.intervals, colours.BLUE), (0, [naive], colours.ORANGE)
    for height, intervals, colour in rows:
        for low, high in intervals:
            marker = "o" if low == high else "|"
            ax.plot([low, high], [height] * 2, color=colour, lw=3, marker=marker, ms=9, mew=2)


@description_of.register
def _effect_interval(result: EffectInterval) -> Description:
    steps = [
        *ordering_set_sentences(result.orderings),
        f"The {100 * result.options['level']:g}% confidence interval for the "
        f"{result.options['kind']} effect of {result.cause} on {result.effect} is the union of the "
        "regression intervals that the orderings in this set imply.",
    ]
    return Description(steps, assumptions(result.options))
