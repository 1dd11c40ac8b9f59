"""Hypotheses as users give them, and those that would close a cycle."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Pair, as_list, name_pairs, one_name
from jupyter_causal.engine.peeling.fit import GaussianModel, PeelingFit
from jupyter_causal.engine.perturbation.ratios import Terms
from jupyter_causal.graphs.graph import find_cycle


def checked_edges(argument: str, edges: Any, names: Sequence[str]) -> list[Pair]:
    if not (pairs := name_pairs(argument, edges, names)):
        raise InputError(f"{argument} is empty. Name at least one edge, such as [('A', 'B')].")
    return pairs


def checked_pathway(pathway: Any, names: Sequence[str]) -> list[Pair]:
    steps = as_list(pathway)
    if all(isinstance(step, str | int) for step in steps):
        if len(steps) < 2:
            raise InputError("pathway needs at least two variables, such as ['A', 'B', 'C'].")
        steps = list(pairwise(one_name("pathway", step, names) for step in steps))
    return checked_edges("pathway", steps, names)


def arrows(edges: Sequence[Pair]) -> str:
    return listed(f"{cause} -> {effect}" for cause, effect in edges)


def reversed_edges(ancestors: pd.DataFrame, edges: Sequence[Pair]) -> list[Pair]:
    """The edges that alone would close a cycle with the estimated ancestral relations."""
    return [(cause, effect) for cause, effect in edges if ancestors.at[effect, cause]]


def oriented(fit: PeelingFit, ancestors: pd.DataFrame, links: Sequence[Pair]) -> list[Pair]:
    """Each link in the direction in which it is best tested, whichever way round it was given."""
    listed_ = set(zip(fit.edges["cause"], fit.edges["effect"], strict=True))
    strength = fit.diagnostics["strength"]

    def preference(edge: Pair) -> tuple[bool, bool, bool]:
        return bool(ancestors.at[edge]), bool(strength[edge[0]] > 0), edge in listed_

    return list(dict.fromkeys(max(sorted([(a, b), (b, a)]), key=preference) for a, b in links))


def joint_cycle(ancestors: pd.DataFrame, edges: Sequence[Pair]) -> str:
    """A cycle that the edges close together with the ancestral relations, or ""."""
    ends = sorted({end for edge in edges for end in edge})
    known = np.argwhere(ancestors.loc[ends, ends].to_numpy())
    return " -> ".join(find_cycle([*sorted(edges), *((ends[k], ends[j]) for k, j in known)]))


def as_terms(groups: Sequence[Sequence[Pair]], model: GaussianModel) -> Terms:
    """One term for each group of edges; a group's edges all have the same effect."""
    position = {name: index for index, name in enumerate(model.variables)}
    causes = np.zeros((len(groups), len(position)), bool)
    for row, group in zip(causes, groups, strict=True):
        row[[position[cause] for cause, _ in group]] = True
    return Terms(np.array([position[group[0][1]] for group in groups]), causes)


def by_effect(edges: Sequence[Pair]) -> list[list[Pair]]:
    effects = sorted({effect for _, effect in edges})
    return [[edge for edge in edges if edge[1] == effect] for effect in effects]
