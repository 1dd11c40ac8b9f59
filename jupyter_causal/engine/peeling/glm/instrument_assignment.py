"""The network that the structural equations make up, by position."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jupyter_causal.engine.instruments.first_stage import MINOR, MOVES, explained_away
from jupyter_causal.engine.peeling.glm.candidates import Candidates
from jupyter_causal.engine.peeling.glm.sample import Sample
from jupyter_causal.engine.peeling.glm.second_stage import INSTRUMENT, PARENT, RESIDUAL, Equation
from jupyter_causal.tables.convert.matrices import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """What the equations kept.

    Attributes
    ----------
    order : int[p]
    parents, related : bool[p, p]
        Whether the row is in the equation of the column; whether it or its residual is.
    acts : bool[p, q]
        The instruments in each equation.
    own, exclusive : bool[p, q]
        Those that belong to the variable, and those of them that are clearly no other's: their
        side effects, if any, are minor.
    """

    order: Array
    parents: Array
    related: Array
    acts: Array
    own: Array
    exclusive: Array


def fitted_network(sample: Sample, equations: list[Equation], candidates: Candidates) -> Network:
    p, q = candidates.instruments.shape
    parents, related, acts = np.zeros((p, p), bool), np.zeros((p, p), bool), np.zeros((p, q), bool)
    sizes = np.zeros((p, q))
    for j, equation in enumerate(equations):
        parents[equation.terms(PARENT), j] = related[equation.terms(PARENT, RESIDUAL), j] = True
        for i in equation.terms(INSTRUMENT):
            acts[j, i] = True
            sizes[j, i] = np.abs(equation.slopes[INSTRUMENT, i].T / equation.spread).max()
    own = acts & (candidates.target == np.arange(p)[:, None])
    alone = (sizes * ~own).max(axis=0) <= MINOR * sizes
    guessed = candidates.guessed[:, None] | _explained_by_neighbour(
        sample, own, related | related.T
    )
    return Network(
        order=candidates.order,
        parents=parents,
        related=related,
        acts=acts,
        own=own,
        exclusive=own & alone & (sample.targets | ~guessed),
    )


def _explained_by_neighbour(sample: Sample, own: Array, linked: Array) -> Array:
    """bool[p, q]: the instruments whose effect on their variable a neighbour accounts for.

    Such an instrument could as well be the neighbour's, and the edge run the other way.
    """
    found, n = np.zeros_like(own), sample.fixed.shape[1]
    single = np.array([len(outcome.columns) == 1 for outcome in sample.outcomes])
    values = np.array([outcome.columns[0] for outcome in sample.outcomes])
    for j, i in np.argwhere(own & single[:, None]):
        instrument = sample.instruments[i]
        moved, shared = np.array([instrument, values[j]]) @ values[linked[j] & single].T / n
        explained = explained_away(instrument @ values[j] / n, moved, shared, n)
        found[j, i] = (explained & (n * moved**2 > MOVES**2)).any()
    return found
