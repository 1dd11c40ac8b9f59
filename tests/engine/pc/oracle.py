"""Slow, obvious versions of what the PC package computes."""

from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats

import jupyter_causal as jc


def separation_test(dag):
    """A plug-in test that reads d-separation off a networkx DAG."""
    return lambda data, x, y, given: float(nx.is_d_separator(dag, {x}, {y}, set(given)))


def placeholder(names):
    """Data for a test that does not look at them."""
    return pd.DataFrame(0.0, index=range(5), columns=list(names))


def colliders(dag):
    return {
        (frozenset((a, b)), middle)
        for middle in dag
        for a, b in combinations(dag.predecessors(middle), 2)
        if not dag.has_edge(a, b) and not dag.has_edge(b, a)
    }


def agreed_graph(dag, allowed=lambda member: True):
    """Try every ordering, and direct an edge where all allowed equivalent DAGs agree."""
    arrows, wanted = set(), colliders(dag)
    candidates = {
        frozenset(tuple(sorted(edge, key=order.index)) for edge in dag.edges)
        for order in permutations(dag)
    }
    for edges in candidates:
        member = nx.DiGraph(list(edges))
        member.add_nodes_from(dag)
        if colliders(member) == wanted and allowed(member):
            arrows |= edges
    both = {(a, b) for a, b in arrows if (b, a) in arrows}
    return jc.CausalGraph(list(dag), list(arrows - both), list(both))


def fisher_z(frame, x, y, given):
    """The p-value from the correlation of least-squares residuals."""
    design = np.column_stack([np.ones(len(frame)), *(frame[name] for name in given)])
    pair = frame[[x, y]].to_numpy()
    residuals = pair - design @ np.linalg.lstsq(design, pair)[0]
    z = np.arctanh(np.corrcoef(residuals.T)[0, 1]) * np.sqrt(len(frame) - len(given) - 3)
    return 2 * stats.norm.sf(abs(z))


def stable_skeleton(frame, alpha):
    """Each variable's neighbours, by Algorithm 4.1 of Colombo and Maathuis (2014)."""
    neighbours = {x: set(frame) - {x} for x in frame}
    for size in range(frame.shape[1]):
        frozen = {x: set(others) for x, others in neighbours.items()}
        for x, y in permutations(frame, 2):
            if y in neighbours[x]:
                sets = combinations(frozen[x] - {y}, size)
                if any(fisher_z(frame, x, y, given) > alpha for given in sets):
                    neighbours[x].remove(y)
                    neighbours[y].remove(x)
    return neighbours


def majority_votes(frame, neighbours, alpha):
    """For each unshielded triple, separating sets with the middle minus those without."""
    votes = {}
    for x, y in combinations(sorted(frame), 2):
        if y in neighbours[x]:
            continue
        sets = {
            frozenset(given)
            for end in (x, y)
            for size in range(len(neighbours[end]) + 1)
            for given in combinations(neighbours[end], size)
        }
        separating = [given for given in sets if fisher_z(frame, x, y, given) > alpha]
        for middle in neighbours[x] & neighbours[y]:
            votes[x, middle, y] = sum(1 if middle in given else -1 for given in separating)
    return votes


def linear_sample(seed, p, n, density):
    rng = np.random.default_rng(seed)
    effects = np.triu(rng.uniform(0.3, 1, (p, p)) * rng.choice([-1, 1], (p, p)), 1)
    effects *= rng.random((p, p)) < density
    values = rng.standard_normal((n, p)) @ np.linalg.inv(np.eye(p) - effects)
    return pd.DataFrame(values, columns=[f"v{j}" for j in rng.permutation(p)])


def skeleton_of(graph):
    return {frozenset(pair) for pair in graph.directed + graph.undirected}


def centred_kernel(column, degree=None):
    """Steps 1 to 3 of Section 4.6 of Lee et al. (2020), as an n x n matrix."""
    x = np.asarray(column, dtype=float)
    x, n = (x - x.mean()) / x.std(), len(x)
    distances = np.abs(x[:, None] - x)
    gamma = distances[np.triu_indices(n, 1)].mean() ** -2
    kernel = np.exp(-gamma * distances**2) if degree is None else (1 + np.outer(x, x)) ** degree
    centring = np.eye(n) - 1 / n
    return centring @ kernel @ centring


def leading_part(matrix, most=None):
    """The eigenvalues and eigenvectors that rule (19) keeps, but no more than `most`."""
    values, vectors = np.linalg.eigh(matrix)
    cut = max(v for v in values if values[values >= v].sum() >= (1 - 1e-6) * values.sum())
    kept = np.flatnonzero(values >= cut)[::-1][:most]
    return values[kept], vectors[:, kept]


def principal_norm(x, y, given, components):
    """Corollary 10, from centred kernel matrices."""
    rest = np.eye(len(x))
    if given:
        vectors = leading_part(sum(given))[1]
        rest -= vectors @ vectors.T
    return np.linalg.norm(
        leading_part(x, components)[1].T @ rest @ leading_part(y, components)[1], 2
    )


def ridge_norm(x, y, given, components):
    """Section 4.3 with its block matrices, in which the operator Sigma_ij is G_j / n."""
    n, k = len(x), len(given)

    def inverse_root(kernel):
        delta = leading_part(kernel, components)[0][-1] / n
        values, vectors = np.linalg.eigh(kernel / n + delta * np.eye(n))
        return vectors / np.sqrt(values) @ vectors.T

    covariance = y / n
    if given:
        epsilon = leading_part(sum(given))[0][-1] / n
        x_s, s_y = np.hstack(given) / n, np.vstack([y] * k) / n
        covariance -= x_s @ np.linalg.solve(np.vstack([x_s] * k) + epsilon * np.eye(n * k), s_y)
    operator = inverse_root(x) @ covariance @ inverse_root(y)
    return np.linalg.norm(inverse_root(x) @ (x / n) @ operator @ inverse_root(y), 2)
