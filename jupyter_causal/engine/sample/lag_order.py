"""The number of lags, by the extended BIC of a sparse autoregression.

The usual BIC charges for every coefficient of a lag, and so misses a lag at which few series act.
Here each equation takes only the earlier values that pay for themselves (Chen and Chen, Biometrika
2008), and the order is the longest lag that any equation takes, or 1 if there is none.
"""

from __future__ import annotations

import math

import numpy as np

from jupyter_causal.engine.order_search import Problem, best_network
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.convert.timeline import Timeline

_MOST_LAGS, _MOST_COLUMNS = 12, 2500
# The longest lag tried must leave this share of the rows that have one lag.
_KEPT = 0.75


def most_lags(line: Timeline, p: int) -> int:
    """Schwert's (1989) bound of ``12 (n / 100)^(1/4)``, as far as rows and memory allow."""
    depth = line.depth()
    bound = min(_MOST_LAGS, 12 * (len(depth) / 100) ** 0.25, _MOST_COLUMNS / p - 1)
    needed = max(_KEPT * (depth >= 1).sum(), 30)
    return max([1, *(lags for lags in range(2, int(bound) + 1) if (depth >= lags).sum() >= needed)])


def best_lags(gram: Array, n: int, p: int) -> int:
    """`gram` has the correlations of p series at lag 1, 2 and so on, and then of the present."""
    fixed = len(gram) - p
    cost = math.log(n) + 2 * math.log(p * fixed)
    problem = Problem(gram=gram, n=n, costs=np.full(len(gram), cost), fixed=fixed)
    # An order that the data decide, so that the order of the columns does not.
    order = np.argsort(-(gram[fixed:] ** 2).sum(axis=1).round(9), kind="stable")
    used = best_network(problem, order).selected[:, :fixed].any(axis=0)
    return int(np.flatnonzero(used).max(initial=0)) // p + 1
