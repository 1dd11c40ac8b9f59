"""Reports of a PC search and of one independence test."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted, listed
from jupyter_causal.engine.pc.results import IndependenceResult, PCResult
from jupyter_causal.views import colours
from jupyter_causal.views.report import Chart, Report, Section, report_of, rounded
from jupyter_causal.views.scene import Edge, Node, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RANKS = "Each variable is a monotone transformation of a normal one, and those relate linearly."
_TESTS = {
    "fisher-z": ("Fisher's z test", "Relations are linear, with errors of constant spread."),
    "spearman": ("Spearman's rank test", _RANKS),
    "kendall": ("Kendall's rank test", _RANKS),
    "additive": (
        "the additive kernel test",
        "Conditioning variables act smoothly, and their effects add up without interacting.",
    ),
    "custom": ("your own test", "Your test's p-values are valid for these data."),
}
_ROWS = "The rows are independent draws from one population."


@report_of.register
def search_report(result: PCResult) -> Report:
    graph, options = result.graph, result.options
    title, assumption = _TESTS[options["test"]]
    arrows, lines = len(graph.directed), len(graph.undirected)
    among = f"among {counted(len(graph.nodes), 'variable')}"
    if not arrows + lines:
        headline = f"PC found no edges {among}."
    else:
        split = f"{arrows:,} directed and {lines:,} whose direction the data leave open"
        if not lines:
            split = "all directed" if arrows > 1 else "directed"
        elif not arrows:
            split = "with no direction settled"
        headline = f"PC found {counted(arrows + lines, 'edge')} {among}, {split}."
    threshold = options.get("threshold")
    rule = f"level {options['alpha']:g}" if threshold is None else f"threshold {threshold:g}"
    remarks = [
        f"It used {title} at {rule} on {counted(result.n, 'row')}. A missing edge was not "
        "detected, which does not show that it is absent."
    ]
    if options["required"] or options["forbidden"] or options["tiers"]:
        remarks.append("The graph follows your background knowledge.")
    if not result.complete and options["max_depth"] == len(result.levels) - 1:
        remarks.append(
            f"The search stopped at max_depth={options['max_depth']}, so some edges may be "
            "indirect."
        )
    if result.conflicts:
        remarks.append(
            f"{counted(len(result.conflicts), 'conflict')} arose. Many conflicts point to a "
            "hidden common cause, too few rows or a test that does not suit the data."
        )
    edges = result.to_frame()
    return Report(
        headline=headline,
        remarks=remarks,
        pictures=[_scene(result, edges)],
        sections=[section for section in _sections(result, edges) if len(section.frame)],
        assumptions=[
            "No unmeasured variable causes two measured ones, and there is no feedback.",
            "Effects along different paths do not cancel (faithfulness).",
            assumption,
            _ROWS,
        ],
    )


def _sections(result: PCResult, edges: pd.DataFrame) -> list[Section]:
    table = pd.DataFrame(
        {
            "edge": [f"{a} {'→' if arrow else '—'} {b}" for a, b, arrow in edges.values[:, :3]],
            "weakest given": [", ".join(given) or "nothing" for given in edges["given"]],
            "statistic": edges["statistic"],
            "p-value": edges["pvalue"],
        }
    ).dropna(axis=1, how="all")
    conflicts = [(" — ".join(conflict.pair), conflict.reason) for conflict in result.conflicts]
    paths = [" — ".join(triple) for triple in result.ambiguous]
    levels = result.levels.set_axis(["variables given", "tests", "edges left"], axis=1)
    return [
        Section("Edges, each with the test that came nearest to removing it", table),
        Section("Conflicts", pd.DataFrame(conflicts, columns=["pair", "what happened"])),
        Section("Paths that may or may not be colliders", pd.DataFrame({"path": paths}), True),
        Section("The search, level by level", levels, True),
    ]


def _scene(result: PCResult, edges: pd.DataFrame) -> Scene:
    reasons: dict[frozenset[str], list[str]] = {}
    for conflict in result.conflicts:
        reasons.setdefault(frozenset(conflict.pair), []).append(conflict.reason)
    drawn = []
    for a, b, directed, given, statistic, pvalue in edges.itertuples(index=False):
        disputes = reasons.get(frozenset((a, b)), [])
        found = f"norm {rounded(statistic)}" if math.isnan(pvalue) else _p(pvalue)
        weakest = f"Weakest given {listed(given) or 'nothing'}: {found}"
        drawn.append(
            Edge(
                a,
                b,
                directed=bool(directed),
                line="dashed" if disputes else "solid",
                colour=colours.ORANGE if disputes else None,
                details=[weakest, *disputes],
            )
        )
    legend = "An arrow points from cause to effect. A line could point either way."
    if any(edge.line == "dashed" for edge in drawn):
        legend += " Dashed edges are in conflict."
    return Scene([Node(name) for name in result.graph.nodes], drawn, legend)


@report_of.register
def independence_report(result: IndependenceResult) -> Report:
    title, assumption = _TESTS[result.options["test"]]
    pair = listed([result.x, result.y]) + (f" given {listed(result.given)}" if result.given else "")
    if (threshold := result.options.get("threshold")) is not None:
        side = "below" if result.statistic < threshold else "not below"
        headline = (
            f"The dependence between {pair} is {rounded(result.statistic)}, {side} the threshold "
            f"of {threshold:g}."
        )
    else:
        grades = ((0.01, "strong"), (0.05, "some"), (math.inf, "no clear"))
        grade = next(word for bound, word in grades if result.pvalue <= bound)
        headline = f"There is {grade} evidence of dependence between {pair} ({_p(result.pvalue)})."
    remarks = [f"This is {title} on {counted(result.n, 'row')}."]
    if draws := result.options.get("n_resamples"):
        error = math.sqrt(result.pvalue * (1 - result.pvalue) / draws)
        remarks.append(
            f"None of {counted(draws, 'permutation')} reached the statistic, so the p-value is the "
            "smallest they allow."
            if result.pvalue < 1.5 / (draws + 1)
            else f"With {counted(draws, 'permutation')}, p has a Monte Carlo error of {error:.2g}."
        )
    if result.pvalue > 0.05:
        remarks.append("That does not show independence: the test may lack the power.")
    table = result.to_frame().rename(columns={"pvalue": "p-value"}).dropna(axis=1)
    return Report(
        headline=headline,
        remarks=remarks,
        pictures=_null_charts(result),
        sections=[Section("Test", table if result.given else table.drop(columns="given"))],
        assumptions=[assumption, _ROWS],
    )


def _null_charts(result: IndependenceResult) -> list[Chart]:
    if result.correlation is None and not len(result._null):
        return []

    def draw(ax: Axes) -> None:
        if len(result._null):
            ax.hist(result._null, bins=30, color=colours.SKY, label="if independent")
            _mark(ax, result.statistic, xlabel="operator norm", ylabel="permutations")
            return
        z = np.linspace(-4, 4, 161)
        density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        ax.fill_between(z, density, color=colours.SKY, label="if independent")
        _mark(ax, result.statistic, xlabel="Fisher's z", ylabel="density")

    return [Chart(draw, "The statistic beside its distribution under independence.")]


def _mark(ax: Axes, statistic: float, **labels: Any) -> None:
    ax.axvline(statistic, color=colours.VERMILION, label=f"observed, {rounded(statistic)}")
    ax.set(ylim=(0, None), **labels)
    ax.legend(frameon=False)


def _p(pvalue: float) -> str:
    return "p < 1e-300" if pvalue < 1e-300 else f"p = {rounded(pvalue)}"
