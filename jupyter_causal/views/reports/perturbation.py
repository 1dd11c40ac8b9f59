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
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports.citations import sentences_of
from jupyter_causal.views.reports.peeling import ACYCLIC, FACTORS, GAUSSIAN, OWN_INSTRUMENT, peeled
from jupyter_causal.views.reports.peeling_glm import TEST_ASSUMPTIONS
from jupyter_causal.views.scene import Edge, Node, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MODELS = {
    "refined": [FACTORS, ACYCLIC, OWN_INSTRUMENT],
    "peeled": [GAUSSIAN, ACYCLIC, OWN_INSTRUMENT, "Peeling saw every ancestor."],
    "instruments": TEST_ASSUMPTIONS,
}
_ADJUSTED = {
    "holm": "after Holm's adjustment",
    "bonferroni": "after Bonferroni's adjustment",
    "fdr": "as a false discovery rate",
    "none": "with no adjustment",
}
_NO_RESAMPLING = "The test runs through the cause's instruments, and uses no perturbations."
_IN_ADVANCE = "The edges were chosen before looking at the fit. Otherwise test all its edges."
_MOST_CONTEXT = 20
_UNKNOWN_SIZE = 0.25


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
        remarks.append(f"Not testable, since {why}: {untestable:,} (p = 1).")
    return Report(
        headline=headline if len(table) else "The fit has no edges to test.",
        remarks=remarks + _unconfirmed(found),
        pictures=[_scene(result, "adjusted_pvalue")],
        sections=[Section("Tests", table)],
        assumptions=_MODELS[result.basis] + [_IN_ADVANCE] * (not result.selected),
    )


def _describe(test: EdgeTest, subject: str) -> Report:
    gaussian = test.basis != "instruments"
    resampled = gaussian and test.options["method"] == "perturbation"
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
        remarks += [_NO_RESAMPLING] * (not gaussian)
        words = "The statistic against its distribution if there were no effect."
        pictures.insert(0, Chart(lambda ax: _draw_null(test, ax), words, (6.0, 2.6)))
    return Report(
        headline=headline,
        remarks=remarks,
        pictures=pictures,
        sections=[Section("Edges tested", test.table)],
        assumptions=[*_MODELS[test.basis], _IN_ADVANCE]
        + ["The estimated structure is the true one."] * (gaussian and not resampled),
    )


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
    edges = [_tested_edge(row, column, result) for row in result.table.to_dict("records")]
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


def _tested_edge(row: dict[Any, Any], column: str, result: EdgeTest | EdgeTable) -> Edge:
    pair, estimate = (row["cause"], row["effect"]), row.get("estimate", math.nan)
    name = {"adjusted_pvalue": "adjusted p", "joint_pvalue": "joint p"}.get(column, "p")
    label = f"{name} = {rounded(row[column])}" if row["testable"] else "not testable"
    details, weight = [label], None
    if not math.isnan(estimate):
        details.append(f"Coefficient {rounded(estimate)} ± {rounded(row['stderr'])}.")
        # A result saved with no standardised column knows only the sizes of the fit's arrows.
        size = row.get("standardised", result.network.weights.get(pair, _UNKNOWN_SIZE))
        weight = math.copysign(_UNKNOWN_SIZE if math.isnan(size) else size, estimate)
    evidence = row.get("evidence", "")
    return Edge(
        *pair,
        directed=row["identified"],
        weight=weight,
        significant=bool(row[column] <= result.options["alpha"]),
        evidence=evidence,
        band="confounded" if evidence == "confounded" else None,
        values={column: row[column]},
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


def _test_sentences(result: EdgeTest | EdgeTable, what: str) -> list[str]:
    options, variables = result.options, len(result.network.nodes)
    if fitted := result.fitted:
        first = [*peeled(fitted, variables), *words.preparation(fitted)]
    else:
        first = [f"We estimated a network of {variables:,} variables by peeling ({words.PEELING})."]
    if result.basis == "instruments":
        how = "through the instruments of each cause, a test that allows for hidden confounders"
    elif options["method"] == "asymptotic":
        how = "by an asymptotic likelihood-ratio test that takes the estimated structure as known"
    else:
        how = (
            "by a likelihood-ratio test that allows for the structure being estimated, with "
            f"{counted(options['n_resamples'], 'data perturbation')} of size "
            f"{options['perturbation_size']:g}"
        )
    return [*first, f"We tested {what} {how}, at level {options['alpha']:g}."]


@sentences_of.register
def _edge_test(result: EdgeTest) -> list[str]:
    edges = words.edge_list(result.table[["cause", "effect"]].to_numpy())
    if isinstance(result, PathwayTest):
        largest = "The pathway's p-value is the largest of its edges'."
        return [*_test_sentences(result, f"each edge of a pathway ({edges})"), largest]
    return _test_sentences(
        result, f"the edge {edges}" if len(result.table) == 1 else f"jointly the edges {edges}"
    )


@sentences_of.register
def _edge_table(result: EdgeTable) -> list[str]:
    chosen = "of the fit" if result.selected else "chosen in advance"
    sentences = _test_sentences(result, f"{counted(len(result.table), 'edge')} {chosen}")
    if how := words.ADJUSTMENTS.get(result.options["adjust"]):
        family = counted(result.family_size, "hypothesis", "hypotheses")
        searched = ", one for every pair that was searched" * result.selected
        sentences.append(f"P-values were adjusted {how} over {family}{searched}.")
    else:
        sentences.append("P-values were not adjusted for their number.")
    if "extrapolated" in result.table and (far := int(result.table["extrapolated"].sum())):
        sentences.append(
            f"For {counted(far, 'edge')} no perturbation reached the statistic, and the p-value "
            "was extrapolated from an F distribution."
        )
    return sentences
