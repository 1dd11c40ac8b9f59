"""The display of a peeled network of generalised linear models."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from jupyter_causal.basics.errors import counted, joined, listed
from jupyter_causal.engine.peeling.glm import GlmPeelingFit
from jupyter_causal.views.report import (
    Description,
    Report,
    Section,
    description_of,
    report_of,
    rounded,
)
from jupyter_causal.views.reports import citations as words
from jupyter_causal.views.reports import peeling
from jupyter_causal.views.reports.transforms import Scale, scale_of, transform_remarks
from jupyter_causal.views.scene import Edge, Node, Scene

_NAMES = {"gaussian": "Gaussian", "bernoulli": "Bernoulli", "poisson": "Poisson"}
_SHARED_FILL = "#f3d9e8"
# With more edges than this, their labels would hide the graph.
_LABELLED = 12
_LINEAR = "Each variable's mean, log odds or log rate is linear in its causes."
_ADDITIVE = "Hidden common causes are independent of the instruments, and add to that scale."
_SIZES = {
    "residual": "Residuals measure them only roughly, so the sizes of confounded effects are "
    "approximate.",
    "predictor": "Predicted values stand in for the causes, which tends to shrink log odds towards "
    "zero.",
    "none": "The coefficients are not adjusted for them.",
}
_DECONFOUNDING = {
    "residual": "Hidden confounders were allowed for by including the ancestors' residuals.",
    "predictor": "Hidden confounders were allowed for by substituting predicted ancestors.",
    "none": "The equations had no term for hidden confounders.",
}
_TESTS = "The fit carries no p-values. Its edges can be tested through the instruments."
_NO_TESTS = "The fit carries no p-values, and was saved without the rows that tests need."
TEST_ASSUMPTIONS = [
    "The cause's instruments act on it alone, and are unrelated to hidden common causes.",
    "Hidden common causes are allowed for: only the variation that instruments make is used.",
    "Mediators are taken from the fit, and their effects measured by their own instruments, so "
    "they may be noisy.",
    "Estimates are on the scale of the link. Log odds are averaged over what was not measured, "
    "which brings them closer to zero.",
]


@report_of.register
def describe(fit: GlmPeelingFit) -> Report:
    edges, variables = peeling.sections(fit)
    sections = [edges]
    if len(fit.coefficients) > len(fit.edges):
        sections.append(Section("Coefficients by class", fit.coefficients, folded=True))
    if len(fit.confounding):
        sections.append(Section("Pairs with a hidden common cause", fit.confounding, folded=True))
    remarks = [_families(fit), _coding(fit), _confounding(fit), *transform_remarks(fit.options)]
    if fit.ignored:
        remarks.append(f"Ignored: {joined(fit.ignored, separator='; ')}.")
    remarks.append(_NO_TESTS if fit._glm_model is None else _TESTS)
    return Report(
        headline=peeling.headline(fit),
        remarks=[remark for remark in remarks if remark],
        pictures=[network_scene(fit)],
        sections=[*sections, variables],
    )


@description_of.register
def _description(fit: GlmPeelingFit) -> Description:
    sizes = {"n": fit.n, "n_instruments": fit.n_instruments, "n_factors": fit.n_factors}
    shared = {"n_shared": int(fit.diagnostics["shared_confounder"].sum())}
    first, *rest = procedure(fit.options | sizes | shared, len(fit.graph.nodes))
    kinds = fit.diagnostics["family"].value_counts().items()
    families = joined(
        f"{_NAMES.get(str(kind), kind)} for {counted(count, 'variable')}" for kind, count in kinds
    )
    deconfound = fit.options["deconfound"]
    hidden = f"{_ADDITIVE} {_SIZES[deconfound]}"
    if deconfound == "none" and not fit.n_factors:
        hidden = "No common cause is hidden."
    return Description(
        [first, f"The family was {families}.", *rest],
        [_LINEAR, hidden, peeling.ACYCLIC, peeling.OWN_INSTRUMENT],
    )


def procedure(options: words.Options, variables: int) -> list[str]:
    """What a fit did, from its options.

    They may also hold its `n`, `n_instruments` and `n_factors`, and as `n_shared` the number of
    variables whose equation has a shared confounder.
    """
    count, by_cv = options.get("n_instruments"), options.get("tuning") == "cv"
    tuning = "five-fold cross-validation" if by_cv else f"the extended BIC ({words.EBIC})"
    sentences = [
        "We estimated a network of generalised linear models among "
        f"{counted(variables, 'variable')} from "
        f"{counted(count, 'instrument') if count else 'instruments'}"
        f"{words.in_rows(options.get('n'))} by peeling ({words.GLM_PEELING}), selecting effects "
        f"by {tuning}."
    ]
    if targets := options.get("targets"):
        whose = "the labels" if isinstance(targets, str) else counted(len(targets), "instrument")
        sentences.append(f"The targets of {whose} were given.")
    if control := options.get("control"):
        sentences.append(f"Rows labelled {joined(control)} were the controls.")
    # The first release had no order search and no check of directions, nor the option `transform`.
    checked = "transform" in options
    if checked and options["pool"]:
        sentences += [
            f"A likelihood search over causal orders ({words.ORDER_SEARCH}) refined it.",
            words.factors(options.get("factors", "auto"), options.get("n_factors")),
        ]
    sentences.append(_DECONFOUNDING[options["deconfound"]])
    if shared := options.get("n_shared"):
        sentences.append(
            "Principal components of the first stage's residuals stood for shared confounders in "
            f"the equations of {counted(shared, 'variable')}."
        )
    if groups := options["groups"]:
        sentences.append(f"Rows with the same {groups} were treated as correlated.")
    if kinship := options.get("kinship"):
        source = " estimated from the instruments" * (kinship == "instruments")
        sentences.append(
            f"Relatedness was allowed for by a kinship matrix{source}: any components that "
            "dominated it were covariates, and the rest entered the variance of each score."
        )
    directed = (
        "An edge was directed only where its cause's own instruments confirmed the direction."
    )
    return [*sentences, directed * checked]


def _families(fit: GlmPeelingFit) -> str:
    members: dict[str, list[str]] = {}
    for name, family in fit.families.items():
        members.setdefault(_NAMES.get(family, family), []).append(name)
    parts = [f"{family} for {listed(names, 4)}" for family, names in members.items()]
    picked = ", picked from the values" * (fit.options["family"] == "auto")
    return f"Families{picked}: {'; '.join(parts)}."


def _coding(fit: GlmPeelingFit) -> str:
    coded = [
        f"{name!r}, {_contrast(levels)}"
        for name, levels in fit.diagnostics["levels"].items()
        if levels and tuple(levels) not in (("0", "1"), ("False", "True"))
    ]
    return f"Classes compared: {joined(coded, 4, '; ')}." if coded else ""


def _contrast(levels: tuple[str, ...]) -> str:
    return f"{listed(levels[1:], 4)} against {levels[0]!r}"


def _confounding(fit: GlmPeelingFit) -> str:
    found = [counted(fit.n_factors, "hidden factor")] * bool(fit.n_factors)
    if fit.options["deconfound"] != "residual":
        allowed = "".join(f" The choice of edges allowed for {factors}." for factors in found)
        return f"Confounding was not looked for in pairs, which takes residual inclusion.{allowed}"
    shared, pairs = int(fit.diagnostics["shared_confounder"].sum()), len(fit.confounding)
    if shared and not found:
        found.append(f"a hidden cause of {counted(shared, 'variable')}")
    found += [f"confounding in {counted(pairs, 'pair')} of variables"] * bool(pairs)
    return f"Found, and allowed for: {joined(found)}." if found else "No confounding was found."


def network_scene(fit: GlmPeelingFit) -> Scene:
    scene = peeling.network_scene(fit)
    about = fit.diagnostics.to_dict("index")
    nodes = [node if node.instrument else _node(node, about[node.name]) for node in scene.nodes]
    rows = {(row.cause, row.effect): row for row in fit.edges.itertuples()}
    lines: dict[tuple[str, str], list[str]] = {}
    for row in fit.coefficients.itertuples():
        lines.setdefault((row.cause, row.effect), []).append(_sentence(row, about, fit))
    confounded = list(zip(fit.confounding["ancestor"], fit.confounding["descendant"], strict=True))
    edges, scales = [], set(fit.edges["scale"])
    for edge in scene.edges:
        if (pair := (edge.source, edge.target)) in rows:
            row = rows[pair]
            label = rounded(row.estimate) + f" {row.scale}" * (len(scales) > 1)
            label *= len(rows) <= _LABELLED and bool(row.identified)
            details = lines[pair] + ["Adjusted for a hidden common cause."] * row.confounded
            why = {"cause": row.cause, "effect": row.effect, "evidence": row.evidence}
            details.append(peeling.why(why))
            band = "confounded" if pair in confounded else edge.band
            edge = replace(edge, label=label, details=details, evidence=row.evidence, band=band)
        edges.append(edge)
    hint = "A hidden common cause and no effect: the first one's residual predicts the second."
    edges += [
        Edge(*pair, directed=False, details=[hint], evidence="confounded", band="confounded")
        for pair in confounded
        if pair not in rows
    ]
    # Said once here, since the same words on every edge would run into each other.
    scale = f"Effects are changes in the {scales.pop()}." if len(scales) == 1 else ""
    terms = {**scene.terms, _SHARED_FILL: "Shares a hidden cause with many"}
    return Scene(nodes, edges, f"{scene.legend} {scale}".strip(), terms)


def _node(node: Node, about: dict[Any, Any]) -> Node:
    family = _NAMES.get(about["family"], about["family"])
    details = [*node.details]
    details += [f"Classes: {_contrast(about['levels'])}."] if about["levels"] else []
    details += ["Shares a hidden cause with many variables."] * about["shared_confounder"]
    details += ["Perfectly separated: trust only the signs of its effects."] * about["separated"]
    fill = _SHARED_FILL if about["shared_confounder"] else node.fill
    return replace(node, caption=family, details=details, fill=fill)


def _sentence(row: Any, about: dict[Any, Any], fit: GlmPeelingFit) -> str:
    # Only a variable that ends up Gaussian can have been transformed.
    cause, effect = (
        scale_of(fit, name) if about[name]["family"] == "gaussian" else Scale(name)
        for name in (row.cause, row.effect)
    )
    change, target = f"One unit more of {cause.phrase}", effect.phrase
    if row.cause_level:
        change = f"{row.cause} = {row.cause_level} rather than {about[row.cause]['levels'][0]}"
    if row.effect_level:
        target += f" = {row.effect_level} against {about[row.effect]['levels'][0]}"
    return f"{change} adds {rounded(row.estimate)} to the {row.scale} of {target}."
