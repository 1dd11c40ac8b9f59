"""Hidden factors that enter every equation, fitted in turn with the network (EM).

Given the network, the factors come from a factor analysis of its residuals. Given the factors,
the network is searched on the expected Gram matrix with the factors partialled out.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from jupyter_causal.engine.order_search.search import Network, Problem, Watcher, best_network
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array

_ROUNDS, _STEPS, _MOST = 8, 50, 50
# A round that gains less than this for each variable is the last.
_SETTLED = 0.2
# A factor that took all of a variable's noise would only be that variable under another name.
_LEAST_OWN_SHARE = 0.1
# Multiples of the cost of an edge, in turn.
_ANNEALING = 16, 4, 1


@dataclass(frozen=True, eq=False)
class Factors:
    """Errors with covariance ``loadings @ loadings.T + diag(noise)``, a row for each column.

    `slopes` are the network's coefficients beside the factors, as `coefficients` gives them.
    """

    loadings: Array
    noise: Array
    slopes: sparse.csr_array | None = None

    @property
    def count(self) -> int:
        return self.loadings.shape[1]

    def posterior(self) -> tuple[Array, Array]:
        """The weights that turn errors into the factors' means, and the factors' covariance."""
        weighted = self.loadings / self.noise[:, None]
        covariance = np.linalg.inv(np.eye(self.count) + self.loadings.T @ weighted)
        return covariance @ weighted.T, covariance


def most_factors(p: int, n: float) -> int:
    """A factor needs three variables to be told from a network, and rows to be estimated."""
    return int(min(p // 3, n // 10, _MOST))


def with_factors(
    problem: Problem,
    rows: Array,
    plain: Network,
    count: int | None,
    watch: Watcher | None = None,
    *,
    move: bool = True,
) -> tuple[Network, Factors]:
    """Go on from `plain`, the best network with no factors. With no `count`, BIC chooses it.

    ``rows @ rows.T`` is the problem's Gram matrix, which is changed meanwhile and then restored.
    The score that comes back is that of the observed data, and counts the loadings. With no `move`,
    the order of `plain` is kept until the factors are counted.
    """
    slopes = coefficients(problem, plain)
    errors = residuals(problem, rows, slopes)
    best = plain, Factors(np.empty((len(errors), 0)), _variances(errors), slopes)
    while count != best[1].count:
        # Many weak edges stand in for missing factors, and leave no trace of them in the residuals.
        if best[0] is not plain or plain.parents.sum() > problem.p:
            errors = residuals(problem, rows, coefficients(problem, _strongest(problem, best[0])))
        guess = _components(errors, problem.n, count, best[1].count)
        if guess is None:
            break
        found = _alternate(problem, rows, best[0], errors, guess, watch, move)
        if count is None and found[0].score >= best[0].score:
            break
        best = found
    if move:
        return best
    network, factors = best
    if not factors.count:
        return with_factors(problem, rows, best_network(problem, network, watch=watch), 0)
    errors = residuals(problem, rows, factors.slopes)
    return _alternate(problem, rows, network, errors, factors, watch, move=True)


def factors_first(
    problem: Problem, rows: Array, order: Array, count: int
) -> tuple[Network, Factors]:
    """Fit `count` factors, and then let edges along `order` in, the strongest first.

    Where a dense network already stands in for many factors, `with_factors` finds too few.
    """
    network, errors = Network(order, np.zeros((problem.p, len(problem.costs)), bool)), rows
    factors = _components(rows, problem.n, count, 0)
    assert factors is not None
    for times in _ANNEALING:
        dearer = replace(problem, costs=times * problem.costs)
        network, factors = _alternate(dearer, rows, network, errors, factors, None, move=False)
        errors = residuals(problem, rows, factors.slopes)
    return network, factors


def _alternate(
    problem: Problem,
    rows: Array,
    network: Network,
    errors: Array,
    factors: Factors,
    watch: Watcher | None,
    move: bool,
) -> tuple[Network, Factors]:
    """Fit the network and the factors in turn, until the score hardly falls."""
    factors, network = _analysed(errors, factors), replace(network, score=math.inf)
    for _ in range(_ROUNDS):
        with partialled(problem.gram, rows, errors, factors):
            found = best_network(problem, network, move=move, watch=watch)
            slopes = coefficients(problem, found)
        errors = residuals(problem, rows, slopes)
        factors = _analysed(errors, factors)
        found = replace(found, score=_observed_score(problem, found, errors, factors))
        gain, network = network.score - found.score, found
        if gain < _SETTLED * problem.p:
            break
    return network, replace(factors, slopes=slopes)


def coefficients(problem: Problem, network: Network) -> sparse.csr_array:
    """Least squares for each column of the variables, on its causes and its node's earlier ones."""
    starts, gram = problem.starts, problem.gram
    node_of = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    columns, values = [], []
    for variable, chosen in enumerate(network.selected):
        first, last = starts[problem.fixed + variable :][:2]
        causes = np.flatnonzero(chosen[node_of])
        for column in range(first, last):
            given = causes if column == first else np.r_[causes, first:column]
            inner = gram[given[:, None], given]
            inner.flat[:: len(given) + 1] += COLLINEAR**1.5
            columns.append(given)
            values.append(np.linalg.solve(inner, gram[column, given]))
    ends = np.cumsum([0, *map(len, columns)])
    parts = np.concatenate(values), np.concatenate(columns), ends
    return sparse.csr_array(parts, shape=(len(columns), len(gram)))


