"""The display of `compare`."""

from __future__ import annotations

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.engine.comparison import Comparison
from jupyter_causal.views.report import Report, Section, report_of
from jupyter_causal.views.reports.citations import sentences_of
from jupyter_causal.views.scene import Edge, Node, Scene

_LEGEND = "An arrow needs all results to direct the edge that way."
_TERMS = {
    "given": "Only some give this direction",
    "share": "Wider: in more results",
    "doubtful": "Only some have the edge",
    "conflict": "Opposite directions",
    "context": "Only one has both variables",
}


@report_of.register
def comparison_report(result: Comparison) -> Report:
    counts, who = result.counts, joined(result.labels)
    headline = (
        f"Of {counted(len(result.edges), 'edge')}, {who} agree on {counts['agree']:,}, are "
        f"compatible on {counts['compatible']:,}, differ on {counts['differ']:,} and contradict "
        f"each other on {counts['contradict']:,}"
    )
    headline += f"; {counts['unchecked']:,} cannot be checked." if counts["unchecked"] else "."
    rows = result.edges.itertuples(index=False, name=None)
    edges = [
        _edge(a, b, status, dict(zip(result.labels, marks, strict=True)))
        for a, b, status, *marks in rows
    ]
    disputed = [f"{edge.source} – {edge.target}" for edge in edges if edge.band]
    return Report(
        headline=headline if edges else f"{who} have no edges.",
        remarks=[f"They direct {joined(disputed)} in opposite ways."] if disputed else [],
        pictures=[Scene([Node(name) for name in result.nodes], edges, _LEGEND, _TERMS)],
        sections=[Section("Edge by edge", result.edges)],
        assumptions=[
            "Results from the same data can share a mistake, so agreement is not a test.",
            "A missing edge may only mean too little power.",
        ],
    )


def _edge(source: str, target: str, status: str, marks: dict[str, str]) -> Edge:
    said = [mark for mark in marks.values() if mark != "n/a"]
    return Edge(
        source,
        target,
        directed=not {"->", "before"}.isdisjoint(said),
        given=status != "agree",
        details=[f"{label}: {mark}" for label, mark in marks.items()],
        evidence=status,
        doubtful=status == "differ",
        share=1 - said.count("none") / len(said),
        band="conflict" if status == "contradict" else None,
        context=status == "unchecked",
    )


@sentences_of.register
def _comparison(result: Comparison) -> list[str]:
    return [
        f"We compared the graphs {joined(result.labels)} on {len(result.nodes):,} variables, "
        "pair by pair, for the presence and direction of each edge."
    ]
