"""The display of `stability`."""

from __future__ import annotations

import math
from typing import Any

from jupyter_causal.basics.catalogue import METHODS
from jupyter_causal.basics.errors import counted
from jupyter_causal.engine.sample.given_graph import GivenGraph
from jupyter_causal.engine.stability import Stability
from jupyter_causal.engine.stability.tally import is_directed
from jupyter_causal.views.report import Description, Report, Section, description_of, report_of
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports import peeling, peeling_glm, series
from jupyter_causal.views.reports.citations import in_rows
from jupyter_causal.views.reports.pc import class_phrase, pc_assumptions, pc_sentences
from jupyter_causal.views.reports.score_search import search_assumptions, search_sentences
from jupyter_causal.views.reports.transforms import transform_remarks
from jupyter_causal.views.scene import Edge, Node, Scene

# An edge outside the consensus is drawn faintly from this share on.
_FAINTEST = 0.25


@report_of.register
def stability_report(result: Stability) -> Report:
    options, scene = result.options, _scene(result)
    kept = [edge for edge in scene.edges if not edge.context]
    lagged = sum(bool(edge.lag) for edge in kept)
    arrows = sum(edge.directed for edge in kept) - lagged
    share = f"more than {options['min_share']:.0%} of {counted(result.n_used, 'resample')}"
    found = f"{counted(len(kept), 'edge is', 'edges are')} in {share}"
    headline = f"{found}, and the direction is stable for {arrows or 'none'} of them."
    if lagged:
        within = len(kept) - lagged
        headline = f"{found}: {lagged:,} with a lag, and {within:,} within a step"
        headline += f" ({arrows:,} with a stable direction)" * bool(within) + "."
    graphs = result.graph.unrolled(), result.full_graph.unrolled()
    firm, own = (set(map(frozenset, graph.directed + graph.undirected)) for graph in graphs)
    drawn = f", drawn by {options['groups']!r}" if options["groups"] else ""
    drawn = f", drawn in blocks of {counted(result.block, 'step')}" if result.block else drawn
    title = METHODS[options["method"].replace("-", "_")].title
    return Report(
        headline=headline if kept else f"No edge is in {share}.",
        remarks=[
            "A stable edge can still be wrong. A hidden cause, or a method that does not suit the "
            "data, misleads every resample alike, so a share is not a chance of being true.",
            f"{title} ran on about {result.n_each:,} of the {result.n:,} rows each time{drawn}, so "
            "weak edges are missed more often than with all rows. Those give "
            f"{counted(len(own), 'edge')}, and the consensus keeps {len(own & firm):,}. A share "
            f"has a Monte Carlo error of at most {0.5 / math.sqrt(result.n_used):.2f}.",
            *transform_remarks(options["method_options"]),
        ],
        pictures=[scene],
        sections=[Section("Shares of the resamples, for each pair that any joins", result.edges)]
        * bool(len(result.edges)),
    )


def _scene(result: Stability) -> Scene:
    stated, edges = set(GivenGraph.of(result).stated), []
    rows: Any = result.edges.itertuples(False)
    for row in rows:
        a, b, lag, linked = row.cause, row.effect, getattr(row, "lag", 0), 1 - row.absent
        if row.consensus == "none" and linked < _FAINTEST:
            continue
        others = f", ← in {row.backward:.0%}, a line in {row.undirected:.0%}" * (not lag)
        # Earlier releases saved an arrow for any majority.
        arrow = row.consensus == "->" and is_directed(
            row.forward, linked, result.options["min_share"]
        )
        edges.append(
            Edge(
                a,
                b,
                arrow or bool(lag),
                share=linked,
                given=not lag and (a, b) in stated,
                context=row.consensus == "none",
                lag=lag,
                values={"forward": row.forward, "absent": row.absent},
                details=[f"{a} → {b} in {row.forward:.0%}{others} and no edge in {row.absent:.0%}"],
            )
        )
    terms = {"context": "Too rare for the consensus"}
    return Scene([Node(name) for name in result.graph.nodes], edges, terms=terms)


@description_of.register
def _description(result: Stability) -> Description:
    options, variables = result.options, len(result.graph.nodes)
    own, assumptions = options["method_options"], ["Those of the method hold."]
    if options["method"] == "pc":
        first = pc_sentences(own, class_phrase(variables, result.n))
        first, assumptions = first + series.structure_sentences(result, own), pc_assumptions(own)
    elif options["method"] == "score-search":
        first = search_sentences(own, class_phrase(variables, result.n))
        first += series.structure_sentences(result, own)
        assumptions = search_assumptions(own, bool(own["factors"]))
    elif options["method"] == "total-effects":
        first = [
            f"We found the direct effects of known targets among {counted(variables, 'variable')}"
            f"{in_rows(result.n)}, at a false discovery rate of {own['alpha']:g} ({words.FDR}).",
            words.mixed_model(own),
        ]
    else:
        module = peeling if options["method"] == "peel" else peeling_glm
        first = module.procedure({**own, "n": result.n}, variables)
    together = f", keeping the rows of each {options['groups']} together" * bool(options["groups"])
    if result.block:
        together = f" in blocks of {counted(result.block, 'time step')}"
    least = options["min_share"]
    steps = [
        *first,
        *words.preparation(own),
        f"We repeated this on {counted(result.n_used, 'subsample')} of about {result.n_each:,} "
        f"rows, drawn without replacement{together} ({words.STABILITY}), and kept the edges "
        f"found in more than {100 * least:g}% of them. A direction needed that share too, and "
        f"more than {50 * (1 + least):g}% of the subsamples that had the edge.",
    ]
    drawn = "Distant blocks of time" if result.block else "The groups" if options["groups"] else ""
    return Description(steps, [*assumptions, f"{drawn} are independent." * bool(drawn)])
