"""What an edge's direction rests on."""

from __future__ import annotations

from typing import Literal

import numpy as np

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


def discoveries(pvalues: Array, others: int = 0) -> Array:
    """Benjamini and Hochberg's rule at `LEVEL`. A NaN is no test, and `others` count as p = 1."""
    family = int(np.isfinite(pvalues).sum()) + others
    return adjusted(pvalues, family, "fdr") <= LEVEL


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
