"""The second stage: from the roots down, each variable's parents among its ancestors.

Algorithms 3, 5 and 6 of Wang, Shen and Pan, and their equation (16), differ only in what a
variable hands down to its descendants: its values or their prediction, and its residual or none.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from jupyter_causal.engine.peeling.glm.candidates import Candidates
from jupyter_causal.engine.peeling.glm.first_stage import SharedComponents, unit_rows
from jupyter_causal.engine.peeling.glm.sample import Sample
from jupyter_causal.engine.regression.design_effects import (
    Groups,
)
from jupyter_causal.engine.regression.families import LOGIT, Response
from jupyter_causal.engine.regression.gaussian import ebic_penalty
from jupyter_causal.engine.regression.glm import Regression, Selection, select
from jupyter_causal.engine.regression.glm_mixed import random_intercepts
from jupyter_causal.engine.runtime import Job
from jupyter_causal.tables.convert.matrices import Array

Deconfound = Literal["residual", "predictor", "none"]
PARENT, RESIDUAL, SHARED, INSTRUMENT = "parent", "residual", "shared", "instrument"
# The prior odds of a parent that the order search kept against the same variable's residual. With
# a weak instrument the two fit almost equally well, and chance would decide between them. See
# benchmarks/ablate_peeling_glm.py.
_LIKELIER = 20.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Equation:
    """One variable's structural equation.

    Attributes
    ----------
    slopes : dict from (kind of term, its index) to float[logit, column]
        Coefficients of the standardised terms that were kept.
    spread : float[logit]
        The standard deviation of the response on the scale of the link.
    errors : float[logit, n]
        The response less its fitted mean.
    changes : dict from parent to float[logit, n]
        What each parent adds to that mean.
    values, residual : float[logit, n]
        What stands for the variable, and for its confounder, in its descendants' equations.
    """

    slopes: dict[tuple[str, int], Array]
    spread: Array
    dispersion: float
    separated: bool
    errors: Array
    changes: dict[int, Array]
    values: Array
    residual: Array | None

    def terms(self, *kinds: str) -> list[int]:
        return [index for kind, index in self.slopes if kind in kinds]


@dataclass(frozen=True, eq=False)
class _Stage:
    sample: Sample
    candidates: Candidates
    deconfound: str
    components: SharedComponents | None


Inherited = dict[int, tuple[Array, Array | None]]
Terms = dict[tuple[str, int], tuple[Array, float]]
"""The terms that may enter an equation: their columns, and among how many each was sought."""


def structural_equations(
    sample: Sample,
    candidates: Candidates,
    deconfound: str,
    components: SharedComponents | None,
    job: Job,
) -> list[Equation]:
    allowed, stage = candidates.parents, _Stage(sample, candidates, deconfound, components)
    equations: dict[int, Equation] = {}
    waiting = np.ones(len(allowed), bool)
    while waiting.any():
        layer = np.flatnonzero(waiting & ~allowed[waiting].any(axis=0)).tolist()
        inherited = {k: (equation.values, equation.residual) for k, equation in equations.items()}
        tasks = [(j, {k: inherited[k] for k in sorted(inherited) if allowed[k, j]}) for j in layer]
        job.report("Parents", len(equations), len(waiting))
        for j, equation in zip(
            layer, job.map(_equation, stage, tasks, holds_gil=sample.small), strict=True
        ):
            equations[j], waiting[j] = equation, False
            job.report("Parents", len(equations), len(waiting))
    return [equations[j] for j in range(len(waiting))]


def _terms(stage: _Stage, j: int, inherited: Inherited) -> Terms:
    candidates, p = stage.candidates, len(stage.candidates.parents)
    terms, rivalled = {}, candidates.target[(candidates.instruments[j] > 0) & candidates.dominant]
    for k, (values, residual) in inherited.items():
        searched = candidates.searched[k]
        if stage.deconfound == "predictor":
            # A prediction is made of instruments, whose selection was already penalised.
            searched = len(inherited)
        # Even with very few rows, a term must cost something.
        likelier = max(searched / _LIKELIER, 2 / np.sqrt(values.shape[1]))
        terms[PARENT, k] = values, likelier if candidates.refined else searched
        # A parent less its residual is its instrument's part, which is already a candidate.
        if residual is not None and k not in rivalled:
            terms[RESIDUAL, k] = residual, searched
    if stage.components is not None and stage.deconfound == "residual":
        # The residuals of j's relatives hold the noise of j or of its ancestors too.
        line = candidates.ancestors[:, j] | (np.arange(p) == j)
        related = line | candidates.ancestors[line].any(axis=0)
        for factor, column in enumerate(stage.components.confounders(related)):
            terms[SHARED, factor] = column[None], 1.0
    for i in np.flatnonzero(candidates.instruments[j]).tolist():
        terms[INSTRUMENT, i] = stage.sample.instruments[i : i + 1], candidates.instruments[j, i]
    return terms


def _selected(
    stage: _Stage, response: Response, fixed: Array, terms: Terms
) -> tuple[Regression, Selection, list[tuple[str, int]]]:
    """The problem, its solution, and the key of each of its terms."""
    blocks, keys = [block for block, _ in terms.values()], list(terms)
    regression = Regression(
        response=response,
        fixed=fixed,
        columns=np.concatenate([fixed[:0], *blocks]),
        terms=np.repeat(np.arange(len(terms)), np.array(list(map(len, blocks)), int)),
        searched=np.array([searched for _, searched in terms.values()], float),
        dependence=stage.sample.dependence,
    )
    model = select(regression, stage.sample.folds)
    kept = {keys[term]: model.scores[term] ** 2 for term in model.support}
    if inadmissible := [key for key in kept if _inadmissible(stage, key, kept)]:
        del terms[min(inadmissible, key=kept.__getitem__)]
        return _selected(stage, response, fixed, terms)
    return regression, model, keys


def _inadmissible(stage: _Stage, key: tuple[str, int], kept: dict[tuple[str, int], float]) -> bool:
    """Whether a selected term must go after all. `kept` has each one's likelihood ratio."""
    (kind, index), candidates, sample = key, stage.candidates, stage.sample
    for i in (i for each, i in kept if each == INSTRUMENT and candidates.dominant[i]):
        rivals = {(INSTRUMENT, i), (PARENT, int(candidates.target[i]))}
        if key in rivals and rivals <= kept.keys():
            return True
    if kind != PARENT or (RESIDUAL, index) in kept or stage.deconfound == "predictor":
        return False
    # The prior odds only decide between a parent and its residual. The link itself pays in full.
    cost = ebic_penalty(sample.fixed.shape[1], candidates.searched[index])
    return candidates.refined and sample.folds is None and kept[key] < cost


