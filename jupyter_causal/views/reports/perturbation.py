"""The displays of edge and pathway tests."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.engine.perturbation.results import EdgeTable, EdgeTest, PathwayTest
from jupyter_causal.views import colours
from jupyter_causal.views.report import Chart, Report, Section, report_of, rounded
from jupyter_causal.views.reports.peeling import ACYCLIC, GAUSSIAN, OWN_INSTRUMENT
from jupyter_causal.views.scene import Edge, Node, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MODEL = [GAUSSIAN, ACYCLIC, OWN_INSTRUMENT]
_IN_ADVANCE = "The edges were chosen before looking at the fit. Otherwise use edge_table(fit)."
_MOST_CONTEXT = 20


@report_of.register
def describe_edge_test(test: EdgeTest) -> Report:
    count = int(test.table["testable"].sum()) or len(test.table)
    edges = test.table[test.table["testable"] | (not test.testable)]
    subject = (
        f"the edge {_arrow(edges.iloc[0])}" if count == 1 else f"at least one of {count} edges"
    )
    return _describe(test, subject)


@report_of.register
def describe_pathway_test(test: PathwayTest) -> Report:
    causes, effects = list(test.table["cause"]), list(test.table["effect"])
    chain = causes[1:] == effects[:-1]
    whole = f"the whole pathway {' → '.join([causes[0], *effects])}"
    return _describe(test, whole if chain else f"all {len(causes)} edges together")


@report_of.register
def describe_table(result: EdgeTable) -> Report:
    table, options = result.table, result.options
    how = {"holm": "after Holm's adjustment", "bonferroni": "after Bonferroni's adjustment"}
    headline = (
        f"{table['significant'].sum():,} of {counted(len(table), 'edge')} "
        f"{'is' if table['significant'].sum() == 1 else 'are'} significant at "
        f"{options['alpha']:g}, {how.get(options['adjust'], 'with no adjustment')}."
    )
    remarks = []
    if result.selected and options["adjust"] != "none":
        remarks.append(
            "The fit selected these edges from the same data, so the adjustment counts all "
            f"{result.family_size:,} ordered pairs that it searched."
        )
    if table["extrapolated"].any():
        remarks.append(
            "Where no perturbation reached the statistic and the adjustment needs a smaller "
            "p-value than counting can give, it is extrapolated with the F law."
        )
    if untestable := int((~table["testable"]).sum()):
        remarks.append(f"Not testable, since they would close a cycle: {untestable:,} (p = 1).")
    return Report(
        headline=headline if len(table) else "The fit has no edges to test.",
        remarks=remarks + _unconfirmed(table[table["significant"]]),
        pictures=[_scene(result, "adjusted_pvalue")],
        sections=[Section("Tests", table)],
        assumptions=_MODEL + [_IN_ADVANCE] * (not result.selected),
    )


def _describe(test: EdgeTest, subject: str) -> Report:
    resampled = test.options["method"] == "perturbation"
    joint = "joint_pvalue" in test.table
    remarks: list[str] = []
    pictures: list[Scene | Chart] = [_scene(test, "joint_pvalue" if joint else "pvalue")]
    if not test.testable:
        headline, remarks = f"Not testable: {subject} (p = 1).", [test.reason]
    elif math.isnan(test.pvalue):
        headline = f"There is no p-value for {subject}: no perturbation was usable."
    else:
        significant = test.pvalue <= test.options["alpha"]
        verdict = "support" if significant else "do not establish"
        headline = f"The data {verdict} {subject} (p = {rounded(test.pvalue)})."
        if significant:
            rows = test.table[test.table["testable"]]
            remarks = _unconfirmed(rows) if not joint or not rows["identified"].any() else []
            if remarks:
                headline = headline[:-1] + ", but do not confirm the direction."
        else:
            remarks = ["That is a lack of evidence, not evidence that the effect is zero."]
        if resampled:
            remarks.append(_precision(test))
        words = "The statistic against its distribution if there were no effect."
        pictures.insert(0, Chart(lambda ax: _draw_null(test, ax), words, (6.0, 2.6)))
    return Report(
        headline=headline,
        remarks=remarks,
        pictures=pictures,
        sections=[Section("Edges tested", test.table)],
        assumptions=[*_MODEL, _IN_ADVANCE]
        + ["The estimated ancestors and interventions are the true ones."] * (not resampled),
    )


def _precision(test: EdgeTest) -> str:
    usable = f"{test.n_used:,} of {test.options['n_resamples']:,} perturbations were usable"
    if test.null.max() < test.statistic:
        return f"{usable} and none reached the statistic, so p is the smallest they can give."
    error = math.sqrt(test.pvalue * (1 - test.pvalue) / test.n_used)
    return f"{usable}; the Monte Carlo error of p is {error:.2g}."


def _unconfirmed(significant: pd.DataFrame) -> list[str]:
    unsure = [_arrow(row) for _, row in significant[~significant["identified"]].iterrows()]
    return [
        f"The instruments do not confirm the direction of {joined(unsure, 5)}. An effect "
        "the other way that peeling did not see would also give a small p-value."
    ] * bool(unsure)


def _arrow(row: Any) -> str:
    return f"{row['cause']} → {row['effect']}"


def _scene(result: EdgeTest | EdgeTable, column: str) -> Scene:
    """The tested edges in colour, and in grey the fit's other edges that touch them."""
    rows = result.table.to_dict("records")
    edges = [_tested_edge(row, column, result) for row in rows]
    if len(edges) > 8 or column == "joint_pvalue":
        edges = [replace(edge, label="") for edge in edges]
    pairs = {(edge.source, edge.target) for edge in edges}
    ends = {end for pair in pairs for end in pair}
    others = [Edge(*pair) for pair in result.network.directed if pair not in pairs]
    others += [
        Edge(a, b, directed=False, line="dotted")
        for a, b in result.network.undirected
        if not {(a, b), (b, a)} & pairs
    ]
    context = [edge for edge in others if {edge.source, edge.target} & ends]
    if len(context) > _MOST_CONTEXT:
        context = [edge for edge in context if edge.target in {effect for _, effect in pairs}]
    edges += [replace(edge, weight=0.0, colour=colours.GREY) for edge in context[:_MOST_CONTEXT]]
    shown = {end for edge in edges for end in (edge.source, edge.target)}
    nodes = [
        Node(name, fill=colours.PALE if name in ends else "#f2f2f2")
        for name in result.network.nodes
        if name in shown
    ]
    legend = (
        f"Tested edges are solid if significant at {result.options['alpha']:g}, and else dashed"
    )
    legend += (
        " (one joint test)." if column == "joint_pvalue" else "; blue is positive, red negative."
    )
    if any(edge.line == "solid" and not edge.directed for edge in edges):
        legend += " No arrowhead: the direction is not confirmed."
    return Scene(nodes, edges, legend + " Grey: nearby edges of the fit." * bool(context))


