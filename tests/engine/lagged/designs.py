"""Series with hidden drivers, for the tests and for `benchmarks.validate_series`."""

import numpy as np
import pandas as pd


def market(seed, p=25, n=4000, edges=20, factors=3, longest=1, delayed=0.5):
    """Returns that follow hidden factors, with lagged edges among their own errors.

    A series feels the factors after 3 steps, but the share `delayed` after a random 0 to 3.
    """
    rng, length = np.random.default_rng([seed, 7]), n + 50
    hidden = 0.77 * rng.standard_t(5, (length, factors)) * np.r_[1, [0.5] * (factors - 1)]
    for step in range(1, length):
        hidden[step] += 0.1 * hidden[step - 1]
    loadings = np.c_[rng.normal(1, 0.2, p), rng.normal(0.3, 0.5, (p, factors - 1))]
    delays = np.where(rng.random(p) < delayed, rng.integers(0, 4, p), 3)
    errors = 0.77 * rng.standard_t(5, (length, p)) * rng.uniform(0.3, 0.7, p)
    rank = rng.permutation(p)
    pairs = rng.permutation(np.argwhere(rank[:, None] < rank))[:edges]
    truth = set()
    for cause, effect in pairs[rank[pairs[:, 1]].argsort()]:
        lag = int(rng.integers(1, longest + 1))
        errors[lag:, effect] += rng.uniform(0.3, 1.0) * errors[:-lag, cause]
        truth.add((f"P{cause}", f"P{effect}", lag))
    common = [np.roll(hidden @ own, delay) for own, delay in zip(loadings, delays, strict=True)]
    return pd.DataFrame((errors + np.transpose(common))[50:]).add_prefix("P"), truth


def supported(result):
    rows = result.to_frame().query("evidence == 'supported'")
    return set(zip(rows["cause"], rows["effect"], rows["lag"], strict=True))
