"""Reports of a PC search and of one independence test."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted, joined, listed
from jupyter_causal.engine.pc.results import IndependenceResult, PCResult
from jupyter_causal.graphs.parts import lagged_name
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
from jupyter_causal.views.reports import series
from jupyter_causal.views.reports.citations import Options, in_rows
from jupyter_causal.views.reports.transforms import transform_remarks
from jupyter_causal.views.scene import Edge, Node, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RANKS = "Each variable is a monotone transformation of a normal one, and those relate linearly."
_TESTS = {
    "fisher-z": ("Fisher's z test", "Relations are linear, with errors of constant spread."),
    "spearman": ("Spearman's rank test", _RANKS),
    "kendall": ("Kendall's rank test", _RANKS),
    "mixed": (
        "the mixed test",
        "Numbers act linearly on numbers, and through smooth log odds on categories and ratings.",
    ),
    "additive": (
        "the additive kernel test",
        "Conditioning variables act smoothly, and their effects add up without interacting.",
    ),
    "custom": ("your own test", "Your test's p-values are valid for these data."),
}
_KINDS = {
    "category": ("a category", "categories"),
    "rating": ("a rating", "ratings"),
    "number": ("a number", "numbers"),
}


@report_of.register
def search_report(result: PCResult) -> Report:
    graph, options = result.graph, result.options
    title, edges = _TESTS[options["test"]][0], result.to_frame()
    arrows, lines = len(graph.directed), len(graph.undirected)
    among = f"among {counted(len(graph.nodes), 'variable')}"
    if options.get("lags"):
        headline = series.lagged_headline("PC", graph, edges)
    elif not arrows + lines:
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
    rows = "up to " * (options["missing"] == "pairwise") + counted(result.n, "row")
    remarks = [
        f"It used {title} at {rule} on {rows}. A missing edge was not "
        "detected, which does not show that it is absent."
    ]
    remarks += [*_about_the_input(result), *series.structure_remarks(options)]
    if options["required"] or options["forbidden"] or options["tiers"]:
        remarks.append("The graph follows your background knowledge.")
    if not result.complete and options["max_depth"] == len(result.levels) - 1:
        remarks.append(
            f"The search stopped at tests given {counted(options['max_depth'], 'variable')}, so "
            "some edges may be indirect."
        )
    if options.get("lags") and options["test"] != "fisher-z":
        remarks.append(
            "Each lagged edge is tested given the causes that were found. Where one was missed, "
            "an indirect edge can pass as supported."
        )
    if result.conflicts:
        remarks.append(
            f"{counted(len(result.conflicts), 'conflict')} arose. Many conflicts point to a "
            "hidden common cause, too few rows or a test that does not suit the data."
        )
    return Report(
        headline=headline,
        remarks=remarks,
        pictures=[_scene(result, edges)],
        sections=[section for section in _sections(result, edges) if len(section.frame)],
    )


def _about_the_input(result: PCResult | IndependenceResult) -> list[str]:
    remarks = []
    if covariates := result.options.get("covariates"):
        remarks.append(f"It adjusted for {listed(covariates)}, which no variable may cause.")
    if "transform" not in result.ignored:
        remarks += transform_remarks(result.options)
    kinds = [
        f"{listed(names, 5)} for {kind if len(names) == 1 else plural}"
        for key, (kind, plural) in _KINDS.items()
        if (names := [name for name, own in result.kinds.items() if own == key])
    ]
    if kinds:
        remarks.append(f"It took {joined(kinds, separator='; ')}.")
    if result.ignored:
        remarks.append(
            f"Ignored, as of no effect with this test and these data: {joined(result.ignored)}."
        )
    return remarks


def _sections(result: PCResult, edges: pd.DataFrame) -> list[Section]:
    table = pd.DataFrame(
        {
            "from": edges["cause"],
            "to": edges["effect"],
            "edge": np.where(edges["directed"], "→", "—"),
            "weakest given": [", ".join(given) or "nothing" for given in edges["given"]],
            "statistic": edges["statistic"],
            "p-value": edges["pvalue"],
        }
    ).dropna(axis=1, how="all")
    title = "Edges, each with the test that came nearest to removing it"
    if "lag" in edges:
        title = "Edges: lagged ones with their own test, the others with their weakest"
        table.insert(2, "lag", edges["lag"])
        table = table.rename(columns={"weakest given": "given"})
        table[["adjusted p", "evidence"]] = edges[["adjusted_pvalue", "evidence"]]
    conflicts = [(" — ".join(conflict.pair), conflict.reason) for conflict in result.conflicts]
    paths = [" — ".join(triple) for triple in result.ambiguous]
    whole = result.graph.unrolled()
    joined_pairs = set(map(frozenset, whole.directed + whole.undirected))
    close = [
        (" — ".join(pair), "kept" if frozenset(pair) in joined_pairs else "removed")
        for pair in result.borderline
    ]
    levels = result.levels.set_axis(["variables given", "tests", "edges left"], axis=1)
    return [
        Section(title, table),
        Section("Within Monte Carlo error", pd.DataFrame(close, columns=["pair", "edge"])),
        Section("Conflicts", pd.DataFrame(conflicts, columns=["pair", "what happened"])),
        Section("Paths that may or may not be colliders", pd.DataFrame({"path": paths}), True),
        Section("The search, level by level", levels, True),
    ]


def _scene(result: PCResult, edges: pd.DataFrame) -> Scene:
    reasons: dict[frozenset[str], list[str]] = {}
    for conflict in result.conflicts:
        reasons.setdefault(frozenset(conflict.pair), []).append(conflict.reason)
    options, close = result.options, set(map(frozenset, result.borderline))
    tier = {name: rank for rank, names in enumerate(options["tiers"] or ()) for name in names}
    stated = {*map(tuple, options["required"]), *((b, a) for a, b in options["forbidden"])}
    drawn = []
    rows: Any = edges.itertuples(index=False)
    for row in rows:
        lag = getattr(row, "lag", 0)
        a, b, pvalue = lagged_name(row.cause, lag), row.effect, row.pvalue
        disputes = reasons.get(frozenset((a, b)), [])
        found = f"norm {rounded(row.statistic)}" if math.isnan(pvalue) else _p(pvalue)
        test = f"{'Tested' if lag else 'Weakest'} given {listed(row.given) or 'nothing'}: {found}"
        unanswered = math.isnan(row.statistic) and math.isnan(pvalue)
        known = (a, b) in stated or tier.get(a, math.inf) < tier.get(b, -math.inf)
        edge = Edge(
            row.cause,
            b,
            directed=bool(row.directed),
            details=["No test of this pair had an answer." if unanswered else test, *disputes],
            doubtful=unanswered or frozenset((a, b)) in close,
            # A conflict hides the end of an edge, and the user's own direction must show.
            band="conflict" if disputes and not row.directed else None,
            given=bool(row.directed) and known,
            values={} if math.isnan(pvalue) else {"pvalue": pvalue},
        )
        drawn.append(series.graded(edge, row))
    return Scene([Node(name) for name in result.graph.nodes], drawn, terms=series.TERMS)


@report_of.register
def independence_report(result: IndependenceResult) -> Report:
    title = _TESTS[result.options["test"]][0]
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
    remarks = [f"This is {title} on {counted(result.n, 'row')}.", *_about_the_input(result)]
    if not math.isnan(result.statistic) and threshold is None:
        remarks.append(
            f"Statistic: {result.statistic_name}. Null distribution: {result.null_distribution}."
        )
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
        _mark(ax, result.statistic, xlabel=result.statistic_name, ylabel="density")

    return [Chart(draw, "The statistic beside its distribution under independence.")]


def _mark(ax: Axes, statistic: float, **labels: Any) -> None:
    ax.axvline(statistic, color=colours.VERMILION, label=f"observed, {rounded(statistic)}")
    ax.set(ylim=(0, None), **labels)
    ax.legend(frameon=False)


def _p(pvalue: float) -> str:
    return "p < 1e-300" if pvalue < 1e-300 else f"p = {rounded(pvalue)}"


TEST_PHRASES = {
    "fisher-z": "Fisher's z test of partial correlation",
    "robust": "a t-test of partial correlation with robust standard errors",
    "spearman": f"a test of partial Spearman correlation ({words.RANK_PC})",
    "kendall": f"a test of partial Kendall correlation ({words.RANK_PC})",
    "mixed": "a regression test for mixed categorical and numeric data",
    "additive": f"a kernel test of additive conditional independence ({words.ADDITIVE})",
}


PC_PHRASE = f"the order-independent PC algorithm ({words.PC}; {words.STABLE_PC})"


def test_phrase(options: Options) -> str:
    return TEST_PHRASES.get(options["test"], "a test of our own")


def kernel_sentence(options: Options) -> str:
    if "kernel" not in options:
        return ""
    kernel = (
        "Gaussian" if options["kernel"] == "gaussian" else f"degree-{options['degree']} polynomial"
    )
    most = options["n_resamples"]
    decision = f"up to {counted(most, 'permutation')}" if most else "permutations"
    if options.get("threshold") is not None:
        decision = f"a threshold of {options['threshold']:g} on the statistic"
    return f"The test used a {kernel} kernel and {decision}."


def pc_sentences(options: Options, subject: str) -> list[str]:
    level = f" at level {options['alpha']:g}" * (options.get("threshold") is None)
    depth = options["max_depth"]
    deepest = "" if depth is None else f", conditioning on at most {counted(depth, 'variable')}"
    return [
        f"We learned {subject} by {PC_PHRASE}, with {test_phrase(options)}{level}{deepest}.",
        kernel_sentence(options),
        "Colliders were decided by a majority of the separating sets.",
        words.knowledge(options),
    ]


def class_phrase(variables: int, n: int | None) -> str:
    return (
        f"an equivalence class of causal graphs among {counted(variables, 'variable')}{in_rows(n)}"
    )


def pc_assumptions(options: Options) -> list[str]:
    return [
        f"No unmeasured variable causes two measured ones, and {series.no_feedback(options)}.",
        "Effects along different paths do not cancel (faithfulness).",
        _TESTS[options["test"]][1],
        series.row_assumption(options),
    ]


@description_of.register
def _search_description(result: PCResult) -> Description:
    stopped = "The search stopped early, so some edges were not tested against every set."
    procedure = [
        *pc_sentences(result.options, class_phrase(len(result.graph.nodes), result.n)),
        stopped * (not result.complete),
        *series.structure_sentences(result),
        *series.evidence_sentences(result.options),
    ]
    return Description(procedure, pc_assumptions(result.options))


@description_of.register
def _test_description(result: IndependenceResult) -> Description:
    options, given = result.options, f" given {joined(result.given, 12)}" * bool(result.given)
    procedure = [
        f"We tested the independence of {result.x} and {result.y}{given}{in_rows(result.n)} by "
        f"{test_phrase(options)}.",
        kernel_sentence(options),
    ]
    return Description(procedure, [_TESTS[options["test"]][1], series.row_assumption(options)])
