"""The result of `peel_glm`: a peeled network, with families, scales and confounding."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.peeling.fit import PeelingFit
from jupyter_causal.engine.peeling.glm.instrument_assignment import Network
from jupyter_causal.engine.peeling.glm.model import GlmModel
from jupyter_causal.engine.peeling.glm.outcomes import SCALES, Outcome
from jupyter_causal.engine.peeling.glm.sample import Sample
from jupyter_causal.engine.peeling.glm.second_stage import (
    INSTRUMENT,
    PARENT,
    RESIDUAL,
    SHARED,
    Equation,
)
from jupyter_causal.engine.peeling.labelling import Estimates
from jupyter_causal.engine.regression.gaussian import ebic_penalty
from jupyter_causal.engine.regression.glm import Selection
from jupyter_causal.engine.result import saved
from jupyter_causal.tables.convert.matrices import Array

_OVERDISPERSED = 10.0


@saved("peeling_glm_fit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GlmPeelingFit(PeelingFit):
    """A network of generalised linear models. It has all the attributes of a `PeelingFit`.

    An effect is on the scale of the link of the variable that it acts on; `edges` names the
    scale. Where a variable has more than two classes, the matrices and `edges` hold the
    strongest of an edge's coefficients.

    Attributes
    ----------
    coefficients : DataFrame
        Every coefficient of every edge, with the classes that it compares to their references.
    confounding : DataFrame
        The pairs in which the earlier variable's residual predicts the later one, a sign of a
        hidden common cause, with the standardised coefficient of that residual.
    ignored : tuple of str
        The choices that had no effect.
    """

    coefficients: pd.DataFrame
    confounding: pd.DataFrame
    ignored: tuple[str, ...] = ()
    _glm_model: GlmModel | None = None

    @property
    def families(self) -> dict[str, str]:
        """The family of each variable."""
        return dict(self.diagnostics["family"].items())


@dataclass(frozen=True, eq=False, kw_only=True)
class Stages:
    """What the stages found, by position."""

    sample: Sample
    models: list[Selection]
    equations: list[Equation]
    network: Network
    ancestors: Array
    evidence: Array
    factors: int
    tested: GlmModel


def estimates(stages: Stages) -> Estimates:
    """Coefficients in the user's units."""
    sample, models, equations = stages.sample, stages.models, stages.equations
    outcomes, scale, network = sample.outcomes, sample.scale, stages.network
    (p, q), n = network.acts.shape, sample.fixed.shape[1]
    direct, standardised = np.zeros((2, p, p))
    interventions, total, own = np.zeros((3, q, p))
    for j, (outcome, model, equation) in enumerate(zip(outcomes, models, equations, strict=True)):
        strongest = np.abs(model.slopes).argmax(axis=0)
        total[:, j] = model.slopes[strongest, np.arange(q)] * outcome.unit / scale
        for i in np.flatnonzero(network.own[j]).tolist():
            # The first stage may have taken a close relative of the instrument in its place.
            own[i, j] = (model.scores[i] or sample.lone_score(j, i)) ** 2
        for (kind, k), slopes in equation.slopes.items():
            logit, column = _strongest(slopes)
            slope = slopes[logit, column]
            if kind == PARENT:
                direct[k, j] = slope * outcome.unit / outcomes[k].scale[column]
                standardised[k, j] = slope / equation.spread[logit]
            elif kind == INSTRUMENT:
                interventions[k, j] = slope * outcome.unit / scale[k]
    return Estimates(
        variables=[outcome.name for outcome in outcomes],
        instruments=sample.names,
        direct=direct,
        standardised=standardised,
        interventions=interventions,
        total=total,
        evidence=stages.evidence,
        ancestors=stages.ancestors,
        own=own,
        guessed=~np.asarray((network.exclusive | network.own & sample.targets).any(axis=1)),
        penalty=np.array([ebic_penalty(n, each or q) for each in sample.targets.sum(axis=1)]),
    )


def _strongest(slopes: Array) -> tuple[int, int]:
    return divmod(int(np.abs(slopes).argmax()), slopes.shape[1])


