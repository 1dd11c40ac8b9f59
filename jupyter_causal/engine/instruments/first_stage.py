"""The first stage: each variable regressed on the instruments, and when that is too weak."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from jupyter_causal.engine.regression.gaussian import SparseFit, ebic_penalty, sparse_fit
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.tables.convert.matrices import Array

# The conventional level, and the z statistic at which an instrument moves a variable at that level.
FIRST_INSTRUMENT_LEVEL = 0.05
MOVES = 1.96
# Staiger and Stock's rule for a first-stage F statistic (Econometrica 65, 1997).
WEAK_F = 10.0
# An instrument's direct effect on a second variable is minor up to this share of its total effect
# there. With many rows the least measurement noise shows as one (benchmarks/ablate_peeling.py).
MINOR = 0.2


def weak_below(penalty: Array | float = 0.0) -> Any:
    """The F statistic under which an instrument is weak.

    The best of many instruments passes `WEAK_F` by chance, so one that was searched for must also
    pass the `penalty` of that search.
    """
    return np.maximum(WEAK_F, penalty)


def explained_away(direct: Array | float, rival: Array, shared: Array, dof: float) -> Array:
    """Whether holding a rival variable fixed leaves an instrument no effect on its own variable.

    The arguments are correlations: `direct` of the instrument with its variable, `rival` of the
    instrument with each rival, and `shared` of the variable with each. The test is that of their
    partial correlation.
    """
    left = np.maximum((1 - rival**2) * (1 - shared**2), COLLINEAR)
    return np.asarray(dof * (direct - rival * shared) ** 2 < MOVES**2 * left)


def total_effects(
    gram: Array, cross: Array, totals: Array, dof: int, penalty: float, budgets: Array | None
) -> SparseFit:
    """Equation (14) of Li, Shen and Pan (2023), a row of the result for each variable.

    The paper keeps at least one instrument for every variable, since Assumption 1C says there is
    one, and EBIC may keep none. Between the two, a variable's best instrument is kept if it is
    significant after a Bonferroni correction for the instruments searched.
    """
    fit = sparse_fit(gram, cross, totals, dof, penalty, budgets=budgets)
    if len(bare := np.flatnonzero(~fit.scores.any(axis=1))):
        best = np.abs(cross[bare]).round(10).argmax(axis=1)
        slope = cross[bare, best]
        score = slope * np.sqrt((dof - 1) / (totals[bare] - slope**2))
        searched = round(math.exp((penalty - math.log(dof)) / 2))  # `gram` may be a shortlist.
        kept = 2 * searched * special.stdtr(dof - 1, -np.abs(score)) < FIRST_INSTRUMENT_LEVEL
        fit.coefficients[bare, best], fit.scores[bare, best] = slope * kept, score * kept
    return fit


def selected_scores(candidates: Array, response: Array, dof: int, searched: int) -> Array:
    """`total_effects` for one variable, on some of `searched` instruments. All have length 1."""
    gram, cross = candidates @ candidates.T, (candidates @ response)[None]
    return total_effects(gram, cross, np.ones(1), dof, ebic_penalty(dof, searched), None).scores[0]
