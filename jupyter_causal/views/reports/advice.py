"""The display of `check`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.engine.advice import Advice
from jupyter_causal.views import colours
from jupyter_causal.views.report import (
    Chart,
    Description,
    Report,
    Section,
    description_of,
    report_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@report_of.register
def advice_report(result: Advice) -> Report:
    methods, findings = result.to_frame(), result.findings
    suited, others = methods[methods["suits"]], methods[~methods["suits"]]
    size = f"{counted(len(result.variables + result.categories), 'usable variable')} and "
    size += counted(result.n_complete, "complete row")
    titles = [title.partition(",")[0] for title in suited["title"]]
    verdict = "suits none of the methods as it stands"
    if titles:
        verdict = f"best suits {titles[0]}" + f", and also {joined(titles[1:])}" * (len(titles) > 1)
    flagged, clear = findings[findings["flagged"]], findings[~findings["flagged"]]
    remarks = [*flagged["finding"], " ".join(clear["finding"])]
    remarks += [f"{row.title}: {row.why}" for row in suited.itertuples()]
    return Report(
        headline=f"With {size}, this table {verdict}.",
        remarks=remarks,
        pictures=[_chart(result)] if result.columns["skewness"].notna().any() else [],
        sections=[
            Section("Lines to run", suited[["line"]]),
            Section(
                "Methods that do not suit",
                others[["title", "why"]].set_axis(["method", "why"], axis=1),
            ),
            Section("Columns", result.columns, folded=True),
        ],
    )


def _chart(result: Advice) -> Chart:
    shapes = result.columns.dropna(subset="skewness")
    skewness, kurtosis = shapes["skewness"], shapes["kurtosis"]
    furthest = (skewness**2 / 6 + kurtosis**2 / 24).nlargest(12).index

    def draw(ax: Axes) -> None:
        for at, (values, label, colour) in enumerate(
            [(skewness, "skewness", colours.BLUE), (kurtosis, "excess kurtosis", colours.ORANGE)]
        ):
            places = [row + 0.36 * at - 0.18 for row in range(len(furthest))]
            ax.barh(places, values[furthest], 0.36, color=colour, label=label)
        ax.set_yticks(range(len(furthest)), list(shapes.loc[furthest, "column"]))
        ax.invert_yaxis()
        ax.set_xscale("symlog", linthresh=1)
        ax.xaxis.set_major_formatter("{x:g}")
        low, high = ax.get_xlim()
        ax.set_xlim(min(low, -1), max(high, 1))
        ax.axvline(0, color=colours.GREY, linewidth=0.8)
        ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
        ax.spines[["top", "right"]].set_visible(False)

    words = "The variables furthest from Gaussian, for which both measures are 0."
    return Chart(draw, words, (5.6, 0.9 + 0.2 * len(furthest)))


@description_of.register
def _advice(result: Advice) -> Description:
    return Description(
        [
            f"We screened a table of {counted(len(result.columns), 'column')} (n = {result.n:,}, "
            f"with {counted(result.n_complete, 'complete row')}) for departures from the "
            "assumptions of causal discovery methods."
        ],
        [
            "These are quick checks of single columns and pairs. They cannot see hidden common "
            "causes, feedback loops, or an instrument that acts on several variables."
        ],
    )