def with_families(plain: PeelingFit, stages: Stages, notes: Notes) -> GlmPeelingFit:
    """Extend what any peeled network has. Warns of fits that are in doubt."""
    outcomes, models, equations = stages.sample.outcomes, stages.models, stages.equations
    coefficients, confounding, rows = [], [], {}
    for outcome, model, equation in zip(outcomes, models, equations, strict=True):
        for (kind, k), slopes in equation.slopes.items():
            if kind == PARENT:
                coefficients += _coefficients(outcomes[k], outcome, slopes)
            elif kind == RESIDUAL:
                logit, column = _strongest(slopes)
                size = slopes[logit, column] / equation.spread[logit]
                confounding.append((outcomes[k].name, outcome.name, size))
        power = {"gaussian": 2, "poisson": 1}.get(outcome.family, 0)
        rows[outcome.name] = {
            "family": outcome.family,
            "levels": outcome.levels,
            "dispersion": equation.dispersion * outcome.divisor**power,
            "separated": equation.separated or model.fit.separated,
            "shared_confounder": bool(equation.terms(SHARED)),
        }
    about = pd.DataFrame.from_dict(rows, orient="index")
    _warn(about, [equation.dispersion for equation in equations], notes)
    edges, confounded = plain.edges, {(k, j) for k, j, _ in confounding}
    pairs = list(zip(edges["cause"], edges["effect"], strict=True))
    shared = set(about.index[about["shared_confounder"]])
    edges = edges.assign(
        confounded=np.array([pair in confounded or set(pair) <= shared for pair in pairs], bool)
    )
    edges.insert(3, "scale", [SCALES[about.at[effect, "family"]] for _, effect in pairs])
    place = {pair: position for position, pair in enumerate(pairs)}
    coefficients.sort(key=lambda row: place[row[0], row[2]])
    names = ["cause", "cause_level", "effect", "effect_level", "estimate", "scale"]
    plain = replace(
        plain, edges=edges, diagnostics=plain.diagnostics.join(about), n_factors=stages.factors
    )
    return GlmPeelingFit(
        **{field.name: getattr(plain, field.name) for field in fields(plain)},
        _glm_model=stages.tested,
        coefficients=pd.DataFrame(coefficients, columns=names),
        confounding=pd.DataFrame(confounding, columns=["ancestor", "descendant", "standardised"]),
    )


def _coefficients(cause: Outcome, effect: Outcome, slopes: Array) -> list[tuple[Any, ...]]:
    values = slopes * effect.unit / cause.scale
    return [
        (cause.name, level, effect.name, logit, values[row, column], SCALES[effect.family])
        for column, level in enumerate(cause.levels[1:] or [""])
        for row, logit in enumerate(effect.levels[1:] or [""])
    ]


def _warn(about: pd.DataFrame, dispersions: list[float], notes: Notes) -> None:
    if len(separated := about.index[about["separated"]]):
        notes.caution(
            "separation",
            "Perfect separation: trust the signs of some effects, not their sizes.",
            f"Perfect separation in {listed(separated)}: other columns predict some of the values "
            "without error, so the likelihood has no maximum. The estimates there are kept finite "
            "by a weak prior; trust their signs, not their sizes.",
            columns=separated,
        )
    if len(exact := about.index[(about["family"] == "gaussian") & np.less(dispersions, 1e-8)]):
        notes.caution(
            "exact-dependence",
            "Other columns determine a variable exactly.",
            f"Other columns determine {listed(exact)} exactly. The model needs noise in every "
            "variable: leave out copies and computed columns.",
            columns=exact,
        )
    counts = about["family"].isin(["poisson", "binomial"])
    if len(spread := about.index[counts & (about["dispersion"] > _OVERDISPERSED)]):
        notes.caution(
            "overdispersion",
            "Some counts vary far more than their family expects.",
            f"The counts in {listed(spread)} vary over {_OVERDISPERSED:.0f} times more than their "
            "family expects. The selection allows for that, but if they are measurements rather "
            "than counts, give them the 'gaussian' family.",
            columns=spread,
        )
