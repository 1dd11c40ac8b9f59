"""Confidence sets of orderings: the data example, the largest design, and growth in n and p."""

import warnings
from functools import partial

import numpy as np

import jupyter_causal as jc
from benchmarks.harness import Case
from benchmarks.validate_orderings import industry_returns


def search(load, **options):
    data = load()

    def call():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", jc.CausalWarning)
            return jc.ordering_set(data, progress=False, **options)

    return call


def simulated(p, n, seed=0, errors="gamma"):
    return jc.simulate.orderings(p, n, errors=errors, coefficients="uniform", seed=seed).data


def direct_search(load, n_resamples, alpha=0.05):
    """Algorithm 2 in NumPy, with fresh draws of each test's residuals. Returns the set's size."""
    values = load().to_numpy()

    def scaled(x):
        return (x - x.mean(axis=0)) / x.std(axis=0)

    def call():
        y, rng = scaled(values), np.random.default_rng(0)
        (n, p), powers = y.shape, map(scaled, (y**2, y**3, np.sign(y) * np.abs(y) ** 2.5))
        functions = np.stack([*powers, np.sin(y), np.cos(y), np.sin(2 * y), np.cos(2 * y)], 2)
        counts, cut = {(v,): 1 for v in range(p)}, 1 - (1 - alpha) ** (1 / (p - 1))
        for k in range(1, p):
            grown = {}
            for subset, count in counts.items():
                q = np.linalg.qr(y[:, subset])[0]
                h = functions[:, subset].reshape(n, -1)
                h = h - h.mean(axis=0) - q @ (q.T @ h)
                for v in set(range(p)).difference(subset):
                    residual = y[:, v] - q @ (q.T @ y[:, v])
                    draws = residual[rng.integers(n, size=(n_resamples, n))]
                    limit = np.abs(residual @ h).max() * np.sqrt(1 - k / n)
                    exceedances = (np.abs(draws @ h).max(axis=1) > limit).sum()
                    if (1 + exceedances) / (1 + n_resamples) >= cut:
                        key = tuple(sorted((*subset, v)))
                        grown[key] = grown.get(key, 0) + count
            counts = grown
        return sum(counts.values())

    return call


def warm_up():
    # Nearly collinear columns take the double-precision kernel.
    data = simulated(3, 200)
    for table in (data, data.assign(Y2=data.Y1 + 1e-3 * data.Y2)):
        jc.ordering_set(table, progress=False)


def case(name, load, direct=False, **options):
    return Case(
        f"ordering_set, {name}",
        partial(search, load, **options),
        "direct resampling in NumPy" if direct else "",
        partial(direct_search, load, **options) if direct else None,
        warm_up=warm_up,
    )


CASES = [
    case("industry returns, 800 resamples", industry_returns, True, n_resamples=800),
    case("industry returns, default", industry_returns),
    case("Gaussian, p = 14, n = 1,000", partial(simulated, 14, 1000, errors="gaussian")),
    *(
        case(f"p = 20, n = 10,000, seed {seed}", partial(simulated, 20, 10_000, seed))
        for seed in range(5)
    ),
    *(case(f"p = {p}, n = 5,000", partial(simulated, p, 5000)) for p in (20, 22, 24)),
    *(
        case(f"p = 10, n = {n:,}, 2,000 resamples", partial(simulated, 10, n), n_resamples=2000)
        for n in (1000, 10_000, 100_000)
    ),
    *(
        case(f"p = {p}, n = 2,500, 2,000 resamples", partial(simulated, p, 2500), n_resamples=2000)
        for p in (8, 12, 16, 20)
    ),
]
