"""Peeling and its tests beside the same algorithm in plain NumPy."""

import numpy as np

import jupyter_causal as jc
from benchmarks.harness import Case
from tests.engine.peeling import oracle


def design(p=75, q=100, n=300):
    truth = jc.simulate.peeling(p, q, n)
    return (
        truth.data,
        truth.data[truth.instruments].to_numpy(),
        truth.data[truth.graph.nodes].to_numpy(),
    )


def fit(*shape, **options):
    data, _, _ = design(*shape)
    return lambda: jc.peel(data, "X*", **options)


def plain_fit():
    _, x, y = design()
    return lambda: oracle.fit(x, y)


def test(count, **options):
    fitted = fit(**options)()
    return lambda: jc.edge_test(fitted, [("Y2", "Y75")], n_resamples=count)


def table():
    fitted = fit()()
    return lambda: jc.edge_table(fitted)


def plain_test(count):
    _, x, y = design()
    x, y, rng = oracle.standardise(x), oracle.standardise(y), np.random.default_rng(0)
    u, w = oracle.fit(x, y)
    noise_sd = (y - y @ u - x @ w).std(axis=0)
    return lambda: oracle.perturbed_ratios(x, y, noise_sd, [1], 74, count, rng)


CASES = [
    Case("peel (75, 100, 300)", fit),
    Case("peel (1000, 2000, 1000)", lambda: fit(1000, 2000, 1000)),
    Case("edge_test, 1000 perturbations", lambda: test(1000)),
    Case("edge_table, 1000 perturbations of 41 edges", table),
    Case("peel (75, 100, 300), refine=False", lambda: fit(refine=False), "plain NumPy", plain_fit),
    Case("peel (1000, 2000, 1000), refine=False", lambda: fit(1000, 2000, 1000, refine=False)),
    Case(
        "edge_test, 100 perturbations, refine=False",
        lambda: test(100, refine=False),
        "plain NumPy",
        lambda: plain_test(100),
    ),
]
