"""The display of `compare`."""

from __future__ import annotations

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.engine.comparison import Comparison
from jupyter_causal.views.report import Description, Report, Section, description_of, report_of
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
    table = result.edges
    lags = table["lag"] if _has_lags(result) else [0] * len(table)
    rows = table[["source", "target", "status", *result.labels]].itertuples(index=False, name=None)
    edges = [
        _edge(a, b, int(lag), status, dict(zip(result.labels, marks, strict=True)))
        for (a, b, status, *marks), lag in zip(rows, lags, strict=True)
    ]
    disputed = [f"{edge.source} – {edge.target}" for edge in edges if edge.band]
    return Report(
        headline=headline if edges else f"{who} have no edges.",
        remarks=[f"They direct {joined(disputed)} in opposite ways."] if disputed else [],
        pictures=[Scene([Node(name) for name in result.nodes], edges, _LEGEND, _TERMS)],
        sections=[Section("Edge by edge", result.edges)],
    )


def _has_lags(result: Comparison) -> bool:
    return "lag" in result.edges and "lag" not in result.labels


def _edge(source: str, target: str, lag: int, status: str, marks: dict[str, str]) -> Edge:
    said = [mark for mark in marks.values() if mark != "n/a"]
    return Edge(
        source,
        target,
        directed=not {"->", "before"}.isdisjoint(said),
        given=status != "agree",
        details=[f"{label}: {mark}" for label, mark in marks.items()],
        evidence=status,
        lag=lag,
        doubtful=status == "differ",
        share=1 - said.count("none") / len(said),
        band="conflict" if status == "contradict" else None,
        context=status == "unchecked",
    )


@description_of.register
def _comparison(result: Comparison) -> Description:
    how = "pair by pair and lag by lag" if _has_lags(result) else "pair by pair"
    return Description(
        [
            f"We compared the graphs {joined(result.labels)} on {len(result.nodes):,} variables, "
            f"{how}, for the presence and direction of each edge."
        ],
        [
            "Results from the same data can share a mistake, so agreement is not a test.",
            "A missing edge may only mean too little power.",
        ],
    )
