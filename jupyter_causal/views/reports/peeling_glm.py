"""The display of a peeled network of generalised linear models."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from jupyter_causal.basics.errors import counted, joined, listed
from jupyter_causal.engine.peeling.glm import GlmPeelingFit
from jupyter_causal.views.report import Report, Section, report_of, rounded
from jupyter_causal.views.reports import peeling
from jupyter_causal.views.reports.transforms import transform_remarks
from jupyter_causal.views.scene import Edge, Node, Scene

_NAMES = {"gaussian": "Gaussian", "bernoulli": "Bernoulli", "poisson": "Poisson"}
_SHARED_FILL = "#f3d9e8"
# With more edges than this, their labels would hide the graph.
_LABELLED = 12
_LINEAR = "Each variable's mean, log odds or log rate is linear in its causes."
_HIDDEN = {
    "residual": "Hidden common causes are independent of the instruments, and add to that scale. "
    "Residuals measure them only roughly, so the sizes of confounded effects are approximate.",
    "predictor": "Hidden common causes are independent of the instruments, and add to that scale. "
    "Predicted values stand in for the causes, which tends to shrink log odds towards zero.",
    "none": "No common cause is hidden.",
}
_TESTS = "The fit carries no p-values. Its edges can be tested through the instruments."
_NO_TESTS = "The fit carries no p-values, and was saved without the rows that tests need."
TEST_ASSUMPTIONS = [
    "The cause's instruments act on it alone, and are unrelated to hidden common causes.",
    "Hidden common causes are allowed for: only the variation that instruments make is used.",
    "Mediators are taken from the fit, and their effects measured by their own instruments.",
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
        assumptions=[
            _LINEAR,
            _HIDDEN[fit.options["deconfound"]],
            peeling.ACYCLIC,
            peeling.OWN_INSTRUMENT,
        ],
    )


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
        return f"Confounding was not looked for in pairs; deconfound='residual' does.{allowed}"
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
        lines.setdefault((row.cause, row.effect), []).append(_sentence(row, about))
    confounded = list(zip(fit.confounding["ancestor"], fit.confounding["descendant"], strict=True))
    edges, scales = [], set(fit.edges["scale"])
    for edge in scene.edges:
        if (pair := (edge.source, edge.target)) in rows:
            row = rows[pair]
            label = rounded(row.estimate) + f" {row.scale}" * (len(scales) > 1)
            label *= len(rows) <= _LABELLED and bool(row.identified)
            details = lines[pair] + ["Adjusted for a hidden common cause."] * row.confounded
            if not row.identified:
                details.append("The instruments do not show which is the cause, if either is.")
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


def _sentence(row: Any, about: dict[Any, Any]) -> str:
    change, target = f"One unit more of {row.cause}", row.effect
    if row.cause_level:
        change = f"{row.cause} = {row.cause_level} rather than {about[row.cause]['levels'][0]}"
    if row.effect_level:
        target += f" = {row.effect_level} against {about[row.effect]['levels'][0]}"
    return f"{change} adds {rounded(row.estimate)} to the {row.scale} of {target}."
