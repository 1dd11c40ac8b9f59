"""The display of a peeled network."""

from __future__ import annotations

import numpy as np

from jupyter_causal.basics.errors import counted, joined
from jupyter_causal.engine.peeling.fit import PeelingFit
from jupyter_causal.engine.peeling.glm.result import GlmPeelingFit
from jupyter_causal.views import colours
from jupyter_causal.views.report import Report, Section, report_of, rounded
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports.citations import Options, in_rows, sentences_of
from jupyter_causal.views.reports.transforms import transform_remarks
from jupyter_causal.views.scene import Edge, Node, Scene

ACYCLIC = "The network has no feedback loops, and no variable affects an instrument."
OWN_INSTRUMENT = "The instruments behind an arrow reach its effect only through its cause."
_LINEAR = "Effects are linear, errors are Gaussian, and "
GAUSSIAN = _LINEAR + "no common cause is hidden."
FACTORS = _LINEAR + "hidden causes are shared by many variables or marked as such."
_WHY = {
    "instrument": "The cause's own instruments confirm the direction.",
    "likelihood": "No instrument confirms a direction. The likelihood leans the way listed, which "
    "a hidden common cause would also bring about.",
    "open": "The data do not show the direction, nor that either causes the other.",
    "confounded": "The instruments of {cause} do not move {effect} as an effect would: a hidden "
    "common cause is likely.",
}


@report_of.register
def describe(fit: PeelingFit) -> Report:
    refined = fit.options.get("refine", False)
    remarks = [links_remark(fit), *transform_remarks(fit.options)]
    if fit.n_factors:
        remarks.append(f"The model allows for {counted(fit.n_factors, 'hidden factor')}.")
    if refined and fit.options["tuning"] == "cv":
        remarks.append("Cross-validation tuned only the peeling that the refinement started from.")
    remarks.append("These edges have not been tested, and carry no p-values.")
    return Report(
        headline=headline(fit),
        remarks=[remark for remark in remarks if remark],
        pictures=[network_scene(fit)],
        sections=sections(fit),
        assumptions=[FACTORS if refined else GAUSSIAN, ACYCLIC, OWN_INSTRUMENT],
    )


def headline(fit: PeelingFit) -> str:
    arrows, links = len(fit.graph.directed), len(fit.graph.undirected)
    found = f"{counted(arrows, 'arrow')} confirmed by instruments" if arrows else "no arrows"
    if links:
        found += f" and {counted(links, 'link')} of unconfirmed direction"
    return (
        f"Found {found if arrows or links else 'no edges'} among "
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
        + f" For {counted(confounded, 'link')} the instruments point to a hidden common cause."
        * bool(confounded)
    )


def sections(fit: PeelingFit) -> list[Section]:
    title = "Arrows, then links (whose two ends may be the other way round)"
    return [
        Section(title if fit.graph.undirected else "Arrows, strongest first", fit.edges),
        Section("Variables and their instruments", fit.diagnostics.reset_index(), folded=True),
    ]


def network_scene(fit: PeelingFit) -> Scene:
    nodes = [
        Node(str(name), details=_about(own, strength), doubtful=not own)
        for name, own, strength in fit.diagnostics[["instruments", "strength"]].itertuples()
    ]
    edges = [
        Edge(
            row.cause,
            row.effect,
            directed=row.identified,
            weight=row.standardised,
            evidence=row.evidence,
            band="confounded" if row.evidence == "confounded" else None,
            details=[
                f"Coefficient {rounded(row.estimate)}; standardised, {rounded(row.standardised)}.",
                _WHY[row.evidence].format(cause=row.cause, effect=row.effect),
            ],
        )
        for row in fit.edges.itertuples()
    ]
    direct = fit.interventions.to_numpy()
    for row in np.flatnonzero(direct.any(axis=1)):
        name = fit.interventions.index[row]
        targets = fit.interventions.iloc[row, np.flatnonzero(direct[row])]
        acts = f"An intervention on {', '.join(targets.index)}."
        nodes.append(Node(name, details=[acts], fill=colours.YELLOW, instrument=True))
        edges += [
            Edge(name, target, details=[f"Coefficient {rounded(value)}."])
            for target, value in targets.items()
        ]
    return Scene(nodes, edges)


def _about(instruments: tuple[str, ...], strength: float) -> list[str]:
    if not instruments:
        return ["No instrument of its own was found."]
    return [f"Instrument: {', '.join(instruments)} (F = {rounded(strength)})."]


_DECONFOUNDING = {
    "residual": "Hidden confounders were allowed for by including the ancestors' residuals.",
    "predictor": "Hidden confounders were allowed for by substituting predicted ancestors.",
    "none": "We assumed no hidden confounders.",
}
_CONFIRMED = "An edge was directed only where its cause's own instruments confirmed the direction."


def peeled(options: Options, variables: int) -> list[str]:
    """`options` are a fit's, with its `n`, `n_instruments` and `n_factors` if they are known."""
    general = "family" in options
    model = "generalised linear models" if general else "linear equations"
    paper = words.GLM_PEELING if general else words.PEELING
    count = options.get("n_instruments")
    by_cv = options.get("tuning") == "cv"
    tuning = "five-fold cross-validation" if by_cv else f"the extended BIC ({words.EBIC})"
    sentences = [
        f"We estimated a network of {model} among {counted(variables, 'variable')} from "
        f"{counted(count, 'instrument') if count else 'instruments'}{in_rows(options.get('n'))} by "
        f"peeling ({paper}), selecting effects by {tuning}."
    ]
    if targets := options.get("targets"):
        whose = "the labels" if isinstance(targets, str) else counted(len(targets), "instrument")
        sentences.append(f"The targets of {whose} were given.")
    if control := options.get("control"):
        sentences.append(f"Rows labelled {joined(control)} were the controls.")
    # A general fit from before the order was refined has no `transform` among its options.
    graded = "transform" in options if general else options.get("refine", False)
    if graded and options.get("pool", True):
        sentences.append(
            f"A likelihood search over causal orders ({words.ORDER_SEARCH}) refined it."
        )
    if general:
        sentences.append(_DECONFOUNDING[options["deconfound"]])
        if options["pool"] and options["deconfound"] != "none":
            sentences.append(
                "Confounders that many variables share were estimated from all of them."
            )
        if groups := options["groups"]:
            sentences.append(f"Rows with the same {groups} were treated as repeated measurements.")
    elif graded:
        sentences.append(words.factors(options["factors"], options.get("n_factors")))
    return [*sentences, _CONFIRMED * graded]


@sentences_of.register
def _fit(fit: PeelingFit) -> list[str]:
    sizes = {"n": fit.n, "n_instruments": fit.n_instruments, "n_factors": fit.n_factors}
    sentences = peeled(fit.options | sizes, len(fit.graph.nodes))
    if isinstance(fit, GlmPeelingFit):
        kinds = fit.diagnostics["family"].value_counts().items()
        families = joined(f"{kind} for {counted(count, 'variable')}" for kind, count in kinds)
        sentences.insert(1, f"The family was {families}.")
    return sentences
