"""The display of `effect_screen`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from jupyter_causal.basics.errors import counted
from jupyter_causal.engine.effects import EffectScreen
from jupyter_causal.views import colours
from jupyter_causal.views.report import (
    Chart,
    Description,
    Report,
    Section,
    description_of,
    report_of,
)
from jupyter_causal.views.reports.citations import Options
from jupyter_causal.views.reports.effects_methods import (
    assumptions,
    procedure,
    rejection,
    settings_remarks,
)
from jupyter_causal.views.reports.transforms import change_axis, change_clause, scale_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IN_CHART = 15
_SHIFTS = {
    "sd": "one standard deviation above its mean",
    "unit": "one unit above its mean",
    "knockout": "to zero",
}


@report_of.register
def screen_report(result: EffectScreen) -> Report:
    options, ranking, outcome = result.options, result.ranking, result.outcome
    epistatic = options["rank_by"] == "epistasis"
    top = ranking.head(_IN_CHART)
    surest, mean, low, high = (
        top["epistasis_" * epistatic + name].to_numpy()
        for name in ("min_abs", "mean", "min", "max")
    )
    pairs = options["size"] == 2
    labels = list(top["first"] + " with " + top["second"] if pairs else top["intervention"])
    among = counted(len(ranking), "pair" if pairs else "single intervention")
    scale = scale_of(result, outcome)
    finding = change_clause(scale, low[0], high[0])
    finding += " beyond its two single effects" * epistatic
    headline = f"Of {among}, {labels[0]} ranks first: it {finding}."
    if surest[0] == 0:
        quantity = "epistatic effect" if epistatic else "effect"
        headline = f"Among {among}, every {quantity} on {outcome} could be zero."
    elif not top["has_path"].iloc[0]:
        headline = (
            f"Of {among}, {labels[0]} ranks first, probably by chance: the graph has no path "
            f"from there to {outcome}."
        )

    def draw(ax: Axes) -> None:
        rows = range(len(top))
        ax.hlines(rows, low, high, color=colours.SKY, linewidth=4)
        ax.scatter(mean, rows, 28, colours.BLUE, zorder=3)
        ax.axvline(0, color=colours.GREY, linewidth=0.8, zorder=0)
        ax.set_yticks(rows, labels)
        ax.set_ylim(len(top) - 0.5, -0.5)
        ax.set_xlabel(change_axis(scale) + ", beyond the two single effects" * epistatic)
        ax.spines[["top", "right"]].set_visible(False)

    words = "Bars span the choices of parents, and dots are their weighted means."
    return Report(
        headline=headline + rejection(result),
        remarks=[
            f"Each variable is set {_shift(options)}. The rank is by the smallest absolute value "
            "over the choices of parents.",
            "The ranges leave out sampling error, and the best of many estimates tends to be too "
            "large. Use the ranking to choose experiments, and joint-IDA for intervals.",
            *settings_remarks(options, result.ignored),
        ],
        pictures=[Chart(draw, words, (6.4, 1 + 0.25 * len(top)))],
        sections=[Section(f"Ranking by the change in {scale.label}", ranking)],
    )


def _shift(options: Options) -> str:
    shifts = options["shifts"]
    words = _SHIFTS[shifts] if isinstance(shifts, str) else "at its given shift from its mean"
    if options["correlation"] != "pearson":
        return f"{words}, on its latent normal scale"
    return words + ", on the transformed scale" * bool(options.get("transform"))


@description_of.register
def _effect_screen(result: EffectScreen) -> Description:
    options = result.options
    screened = counted(
        len(result.ranking), "double intervention" if options["size"] == 2 else "intervention"
    )
    steps = [
        *procedure(result, f"the effects of {screened} on {result.outcome}", result.n),
        f"Each variable was set {_shift(options)}, and interventions were ranked by their smallest "
        f"possible absolute {'epistatic ' * (options['rank_by'] == 'epistasis')}effect.",
    ]
    return Description(steps, assumptions(options))
