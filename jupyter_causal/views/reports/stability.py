"""The display of `stability`."""

from __future__ import annotations

import math

from jupyter_causal.basics.errors import counted
from jupyter_causal.engine.sample.given_graph import GivenGraph
from jupyter_causal.engine.stability import Stability
from jupyter_causal.views.report import Report, Section, report_of
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports.citations import in_rows, sentences_of
from jupyter_causal.views.reports.pc import class_phrase, pc_sentences
from jupyter_causal.views.reports.peeling import peeled
from jupyter_causal.views.reports.score_search import search_sentences
from jupyter_causal.views.reports.transforms import transform_remarks
from jupyter_causal.views.scene import Edge, Node, Scene

_METHODS = {
    "score-search": "the score search",
    "pc": "PC",
    "peel": "peeling",
    "peel-glm": "peeling with generalised linear models",
    "total-effects": "the screen of total effects",
}
# An edge outside the consensus is drawn faintly from this share on.
_FAINTEST = 0.25


@report_of.register
def stability_report(result: Stability) -> Report:
    options, graph, full = result.options, result.graph, result.full_graph
    arrows, edges = len(graph.directed), len(graph.directed + graph.undirected)
    share = f"more than {options['min_share']:.0%} of {counted(result.n_used, 'resample')}"
    headline = f"No edge is in {share}."
    if edges:
        headline = (
            f"{counted(edges, 'edge is', 'edges are')} in {share}, and the direction is as stable "
            f"for {arrows or 'none'} of them."
        )
    firm, own = (set(map(frozenset, g.directed + g.undirected)) for g in (graph, full))
    drawn = f", drawn by {options['groups']!r}" if options["groups"] else ""
    return Report(
        headline=headline,
        remarks=[
            "A stable edge can still be wrong. A hidden cause, or a method that does not suit the "
            "data, misleads every resample alike, so a share is not a chance of being true.",
            f"Each resample is {_METHODS[options['method']]} on about {result.n_each:,} of the "
            f"{result.n:,} rows{drawn}, so weak edges are missed more often than with all rows. "
            f"Those give {counted(len(own), 'edge')}, and the consensus keeps {len(own & firm):,}.",
            *transform_remarks(options["method_options"]),
        ],
        pictures=[_scene(result)],
        sections=[Section("Shares of the resamples, for each pair that any joins", result.edges)]
        * bool(len(result.edges)),
        assumptions=[
            "Those of the method.",
            f"The {'groups' if options['groups'] else 'rows'} are independent.",
            f"A share has a Monte Carlo error of at most {0.5 / math.sqrt(result.n_used):.2f}.",
        ],
    )


def _scene(result: Stability) -> Scene:
    stated, edges = set(GivenGraph.of(result).stated), []
    for a, b, forward, backward, line, absent, consensus in result.edges.itertuples(False):
        if consensus == "none" and 1 - absent < _FAINTEST:
            continue
        words = f"{a} → {b} in {forward:.0%}, ← in {backward:.0%}, a line in {line:.0%}"
        edges.append(
            Edge(
                a,
                b,
                consensus == "->",
                share=1 - absent,
                given=(a, b) in stated,
                context=consensus == "none",
                values={"forward": forward, "absent": absent},
                details=[f"{words} and no edge in {absent:.0%}"],
            )
        )
    terms = {"context": "Too rare for the consensus"}
    return Scene([Node(name) for name in result.graph.nodes], edges, terms=terms)


@sentences_of.register
def _stability(result: Stability) -> list[str]:
    options, own, variables = (
        result.options,
        result.options["method_options"],
        len(result.graph.nodes),
    )
    if options["method"] == "pc":
        first = pc_sentences(own, class_phrase(variables, result.n))
    elif options["method"] == "score-search":
        first = search_sentences(own, class_phrase(variables, result.n))
    elif options["method"] == "total-effects":
        first = [
            f"We found the direct effects of known targets among {counted(variables, 'variable')}"
            f"{in_rows(result.n)}, at a false discovery rate of {own['alpha']:g} ({words.FDR})."
        ]
    else:
        first = peeled({**own, "n": result.n}, variables)
    together = f", keeping the rows of each {options['groups']} together" * bool(options["groups"])
    return [
        *first,
        *words.preparation(own),
        f"We repeated this on {counted(result.n_used, 'subsample')} of about {result.n_each:,} "
        f"rows, drawn without replacement{together} ({words.STABILITY}), and kept the edges and "
        f"directions found in more than {100 * options['min_share']:g}% of them.",
    ]
