"""The display of `total_effects`."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.instruments.first_stage import WEAK_F
from jupyter_causal.engine.total_effects import Calibration, TotalEffects
from jupyter_causal.views.report import Chart, Report, Section, report_of, rounded
from jupyter_causal.views.reports import total_effects_description as _description  # noqa: F401
from jupyter_causal.views.reports.total_effects_charts import (
    calibration_words,
    heat_map,
    orientation,
    qq_plot,
)
from jupyter_causal.views.reports.transforms import (
    effect_column,
    effect_unit,
    scale_of,
    transform_remarks,
)
from jupyter_causal.views.scene import Band, Edge, Node, Scene

_ALL_PAIRS, _NEXT_BEST = 2000, 100
_TARGET, _UNMEASURED = "#f7d48a", "#f1e9d6"


@report_of.register
def describe(result: TotalEffects) -> Report:
    found = result.significant()
    pictures: list[Scene | Chart] = [heat_map(result)]
    pictures += [_scene(result, found)] if len(result.edges) else []
    pictures += [qq_plot(result.calibration)] if result.calibration else []
    loci = None if result.loci is None else result.loci.to_frame(result.options["alpha"])
    if loci is not None and len(loci := loci[loci["rank"] == 1]) <= len(found):
        loci = None
    return Report(
        headline=_headline(result, found),
        remarks=_remarks(result, loci),
        pictures=pictures,
        sections=_sections(result, found, loci),
    )


@report_of.register
def _describe_calibration(calibration: Calibration) -> Report:
    return Report(headline=calibration_words(calibration), pictures=[qq_plot(calibration)])


def _headline(result: TotalEffects, found: pd.DataFrame) -> str:
    targets, variables = result.effects.shape
    among = f"of {counted(targets, 'target')} on {counted(variables, 'variable')}"
    rate = f"at a false discovery rate of {100 * result.options['alpha']:g}%"
    if found.empty:
        return f"Found no effect {among}, {rate}."
    loops = f", with {counted(len(result.feedback), 'feedback loop')}" * bool(result.feedback)
    direct = counted(int(found["direct"].sum()), "is", "are")
    return f"Found {counted(len(found), 'effect')} {among}, {rate}; {direct} direct{loops}."


def _written(loop: tuple[str, ...]) -> str:
    return " → ".join([*loop, loop[0]])


def _remarks(result: TotalEffects, loci: pd.DataFrame | None) -> list[str]:
    remarks = []
    if loci is not None:
        remarks.append(
            f"The targets' loci move {counted(loci['effect'].nunique(), 'variable')}, mostly "
            "through a gene that linkage hides. Their likeliest genes are listed below."
        )
    if result.feedback:
        remarks.append(f"Feedback: {joined(map(_written, result.feedback), 5, '; ')}.")
    if result.calibration:
        remarks.append(calibration_words(result.calibration))
    remarks.append(
        "An estimate is the change in the effect for one unit more of the cause, by any path. A "
        "shift is what the intervention itself does. Direct means that no other target's effect "
        "accounts for it."
    )
    if result.depth and result.depth.genes:
        units = " Effects are in counts at the mean depth." * result.depth.tested_as_logs
        remarks.append(f"Counts are adjusted for sequencing depth.{units}")
    return remarks + transform_remarks(result.options)


def _sections(
    result: TotalEffects, found: pd.DataFrame, loci: pd.DataFrame | None
) -> list[Section]:
    if result.effects.size <= _ALL_PAIRS:
        title, effects = "Effects, clearest first", result.to_frame()
    else:
        title = f"Effects: the significant ones and the next {_NEXT_BEST}"
        effects = result.clearest(len(found) + _NEXT_BEST)
    by, on = ({scale_of(result, name) for name in {*effects[end]}} for end in ("cause", "effect"))
    titles = {name: effect_column(by, on, name) for name in ("estimate", "coefficient")}
    shown = ["estimate", "stderr", "shift", "pvalue", "adjusted_pvalue", "significant", "direct"]
    sections = [Section(title, effects[["cause", "effect", *shown]].rename(columns=titles))]
    if loci is not None:
        title = "Effects of loci, each with its likeliest gene"
        sections.append(Section(title, loci.drop(columns="rank")))
    folded = {
        "Edges": result.edges.drop(columns="direct_qvalue").rename(columns=titles),
        "Feedback loops": pd.DataFrame({"loop": list(map(_written, result.feedback))}),
        "Instruments that may act off target": result.off_target,
        "Targets and their instruments": result.diagnostics.reset_index(),
    }
    if result.calibration and result.calibration.false_hits:
        hits = result.calibration.to_frame().head(result.calibration.false_hits)
        folded["False hits of the negative controls"] = hits
    return sections + [Section(title, rows, True) for title, rows in folded.items() if len(rows)]


def _scene(result: TotalEffects, found: pd.DataFrame) -> Scene:
    """The edges, and each target's clearest effect even if a path accounts for it."""
    bands: dict[Pair, Band] = {
        pair: "feedback" for loop in result.feedback for pair in pairwise([*loop, loop[0]])
    }
    for row in result.off_target.itertuples():
        bands[row.target, row.variable] = "conflict"
    routes = result.edges.drop(columns="adjusted_pvalue")
    rows = found.merge(routes, "left", ["cause", "effect"], indicator="listed")
    rows = rows[(rows["listed"] == "both") | ~rows["cause"].duplicated()]
    turned = orientation(result)
    at = (
        result.responses.index.get_indexer(rows["cause"]),
        result.responses.columns.get_indexer(rows["effect"]),
    )
    rows = rows.assign(response=result.responses.to_numpy()[at] * turned.signs.to_numpy()[at[0]])
    edges = [_edge(result, row, bands.get((row.cause, row.effect))) for row in rows.itertuples()]
    linked = {*rows["cause"], *rows["effect"]}
    nodes = [_node(result, name) for name in result.graph.nodes if name in linked]
    legend = "In the whole graph, every significant effect has a path."
    if turned.unsure[rows["cause"].unique()].any():
        legend += f" {turned.caveat}"
    if alone := len(result.graph.nodes) - len(nodes):
        legend += f" Not drawn: {counted(alone, 'variable')} with none."
    terms = {
        _TARGET: "Targeted",
        _UNMEASURED: "Targeted, not measured",
        "doubtful": "Significant, but perhaps not direct",
        "conflict": "The target's instruments disagree",
        "doubtful node": "Not clearly moved by its instrument",
    }
    return Scene(nodes, edges, legend, terms)


