"""How often the warning of dependent rows is given: python -m benchmarks.validate_rows."""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.validate_joint_ida import header, row, with_error
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.roles.assignment import observed_roles

P = 8


def named(values):
    return pd.DataFrame(values).add_prefix("x")


def network(rng, n, errors=None, link=lambda x: x):
    values = rng.normal(size=(n, P)) if errors is None else errors
    for j in range(1, P):
        values[:, j] += rng.uniform(0.3, 0.9) * link(values[:, rng.integers(j)])
    return named(values)


def ratings(rng, n):
    return network(rng, n).apply(lambda column: pd.qcut(column, 5, labels=False))


def series(rng, n, memory):
    return named(lfilter([1], [1, -memory], rng.normal(size=(n, P)), axis=0))


def panel(rng, n, within, size=5):
    """In the order of the firms."""
    firm = np.arange(n) // size
    shared = rng.normal(size=(n, P))[firm] * within**0.5
    return named(shared + rng.normal(size=(n, P)) * (1 - within) ** 0.5).assign(firm=firm)


def shuffled(rng, frame):
    return frame.sample(frac=1, random_state=rng).reset_index(drop=True)


def by_year(frame):
    year = frame.groupby("firm").cumcount()
    return frame.iloc[year.argsort(kind="stable")].reset_index(drop=True)


def in_batches(rng, n):
    batch = np.arange(n) * 6 // n
    frame = network(rng, n) + rng.normal(size=(6, P))[batch]
    return frame.assign(batch=pd.Categorical(batch))


INDEPENDENT = {
    "Gaussian network": network,
    "Cauchy errors": lambda rng, n: network(rng, n, rng.standard_cauchy((n, P))),
    "curved relations, rounded": lambda rng, n: network(rng, n, link=lambda x: 2 * np.cos(x)).round(
        1
    ),
    "ratings from 1 to 5": ratings,
    "0/1 columns": lambda rng, n: (network(rng, n) > 1).astype(int),
    "counts, mostly zero": lambda rng, n: named(
        rng.poisson(np.exp(network(rng, n).clip(-3, 3) - 2))
    ),
    "a mixture of 4 kinds of row": lambda rng, n: (
        network(rng, n) + 4 * rng.normal(size=(4, P))[rng.integers(4, size=n)]
    ),
    "log-normal, sorted by a variable": lambda rng, n: np.exp(network(rng, n)).sort_values("x1"),
    "ratings, sorted by two variables": lambda rng, n: ratings(rng, n).sort_values(["x3", "x0"]),
    "an id that has no effect": lambda rng, n: panel(rng, n, 0),
    "batches, named as a covariate": in_batches,
}
DEPENDENT = {
    "every row twice, shuffled": lambda rng, n: shuffled(
        rng, pd.concat([network(rng, n // 2)] * 2)
    ),
    "a tenth of the rows twice": lambda rng, n: network(rng, n).iloc[np.arange(n) % (n - n // 10)],
    "random walks": lambda rng, n: series(rng, n, 1),
    "random walks with dates, shuffled": lambda rng, n: shuffled(
        rng, series(rng, n, 1).assign(day=pd.date_range("2000", periods=n))
    ),
    "six batches in a row, no ids": lambda rng, n: in_batches(rng, n).drop(columns="batch"),
    "autocorrelation 0.5": lambda rng, n: series(rng, n, 0.5),
    "autocorrelation 0.3": lambda rng, n: series(rng, n, 0.3),
    "firms (0.5), with ids, shuffled": lambda rng, n: shuffled(rng, panel(rng, n, 0.5)),
    "firms (0.25), with ids, shuffled": lambda rng, n: shuffled(rng, panel(rng, n, 0.25)),
    "firms (0.5), no ids, by firm": lambda rng, n: panel(rng, n, 0.5).drop(columns="firm"),
    "firms (0.5), no ids, by year": lambda rng, n: by_year(panel(rng, n, 0.5)).drop(columns="firm"),
    "firms (0.9), no ids, shuffled": lambda rng, n: shuffled(rng, panel(rng, n, 0.9)).drop(
        columns="firm"
    ),
    "firms (0.5), no ids, shuffled": lambda rng, n: shuffled(rng, panel(rng, n, 0.5)).drop(
        columns="firm"
    ),
}


def warned(frame, **roles):
    notes = Notes()
    with warnings.catch_warnings(action="ignore"):
        observed_roles(frame, notes, **roles)
    return any("independent rows" in message for message in notes)


def is_warned(design, n, seed):
    frame = design(np.random.default_rng(seed), n)
    return warned(frame, variables="x*", covariates="batch" if "batch" in frame else None)


def false_links(design, n, seeds):
    """The share of pairs of unrelated columns whose correlation is significant at 0.05."""
    frames = (design(np.random.default_rng(seed), n).filter(like="x") for seed in seeds)
    pairs = np.array([np.corrcoef(frame.to_numpy().T)[np.triu_indices(P, 1)] for frame in frames])
    return np.mean(np.abs(np.arctanh(pairs)) * (n - 3) ** 0.5 > 1.96)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.runs)
    sizes = 100, 1000
    for title, designs in ("Independent rows", INDEPENDENT), ("Dependent rows", DEPENDENT):
        harmful = designs is DEPENDENT
        header(title, *(f"n = {n:,}" for n in sizes), *["Size of a 5% test"] * harmful)
        for name, design in designs.items():
            flags = [[100.0 * is_warned(design, n, seed) for seed in seeds] for n in sizes]
            harm = (
                [f"{100 * false_links(design, 1000, seeds):.0f}"]
                if harmful and "twice" not in name
                else [""] * harmful
            )
            row(name, *(with_error(np.array(own), 0) for own in flags), *harm)
