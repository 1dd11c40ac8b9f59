"""From the instruments' total effects to ancestral relations: Algorithm 3 of Li, Shen and Pan."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from jupyter_causal.engine.peeling.structure import leaves
from jupyter_causal.engine.result import saved
from jupyter_causal.tables.convert.matrices import Array

# benchmarks/ablate_peeling.py shows what these four are worth.
# An instrument with this many times the score elsewhere is not a variable's own.
_CLEARLY = 1.5
# How many standard errors below its expectation a score can fall by chance.
_MISSED = 3.0
# Multiples of the score that selection requires.
_BARELY, _STRONG = 4 / 3, 2.0


@saved("peeling_structure")
@dataclass(frozen=True, eq=False)
class Structure:
    """What peeling found, by position.

    Attributes
    ----------
    moves : bool[p, q]
        Whether intervention l has a total effect on variable j: the support of V, transposed.
    owner : int[q]
        The variable of which l is an instrument, or -1.
    ancestors : bool[p, p]
        Whether the row is an ancestor of the column.
    sole : bool[q]
        Whether l is its variable's only candidate instrument, and so valid by Assumption 1C.
    """

    moves: Array
    owner: Array
    ancestors: Array
    sole: Array

    @property
    def instrumented(self) -> Array:
        """bool[p]: whether the variable has an instrument of its own."""
        return np.isin(np.arange(len(self.moves)), self.owner)

    @property
    def exclusive(self) -> Array:
        """bool[p]: whether some instrument moves only the variable and its descendants."""
        used = np.flatnonzero(self.owner >= 0)
        strays = (self.moves[:, used].T & ~self.ancestors[self.owner[used]]).sum(axis=1) > 1
        return np.isin(np.arange(len(self.moves)), self.owner[used[~strays]])

    def interventions(self, variable: int) -> Array:
        """bool[q]: the interventions on a variable and on its ancestors."""
        return self.moves[variable] | self.moves[self.ancestors[:, variable]].any(axis=0)

    def candidates(self) -> Array:
        """bool[p, p]: whether the row may be a parent of the column. It has no cycle.

        Peeling cannot find the descendants of a variable with no instrument. Such a variable is a
        candidate for every variable that has all its ancestors.
        """
        allowed, orphans = self.ancestors.copy(), ~self.instrumented
        depth = self.ancestors.sum(axis=0)
        for orphan in np.flatnonzero(orphans):
            allowed[orphan] = self.ancestors[self.ancestors[:, orphan]].all(axis=0)
            allowed[orphan, : orphan + 1] &= ~(orphans & (depth == depth[orphan]))[: orphan + 1]
        return allowed

    def identified(self) -> Array:
        """bool[p, p]: whether the instruments show that the row comes before the column.

        The row needs an exclusive instrument, and the column an instrument that does not move the
        row as well. For a column with no instrument of its own, any that moves it will do.
        """
        reaches = np.ones_like(self.ancestors)
        for instrument in np.flatnonzero(self.owner >= 0):
            reaches[self.owner[instrument]] &= self.moves[:, instrument]
        for orphan in np.flatnonzero(~self.instrumented):
            reaches[orphan] = self.moves[:, self.moves[orphan]].all(axis=1)
        return self.ancestors & self.exclusive[:, None] & ~reaches.T


def peel_structure(scores: Array, penalty: float = 0.0, targets: Array | None = None) -> Structure:
    """Peel a matrix of total effects, `scores[variable, intervention]`.

    The entries should be t statistics, which compare across variables in any units, and `penalty`
    the squared statistic that selection required. With no penalty this is the paper's algorithm
    wherever that is defined. An intervention with entries in `targets` (bool, of the same shape)
    can belong to none but those variables.
    """
    p, q = scores.shape
    strength = completed(np.abs(scores, order="C", dtype=float), penalty)
    bar, stated = math.sqrt(penalty), np.full(q, leaves.UNKNOWN, np.int64)
    reach, strongest = np.count_nonzero(strength, axis=0), strength.argmax(axis=0)
    faint = _overshadowed(strength, strongest, bar)
    rivals = np.bincount(strongest[faint & (reach == 1)], minlength=p)
    if targets is not None:
        known, on_target = targets.any(axis=0), strength * targets
        stated[known] = on_target.argmax(axis=0)[known]
        faint[known] = ~on_target[:, known].any(axis=0)
    reach[faint] = 0

    owner, clean, rounds = np.full(q, -1, np.int64), np.zeros(q, bool), np.zeros(p, np.int64)
    leaves.peel_leaves(strength, _BARELY * bar, stated, reach, owner, clean, rounds)
    ancestors = np.zeros((p, p), bool)
    leaves.pass_up(strength, owner, rounds, np.zeros(p, bool), ancestors)
    rivals += np.bincount(owner[owner >= 0], minlength=p)
    return Structure(strength > 0, owner, ancestors, clean & (rivals[owner] == 1))


def _overshadowed(strength: Array, strongest: Array, bar: float) -> Array:
    """bool[q]: not clearly selected, and next to one twice as strong on the same variable.

    Such an intervention is too weak to show in the descendants, and would hide them.
    """
    own, lead = strength.max(axis=0), np.zeros(len(strength))
    np.maximum.at(lead, strongest, own)
    return (own > 0) & (own < np.minimum(_STRONG * bar, lead[strongest] / 2))


def completed(strength: Array, penalty: float) -> Array:
    """Fill in ``strength[variable, instrument]`` where an effect was too faint to be selected.

    A variable's instruments all move the same descendants, but of a faint effect often only one is
    selected. Peeling would take the others for a sign that the variable is a leaf, give the
    selected one to the descendant, and reverse the edge.
    """
    filled, target, lead = strength.copy(), strength.argmax(axis=0), strength.max(axis=0)
    bar = math.sqrt(penalty)
    for shared in np.flatnonzero(np.bincount(target[lead > 0]) > 1):
        siblings = np.flatnonzero((target == shared) & (lead > 0))
        seen = strength[:, siblings]
        shares = np.where(_CLEARLY * seen < lead[siblings], seen / lead[siblings], 0.0)
        for share in shares.T:
            expected = share[:, None] * lead[siblings]
            # An effect that could not have been missed is absent: the other one acts directly.
            faint = np.minimum(expected, bar) * ((seen == 0) & (expected < bar + _MISSED))
            filled[:, siblings] = np.maximum(filled[:, siblings], faint)
    return filled
