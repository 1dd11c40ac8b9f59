"""The displays of edge and pathway tests."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.engine.perturbation.results import EdgeTable, EdgeTest, PathwayTest
from jupyter_causal.engine.result import Result
from jupyter_causal.views import colours
from jupyter_causal.views.report import Chart, Report, Section, report_of, rounded
from jupyter_causal.views.reports import (
    peeling,
    perturbation_methods,  # noqa: F401
)
from jupyter_causal.views.reports.transforms import span, transform_remarks
from jupyter_causal.views.scene import Edge, Node, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_ADJUSTED = {
    "holm": "after Holm's adjustment",
    "bonferroni": "after Bonferroni's adjustment",
    "fdr": "as a false discovery rate",
    "none": "with no adjustment",
}
_NO_RESAMPLING = "The test runs through the cause's instruments, and uses no perturbations."
_IN_ADVANCE = "This p-value is for edges chosen in advance. For those of the fit, test them all."
_MOST_CONTEXT = 20
_UNKNOWN_SIZE = 0.25


@report_of.register
def describe_edge_test(test: EdgeTest) -> Report:
    count = int(test.table["testable"].sum()) or len(test.table)
    edges = test.table[test.table["testable"] | (not test.testable)]
    kind, mark = ("edge", "→") if test.options.get("directed", True) else ("link", "–")
    subject = f"the {kind} {_arrow(edges.iloc[0], mark)}"
    subject = subject if count == 1 else f"at least one of {count} {kind}s"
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
    found = table[table["significant"]]
    arrows = int(found["identified"].sum())
    headline = (
        f"{len(found):,} of {counted(len(table), 'edge')} {'is' if len(found) == 1 else 'are'} "
        f"significant at {options['alpha']:g}, {_ADJUSTED[options['adjust']]}"
        + f": {counted(arrows, 'arrow')}, and {counted(len(found) - arrows, 'link')} of "
        "unconfirmed direction" * (arrows < len(found)) + "."
    )
    remarks = [_NO_RESAMPLING] * (result.basis == "instruments")
    if "lower" in table:
        remarks.append(
            f"The intervals have level {1 - options['alpha']:g} each, with no adjustment."
        )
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
        confounded = (table["evidence"][~table["testable"]] == "confounded").any()
        why = "they would close a cycle" + " or their ends share a hidden cause" * bool(confounded)
        if result.basis == "instruments":
            why = "the cause has no instrument that can be used"
        remarks.append(f"Not testable, since {why}: {untestable:,}.")
    return Report(
        headline=headline if len(table) else "The fit has no edges to test.",
        remarks=[*remarks, *_unconfirmed(found), *transform_remarks(result.fitted)],
        pictures=[_scene(result, "adjusted_pvalue")],
        sections=[Section("Tests", _shown(result))],
    )


def _describe(test: EdgeTest, subject: str) -> Report:
    gaussian = test.basis != "instruments"
    resampled = gaussian and test.options["method"] == "perturbation"
    joint = "joint_pvalue" in test.table
    remarks: list[str] = []
    pictures: list[Scene | Chart] = [_scene(test, "joint_pvalue" if joint else "pvalue")]
    if not test.testable:
        headline, remarks = f"Not testable: {subject}.", [test.reason]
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
        if len(test.table) == 1 and "reason" in test.table:
            remarks += _details(test.table.to_dict("records")[0], test, _of_fit(test))
        if resampled:
            remarks.append(_precision(test))
        remarks += [_NO_RESAMPLING] * (not gaussian) + [_IN_ADVANCE]
        words = "The statistic against its distribution if there were no effect."
        pictures.insert(0, Chart(lambda ax: _draw_null(test, ax), words, (6.0, 2.6)))
    return Report(
        headline=headline,
        remarks=[*remarks, *transform_remarks(test.fitted)],
        pictures=pictures,
        sections=[Section("Edges tested", _shown(test))],
    )


def _of_fit(result: EdgeTest | EdgeTable) -> EdgeTest | EdgeTable:
    """The result with the options of its fit, which say how the variables were transformed."""
    return replace(result, options=result.fitted)


def _shown(result: EdgeTest | EdgeTable) -> pd.DataFrame:
    """An untestable edge has no statistic and no p-value to show."""
    table = result.table.copy()
    if "reason" in table:  # With both tests the table is wide. `to_frame` has these columns too.
        table = table.drop(columns=["stderr", "standardised", "n_used"], errors="ignore")
    numbers = [name for name in table if name.endswith(("pvalue", "statistic"))]
    table.loc[~table["testable"], numbers] = math.nan
    if result.basis == "instruments":  # Its one test is by instruments, and on the link's scale.
        return table.drop(columns=table.filter(like="instrument_").columns)
    return peeling.with_scales(table, _of_fit(result))


def _details(row: dict[Any, Any], result: EdgeTest | EdgeTable, scaled: Result) -> list[str]:
    """The size of a tested edge by each test, and why it is or is not an arrow."""
    level, lines = f"{100 * (1 - result.options['alpha']):g}", []
    if not math.isnan(row.get("estimate", math.nan)):
        size = f"Coefficient on the scale of the model's link: {rounded(row['estimate'])}"
        size = size if result.basis == "instruments" else peeling.size(row, scaled)
        spread = f"standard error {rounded(row['stderr'])}"
        if "lower" in row:
            spread = f"{level}% interval {_interval(row['lower'], row['upper'])}"
        lines.append(f"{size} ({spread}).")
    if "reason" in row and not math.isnan(row["instrument_pvalue"]):
        bounds = _interval(row["instrument_lower"], row["instrument_upper"])
        lines.append(
            f"By instruments alone, which noise does not shrink: "
            f"{rounded(row['instrument_estimate'])} ({level}% interval {bounds})."
        )
    return lines + ([peeling.why(row)] if row["testable"] and "evidence" in row else [])


def _interval(lower: float, upper: float) -> str:
    return "unbounded" if math.isinf(lower) and math.isinf(upper) else span(lower, upper)


def _precision(test: EdgeTest) -> str:
    usable = f"{test.n_used:,} of {test.options['n_resamples']:,} perturbations were usable"
    if test.null.max() < test.statistic:
        return f"{usable} and none reached the statistic, so p is the smallest they can give."
    error = math.sqrt(test.pvalue * (1 - test.pvalue) / test.n_used)
    return f"{usable}; the Monte Carlo error of p is {error:.2g}."


def _unconfirmed(significant: pd.DataFrame) -> list[str]:
    unsure = [_arrow(row, "–") for _, row in significant[~significant["identified"]].iterrows()]
    return [
        f"The instruments do not confirm the direction of {joined(unsure, 5)}. An effect "
        "the other way, or a hidden common cause, can also give a small p-value."
    ] * bool(unsure)


def _arrow(row: Any, mark: str = "→") -> str:
    return f"{row['cause']} {mark} {row['effect']}"


def _scene(result: EdgeTest | EdgeTable, column: str) -> Scene:
    """The tested edges, and faintly the fit's other edges that touch them."""
    scaled = _of_fit(result)
    edges = [_tested_edge(row, column, result, scaled) for row in result.table.to_dict("records")]
    if len(edges) > 8 or column == "joint_pvalue":
        edges = [replace(edge, label="") for edge in edges]
    pairs = {(edge.source, edge.target) for edge in edges}
    ends = {end for pair in pairs for end in pair}
    others = [Edge(*pair, context=True) for pair in result.network.directed if pair not in pairs]
    others += [
        Edge(a, b, directed=False, context=True)
        for a, b in result.network.undirected
        if not {(a, b), (b, a)} & pairs
    ]
    context = [edge for edge in others if {edge.source, edge.target} & ends]
    if len(context) > _MOST_CONTEXT:
        context = [edge for edge in context if edge.target in {effect for _, effect in pairs}]
    edges += context[:_MOST_CONTEXT]
    shown = {end for edge in edges for end in (edge.source, edge.target)}
    nodes = [Node(name) for name in result.network.nodes if name in shown]
    legend = "One joint test covers these edges, and vouches for none of them alone."
    terms = {"failed": f"Not significant at {result.options['alpha']:g}"}
    return Scene(nodes, edges, legend * (column == "joint_pvalue"), terms)