def _tested_edge(row: dict[Any, Any], column: str, result: EdgeTest | EdgeTable) -> Edge:
    pair, estimate = (row["cause"], row["effect"]), row.get("estimate", math.nan)
    name = {"adjusted_pvalue": "adjusted p", "joint_pvalue": "joint p"}.get(column, "p")
    label = f"{name} = {rounded(row[column])}" if row["testable"] else "not testable"
    signed = not math.isnan(estimate)
    details = [
        label,
        f"Coefficient {rounded(estimate)} ± {rounded(row['stderr'])}." if signed else "",
    ]
    significant = row[column] <= result.options["alpha"]
    return Edge(
        *pair,
        directed=row["identified"] or not significant or column == "joint_pvalue",
        weight=math.copysign(max(abs(result.network.weights.get(pair, 0)), 0.25), estimate),
        colour=None if signed else colours.PURPLE,
        line="solid" if significant else "dashed",
        label=label.removeprefix("adjusted "),
        details=details,
    )


def _draw_null(test: EdgeTest, ax: Axes) -> None:
    from scipy import stats

    assert test.null_law is not None
    scale, d, nu = test.null_law
    law = stats.f(d, nu, scale=scale)
    bulk = max(law.isf(1e-3), test.null.max(initial=0))
    # A statistic far out would squeeze the distribution into one bar.
    far = bool(test.statistic > 3 * bulk)
    right = 1.3 * bulk if far else 1.1 * max(bulk, test.statistic)
    bins = np.linspace(0, right, 51)
    if test.n_used:
        shares = np.histogram(test.null, bins)[0] / test.n_used
        ax.stairs(shares, bins, fill=True, color=colours.SKY, label="perturbations")
    ax.stairs(np.diff(law.cdf(bins)), bins, color=colours.INK, lw=1, label="asymptotic law")
    label = f"observed: {rounded(test.statistic)}" + " (off the scale)" * far
    if far:
        ax.plot([right], [0], ">", color=colours.VERMILION, ms=9, clip_on=False, label=label)
    else:
        ax.axvline(test.statistic, color=colours.VERMILION, lw=2, label=label)
    ax.set(xlim=(0, right), ylim=(0, None), xlabel="log-likelihood ratio", ylabel="share")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(fontsize=9, edgecolor="white")