def _equation(stage: _Stage, task: tuple[int, Inherited]) -> Equation:
    """Equation (8), and from it the residual (9)."""
    (j, inherited), sample = task, stage.sample
    outcome, optional = sample.outcomes[j], stage.candidates.instruments[j] > 0
    own = np.flatnonzero((stage.candidates.target == j) & ~optional)
    response, fixed = outcome.response, np.concatenate([sample.fixed, sample.instruments[own]])
    regression, model, keys = _selected(stage, response, fixed, _terms(stage, j, inherited))
    fit, x = model.fit, regression.design(model.support)
    slopes = {keys[term]: model.slopes[:, regression.terms == term] for term in model.support}
    for position, instrument in enumerate(own.tolist(), len(sample.fixed)):
        slopes[INSTRUMENT, instrument] = fit.coefficients[:, position : position + 1]
    noise = np.pi**2 / 3
    if response.link != LOGIT:
        noise = model.dispersion / response.weights(fit.mean).mean()
    eta, changes = fit.coefficients @ x, {}
    for (kind, k), slope in slopes.items():
        if kind == PARENT:
            without = response.mean(eta - slope @ inherited[k][0])
            changes[k] = response.trials * (fit.mean - without)
    equation = Equation(
        slopes=slopes,
        spread=np.sqrt(eta.var(axis=1) + noise),
        dispersion=model.dispersion,
        separated=fit.separated,
        errors=response.residuals(fit.mean),
        changes=changes,
        values=outcome.columns,
        residual=None,
    )
    # Without an instrument, nothing tells a variable's effect from that of its confounder.
    childless = not stage.candidates.parents[j].any()
    if stage.deconfound == "none" or childless or not equation.terms(INSTRUMENT):
        return equation
    if stage.deconfound == "predictor":
        return replace(equation, values=outcome.expected(fit.mean))
    if isinstance(groups := sample.dependence, Groups) and not equation.terms(PARENT):
        x = regression.design(tuple(t for t in model.support if keys[t][0] == INSTRUMENT))
        return replace(equation, residual=unit_rows(random_intercepts(response, x, groups)))
    return replace(equation, residual=unit_rows(response.y - fit.mean))