def residuals(problem: Problem, rows: Array, fitted: sparse.csr_array) -> Array:
    return rows[problem.starts[problem.fixed] :] - fitted @ rows


def _strongest(problem: Problem, network: Network) -> Network:
    """The network with only as many edges as variables: those whose ends correlate most."""
    first = problem.starts[problem.fixed : -1]
    causes, effects = np.nonzero(network.parents)
    sizes = np.abs(problem.gram[first[causes], first[effects]]).round(9)
    weak = np.argsort(-sizes, kind="stable")[problem.p :]
    selected = network.selected.copy()
    selected[effects[weak], problem.fixed + causes[weak]] = False
    return Network(network.order, selected)


def _variances(errors: Array) -> Array:
    return np.maximum(np.einsum("ij,ij->i", errors, errors), COLLINEAR)


def _components(errors: Array, n: float, count: int | None, tried: int) -> Factors | None:
    """Principal components as a start: `count` of them, or the next number worth trying.

    Factors in excess take the place of edges and never give it back, so the number rises from
    below, by half at least, to the next gap in the spectrum. BIC on the spectrum says where to end.
    """
    variance = _variances(errors)
    scaled = errors / np.sqrt(variance)[:, None]
    wide = len(scaled) <= scaled.shape[1]
    values, vectors = np.linalg.eigh(scaled @ scaled.T if wide else scaled.T @ scaled)
    values, vectors = np.maximum(values[::-1], COLLINEAR), vectors[:, ::-1]
    if count is None:
        if (most := _count_by_bic(values, len(errors), n)) <= tried:
            return None
        least = min(most, max(tried + 1, tried * 3 // 2))
        count = least + int(np.argmax(values[least - 1 : most] / values[least : most + 1]))
    loadings = vectors[:, :count] * np.sqrt(values[:count]) if wide else scaled @ vectors[:, :count]
    return Factors(loadings * np.sqrt(variance / 2)[:, None], variance / 2)


def _analysed(errors: Array, factors: Factors) -> Factors:
    """Maximum likelihood factor analysis by EM, from the given factors."""
    variance = _variances(errors)
    for _ in range(_STEPS):
        checkpoint()
        weights, covariance = factors.posterior()
        means = weights @ errors
        cross = errors @ means.T
        loadings = np.linalg.solve(means @ means.T + covariance, cross.T).T
        noise = np.maximum(variance - (loadings * cross).sum(axis=1), _LEAST_OWN_SHARE * variance)
        change, factors = np.abs(noise / factors.noise - 1).max(), Factors(loadings, noise)
        if change < 1e-3:
            break
    return factors


def _count_by_bic(spectrum: Array, p: int, n: float) -> int:
    """From the eigenvalues of a correlation matrix, as if all variables had equal noise."""
    counts = np.arange(min(most_factors(p, n), len(spectrum) - 1) + 1)
    leading = spectrum[: counts[-1]]
    rest = np.maximum((spectrum.sum() - np.r_[0, leading.cumsum()]) / (p - counts), COLLINEAR)
    misfit = np.r_[0, np.log(leading).cumsum()] + (p - counts) * np.log(rest)
    return int(np.argmin(n * misfit + _loadings_cost(p, counts, n)))


def _loadings_cost(p: int, count: Array | int, n: float) -> Array | float:
    return (p * count - count * (count - 1) / 2) * math.log(n)


def _observed_score(problem: Problem, network: Network, errors: Array, factors: Factors) -> float:
    """The penalised misfit, which with no factors is the search's own score."""
    weights, covariance = factors.posterior()
    weighted = errors / factors.noise[:, None]
    trace = (weighted * errors).sum() - ((factors.loadings.T @ weighted) * (weights @ errors)).sum()
    log_det = np.log(factors.noise).sum() - np.linalg.slogdet(covariance)[1]
    sizes = np.diff(problem.starts)
    effects, causes = np.nonzero(network.selected)
    cost = (problem.costs[causes] * sizes[causes] * sizes[problem.fixed + effects]).sum()
    cost += _loadings_cost(len(errors), factors.count, problem.n)
    return float(problem.n * (log_det + trace - len(errors)) + cost)


@contextmanager
def partialled(gram: Array, rows: Array, errors: Array, factors: Factors) -> Iterator[None]:
    """Take the factors out of `gram` in place, since a copy of it may not fit in memory."""
    weights, covariance = factors.posterior()
    means = weights @ errors
    root = np.linalg.cholesky(means @ means.T + covariance)
    along = np.linalg.solve(root, means @ rows.T)

    def add(sign: float) -> None:
        for first in range(0, len(gram), 512):
            gram[first : first + 512] += (sign * along[:, first : first + 512].T) @ along

    add(-1.0)
    try:
        yield
    finally:
        add(+1.0)
