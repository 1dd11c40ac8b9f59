"""Which part of a scene is drawn: the user's filters, and what matters most in a large one."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import networkx as nx

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.basics.names import Pair
from jupyter_causal.views import lags
from jupyter_causal.views.legend import column_words, grade_words
from jupyter_causal.views.scene import Edge, Scene

MOST_EDGES = 500
MOST_UNCONNECTED = 12
# More links than this would bury a smaller number of arrows.
_MOST_LINKS = 30
# A live graph with more edges than the first number opens on its strongest, the second.
_CROWDED, STRONGEST = 150, 30
SIZE, SHARE = "effect size", "share"

Reach = Literal["neighbours", "ancestors", "descendants", "ancestors and descendants"]


@dataclass(frozen=True)
class Bound:
    """A limit on the absolute value of one of the edges' `measures`."""

    measure: str
    relation: Literal["≥", "≤"]
    limit: float

    def holds(self, edge: Edge) -> bool:
        value = abs(measures(edge).get(self.measure, float("nan")))
        return value >= self.limit if self.relation == "≥" else value <= self.limit


@dataclass(frozen=True, kw_only=True)
class Selection:
    """What the user asked to see.

    `unconnected` variables and `links` are drawn if few, unless it decides. With a `reach`, the
    view is narrowed to those relatives of the variables in `around`. The edges of `sought` ones
    come first. They, and the `chosen` variables and edges, are drawn whatever the filters say.
    Edges with lags are drawn `unrolled` in time, or else with one node for each series. Of more
    than `most` edges, the strongest are drawn.
    """

    hidden_grades: Collection[str] = ()
    significant: bool = False
    bound: Bound | None = None
    instruments: bool = False
    unconnected: bool | None = None
    links: bool | None = None
    reach: Reach | None = None
    around: Sequence[str] = ()
    sought: Sequence[str] = ()
    chosen: Collection[str | Pair] = ()
    unrolled: bool = False
    most: int = MOST_EDGES

    def admits(self, edge: Edge) -> bool:
        return (
            grade(edge) not in self.hidden_grades
            and (self.links is not False or edge.head != "none")
            and (not self.significant or bool(edge.significant))
            and (self.bound is None or self.bound.holds(edge))
        )

    @property
    def conditions(self) -> list[str]:
        words = ["arrows only"] * (self.links is False) + ["significant"] * self.significant
        words += [f"without “{grade_words(name)}”" for name in self.hidden_grades]
        if self.bound:
            measure = column_words(self.bound.measure)
            words.append(f"{measure} {self.bound.relation} {self.bound.limit:g}")
        if self.reach and self.around:
            words.append(f"{self.reach} of {joined(self.around)}")
        return words


def grade(edge: Edge) -> str:
    return edge.evidence or ("undirected" if edge.head == "none" else "directed")


def measures(edge: Edge) -> dict[str, float]:
    own = {SIZE: edge.size, SHARE: edge.share}
    return {name: value for name, value in own.items() if value is not None} | dict(edge.values)


def importance(edge: Edge) -> float:
    """Findings before failed tests and context, arrows before lines, then the firm and large."""
    if edge.context or edge.failed:
        return 0.01 * edge.failed
    firmness = edge.share if edge.share is not None else min(edge.size or 0, 1)
    return 1 + firmness + 2 * (edge.head != "none") + 4 * bool(edge.significant)


def among_variables(scene: Scene) -> list[Edge]:
    instruments = {node.name for node in scene.nodes if node.instrument}
    return [edge for edge in scene.edges if instruments.isdisjoint((edge.source, edge.target))]


def ends(edges: Sequence[Edge]) -> set[str]:
    return {end for edge in edges for end in (edge.source, edge.target)}


def unconnected(scene: Scene) -> list[str]:
    linked = ends(among_variables(scene))
    return [node.name for node in scene.nodes if not node.instrument and node.name not in linked]


def shows_unconnected(scene: Scene) -> bool:
    few = len(unconnected(scene)) <= MOST_UNCONNECTED and shows_links(scene)
    return few or not among_variables(scene)


def arrows_and_links(scene: Scene) -> tuple[int, int]:
    heads = [edge.head for edge in among_variables(scene) if not edge.context]
    return len(heads) - heads.count("none"), heads.count("none")


def shows_links(scene: Scene) -> bool:
    arrows, links = arrows_and_links(scene)
    return not arrows or links <= max(arrows, _MOST_LINKS)


def is_crowded(scene: Scene) -> bool:
    arrows, links = arrows_and_links(scene)
    return arrows + links * shows_links(scene) > _CROWDED


def selected(scene: Scene, selection: Selection) -> Scene:
    """The part to draw. Its `legend` also says what is left out."""
    if selection.links is None:
        selection = replace(selection, links=shows_links(scene))
    whole = among_variables(scene)
    edges = [edge for edge in whole if selection.admits(edge)]
    narrowed = bool(selection.reach and selection.around)
    if narrowed:
        edges = _relatives(edges, selection)
    conditions = selection.conditions
    if len(edges) > selection.most:
        sought = set(selection.sought)
        edges.sort(key=lambda e: (sought <= {e.source, e.target}, importance(e)), reverse=True)
        edges = edges[: selection.most]
        conditions.append("the strongest; the table has them all")
    passed = set(map(id, edges))
    edges = [e for e in whole if id(e) in passed or (e.source, e.target) in selection.chosen]
    if len(edges) > len(passed):
        conditions.append(f"and {len(edges) - len(passed):,} chosen")
    notes = [scene.legend]
    if conditions:
        shown = f"{len(edges):,} of {counted(len(whole), 'edge')}"
        notes.append(f"Shown: {shown} ({'; '.join(conditions)}).")

    names = ends(edges) | {*selection.sought, *(selection.around if narrowed else ())}
    names.update(name for name in selection.chosen if isinstance(name, str))
    alone, wanted = unconnected(scene), selection.unconnected
    if not narrowed and (shows_unconnected(scene) if wanted is None else wanted):
        names.update(alone[:MOST_EDGES])
    if not narrowed and (left_out := len(set(alone) - names)):
        notes.append(f"Not drawn: {counted(left_out, 'unconnected variable')}.")
    if selection.instruments:
        instruments = {node.name for node in scene.nodes if node.instrument}
        acting = [e for e in scene.edges if e.source in instruments and e.target in names]
        edges += acting[:MOST_EDGES]
        names |= ends(edges)
        if len(acting) > MOST_EDGES:
            notes.append(f"Not drawn: {counted(len(acting) - MOST_EDGES, 'instrument edge')}.")
    nodes = [node for node in scene.nodes if node.name in names]
    part = replace(scene, nodes=nodes, edges=edges, legend=" ".join(filter(None, notes)))
    if lags.has_lags(part):
        return lags.unrolled(part) if selection.unrolled else lags.summarised(part)
    return part


def _relatives(edges: list[Edge], selection: Selection) -> list[Edge]:
    """Ancestry runs along directed edges only: a line does not say which end comes first."""
    assert selection.reach is not None
    kept = set(selection.around)
    if selection.reach == "neighbours":
        kept |= ends([edge for edge in edges if kept & {edge.source, edge.target}])
    else:
        arrows = nx.DiGraph(
            [
                (edge.source, edge.target)
                for edge in edges
                if edge.head != "none" and not edge.failed
            ]
        )
        for word, walk in ("ancestors", nx.ancestors), ("descendants", nx.descendants):
            if word in selection.reach:
                kept.update(*(walk(arrows, name) for name in selection.around if name in arrows))
    return [edge for edge in edges if {edge.source, edge.target} <= kept]