def _edge(result: TotalEffects, row: Any, band: Band | None) -> Edge:
    cause, effect = scale_of(result, row.cause), scale_of(result, row.effect)
    adjusted = f"adjusted p = {rounded(row.adjusted_pvalue)}"
    if np.isfinite(row.estimate):
        total = (
            f"Total effect {rounded(row.estimate)} ({effect_unit(cause, effect)}; standard error "
            f"{rounded(row.stderr)}), {adjusted}."
        )
    else:
        total = f"The intervention shifts {effect.phrase} by {rounded(row.shift)}, {adjusted}."
    if row.direct:
        size = f" {rounded(row.coefficient)}" if np.isfinite(row.coefficient) else ""
        evidence = "direct"
        route = f"Direct effect{size}, adjusted p = {rounded(row.direct_qvalue)}."
    elif row.listed == "both":
        evidence = "route uncertain"
        route = "No path of direct effects accounts for it, but it is not shown to be direct."
    else:
        evidence = "indirect"
        route = f"The clearest effect of {row.cause}. A path through other targets may carry it."
    return Edge(
        row.cause,
        row.effect,
        weight=row.standardised if np.isfinite(row.standardised) else row.response,
        significant=True,
        doubtful=not row.direct,
        evidence=evidence,
        band=band,
        values={
            "estimate": row.estimate,
            "pvalue": row.pvalue,
            "adjusted_pvalue": row.adjusted_pvalue,
        },
        details=[total, route],
    )


def _node(result: TotalEffects, name: str) -> Node:
    if name not in result.diagnostics.index:
        return Node(name, details=["Not targeted, so its own effects are unknown."])
    facts = result.diagnostics.loc[name]
    details = [f"Instrument: {joined(facts['instruments'], 4)} ({counted(facts['rows'], 'row')})."]
    if not facts["measured"]:
        details.append("It is not measured, so nothing can be seen to act on it.")
        return Node(name, details=details, fill=_UNMEASURED)
    details.append(
        f"It shifts {scale_of(result, name).phrase} by {rounded(facts['shift'])} "
        f"(F = {rounded(facts['strength'])})."
    )
    return Node(name, details=details, fill=_TARGET, doubtful=not facts["strength"] >= WEAK_F)
