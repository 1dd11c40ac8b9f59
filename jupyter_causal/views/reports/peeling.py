"""The display of a peeled network."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.engine.peeling.fit import PeelingFit
from jupyter_causal.engine.result import Result
from jupyter_causal.views import colours
from jupyter_causal.views.report import (
    Description,
    Report,
    Section,
    description_of,
    report_of,
    rounded,
)
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports.citations import Options, in_rows
from jupyter_causal.views.reports.transforms import (
    Scale,
    capitalised,
    effect_clause,
    effect_column,
    scale_of,
    transform_remarks,
)
from jupyter_causal.views.scene import Edge, Node, Scene

ACYCLIC = "The network has no feedback loops, and no variable affects an instrument."
OWN_INSTRUMENT = "The instruments behind an arrow reach its effect only through its cause."
_LINEAR = "Effects are linear, errors are Gaussian, and "
_NO_NOISE = "The coefficients assume that the variables are measured without noise."
_UNSELECTED = "No variable decided which rows are in the sample."
SUBSET_TEST = words.cite(
    "Guggenberger, Kleibergen, Mavroeidis, Chen",
    2012,
    "On the asymptotic sizes of subset Anderson-Rubin and Lagrange multiplier tests in linear "
    "instrumental variables regression",
    "Econometrica 80",
)
_BY_REASON = {
    "confirmed": "An arrow: the instruments of {cause} move {effect}{p}, and the link remains "
    "with them held fixed.",
    "no instrument": "No arrow: {cause} has no strong instrument of its own.",
    "guessed target": "No arrow: the instruments of {cause} could as well be a neighbour's.",
    "instruments not significant": "No arrow: the instruments of {cause} do not clearly move "
    "{effect}{p}.",
    "regression not significant": "No arrow: the instruments of {cause} move {effect}{p}, but may "
    "do so by another route, as {cause} itself adds nothing clear.",
    "opposite signs": "No arrow: the instruments of {cause} move {effect} the opposite way to the "
    "coefficient{p}.",
    "multiple testing": "No arrow: the instruments of {cause} move {effect}{p}, but so many edges "
    "were tried that this may be chance.",
    "slope rejected": "No arrow: the instruments of {cause} do not move {effect} as an effect "
    "would{p}. A hidden common cause or a noisy mediator is likely.",
}
# For results that hold a grade and no reason.
_BY_GRADE = {
    "instrument": "An arrow: the instruments of {cause} confirm the direction.",
    "likelihood": "No arrow: only the likelihood leans the way listed, which a hidden common cause "
    "would also bring about.",
    "open": "No arrow: the data do not show the direction, nor that either causes the other.",
    "confounded": _BY_REASON["slope rejected"],
}
_GIVEN = "The direction was given, and is no finding"


@report_of.register
def describe(fit: PeelingFit) -> Report:
    refined = fit.options.get("refine", False)
    remarks = [links_remark(fit), *transform_remarks(fit.options)]
    if fit.n_factors:
        remarks.append(f"The model allows for {counted(fit.n_factors, 'hidden factor')}.")
    if refined and fit.options["tuning"] == "cv":
        remarks.append("Cross-validation tuned only the peeling that the refinement started from.")
    if fit.heritability is not None:
        between = "groups" if fit.options["groups"] else "kinship"
        remarks.append(
            f"The mixed model puts {fit.heritability:.0%} of the noise down to {between}."
        )
    remarks.append("The search chose these edges. Test them all for p-values that allow for that.")
    edges, variables = sections(fit)
    return Report(
        headline=headline(fit),
        remarks=[remark for remark in remarks if remark],
        pictures=[network_scene(fit)],
        sections=[Section(edges.title, with_scales(edges.frame, fit)), variables],
    )


def headline(fit: PeelingFit) -> str:
    arrows, links = int(fit.edges["identified"].sum()), len(fit.graph.undirected)
    found = f"{counted(arrows, 'arrow')} confirmed by instruments" if arrows else "no arrows"
    parts = [found]
    if given := len(fit.graph.directed) - arrows:
        parts.append(f"{counted(given, 'edge')} of given direction")
    if links:
        parts.append(f"{counted(links, 'link')} of unconfirmed direction")
    return (
        f"Found {joined(parts) if len(fit.edges) else 'no edges'} among "
        f"{counted(len(fit.graph.nodes), 'variable')}, from {counted(fit.n, 'row')} and "
        f"{counted(fit.n_instruments, 'instrument')}."
    )


def links_remark(fit: PeelingFit) -> str:
    if not fit.graph.undirected:
        return ""
    confounded = int((fit.edges["evidence"] == "confounded").sum())
    return (
        "A link is an association that the other variables do not explain. Either end may be the "
        "cause, or neither, so a variable with many links is not thereby a regulator."
        + f" For {counted(confounded, 'link')} the instruments point to a hidden cause or noise."
        * bool(confounded)
    )


def sections(fit: PeelingFit) -> list[Section]:
    title = "Arrows, then links (whose two ends may be the other way round)"
    return [
        Section(title if fit.graph.undirected else "Arrows, strongest first", fit.edges),
        Section("Variables and their instruments", fit.diagnostics.reset_index(), folded=True),
    ]


def with_scales(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """A table of edges for display, with the scale of a transform in the titles of its effects."""
    causes, effects = (
        [scale_of(result, name) for name in {*table[end]}] for end in ("cause", "effect")
    )
    titles = ("estimate", "instrument_estimate")
    return table.rename(columns={name: effect_column(causes, effects, name) for name in titles})


def why(row: Mapping[Any, Any]) -> str:
    """One line on why a row of a fit or a test is or is not an arrow."""
    pvalue = row.get("instrument_pvalue", math.nan)
    line = _BY_REASON.get(row.get("reason", "")) or _BY_GRADE[row["evidence"]]
    if row["evidence"] == "given":
        line = _GIVEN + line.removeprefix("No arrow")
    p = "" if math.isnan(pvalue) else f" (p = {rounded(pvalue)})"
    return line.format(cause=row["cause"], effect=row["effect"], p=p)


def size(row: Mapping[Any, Any], result: Result) -> str:
    """An edge's coefficient on its true scale, with no full stop. Only an arrow's is an effect."""
    cause, effect = scale_of(result, row["cause"]), scale_of(result, row["effect"])
    clause = effect_clause(cause, effect, row["estimate"])
    return capitalised(clause) if row["identified"] else f"If the link is an effect, {clause}"


def network_scene(fit: PeelingFit) -> Scene:
    nodes = [
        Node(str(name), details=_about(own, strength), doubtful=not own)
        for name, own, strength in fit.diagnostics[["instruments", "strength"]].itertuples()
    ]
    edges = [
        Edge(
            row["cause"],
            row["effect"],
            directed=row["evidence"] in ("instrument", "given"),
            weight=row["standardised"],
            evidence=row["evidence"],
            given=row["evidence"] == "given",
            band="confounded" if row["evidence"] == "confounded" else None,
            details=[f"{size(row, fit)} (standardised, {rounded(row['standardised'])}).", why(row)],
        )
        for row in fit.edges.to_dict("records")
    ]
    direct = fit.interventions.to_numpy()
    for row in np.flatnonzero(direct.any(axis=1)):
        name = fit.interventions.index[row]
        targets = fit.interventions.iloc[row, np.flatnonzero(direct[row])]
        acts = f"An intervention on {', '.join(targets.index)}."
        nodes.append(Node(name, details=[acts], fill=colours.YELLOW, instrument=True))
        edges += [
            Edge(name, target, details=[_acts(name, scale_of(fit, target), value)])
            for target, value in targets.items()
        ]
    return Scene(nodes, edges)


def _acts(instrument: str, target: Scale, coefficient: float) -> str:
    return capitalised(effect_clause(Scale(instrument), target, coefficient)) + "."


def _about(instruments: tuple[str, ...], strength: float) -> list[str]:
    if not instruments:
        return ["No instrument of its own was found."]
    return [f"Instrument: {', '.join(instruments)} (F = {rounded(strength)})."]


def procedure(options: Options, variables: int) -> list[str]:
    """`options` are a fit's, with its `n`, `n_instruments` and `n_factors` if they are known."""
    count, by_cv = options.get("n_instruments"), options.get("tuning") == "cv"
    tuning = "five-fold cross-validation" if by_cv else f"the extended BIC ({words.EBIC})"
    sentences = [
        f"We estimated a network of linear equations among {counted(variables, 'variable')} from "
        f"{counted(count, 'instrument') if count else 'instruments'}{in_rows(options.get('n'))} by "
        f"peeling ({words.PEELING}), selecting effects by {tuning}."
    ]
    if targets := options.get("targets"):
        whose = "the labels" if isinstance(targets, str) else counted(len(targets), "instrument")
        sentences.append(f"The targets of {whose} were given.")
    if control := options.get("control"):
        sentences.append(f"Rows labelled {joined(control)} were the controls.")
    if not options.get("refine", False):
        return sentences
    directed = "its cause's own instruments confirmed the direction"
    if "kinship" in options:  # Fits without this option were graded by another rule.
        directed = (
            f"both a subset Anderson-Rubin test ({SUBSET_TEST}) and the regression with the "
            f"instruments held fixed were significant, at a false discovery rate of 5% "
            f"({words.FDR})"
        )
    return [
        *sentences,
        f"A likelihood search over causal orders ({words.ORDER_SEARCH}) refined it.",
        words.factors(options["factors"], options.get("n_factors")),
        words.mixed_model(options),
        words.knowledge(options),
        f"An edge was drawn as an arrow only where {directed}.",
    ]


def assumptions(options: Options, refined: bool) -> list[str]:
    hidden = "hidden causes are shared by many variables or marked as such."
    if not refined:
        hidden = "no common cause is hidden."
    elif options.get("factors") == 0:
        hidden = "no common cause is hidden, but in the pairs that are marked."
    rows = "The rows are independent, apart from the random effect." * bool(
        words.mixed_model(options)
    )
    rows = rows or "The rows are independent."
    return [_LINEAR + hidden, ACYCLIC, OWN_INSTRUMENT, _NO_NOISE, rows, _UNSELECTED]


@description_of.register
def _description(fit: PeelingFit) -> Description:
    options = fit.options | {
        "n": fit.n,
        "n_instruments": fit.n_instruments,
        "n_factors": fit.n_factors,
    }
    return Description(
        procedure(options, len(fit.graph.nodes)), assumptions(options, bool(options.get("refine")))
    )
