"""What an edge's direction rests on."""

from __future__ import annotations

import numpy as np

from jupyter_causal.tables.matrices import Array

# Matrices of grades hold positions in this tuple.
EVIDENCE = ("open", "likelihood", "confounded", "instrument")
OPEN, LIKELIHOOD, CONFOUNDED, INSTRUMENT = range(4)

_CONFIRMS, _CONTRADICTS = 1.96, 3.0
# The usual rule of thumb for a first-stage F statistic.
_WEAK = 10.0


def weak_below(penalty: float) -> float:
    """The F statistic under which an instrument is weak, where selection asks for `penalty`."""
    return max(_WEAK, penalty)


def grade(observed: Array | float, predicted: Array | float) -> Array:
    """Compare the t statistic of a cause's instruments on the effect with what the edge predicts.

    Past half the prediction, the edge explains the statistic better than no effect does.
    """
    along, half = np.sign(predicted) * observed, np.abs(predicted) / 2
    confirmed = along > np.maximum(_CONFIRMS, half)
    contradicted = (along < half) & (np.abs(predicted) > _CONTRADICTS)
    return np.select([confirmed, contradicted], [INSTRUMENT, CONFOUNDED], LIKELIHOOD)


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
