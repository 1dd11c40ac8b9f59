"""What an edge's direction rests on."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from scipy import special

from jupyter_causal.engine.instruments.first_stage import weak_below as weak_below
from jupyter_causal.engine.statistics.multiplicity import adjusted
from jupyter_causal.tables.convert.matrices import Array

# Matrices of grades hold positions in this tuple.
EVIDENCE = ("open", "likelihood", "confounded", "instrument", "given")
NO_EDGE, OPEN, LIKELIHOOD, CONFOUNDED, INSTRUMENT, GIVEN = range(-1, 5)

Reason = Literal[
    "confirmed",
    "no instrument",
    "guessed target",
    "instruments not significant",
    "regression not significant",
    "opposite signs",
    "multiple testing",
    "slope rejected",
]

# The false discovery rate of a fit's arrows, and of its confounded links.
LEVEL = 0.05

# A one-sided test at 5%, and the odds that an arrow needs.
_CONFIRMS, _ODDS = 1.645, 9.0
# A t statistic that chance neither makes nor hides.
CLEAR = 3.0
# An instrument's side effect is minor up to this share of its main one. With many rows, any slight
# curvature or drift shows as one.
MINOR = 0.2


def discoveries(pvalues: Array, others: int = 0) -> Array:
    """Benjamini and Hochberg's rule at `LEVEL`. A NaN is no test, and `others` count as p = 1."""
    family = np.count_nonzero(~np.isnan(pvalues)) + others
    return adjusted(pvalues, family, "fdr") <= LEVEL


def grade(observed: Array | float, predicted: Array | float, share: float = 0.5) -> Array:
    """Compare the t statistic of a cause's instruments on the effect with what the edge predicts.

    It is centred at the prediction if the edge is causal, and at 0 if not. An arrow needs a
    significant statistic that is nearer the prediction, and odds of 9 to 1 for being causal when
    that is true of a `share` of such links. The link is confounded if a clear prediction fails, and
    the odds turn.
    """
    along, size = np.sign(predicted) * observed, np.abs(predicted)
    log_ratio = size * (along - size / 2)
    log_odds = log_ratio + math.log(share / (1 - share))
    confirmed = (along > _CONFIRMS) & (log_ratio > 0) & (log_odds > math.log(_ODDS))
    contradicted = (size > CLEAR) & (log_ratio < 0) & (log_odds < 0)
    return np.where(confirmed, INSTRUMENT, np.where(contradicted, CONFOUNDED, LIKELIHOOD))


def causal_share(statistics: Array) -> float:
    """The chance that a network's link runs in one given direction, and not from a hidden cause.

    In expression data many links come from hidden causes, and one in twenty of those would pass a
    plain test. `statistics[direction, link]` holds the two arguments of `grade`. Both directions
    count, since the search chose the one that looks better. The mixture's weight is fitted by EM,
    with one link of each kind added.
    """
    observed, predicted = statistics[..., 0], statistics[..., 1]
    log_ratio = np.logaddexp(*(predicted * (observed - predicted / 2))) - math.log(2)
    causal = 0.5
    for _ in range(100):
        posterior = special.expit(log_ratio + special.logit(causal))
        causal = (posterior.sum() + 1) / (len(posterior) + 2)
    return float(causal / (2 - causal))


def compelled(selected: Array, order: Array) -> Array:
    """bool[p, p]: the edges that every DAG with the same likelihood directs the same way.

    `selected[variable]` marks its instruments, then its parents; `order` has causes first. This is
    Chickering's labelling (UAI 1995), with the instruments' edges compelled from the start.
    """
    p = len(order)
    q, rank = selected.shape[1] - p, np.argsort(order)
    causes = [set(np.flatnonzero(row).tolist()) for row in selected]
    fixed = [{cause for cause in each if cause < q} for each in causes]
    result = np.zeros((p, p), bool)
    for k in order:
        if parents := [cause - q for cause in causes[k] if cause >= q]:
            last = max(parents, key=rank.__getitem__)
            open_ = fixed[last] <= causes[k] and causes[k] - {q + last} <= causes[last]
            fixed[k] |= fixed[last] if open_ else causes[k]
            result[[j for j in parents if q + j in fixed[k]], k] = True
    return result


def closure(parents: Array, order: Array) -> Array:
    """bool[p, p]: whether the row is an ancestor of the column."""
    above = parents.T.copy()
    for k in order:
        above[k] |= above[parents[:, k]].any(axis=0)
    return above.T
