"""The paper's algorithms as written: refit on every draw, and try every ordering."""

from functools import cache
from itertools import combinations, permutations

import numpy as np
from scipy import stats

from jupyter_causal.engine.orderings.resampling import BLOCK, drawn_rows


def scaled(x):
    return (x - x.mean(axis=0)) / x.std(axis=0)


def seven_functions(y):
    powers = [scaled(y**2), scaled(y**3), scaled(np.sign(y) * np.abs(y) ** 2.5)]
    return np.column_stack([*powers, np.sin(y), np.cos(y), np.sin(2 * y), np.cos(2 * y)])


def shared_draws(n, n_resamples, seed=0):
    """The package's draws, one in each column, so that counts can be compared exactly."""
    blocks = range(-(-n_resamples // BLOCK))
    return np.hstack([np.vstack(list(drawn_rows(seed, n, b))) for b in blocks])[:, :n_resamples]


def regression(data, response, regressors, draws, basis=lambda y: y, functions=seven_functions):
    """Algorithm 1: the statistic and the p-value."""
    columns = [scaled(data[name].to_numpy()) for name in regressors]
    y, n = scaled(data[response].to_numpy()), len(data)
    z = np.column_stack([np.ones(n), *map(basis, columns)])
    h = np.column_stack([functions(column) for column in columns])

    def residual(values):
        return values - z @ np.linalg.lstsq(z, values, rcond=None)[0]

    errors = residual(y)
    observed = np.abs(h.T @ errors).max() / np.sqrt(n)
    refitted = residual((y - errors)[:, None] + errors[draws])
    resampled = np.abs(h.T @ refitted).max(axis=0) / np.sqrt(n - z.shape[1] + 1)
    return observed, (1 + (resampled > observed).sum()) / (1 + draws.shape[1])


def all_pvalues(data, draws, **model):
    """The p-value of every ordering."""

    @cache
    def step(response, regressors):
        return regression(data, response, sorted(regressors), draws, **model)[1]

    p = data.shape[1]
    smallest = {
        ordering: min(step(ordering[k], frozenset(ordering[:k])) for k in range(1, p))
        for ordering in permutations(sorted(data))
    }
    return dict(zip(smallest, stats.beta.cdf(list(smallest.values()), 1, p - 1), strict=True))


def mean_square_distances(orderings):
    pairs = list(combinations(orderings[0], 2))
    signs = np.array([[o.index(u) < o.index(v) for u, v in pairs] for o in orderings])
    return np.array([((signs != row).sum(axis=1) ** 2).mean() for row in signs])
