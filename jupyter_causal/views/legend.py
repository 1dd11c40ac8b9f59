"""The words that explain a picture: its legend, its filters, and why an edge looks as it does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from jupyter_causal.views import colours
from jupyter_causal.views.scene import BANDS, FAINT, Edge, Node, Scene, Stroke

ARROW = "The data support this direction"
TERMS = {
    "open": "No arrowhead: direction not established",
    "given": "Direction given, not found",
    "failed": "Not significant",
    "doubtful": "Within Monte Carlo error",
    "positive": "Positive",
    "negative": "Negative",
    "size": "Wider: stronger",
    "share": "Wider: in more resamples",
    "confounded": "Hidden common cause",
    "feedback": "Feedback loop",
    "conflict": "Conflicting evidence",
    "decisive": "The answer depends on its direction",
    "context": "Other edges nearby",
    "instrument": "Instrument",
    "doubtful node": "No instrument of its own",
}
# The methods' grades of evidence, as the names of filters.
_GRADES = {
    "directed": "Arrows",
    "undirected": "Links with no direction",
    "instrument": "Confirmed by instruments",
    "likelihood": "Links that lean one way",
    "open": "Links with no direction",
    "confounded": "Hidden common cause",
    "given": "Direction given",
    "direct": "Direct effects",
    "indirect": "Effects through others",
    "agree": "All agree",
    "compatible": "Directed by only some",
    "contradict": "Opposite directions",
    "differ": "Found by only some",
    "unchecked": "In only one result",
}
_COLUMNS = {"pvalue": "p-value", "qvalue": "adjusted p-value", "stderr": "standard error"}


@dataclass(frozen=True)
class Entry:
    sample: Stroke | Node
    words: str


def legend_of(scene: Scene) -> list[Entry]:
    terms = {**TERMS, **scene.terms, "arrow": ARROW}
    samples = _edge_samples(scene.edges) | _node_samples(scene.nodes)
    return [Entry(sample, terms[mark]) for mark, sample in samples.items() if mark in terms]


def grade_words(grade: str) -> str:
    return _GRADES.get(grade) or grade[:1].upper() + grade[1:]


def column_words(column: object) -> str:
    """The name of a column of a result's table, in plain words."""
    return " ".join(_COLUMNS.get(word, word) for word in str(column).split("_"))


def reason_for(edge: Edge) -> str:
    """Why an edge is or is not an arrow. A method that grades its edges gives its own reason."""
    if edge.context:
        return "It is drawn for context, and is not the subject of this result."
    if edge.failed:
        verdict = "It" if edge.lag else "No arrow: it"
        return f"{verdict} is not significant. That does not show that there is no effect."
    if edge.lag:
        return "It points forward in time."
    if edge.given:
        return "Its direction comes from what you stated, not from the data."
    if edge.evidence:
        return ""
    if edge.band == "conflict":
        return "No arrow: the evidence on its direction conflicts."
    if edge.head == "none":
        return "No arrow: the data do not establish its direction."
    return "An arrow: under the method's assumptions, the data support this direction."


def _edge_samples(edges: Sequence[Edge]) -> dict[str, Stroke | Node]:
    found = [edge for edge in edges if not edge.failed]
    main = [edge for edge in found if not edge.context]
    heads, inks = {edge.head for edge in found}, {edge.ink for edge in edges}
    shares = any(edge.share is not None for edge in main)
    varied = len({e.thickness for e in main if (e.share if shares else e.size) is not None}) > 1
    marks = {
        "arrow": ("arrow" in heads, Stroke("arrow")),
        "given": ("diamond" in heads, Stroke("diamond")),
        "open": ("none" in heads, Stroke()),
        "failed": (len(found) < len(edges), Stroke(line="dashed", width=1.2)),
        "doubtful": (any(edge.doubtful for edge in edges), Stroke(line="dotted")),
        "positive": (colours.BLUE in inks, Stroke(ink=colours.BLUE)),
        "negative": (colours.VERMILION in inks, Stroke(ink=colours.VERMILION)),
        "share" if shares else "size": (varied, Stroke(width=4.5)),
        "context": (any(edge.context for edge in edges), Stroke(width=1.2, opacity=FAINT)),
    }
    for band, colour in BANDS.items():
        marks[band] = (any(edge.band == band for edge in edges), Stroke(band=colour))
    return {mark: stroke for mark, (used, stroke) in marks.items() if used}


def _node_samples(nodes: Sequence[Node]) -> dict[str, Stroke | Node]:
    samples: dict[str, Stroke | Node] = {}
    for node in nodes:
        samples["instrument" if node.instrument else node.fill] = Node("", fill=node.fill)
        if node.doubtful:
            samples["doubtful node"] = Node("", doubtful=True)
    return samples
