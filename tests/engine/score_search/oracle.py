"""Linear networks to search, and the best DAG by trying every order and every set of parents."""

import functools
from itertools import combinations

import numpy as np
import pandas as pd

from jupyter_causal import CausalGraph
from jupyter_causal.graphs.graph import weighted_graph

ERRORS = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "skewed": lambda rng, shape: rng.standard_exponential(shape) - 1,
    "t(3)": lambda rng, shape: rng.standard_t(3, shape) / 3**0.5,
    "log-normal": lambda rng, shape: rng.lognormal(size=shape) / 2.16,
}


def network(p, neighbours, n=1000, seed=0, *, smallest=0.2, errors="normal", factors=0):
    """Rows and their DAG. Effects reach 0.8, of either sign, and the columns are in no order."""
    rng = np.random.default_rng([seed, p, neighbours])
    direct = np.triu(rng.random((p, p)) < neighbours / (p - 1), 1) * rng.choice([-1, 1], (p, p))
    shuffled = rng.permutation(p)
    direct = (direct * rng.uniform(smallest, 0.8, (p, p)))[np.ix_(shuffled, shuffled)]
    noise = ERRORS[errors](rng, (n, p))
    if factors:
        noise += rng.standard_normal((n, factors)) @ rng.normal(
            0, (0.43 / factors) ** 0.5, (factors, p)
        )
    names = [f"X{j + 1}" for j in range(p)]
    rows = np.linalg.solve((np.eye(p) - direct).T, noise.T).T
    return pd.DataFrame(rows, columns=names), weighted_graph(names, direct)


def cut(data, levels, seed=0):
    """Some columns as unordered categories: ``{name: number of levels}``."""
    rng = np.random.default_rng(seed)
    labels = {
        name: pd.qcut(data[name], k, labels=rng.permutation(list("abcdefgh"[:k]))).astype(str)
        for name, k in levels.items()
    }
    return data.assign(**labels)


def coded(data):
    """Each variable's columns. Text is coded as indicators."""
    return {name: pd.get_dummies(data[[name]], drop_first=True).to_numpy(float) for name in data}


def family_score(columns, cost, effect, causes):
    """Twice the log-likelihood of one regression, less its cost."""
    y = columns[effect]
    x = np.hstack([np.ones((len(y), 1)), *(columns[name] for name in causes)])
    left = y - x @ np.linalg.lstsq(x, y, rcond=None)[0]
    misfit = np.linalg.slogdet(left.T @ left)[1] - np.linalg.slogdet((y - y.mean(0)).T @ y)[1]
    return -len(y) * misfit - cost * (x.shape[1] - 1) * y.shape[1]


def exhaustive(data, cost):
    """The best score, and a DAG that has it."""
    score = functools.cache(functools.partial(family_score, coded(data), cost))

    @functools.cache
    def best(nodes):
        found = [] if nodes else [(0.0, ())]
        for last in nodes:
            rest = tuple(node for node in nodes if node != last)
            total, edges = best(rest)
            for causes in (c for size in range(len(nodes)) for c in combinations(rest, size)):
                found.append((total + score(last, causes), (*edges, *((a, last) for a in causes))))
        return max(found)

    total, edges = best(tuple(data))
    return total, CausalGraph(list(data), edges)
