"""Which hypotheses a fit can test, and how far its instruments support their direction."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from jupyter_causal.basics.errors import InputError, Notes, listed
from jupyter_causal.basics.names import Pair, as_list, name_pairs, one_name
from jupyter_causal.engine.peeling.fit import GaussianModel, PeelingFit
from jupyter_causal.engine.perturbation.ratios import Terms
from jupyter_causal.graphs.graph import find_cycle


def model_of(fit: object) -> GaussianModel:
    if not isinstance(fit, PeelingFit):
        raise InputError(f"fit must be the result of peel, not {type(fit).__name__}.")
    if fit._model is None:
        raise InputError(
            "The perturbation tests assume Gaussian errors and no hidden confounding, which a "
            "peel_glm fit does not, so their p-values would be wrong. If both hold, fit with peel."
        )
    return fit._model


def checked_edges(argument: str, edges: Any, model: GaussianModel) -> list[Pair]:
    if not (pairs := name_pairs(argument, edges, model.variables)):
        raise InputError(f"{argument} is empty. Name at least one edge, such as [('A', 'B')].")
    return pairs


def checked_pathway(pathway: Any, model: GaussianModel) -> list[Pair]:
    steps = as_list(pathway)
    if all(isinstance(step, str | int) for step in steps):
        if len(steps) < 2:
            raise InputError("pathway needs at least two variables, such as ['A', 'B', 'C'].")
        steps = list(pairwise(one_name("pathway", step, model.variables) for step in steps))
    return checked_edges("pathway", steps, model)


def arrows(edges: Sequence[Pair]) -> str:
    return listed(f"{cause} -> {effect}" for cause, effect in edges)


def reversed_edges(fit: PeelingFit, edges: Sequence[Pair]) -> list[Pair]:
    """The edges that alone would close a cycle with the estimated ancestral relations."""
    return [(cause, effect) for cause, effect in edges if fit.ancestors.at[effect, cause]]


def joint_cycle(fit: PeelingFit, edges: Sequence[Pair]) -> str:
    """A cycle that the edges close together with the ancestral relations, or ""."""
    ends = sorted({end for edge in edges for end in edge})
    known = np.argwhere(fit.ancestors.loc[ends, ends].to_numpy())
    return " -> ".join(find_cycle([*sorted(edges), *((ends[k], ends[j]) for k, j in known)]))


def as_terms(groups: Sequence[Sequence[Pair]], model: GaussianModel) -> Terms:
    """One term for each group of edges; a group's edges all have the same effect."""
    position = {name: index for index, name in enumerate(model.variables)}
    causes = np.zeros((len(groups), len(position)), bool)
    for row, group in zip(causes, groups, strict=True):
        row[[position[cause] for cause, _ in group]] = True
    return Terms(np.array([position[group[0][1]] for group in groups]), causes)


def confirmed(model: GaussianModel, edges: Sequence[Pair]) -> list[bool]:
    """For each edge, whether the instruments show that its cause comes before its effect."""
    shown = model.structure.identified()
    position = {name: index for index, name in enumerate(model.variables)}
    return [bool(shown[position[cause], position[effect]]) for cause, effect in edges]


def warn_of_assumptions(fit: PeelingFit, edges: Sequence[Pair], notes: Notes) -> None:
    """Repeat those doubts about the fit that touch the tested variables."""
    model = model_of(fit)
    effects = fit.diagnostics.loc[sorted({effect for _, effect in edges})]
    unsure = [edge for edge, sure in zip(edges, confirmed(model, edges), strict=True) if not sure]
    exclusive = dict(zip(model.variables, model.structure.exclusive, strict=True))
    if bare := sorted({end for edge in unsure for end in edge if not exclusive[end]}):
        notes.warn(
            f"No instrument acts on {listed(bare)} alone, so direction is not identified: a small "
            "p-value shows a link, but not which way it runs."
        )
    if len(weak := effects.index[effects["weak"]]):
        notes.warn(
            f"The instruments of {listed(weak)} are weak, so an effect in the opposite direction "
            "could have been missed, and would also give a small p-value."
        )
    if len(odd := effects.index[~effects["normal"]]):
        notes.warn(f"The residuals of {listed(odd)} are far from normal: p-values are approximate.")
    if len(linked := effects.index[effects["correlated_residuals"] > 0]):
        notes.warn(
            f"The residuals of {listed(linked)} are correlated with those of other variables. If "
            "a hidden common cause is behind that, it can give a small p-value with no edge."
        )
