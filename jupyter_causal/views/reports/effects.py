"""The display of `joint_ida`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.engine.effects import JointEffects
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
from jupyter_causal.views.reports.effects_methods import (
    assumptions,
    procedure,
    rejection,
    settings_remarks,
)
from jupyter_causal.views.reports.transforms import (
    Scale,
    capitalised,
    effect_axis,
    effect_clause,
    effect_column,
    effect_unit,
    scale_of,
    span,
)
from jupyter_causal.views.scene import Edge, Node, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IN_WORDS, _IN_CHART, _CHOICES_DRAWN, _WHOLE_GRAPH = 4, 16, 12, 25
_SET, _OUTCOME = "#f7d48a", "#a8e0cd"


@report_of.register
def joint_report(result: JointEffects) -> Report:
    summary = _ranked_summary(result)
    edges, frame = _open_edges(result), result.to_frame()
    causes, outcomes = _scales(result)
    titled = partial(effect_column, causes, outcomes)
    sections = [
        Section(titled("Possible effects"), summary.drop(columns="spread")),
        Section(titled("Undirected edges that the effects depend on"), edges),
        Section(titled("Effects under each choice of parents"), frame, len(result.parents) > 4),
    ]
    if len(causes) == 2:
        title = (
            f"Epistasis in {joined((scale.phrase for scale in outcomes), 3)}: "
            f"{joined(scale.phrase for scale in causes)} both one standard deviation up, less the "
            "two single effects"
        )
        sections.append(Section(title, result.epistasis(), folded=True))
    pictures: list[Chart | Scene] = [
        _chart(result, summary),
        *([_scene(result)] if result.graph else []),
    ]
    return Report(
        headline=_headline(result, summary, frame) + rejection(result),
        remarks=[
            *_verdicts(result, summary, frame),
            _ambiguity(result, edges),
            *settings_remarks(result.options, result.ignored),
        ],
        pictures=pictures,
        sections=sections,
    )


def _scales(result: JointEffects) -> tuple[list[Scale], list[Scale]]:
    scale = partial(scale_of, result)
    return list(map(scale, result.interventions)), list(map(scale, result.outcomes))


def _ranked_summary(result: JointEffects) -> pd.DataFrame:
    """The summary with the outcome that surely moves most first. `spread` standardises it."""
    rows = [result.outcomes, result.interventions]
    index = pd.MultiIndex.from_product(rows, names=["outcome", "intervention"])
    summary = result.summary().set_axis(index).reset_index()
    deviation = dict(zip(result.covariance, np.sqrt(np.diag(result.covariance)), strict=True))
    summary["spread"] = summary["intervention"].map(deviation) / summary["outcome"].map(deviation)
    strength = (summary["min_abs"] * summary["spread"]).groupby(summary["outcome"]).transform("max")
    return summary.iloc[np.argsort(-strength, kind="stable")]


def _headline(result: JointEffects, summary: pd.DataFrame, frame: pd.DataFrame) -> str:
    k, outcome = len(result.interventions), summary["outcome"].iloc[0]
    rows = summary.head(k)
    if k > _IN_WORDS:
        rows = rows.iloc[np.argsort(-rows["min_abs"] * rows["spread"])[:_IN_WORDS]]
    clear = frame[(frame["outcome"] == outcome) & (frame["effect"].abs() > 1.96 * frame["stderr"])]
    parts = [
        effect_clause(scale_of(result, name), scale_of(result, outcome), low, high)
        if name in set(clear["intervention"])
        else f"{name} has no clear effect on {outcome}"
        for name, low, high in zip(rows["intervention"], rows["min"], rows["max"], strict=True)
    ]
    opening = f"With {joined(result.interventions)} set together, " if k > 1 else ""
    sentence = f"{opening}{joined(parts)}."
    if rows["intervention"].iloc[0] in set(clear["intervention"]):  # Names keep their case.
        sentence = capitalised(sentence)
    if result.resampled is not None:
        firm = rows["lower_given_graph"] * rows["upper_given_graph"] > 0
        fragile = firm & (rows["lower"] * rows["upper"] <= 0)
        if fragile.any():
            names = joined(rows.loc[fragile, "intervention"])
            sentence += f" With the doubt about the graph, {names} may have no effect."
    return sentence


def _verdicts(result: JointEffects, summary: pd.DataFrame, frame: pd.DataFrame) -> list[str]:
    verdicts = []
    if len(result.outcomes) > 1:
        verdicts.append(f"Of {len(result.outcomes):,} outcomes, this one is surest to move most.")
    for row in summary.head(min(len(result.interventions), _IN_WORDS)).itertuples():
        name, outcome = row.intervention, row.outcome
        own = frame[(frame["intervention"] == name) & (frame["outcome"] == outcome)]
        reverse = sum(w for w, p in zip(own["weight"], own["parents"], strict=True) if outcome in p)
        doubt = "sampling error" if result.resampled is None else "errors of sample and graph"
        bounds = f"{rounded(row.lower)} to {rounded(row.upper)} with {doubt}"
        scales = scale_of(result, name), scale_of(result, outcome)
        if any(scale.kind for scale in scales):
            bounds = f"{effect_unit(*scales)}: {bounds}"
        if np.isclose(reverse, 1):
            verdict = f"{name} has no effect, because the analysis takes {outcome} as its cause."
            verdict += f" Other graphs allow {bounds}." * (row.lower < row.upper)
        elif row.lower > 0 or row.upper < 0:
            always = " under every choice of parents" * (len(own) > 1)
            verb = "raises" if row.lower > 0 else "lowers"
            verdict = f"{name} {verb} {outcome}{always} ({bounds})."
        else:
            verdict = f"{name} may have no effect on {outcome} ({bounds})"
            verdict += f": {outcome} might be its cause instead." if reverse else "."
        if result.graph and not reverse and not _route(result, name, outcome):
            verdict += " The graph has no path that could carry such an effect."
        verdicts.append(verdict)
    return verdicts


def _open_edges(result: JointEffects) -> pd.DataFrame:
    """For each open edge, the effect that it moves most, with the edge either way."""
    effects = result.joint_effects.reshape(len(result.parents), -1)
    deviation = pd.Series(np.sqrt(np.diag(result.covariance)), result.covariance.columns)
    labels = [(name, outcome) for outcome in result.outcomes for name in result.interventions]
    spread = np.array([deviation[name] / deviation[outcome] for name, outcome in labels])
    rows = []
    for a, b in result.open_edges:
        inward = np.array([b in choice[a] for choice in result.parents])
        means = [np.average(effects[side], 0, result.weights[side]) for side in (~inward, inward)]
        gaps = np.abs(means[0] - means[1]) * spread
        at = int(gaps.argmax())
        ranges = [
            span(effects[side, at].min(), effects[side, at].max()) for side in (~inward, inward)
        ]
        share = result.weights[~inward].sum()
        rows.append((-gaps[at], f"{a} – {b}", " on ".join(labels[at]), *ranges, share))
    columns = ["edge", "moves the effect of", "if it points →", "if it points ←", "weight of →"]
    return pd.DataFrame([row[1:] for row in sorted(rows)], columns=columns)


def _ambiguity(result: JointEffects, edges: pd.DataFrame) -> str:
    if result.graph is None:
        return "The parents were given, so only sampling error is in doubt."
    if len(result.parents) == 1:
        return (
            "The graph settles the parents, so there is one answer, which is as good as the graph."
        )
    edge, effect, forward, backward, _ = edges.iloc[0]
    return (
        f"The graph allows {len(result.parents):,} choices of parents, because it does not direct "
        f"{joined(list(edges['edge']))}. The effect of {effect} is {forward} if {edge} points "
        f"forward, and {backward} if it points back."
    )


def _chart(result: JointEffects, summary: pd.DataFrame) -> Chart:
    shown = summary.head(_IN_CHART)
    effects, margins = result.effects.to_numpy(), result._margins(0.95).to_numpy()
    # Effects in very different units cannot share an axis.
    standardise = summary["spread"].max() > 10 * summary["spread"].min()
    several = len(result.outcomes) > 1
    causes, outcomes = _scales(result)
    axis = effect_axis(causes, outcomes)
    if standardise:
        axis = "Effect in standard deviations of both variables"
        axis += ", as transformed" * any(scale.kind for scale in causes + outcomes)
    mixed = len({scale.kind for scale in causes + outcomes}) > 1
    label = {scale.name: scale.label if mixed else scale.name for scale in causes + outcomes}

    def draw(ax: Axes) -> None:
        for y, (column, spread) in enumerate(shown["spread"].items()):
            order = np.argsort(effects[:, column], kind="stable")
            places = np.linspace(0, len(order) - 1, min(len(order), _CHOICES_DRAWN))
            drawn = order[places.round().astype(int)]
            offsets = (np.arange(len(drawn)) - (len(drawn) - 1) / 2) * 0.7 / max(len(drawn), 4)
            x, margin = (
                v[drawn, column] * (spread if standardise else 1) for v in (effects, margins)
            )
            colour = np.where(x < 0, colours.VERMILION, colours.BLUE)
            if result.resampled is not None:
                ends = shown.loc[column, ["lower", "upper"]] * (spread if standardise else 1)
                ax.fill_betweenx([y - 0.42, y + 0.42], *ends, color=colours.GREY, alpha=0.2, lw=0)
            ax.hlines(y + offsets, x - margin, x + margin, color=colour, linewidth=1.2)
            sizes = 8 + 55 * result.weights[drawn] / result.weights.max()
            ax.scatter(x, y + offsets, sizes, colour, edgecolors="white", linewidths=0.5, zorder=3)
        labels = shown["intervention"].map(label)
        labels += " on " + shown["outcome"].map(label) if several else ""
        ax.set_yticks(range(len(shown)), list(labels))
        ax.set_ylim(len(shown) - 0.5, -0.5)
        ax.axvline(0, color=colours.GREY, linewidth=0.8, zorder=0)
        ax.set_xlabel(axis)
        ax.spines[["top", "right"]].set_visible(False)

    words = "Each dot is one choice of parents, sized by its weight, with its 95% interval."
    if result.resampled is not None:
        words += " The grey band is the 95% range when the graph is learned anew on resamples."
    if len(effects) > _CHOICES_DRAWN:
        words += f" {_CHOICES_DRAWN} of {len(effects):,} are drawn, the extremes among them."
    if len(summary) > len(shown):
        words += f" The table has {counted(len(summary) - len(shown), 'more effect')}."
    row_height = 0.3 + 0.06 * min(len(effects), _CHOICES_DRAWN)
    return Chart(draw, words, (6.4, min(9, 1 + row_height * len(shown))))


def _route(result: JointEffects, name: str, outcome: str) -> list[str]:
    """A shortest path that could be directed and passes no other intervention, if there is one."""
    assert result.graph is not None
    paths = result.graph.to_networkx()
    paths.remove_nodes_from(set(result.interventions) - {name})
    try:
        return nx.shortest_path(paths, name, outcome)
    except nx.NetworkXNoPath:
        return []


def _scene(result: JointEffects) -> Scene:
    graph, causes = result.graph, result.interventions
    assert graph is not None
    legend = ""
    kept = set(graph.nodes)
    if len(kept) > _WHOLE_GRAPH:
        outcomes = result.outcomes[:_IN_WORDS]
        kept = {*causes, *outcomes}
        kept.update(
            *(edge for edge in graph.directed + graph.undirected if set(edge) & set(causes))
        )
        kept.update(*(_route(result, name, outcome) for name in causes for outcome in outcomes))
        legend = "Only the interventions' neighbours and shortest paths to the outcome are drawn."
    doubtful = set(map(frozenset, result.open_edges))
    fills = dict.fromkeys(result.outcomes, _OUTCOME) | dict.fromkeys(causes, _SET)
    nodes = [Node(name, fill=fills.get(name, colours.PALE)) for name in graph.nodes if name in kept]
    stated = set(result.stated)
    edges = [Edge(*pair, given=pair in stated) for pair in graph.directed]
    edges += [
        Edge(*pair, directed=False, band="decisive" if frozenset(pair) in doubtful else None)
        for pair in graph.undirected
    ]
    edges = [edge for edge in edges if {edge.source, edge.target} <= kept]
    return Scene(nodes, edges, legend, {_SET: "Intervention", _OUTCOME: "Outcome"})


@description_of.register
def _joint_effects(result: JointEffects) -> Description:
    what = f"the effects of setting {joined(result.interventions)} on {joined(result.outcomes)}"
    steps = procedure(result, what, result.n)
    errors = "Intervals are 95%, for large samples, and do not allow for errors in the graph."
    if result.resampled is not None:
        errors = (
            "The 95% ranges allow for errors in the graph, which was learned anew on "
            f"{counted(len(result.resampled), 'random half', 'random halves')} of the rows. An "
            "error that every half repeats is not covered. Standard errors take the graph as true."
        )
    if not result.options["from_rows"]:
        errors += " From a covariance matrix alone, they assume normal errors."
    return Description(steps, [*assumptions(result.options), errors])
