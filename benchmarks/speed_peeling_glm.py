"""Speed of peel_glm, beside the paper's two stages for binary data in plain NumPy."""

from functools import partial

import numpy as np
from scipy.special import expit

import jupyter_causal as jc
from benchmarks.harness import Case


def logistic(x, y):
    """The deviance and the fitted probabilities, by reweighted least squares."""
    slopes = np.zeros(x.shape[1])
    for _ in range(25):
        mean = expit(x @ slopes)
        information = (x.T * mean * (1 - mean)) @ x + 1e-6 * np.eye(len(slopes))
        step = np.linalg.solve(information, x.T @ (y - mean))
        slopes += step
        if np.abs(step).max() < 1e-6:
            break
    eta = x @ slopes
    return 2 * (np.logaddexp(0, eta) - y * eta).sum(), expit(eta)


def forward(fixed, columns, y, penalty):
    """Refit with each column in turn, and add the best while it pays its penalty."""
    gains, (loss, mean) = {}, logistic(fixed, y)
    while others := [c for c in range(columns.shape[1]) if c not in gains]:
        fits = {c: logistic(np.hstack([fixed, columns[:, [*gains, c]]]), y) for c in others}
        best = min(fits, key=lambda c: fits[c][0])
        if loss - fits[best][0] < penalty:
            break
        gains[best], (loss, mean) = loss - fits[best][0], fits[best]
    return gains, mean


def plain_gampi(y, x):
    """bool[p, p]: the edges, by forward selection, peeling and residual inclusion."""
    (n, p), q = y.shape, x.shape[1]
    ones, penalty = np.ones((n, 1)), np.log(n) + 2 * np.log(q)
    total = np.zeros((q, p))
    for j in range(p):
        for instrument, gain in forward(ones, x, y[:, j], penalty)[0].items():
            total[instrument, j] = gain

    left, ancestors, own = total.copy(), np.zeros((p, p), bool), {}
    while left.any():
        reach, earlier = np.count_nonzero(left, axis=1), list(own)
        for instrument in np.flatnonzero(reach == reach[reach > 0].min()):
            k = left[instrument].argmax()
            own.setdefault(k, []).append(instrument)
            below = [j for j in earlier if total[instrument, j]]
            ancestors[k, below] = True
            ancestors[k] |= ancestors[below].any(axis=0)
            left[instrument] = 0
        left[:, list(own)] = 0

    edges, residuals = np.zeros((p, p), bool), np.zeros((n, p))
    for j in reversed(own):
        above = np.flatnonzero(ancestors[:, j])
        columns = np.hstack([y[:, above], residuals[:, above]])
        kept, mean = forward(np.hstack([ones, x[:, own[j]]]), columns, y[:, j], penalty)
        edges[above[[c for c in kept if c < len(above)]], j] = True
        residuals[:, j] = y[:, j] - mean
    return edges


def ours(p=100, graph="chain", family="bernoulli", replicates=1, **options):
    truth = jc.simulate.peeling_glm(p, graph=graph, family=family, replicates=replicates)
    return partial(jc.peel_glm, truth.data, "X*", progress=False, **options)


def plain(p=100, graph="chain"):
    values = jc.simulate.peeling_glm(p, graph=graph).data.to_numpy(float)
    return partial(plain_gampi, values[:, :p], values[:, p:])


def tested(p=100):
    return partial(jc.edge_table, ours(p)(), progress=False)


CASES = [
    *(
        Case(
            f"peel_glm, binary {graph}, (100, 100, 500)",
            partial(ours, graph=graph),
            "plain NumPy, forward selection",
            partial(plain, graph=graph),
        )
        for graph in ("chain", "hub")
    ),
    Case("peel_glm, binary random, (100, 100, 500)", partial(ours, graph="random")),
    Case("peel_glm, count chain, (100, 100, 500)", partial(ours, family="poisson")),
    Case("peel_glm, binary chain, (300, 300, 500)", partial(ours, 300)),
    Case("peel_glm with groups, (100, 100, 500)", partial(ours, replicates=5, groups="group")),
    Case("edge_table of a binary chain, (100, 100, 500)", tested),
    Case("peel_glm with cross-validation, (100, 100, 500)", partial(ours, tuning="cv")),
]
