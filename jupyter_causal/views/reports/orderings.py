"""The display of a confidence set of orderings."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted, listed
from jupyter_causal.engine.orderings import OrderingSet
from jupyter_causal.engine.orderings.steps import cutoff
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
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports.citations import Options, in_rows
from jupyter_causal.views.reports.series import structure_remarks, structure_sentences
from jupyter_causal.views.reports.transforms import transform_remarks
from jupyter_causal.views.scene import Edge, Node, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A set that settles no pair and keeps this share of all orderings is called uninformative.
_MOST = 0.25
_FORMS = {
    "polynomial": "a sum of polynomials (degree {})",
    "bspline": "a sum of cubic splines ({} degrees of freedom)",
}


@report_of.register
def set_report(result: OrderingSet) -> Report:
    if not result:
        return _empty_report(result)
    p, certain = len(result.variables), result.certain_ancestors
    total, confidence = math.factorial(p), percent(1 - result.alpha)
    remain = f"{result.size:,} of the {total:,} orderings"
    if not certain and result.share >= _MOST:
        headline = f"The data say little about the causal order: {remain} fit at {confidence}."
        remarks = [
            "This is what happens when the noise looks Gaussian and the relations look linear, "
            "because every ordering then fits equally well. Few rows or weak relations do the "
            "same. It does not show that there are no causal effects."
        ]
        if result.options["basis"]:
            remarks.append("A large basis also fits wrong orderings. Try a smaller one.")
    else:
        settled = f"{len(certain)} of the {counted(p * (p - 1) // 2, 'pair')} of variables"
        headline = (
            f"At {confidence} confidence the data rule out all but {remain}, which settles the "
            f"order of {settled if certain else 'no pair of variables'}."
        )
        remarks = _fixed_ends(result)
        if p == 2:
            remarks.append(
                "On real pairs of known direction, the one order that this method keeps has been "
                "wrong more often than right. Trust it only if you trust the assumptions."
            )
    remarks += [_best(result), *sample_remarks(result.options), monte_carlo(result)]

    pictures: list[Scene | Chart] = [_heat_map(result)]
    if certain:
        pictures.append(_ancestor_scene(result))
    return Report(
        headline=headline,
        remarks=remarks,
        pictures=pictures,
        sections=[
            Section("Positions", _positions(result)),
            Section("Pairs", result.to_frame(), folded=True),
        ],
    )


def assumptions(options: Mapping[str, Any]) -> list[str]:
    form = "a linear function"
    if options["basis"]:
        form = _FORMS[options["basis"]].format(options["basis_size"])
    lags, rows = options.get("lags"), "Rows are independent draws from one population"
    if lags:
        rows = (
            f"Only the last {counted(lags, 'step')} of the series can act on the present, "
            "linearly, and the noise has one distribution throughout"
        )
    elif options.get("groups") is not None:
        rows = "Groups differ only in their means, rows are otherwise independent"
    return [
        f"Each variable is {form} of its causes, plus noise that is independent of them.",
        f"There is no hidden common cause and no feedback loop{' within a step' * bool(lags)}.",
        f"{rows}, and the levels hold in large samples.",
    ]


def sample_remarks(options: Options) -> list[str]:
    """The scale of the analysis, and what it holds fixed."""
    remarks = transform_remarks(options) + structure_remarks(options)
    if options.get("lags"):
        remarks.append("This is within a time step, given the past of every series.")
    if options.get("covariates"):
        remarks.append(f"Every regression is adjusted for {listed(options['covariates'])}.")
    return remarks


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def chain(ordering: Sequence[str]) -> str:
    return ", ".join(ordering)


def short(name: str) -> str:
    return name if len(name) <= 24 else name[:23] + "…"


def monte_carlo(result: OrderingSet) -> str:
    if result.size_range is None:
        return (
            f"Every test used {result.options['n_resamples']:,} resamples. Let their number adapt "
            "to learn how far the size depends on chance."
        )
    low, high = result.size_range
    if low == high:
        return "No test that matters is close enough to its cut-off for more resamples to move it."
    return (
        f"With {counted(result.n_undecided or 0, 'test')} too close to call, more resamples could "
        f"put the size of the set anywhere from {low:,} to {high:,}."
    )


def _best(result: OrderingSet) -> str:
    ordering, pvalue = result.best
    if result:
        return f"The best fit is {chain(ordering)} (p = {rounded(pvalue)})."
    if not result._column("exceedances")[result._best_steps[1:]].all():
        return (
            f"No ordering found does better than {chain(ordering)} (p ≤ {rounded(pvalue)}, the "
            "least that these resamples can show)."
        )
    return (
        f"The least rejected ordering is {chain(ordering)} (p = {rounded(pvalue)}), so an alpha "
        "below that would leave some."
    )


def emptiness(result: OrderingSet) -> str:
    """What an empty set says, to follow "no ordering"."""
    fits = f"fits at {percent(1 - result.alpha)} confidence"
    if result.rejects_model:
        return f"{fits}: the data reject the model itself"
    return f"clearly {fits}, but it is too close to call: more resamples could admit some"


def why_empty(result: OrderingSet) -> str:
    basis = result.options["basis"]
    curved = "a basis too small for the relations" if basis else "nonlinear relations"
    return (
        f"So poor a fit can come from a hidden common cause, feedback, {curved}, noise whose "
        "spread depends on the causes, or rows that are not independent."
    )


def best_steps(result: OrderingSet) -> tuple[Sequence[str], list[float]]:
    """Each variable of the best ordering after the first, and the p-value of its regression."""
    return result.best.ordering[1:], result._pvalues[result._best_steps[1:]].tolist()


def _empty_report(result: OrderingSet) -> Report:
    names, pvalues = best_steps(result)
    return Report(
        headline=f"No ordering of the {len(result.variables)} variables {emptiness(result)}.",
        remarks=[
            f"{why_empty(result)} Chance alone empties the set at most {percent(result.alpha)} of "
            "the time. An empty set gives no ancestors and no effect intervals.",
            _best(result),
            *sample_remarks(result.options),
            monte_carlo(result),
        ],
        pictures=[step_chart(names, pvalues, result.alpha)],
        sections=[
            Section(
                "Steps of the least rejected ordering",
                pd.DataFrame({"variable": names, "pvalue": pvalues}),
            )
        ],
    )


def step_chart(names: Sequence[str], pvalues: Sequence[float], alpha: float) -> Chart:
    cut = cutoff(alpha, len(names) + 1)

    def draw(ax: Axes) -> None:
        shades = [colours.VERMILION if pvalue < cut else colours.BLUE for pvalue in pvalues]
        ax.scatter(pvalues, range(len(names)), c=shades, zorder=3)
        ax.axvline(cut, color=colours.GREY, linestyle="--")
        ax.set(xscale="log", xlim=(min(cut, *pvalues) / 12, 1.3), ylim=(len(names) - 0.5, -0.5))
        # The default labels of a log axis are math text, which is off.
        ax.xaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
        ax.set_yticks(range(len(names)), map(short, names))
        ax.set_xlabel("p-value of the regression on all earlier variables")
        ax.grid(axis="y", color=colours.PALE)
        ax.spines[["top", "right"]].set_visible(False)

    description = (
        "Each variable after the first, in order. A point left of the dashed line rejects the "
        f"ordering at {percent(alpha)}."
    )
    return Chart(draw, description, (6.0, min(1.2 + 0.26 * len(names), 14)))


def _fixed_ends(result: OrderingSet) -> list[str]:
    positions = _positions(result)
    only = positions["variable"][positions["earliest"] == positions["latest"]]
    ends = [
        f"{listed([only[row]])} is {end}"
        for row, end in ((0, "first"), (len(positions) - 1, "last"))
        if row in only.index
    ]
    return [f"In every ordering that remains, {' and '.join(ends)}."] if ends else []


def _positions(result: OrderingSet) -> pd.DataFrame:
    lattice = result._lattice
    places = pd.Series(np.bitwise_count(lattice.before).astype(int) + 1).groupby(lattice.added)
    names = sorted(result.variables)
    frame = pd.DataFrame(
        {
            "variable": names,
            "earliest": places.min(),
            "mean": 1 + result.precedence.sum()[names].to_numpy(),
            "latest": places.max(),
        }
    )
    return frame.sort_values("mean", kind="stable", ignore_index=True)


def _heat_map(result: OrderingSet) -> Chart:
    names = _positions(result)["variable"].tolist()
    side = min(2.6 + 0.26 * len(names), 12)
    return Chart(
        partial(_draw_shares, result.precedence.loc[names, names], result.certain_ancestors),
        "The share of the remaining orderings in which the row comes before the column. A dot "
        "marks all of them. These shares are not probabilities.",
        (side + 1, side),
    )


def _draw_shares(shares: pd.DataFrame, certain: list[tuple[str, str]], ax: Axes) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    names = list(shares.index)
    scale = LinearSegmentedColormap.from_list("shares", [colours.ORANGE, "white", colours.BLUE])
    cells = np.ma.array(shares.to_numpy(), mask=np.eye(len(names), dtype=bool))
    image = ax.imshow(cells, cmap=scale.with_extremes(bad=colours.GREY), vmin=0, vmax=1)
    rows, columns = ([names.index(pair[end]) for pair in certain] for end in (0, 1))
    ax.scatter(columns, rows, s=14, color=colours.INK)
    labels = [short(name) for name in names]
    ax.set_xticks(range(len(names)), labels, rotation=45, ha="right", rotation_mode="anchor")
    ax.set_yticks(range(len(names)), labels)
    ax.set(xlabel="comes later", ylabel="comes earlier")
    ax.figure.colorbar(image, ax=ax, shrink=0.8, label="share of orderings")


def _ancestor_scene(result: OrderingSet) -> Scene:
    certain, names = result.certain_ancestors, result.variables
    later = {name: {v for u, v in certain if u == name} for name in names}
    earlier = {name: {u for u, v in certain if v == name} for name in names}
    nodes = [
        Node(
            name,
            details=[
                f"Certain ancestors: {chain(sorted(earlier[name])) or 'none'}",
                f"Certain descendants: {chain(sorted(later[name])) or 'none'}",
            ],
        )
        for name in names
    ]
    return Scene(
        nodes,
        [Edge(u, v) for u, v in certain if not later[u] & earlier[v]],
        "Certain ancestors: a path of arrows from one variable to another means that it comes "
        "first in every remaining ordering. An arrow need not be a direct effect.",
    )


def residual_tests_sentence(options: Options) -> str:
    bases = {None: "linear", "polynomial": "additive polynomial", "bspline": "additive spline"}
    size = f" of size {options['basis_size']}" * bool(options["basis_size"])
    draws = options["n_resamples"]
    return (
        f"Each test was a residual bootstrap of {bases[options['basis']]} regressions{size}, with "
        f"{counted(draws, 'draw') if draws else 'an adaptive number of draws'}"
        f"{' and our own test functions' * bool(options['test_functions'])}."
    )


def ordering_set_sentences(result: OrderingSet) -> list[str]:
    return [
        f"We computed a {100 * (1 - result.alpha):g}% confidence set for the causal ordering of "
        f"{counted(len(result.variables), 'variable')}{in_rows(result.n)} by inverting "
        f"goodness-of-fit tests ({words.ORDERINGS}).",
        residual_tests_sentence(result.options),
        *structure_sentences(result),
    ]


@description_of.register
def _ordering_set(result: OrderingSet) -> Description:
    several = (
        f"The {percent(1 - result.alpha)} is for one true ordering. If some variables do not "
        "affect each other, several orderings are true, and a certain ancestor is somewhat less "
        "sure."
    )
    return Description(
        ordering_set_sentences(result), [*assumptions(result.options), several * bool(result)]
    )