def _tested_edge(
    row: dict[Any, Any], column: str, result: EdgeTest | EdgeTable, scaled: Result
) -> Edge:
    pair, estimate = (row["cause"], row["effect"]), row.get("estimate", math.nan)
    name = {"adjusted_pvalue": "adjusted p", "joint_pvalue": "joint p"}.get(column, "p")
    label = f"{name} = {rounded(row[column])}" if row["testable"] else "not testable"
    details, weight = [label, *_details(row, result, scaled)], None
    if not math.isnan(estimate):
        # A result saved with no standardised column knows only the sizes of the fit's arrows.
        size = row.get("standardised", result.network.weights.get(pair, _UNKNOWN_SIZE))
        weight = math.copysign(_UNKNOWN_SIZE if math.isnan(size) else size, estimate)
    evidence = row.get("evidence", "")
    return Edge(
        *pair,
        directed=row["identified"] or evidence == "given",
        given=evidence == "given",
        weight=weight,
        significant=bool(row[column] <= result.options["alpha"]),
        evidence=evidence,
        band="confounded" if evidence == "confounded" else None,
        values={column: row[column]} if row["testable"] else {},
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
    ax.set(xlim=(0, right), ylim=(0, None), xlabel=test.statistic_name, ylabel="share")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(fontsize=9, edgecolor="white")
