"""The network that the structural equations make up, by position."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jupyter_causal.engine.peeling.glm.deconfounding import INSTRUMENT, PARENT, RESIDUAL, Equation
from jupyter_causal.engine.peeling.glm.proposal import Proposal
from jupyter_causal.tables.matrices import Array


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
        Those that belong to the variable, and those of them that act on no other.
    """

    order: Array
    parents: Array
    related: Array
    acts: Array
    own: Array
    exclusive: Array


def network_of(equations: list[Equation], proposal: Proposal) -> Network:
    p, q = proposal.instruments.shape
    parents, related, acts = np.zeros((p, p), bool), np.zeros((p, p), bool), np.zeros((p, q), bool)
    for j, equation in enumerate(equations):
        parents[equation.terms(PARENT), j] = related[equation.terms(PARENT, RESIDUAL), j] = True
        acts[j, equation.terms(INSTRUMENT)] = True
    own = (proposal.owner == np.arange(p)[:, None]) | acts & (proposal.instruments == 1)
    return Network(
        order=proposal.order,
        parents=parents,
        related=related,
        acts=acts,
        own=own,
        exclusive=own & (acts.sum(axis=0) == 1) & ~proposal.guessed[:, None],
    )
