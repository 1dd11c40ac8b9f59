"""Which variable each instrument of a refined network belongs to, and how sure that is."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse, special

from jupyter_causal.engine.instruments.anderson_rubin import orthonormal
from jupyter_causal.engine.instruments.first_stage import (
    FIRST_INSTRUMENT_LEVEL,
    MINOR,
    explained_away,
    weak_below,
)
from jupyter_causal.engine.instruments.targets import Targets
from jupyter_causal.engine.peeling.linear.equations import Equations
from jupyter_causal.engine.peeling.structure.ancestors import Structure
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array


def with_instruments(equations: Equations, targets: Targets) -> Equations:
    """Give each instrument to the variable that takes most of its direct effects.

    A variable left with none takes the best unused one, if that passes Bonferroni's level.
    """
    q, dof, weak = equations.q, equations.dof, weak_below(targets.penalties)
    scores, residuals = equations.fitted.scores, equations.fitted.residuals
    strength = sparse.coo_array(scores[:, :q] ** 2)
    j, i, size = strength.row, strength.col, strength.data
    claims = size * targets.allowed(j, i)
    majority = claims > np.bincount(i, claims, q)[i] / 2
    own, valid = np.zeros((2, len(residuals), q), bool)
    own[j, i] = majority | targets.stated[j, i]
    valid[j, i] = majority & (size > weak[j])

    unused, changes = ~np.asarray(equations.network.held[:, :q].any(axis=0)), {}
    for k in np.flatnonzero(~own.any(axis=1)).tolist():
        checkpoint()
        free, searched = targets.choices(k, unused)
        if len(free):
            best = int(free[np.abs(equations.rows[free] @ residuals[k]).round(10).argmax()])
            t = equations.equation(k, [best, *equations.causes(k)]).scores[0]
            if 2 * searched * special.stdtr(dof - 1, -abs(t)) < FIRST_INSTRUMENT_LEVEL:
                changes[k], own[k, best], unused[best] = [best, *equations.causes(k)], True, False
                valid[k, best] = t**2 > weak[k]
    equations.network = replace(equations.network, own=own, valid=valid)
    return equations.changed(changes) if changes else equations


def guesses(
    equations: Equations, structure: Structure, reported: Array, targets: Targets
) -> tuple[Array, Array]:
    """bool[p] twice: the variables with an instrument that could be another's, and the worst cases.

    A target that was not stated is sure only if the variable alone carries the instrument's effect:
    no other has the instrument in its equation too, and no other explains the effect away. If that
    other is a neighbour, either may be a noisy reading of the other's cause, so the instrument must
    confirm nothing. Nor may one that rests on a few rows, where a descendant often responds more
    clearly than the target.
    """
    network, p = equations.network, len(reported)
    slopes = sparse.csc_array(equations.slopes)
    guessed, misplaced = np.zeros((2, p), bool)
    for j, i in np.argwhere(network.own & reported[:, : equations.q] & ~targets.stated):
        checkpoint()
        held, also = slice(*slopes.indptr[i : i + 2]), np.zeros(p, bool)
        reached, others = slopes.indices[held], np.arange(p) != j
        total = equations.rows[equations.q + reached] @ equations.rows[i]
        also[reached] = (reached != j) & (np.abs(slopes.data[held]) > MINOR * np.abs(total))
        instead = _accounts_for(equations, i, j, structure.moves[:, i] & others)
        near = (also | instead)[list(equations.neighbours[j])].any()
        # An effect too faint to be reported is worth a note only if it may cost an arrow.
        costly = near and reported[:, equations.q + j].any()
        guessed[j] |= targets.scant[i] or costly or (also & reported[:, i] | instead).any()
        misplaced[j] |= network.valid[j, i] and (targets.scant[i] or near)
    return guessed, misplaced


def _accounts_for(equations: Equations, i: int, j: int, rivals: Array) -> Array:
    """bool[p]: the `rivals` which, put in the equation of `j`, leave instrument `i` no effect."""
    if not rivals.any():
        return rivals
    found, q = rivals.copy(), equations.q
    others = [column for column in equations.causes(j) if column != i]
    vectors = equations.rows[[i, q + j, *(q + np.flatnonzero(rivals))]]
    basis = orthonormal(equations.rows[others])
    vectors -= vectors @ basis.T @ basis
    vectors /= np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), COLLINEAR**0.5)
    moved, shared = vectors[:2] @ vectors[2:].T
    found[rivals] = explained_away(vectors[0] @ vectors[1], moved, shared, equations.dof)
    return found
