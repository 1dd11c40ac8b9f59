"""From the instruments' total effects to ancestral relations: Algorithm 3 of Li, Shen and Pan."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from jupyter_causal.engine.result import saved
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.tables.matrices import Array

# An instrument with this many times the score elsewhere is not a variable's own.
_CLEARLY = 1.5
# How many standard errors below its expectation a score can fall by chance.
_MISSED = 3.0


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


def peel_structure(scores: Array, penalty: float = 0.0) -> Structure:
    """Peel a matrix of total effects, `scores[variable, intervention]`.

    The entries should be t statistics, which compare across variables in any units, and `penalty`
    the squared statistic that selection required. With no penalty this is the paper's algorithm
    wherever that is defined. Four rules go beyond it:

    - Effects too faint to have been selected are filled in by `completed`.
    - An intervention that was barely selected, next to one twice as strong on the same variable,
      is no instrument. It is too weak to show in the descendants, and would hide them.
    - Where no intervention moves one variable alone, the one with the weakest second effect is
      peeled alone. That effect is put down to chance if barely selected and under half the first.
    - A variable left with no instrument descends from those whose instruments move it.
    """
    p, q = scores.shape
    strength = completed(np.abs(scores, order="C", dtype=float), penalty)
    owner, sole = np.full(q, -1, np.int64), np.zeros(q, bool)
    ancestors = np.zeros((p, p), bool)
    integers = np.zeros((4, max(p, q)), np.int64)
    _peel(strength, 2 * math.sqrt(penalty), owner, sole, ancestors, integers, np.zeros(p))
    return Structure(strength > 0, owner, ancestors, sole)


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


@kernel
def _peel(
    strength: Array,
    strong: float,
    owner: Array,
    sole: Array,
    ancestors: Array,
    integers: Array,
    lead: Array,
) -> None:
    p, q = strength.shape
    # For an intervention: how many unpeeled variables it moves, and which one most.
    # For a variable: the round in which it was peeled (0 for not yet), and its candidates.
    reach, target, peeled, rivals = integers[0], integers[1], integers[2], integers[3]
    for j in range(p):
        for i in range(q):
            if strength[j, i] > 0:
                reach[i] += 1
                if strength[j, i] > strength[target[i], i]:
                    target[i] = j
    for i in range(q):
        lead[target[i]] = max(lead[target[i]], strength[target[i], i])
    for i in range(q):
        if reach[i] and strength[target[i], i] < min(strong, lead[target[i]] / 2):
            rivals[target[i]] += reach[i] == 1
            reach[i] = 0

    for round_ in range(1, p + 1):
        fewest = p + 1
        for i in range(q):
            if 0 < reach[i] < fewest:
                fewest = reach[i]
        if fewest > p:
            break
        clearest, doubt = 0, np.inf
        for i in range(q):
            if reach[i] == fewest:
                first = second = 0.0
                for j in range(p):
                    if not peeled[j] and strength[j, i] > second:
                        second = min(first, strength[j, i])
                        if strength[j, i] > first:
                            first, target[i] = strength[j, i], j
                if second < doubt:
                    clearest, doubt = target[i], second
        for i in range(q):
            if reach[i] == fewest and (fewest == 1 or target[i] == clearest):
                owner[i], reach[i], peeled[target[i]] = target[i], 0, round_
                rivals[target[i]] += 1
                sole[i] = True
                for j in range(p if fewest > 1 else 0):
                    if not peeled[j] and strength[j, i] < min(
                        strong / 1.5, strength[target[i], i] / 2
                    ):
                        strength[j, i] = 0.0
                    sole[i] &= peeled[j] > 0 or strength[j, i] == 0
        for j in range(p):
            if peeled[j] == round_:
                for i in range(q):
                    reach[i] -= reach[i] > 0 and strength[j, i] > 0

    for i in range(q):
        sole[i] = sole[i] and rivals[owner[i]] == 1
    # Bottom-up, so that the descendants of each child are complete when they are passed on.
    for round_ in range(1, p + 1):
        for j in range(p):
            if peeled[j] == round_:
                for k in range(p):
                    target[k] = peeled[k] < round_
                for i in range(q):
                    if owner[i] == j:
                        for k in range(p):
                            target[k] &= strength[k, i] > 0
                for k in range(p):
                    if target[k] and not ancestors[j, k]:
                        ancestors[j, k] = True
                        for below in range(p):
                            ancestors[j, below] |= ancestors[k, below]
