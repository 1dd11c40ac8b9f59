"""The display of `compare`."""

from __future__ import annotations

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.engine.comparison import Comparison
from jupyter_causal.views import colours
from jupyter_causal.views.report import Report, Section, report_of
from jupyter_causal.views.scene import Edge, Node, Scene

_STYLES: dict[str, dict] = {
    "agree": {"colour": colours.GREEN, "weight": 0.6},
    "compatible": {"colour": colours.BLUE},
    "contradict": {"colour": colours.VERMILION, "weight": 0.6, "line": "dashed", "label": "×"},
    "differ": {"colour": colours.GREY, "line": "dashed"},
    "unchecked": {"colour": colours.GREY, "line": "dotted"},
}
_LEGEND = {
    "agree": "Thick green: all agree.",
    "compatible": "Blue: some leave the direction open.",
    "contradict": "Red with a cross: opposite directions.",
    "differ": "Dashed grey: only some have the edge.",
    "unchecked": "Dotted: only one has both variables.",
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
    edges, disputed = [], []
    for source, target, status, *marks in result.edges.itertuples(index=False, name=None):
        said = [f"{label}: {mark}" for label, mark in zip(result.labels, marks, strict=True)]
        directed = status != "contradict" and bool({"->", "before"}.intersection(marks))
        details = [f"{source}, {target}: {status}", *said]
        edges.append(Edge(source, target, directed, details=details, **_STYLES[status]))
        disputed += [f"{source} – {target}"] * (status == "contradict")
    legend = " ".join(words for status, words in _LEGEND.items() if counts[status])
    return Report(
        headline=headline if edges else f"{who} have no edges.",
        remarks=[f"They direct {joined(disputed)} in opposite ways."] if disputed else [],
        pictures=[Scene([Node(name) for name in result.nodes], edges, legend)],
        sections=[Section("Edge by edge", result.edges)],
        assumptions=[
            "Results from the same data can share a mistake, so agreement is not a test.",
            "A missing edge may only mean too little power.",
        ],
    )
