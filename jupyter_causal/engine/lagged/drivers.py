"""Which lagged edges a hidden driver of many series could explain.

A series that feels a driver earlier predicts one that feels it later. Over one step and its past, a
few drivers that act at any lags are a larger number of ordinary factors (the static form of a
dynamic factor model; Stock and Watson, 2016). So that window is fitted as factors plus a sparse
network, for a rising number of factors. A fit counts if it predicts the present from the past
better than the graph does, by BIC. An edge is confounded if some fit that counts does without it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from jupyter_causal.engine.lagged.window import Past
from jupyter_causal.engine.order_search import Factors, Problem, most_factors
from jupyter_causal.engine.order_search.factors import factors_first
from jupyter_causal.engine.sample.linear import LinearSample
from jupyter_causal.engine.statistics.correlation import EXACTLY
from jupyter_causal.tables.convert.matrices import Array

# With fewer nodes for each factor than this, factors take the place of true edges too.
_NODES_PER_FACTOR = 5


def explained_by_drivers(
    parents: Mapping[str, set[str]], order: Sequence[str], past: Past, sample: LinearSample
) -> set[tuple[str, str]]:
    """The confounded edges, each as a past node and its effect.

    `parents` are the direct causes of each series in a DAG along `order`.
    """
    names, fixed, gram, n = (
        sample.names,
        sample.fixed,
        sample.correlation.matrix,
        sample.correlation.n,
    )
    place, owners = {name: at for at, name in enumerate(names)}, sample.owners
    nodes = [past.get(name, (name, 0)) for name in names]
    lag, rank = np.array([k for _, k in nodes]), np.array([order.index(name) for name, _ in nodes])
    selected = np.zeros((len(names), len(names)), bool)
    for effect, causes in parents.items():
        selected[place[effect], [place[cause] for cause in causes]] = True
    cost, first = 2 * math.log(n), int(sample.sizes[:fixed].sum())
    coefficients = np.outer(sample.sizes, sample.sizes)
    deviance = n * sum(
        _log_det(gram, selected[at, owners] | (owners == at)) - _log_det(gram, selected[at, owners])
        for at in range(fixed, len(names))
    )
    plain, width = deviance + cost * coefficients[selected].sum(), len(gram) - first

    # No fit can save more than the edges between series, and any misfit beyond chance.
    savings = cost * coefficients[selected & (rank[:, None] != rank)].sum()
    if n > 2 * len(gram):
        saturated = n * (_log_det(gram, owners >= 0) - _log_det(gram, owners < fixed))
        chance = -n * np.log1p(-(first + np.arange(width)) / n).sum()
        savings += max(deviance - saturated - chance, 0)
    most = min(most_factors(len(names), n), len(names) // _NODES_PER_FACTOR)
    counts = list(_rising(lag.max() + 1, min(most, savings / (width * math.log(n)))))
    if not counts:
        return set()

    problem = Problem(gram=gram.copy(), n=n, costs=np.full(len(names), cost), sizes=sample.sizes)
    values, vectors = np.linalg.eigh(gram)
    rows, kept, best = vectors * np.sqrt(values.clip(0)), selected.copy(), (plain, 0)
    for count in counts:
        if count > 2.5 * (best[1] or counts[0]):
            break
        network, factors = factors_first(problem, rows, np.lexsort([rank, -lag]), count)
        score = n * _conditional_deviance(gram, factors, first) + count * width * math.log(n)
        score += cost * coefficients[fixed:][network.selected[fixed:]].sum()
        if score < plain:
            kept &= network.selected
            best = min(best, (score, count))
    return {(names[a], names[b]) for b, a in np.argwhere(selected & ~kept) if a < fixed}


def _rising(least: int, most: float) -> Iterator[int]:
    while least <= most:
        yield int(least)
        least = math.ceil(1.4 * least)


def _log_det(gram: Array, columns: Array) -> float:
    block = gram[np.ix_(columns, columns)]
    return np.linalg.slogdet(block + EXACTLY * np.eye(len(block)))[1]


def _conditional_deviance(gram: Array, factors: Factors, first: int) -> float:
    """For each row, of the columns from `first` on given the earlier ones, under the fit."""
    assert factors.slopes is not None
    residuals = np.eye(len(gram)) - factors.slopes.toarray()
    observed = residuals @ gram @ residuals.T
    fitted = factors.loadings @ factors.loadings.T + np.diag(factors.noise)

    def deviance(size: int) -> float:
        own = slice(size), slice(size)
        trace = np.trace(np.linalg.solve(fitted[own], observed[own]))
        return np.linalg.slogdet(fitted[own])[1] + trace - size

    return deviance(len(gram)) - deviance(first)
