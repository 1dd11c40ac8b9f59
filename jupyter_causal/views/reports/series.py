"""What the displays of graphs share on time, lags and groups."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.engine.result import Result
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.views.report import rounded
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports.citations import Options
from jupyter_causal.views.scene import Edge

SHORT_PANEL = words.cite(
    "Breitung, Kripfganz, Hayakawa",
    2022,
    "Bias-corrected method of moments estimators for dynamic panel data models",
    "Econometrics and Statistics 24",
)
MOMENTARY = words.cite(
    "Runge, Nowack, Kretschmer, Flaxman, Sejdinovic",
    2019,
    "Detecting and quantifying causal associations in large nonlinear time series datasets",
    "Science Advances 5",
)
TERMS = {"confounded": "A hidden common driver could explain it"}


def structure_sentences(result: Result, options: Options | None = None) -> list[str]:
    """What was done about time and groups. `options` are the result's, or those of its method."""
    options, codes = options or result.options, {note.code for note in result.notes}
    sentences, lags = [], options.get("lags", 0)
    if time := options.get("time"):
        sentences.append(f"Rows were ordered by {joined(time)}.")
    if lags:
        sentences.append(
            f"The last {counted(lags, 'value')} of every series could be causes of the present, "
            "and no lag crossed a gap" + " or joined two groups" * bool(options["groups"]) + "."
        )
    if "lags-chosen" in codes:
        sentences.append(
            f"The number of lags, {lags}, was chosen by the extended BIC ({words.EBIC})."
        )
    if terms := _calendar_terms(options):
        sentences.append(f"Every series was adjusted for {joined(terms)}.")
    if groups := options.get("groups"):
        sentences.append(f"Rows were compared only within each value of {groups} (fixed effects).")
    if "short-panel-corrected" in codes:
        sentences.append(f"The bias that short groups give lags was corrected ({SHORT_PANEL}).")
    return sentences


def evidence_sentences(options: Options) -> list[str]:
    return [
        "Each lagged edge was tested given its effect's other causes and the past of both series "
        f"({MOMENTARY}), at level 0.05 after adjusting {words.ADJUSTMENTS['holm']} for all "
        "possible lagged edges."
    ] * bool(options.get("lags"))


def row_assumption(options: Options) -> str:
    if lags := options.get("lags"):
        return (
            "The same relations hold at all times"
            + " and in all groups" * bool(options["groups"])
            + f", and no cause acts after more than {counted(lags, 'step')}."
        )
    if options.get("groups"):
        return "Groups differ only in their means, and rows are otherwise independent."
    return "The rows are independent draws from one population."


def no_feedback(options: Options) -> str:
    return "there is no feedback" + " within a time step" * bool(options.get("lags"))


def lagged_headline(method: str, graph: CausalGraph, edges: pd.DataFrame) -> str:
    across = edges[(edges["lag"] > 0) & (edges["cause"] != edges["effect"])]
    supported, within = (across["evidence"] == "supported").sum(), (edges["lag"] == 0).sum()
    lagged = "no lagged edge from one series to another"
    if len(across):
        lagged = (
            f"{counted(len(across), 'lagged edge')} from one series to another "
            f"({supported:,} supported)"
        )
    own = len(graph.lagged) - len(across)
    now = f"{counted(within, 'edge')} within a step ({len(graph.directed):,} directed)"
    return (
        f"Among {len(graph.nodes):,} series, {method} found {lagged}, "
        f"{counted(own, 'own lag') if own else 'no own lag'}, and "
        f"{now if within else 'no edge within a step'}."
    )


def graded(edge: Edge, row: Any) -> Edge:
    """The edge with the lag, test and grade in its `row` of the table, if it has a lag."""
    if not getattr(row, "lag", 0):
        return edge
    tested = not math.isnan(row.adjusted_pvalue)
    test = f"Given both series' past, adjusted p = {rounded(row.adjusted_pvalue)}"
    confounded = row.evidence == "confounded"
    return replace(
        edge,
        lag=int(row.lag),
        evidence=row.evidence,
        significant=row.evidence != "not significant" if tested else None,
        band="confounded" if confounded else edge.band,
        details=[*edge.details, *[test] * tested, *[TERMS["confounded"]] * confounded],
        values={**edge.values, **({"adjusted_pvalue": row.adjusted_pvalue} if tested else {})},
    )


def structure_remarks(options: Options) -> list[str]:
    """One line for a display, or none if the rows are independent."""
    parts = [f"looks {counted(options['lags'], 'step')} back"] if options.get("lags") else []
    parts += [f"compares rows within each {options['groups']!r}"] if options.get("groups") else []
    parts += [f"adjusts for {joined(terms)}"] if (terms := _calendar_terms(options)) else []
    return [f"The analysis {joined(parts)}."] if parts else []


def _calendar_terms(options: Options) -> list[str]:
    cycle = [f"a cycle of {options['seasons']:g} steps"] if options.get("seasons") else []
    return ["a linear trend"] * bool(options.get("trend")) + cycle
