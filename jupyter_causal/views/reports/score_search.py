"""The display of `score_search`."""

from __future__ import annotations

import math
from typing import Any

from jupyter_causal.basics.errors import counted, listed
from jupyter_causal.engine.score_search import ScoreResult
from jupyter_causal.views.report import (
    Description,
    Report,
    Section,
    description_of,
    report_of,
    rounded,
)
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports import series
from jupyter_causal.views.reports.citations import Options
from jupyter_causal.views.reports.pc import class_phrase
from jupyter_causal.views.reports.transforms import transform_remarks
from jupyter_causal.views.scene import Edge, Node, Scene


@report_of.register
def score_report(result: ScoreResult) -> Report:
    graph, options = result.graph, result.options
    arrows, lines = len(graph.directed), len(graph.undirected)
    found = counted(arrows + lines, "edge") if arrows + lines else "no edges"
    headline = f"The score search found {found} among {counted(len(graph.nodes), 'variable')}"
    if lines:
        headline += f": {arrows:,} directed, and {lines:,} whose direction the data leave open"
    elif arrows:
        headline += ", with no direction left open"
    headline += "."
    if options.get("lags"):
        headline = series.lagged_headline("the score search", graph, result.edges)
    remarks = [
        f"It is the best graph found for {counted(result.n, 'row')}, when a coefficient must gain "
        f"{rounded(result.cost)} in twice the log-likelihood (BIC asks "
        f"{rounded(math.log(result.n))}). Other graphs may fit almost as well: their stability in "
        "resamples shows which edges are firm.",
        *transform_remarks(options),
        *series.structure_remarks(options),
    ]
    if options["covariates"]:
        remarks.append(f"It is adjusted for {listed(options['covariates'])}.")
    if options["factors"]:
        chosen = ", a number that BIC chose" * (options["factors"] == "auto")
        remarks.append(f"It allows for {counted(result.n_factors, 'hidden factor')}{chosen}.")
    if options["required"] or options["forbidden"] or options["tiers"]:
        remarks.append("The graph follows your background knowledge.")
    edges = result.edges if result.edges["stated"].any() else result.edges.drop(columns="stated")
    sections = [Section("Edges, strongest first", edges)] if len(edges) else []
    if result.n_factors:
        loadings = result.loadings.rename_axis("variable").reset_index()
        sections.append(Section("Loadings of the hidden factors", loadings, folded=True))
    return Report(headline=headline, remarks=remarks, pictures=[_scene(result)], sections=sections)


def _scene(result: ScoreResult) -> Scene:
    # The loadings have a row for each column, so a category of several indicators has none.
    signed = set(result.loadings.index)
    rows: Any = result.edges.itertuples(False)
    edges = [
        series.graded(
            Edge(
                row.cause,
                row.effect,
                row.directed,
                row.correlation if {row.cause, row.effect} <= signed else None,
                given=row.stated,
                values={"correlation": row.correlation, "gain": row.gain},
                details=[
                    f"Partial correlation {rounded(row.correlation)}",
                    f"Without it the score would lose {rounded(row.gain)}",
                ],
            ),
            row,
        )
        for row in rows
    ]
    return Scene([Node(name) for name in result.graph.nodes], edges, terms=series.TERMS)


SEARCH_PHRASE = (
    f"a search over causal orders for the best penalised likelihood ({words.ORDER_SEARCH})"
)


def search_sentences(options: Options, subject: str, found: int | None = None) -> list[str]:
    return [
        f"We learned {subject} by {SEARCH_PHRASE}, assuming linear relations.",
        words.factors(options["factors"], found),
        words.knowledge(options),
    ]


def search_assumptions(options: Options, factors: bool) -> list[str]:
    return [
        f"No unmeasured variable causes two measured ones{', but for the hidden factors' * factors}"
        f", and {series.no_feedback(options)}.",
        "Relations are linear, with errors of constant spread, and the sparsest graph that "
        "fits is the true one.",
        series.row_assumption(options),
    ]


@description_of.register
def _description(result: ScoreResult) -> Description:
    options = result.options
    first, *rest = search_sentences(
        options, class_phrase(len(result.graph.nodes), result.n), result.n_factors
    )
    return Description(
        [
            first,
            f"Each coefficient cost {result.cost:.3g}, where BIC charges log n.",
            *rest,
            *series.structure_sentences(result),
            *series.evidence_sentences(options),
        ],
        search_assumptions(options, bool(result.n_factors)),
    )
