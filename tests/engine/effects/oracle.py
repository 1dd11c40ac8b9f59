"""The paper's definitions, written as it gives them."""

import numpy as np
import pandas as pd

from jupyter_causal import Covariance


def weight_matrix(dag, cut=()):
    weights = pd.DataFrame(0.0, dag.nodes, dag.nodes)
    for (cause, effect), weight in dag.weights.items():
        weights.loc[cause, effect] = 0 if effect in cut else weight
    return weights


def total_effects(weights):
    """The path method: the sum over all paths of the products of their weights."""
    return pd.DataFrame(np.linalg.inv(np.eye(len(weights)) - weights), weights.index, weights.index)


def covariance_of(weights):
    total = total_effects(weights)
    return total.T @ total


def population(dag, n=1000):
    return Covariance(covariance_of(weight_matrix(dag)), n)


def rrc(sigma, parents, node, target, nodes):
    """Definition 3.1."""
    if target in parents[node]:
        return 0.0
    others = [name for name in nodes if name != node]
    if not others:
        family = [sigma.index.get_loc(name) for name in (node, *parents[node])]
        rows = sigma.to_numpy()[family]
        return np.linalg.solve(rows[:, family], rows[:, sigma.index.get_loc(target)])[0]
    last = others[-1]
    rest = [name for name in nodes if name != last]
    through = rrc(sigma, parents, node, last, rest) * rrc(sigma, parents, last, target, others)
    return rrc(sigma, parents, node, target, rest) - through


def modified_cholesky(sigma, parents):
    """Algorithm 3.1."""
    for node, own in parents.items():
        order = [*own, node, *(name for name in sigma if name != node and name not in own)]
        factor = np.linalg.cholesky(sigma.loc[order, order])
        lower = np.linalg.inv(factor / np.diag(factor))
        lower[len(own), : len(own)] = 0
        factor = np.linalg.inv(lower) * np.diag(factor)
        sigma = pd.DataFrame(factor @ factor.T, order, order)
    return sigma


def effects(sigma, parents, outcome, method):
    if method == "rrc":
        return np.array([rrc(sigma, parents, node, outcome, list(parents)) for node in parents])
    after = modified_cholesky(sigma, parents)
    return np.array(
        [(outcome not in own) * after[a][outcome] / after[a][a] for a, own in parents.items()]
    )


def delta_stderr(data, parents, outcome, method, normal=False):
    """Theorem 4.1 and Corollary 4.1, with numerical derivatives and the whole matrix Gamma."""
    sigma, (n, q) = data.cov(ddof=0), data.shape
    rows, columns = np.tril_indices(q)
    slopes = []
    for i, j in zip(rows, columns, strict=True):
        step = np.zeros((q, q))
        step[i, j] = step[j, i] = 1e-6
        ends = [effects(sigma + sign * step, parents, outcome, method) for sign in (1, -1)]
        slopes.append((ends[0] - ends[1]) / 2e-6)
    x, s = (data - data.mean()).to_numpy(), sigma.to_numpy()
    gamma = np.cov((x[:, rows] * x[:, columns]).T, ddof=0)
    if normal:
        gamma = (
            s[rows][:, rows] * s[columns][:, columns] + s[rows][:, columns] * s[columns][:, rows]
        )
    slopes = np.array(slopes)
    return np.sqrt(np.diag(slopes.T @ gamma @ slopes) / (n - q))
