"""The size and power of the mixed test, beside the likelihood-ratio test on indicator columns.

python -m benchmarks.validate_mixed [size | power | real | recovery] [--runs N]
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import jupyter_causal as jc
from benchmarks.validate_pc import QUIET, estimate, print_table, run_parts
from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.pc.mixed.contrasts import MixedTest
from jupyter_causal.tables.convert.matrices import Table


def classes(rng, logits):
    return (logits + rng.gumbel(size=logits.shape)).argmax(axis=1), "category"


def unrelated(rng, n, chances):
    return rng.choice(len(chances), n, p=np.divide(chances, sum(chances))), "category"


def rating(rng, signal, levels=5):
    latent = signal + rng.standard_normal(len(signal))
    return np.digitize(latent / latent.std(), np.linspace(-1.5, 1.5, levels - 1)), "rating"


def binary(rng, logit):
    return classes(rng, np.column_stack([0 * logit, logit]))


def number(values):
    return values, "number"


def given_numbers(k, make):
    def design(rng, n):
        z = rng.standard_normal((k, n))
        return make(rng, z.sum(axis=0)), make(rng, z.sum(axis=0)), *map(number, z)

    return design


def given_cells(k, make):
    """The pair depends on the cell of k categories of three levels, in the same arbitrary way."""

    def design(rng, n):
        z = rng.integers(3, size=(k, n))
        signal = rng.standard_normal(3**k)[3 ** np.arange(k) @ z]
        return make(rng, signal), make(rng, signal), *((row, "category") for row in z)

    return design


def given_both(k, make):
    """Each cell has its own intercept and its own slope on a number."""

    def design(rng, n):
        z, w = rng.integers(3, size=(k, n)), rng.standard_normal(n)
        intercept, slope = rng.standard_normal((2, 3**k))[:, 3 ** np.arange(k) @ z]
        pair = [make(rng, intercept + (1 + slope / 2) * w) for _ in range(2)]
        return *pair, number(w), *((row, "category") for row in z)

    return design


def three_classes(rng, signal):
    return classes(rng, np.outer(signal, [-1, 0, 1]))


def rare(rng, signal):
    return binary(rng, signal - 4)


def plus_noise(rng, signal):
    return number(signal + rng.standard_normal(len(signal)))


def rare_and_number(rng, n):
    z = rng.standard_normal(n)
    return rare(rng, z), number(z + np.exp(z / 2) * rng.standard_normal(n)), number(z)


TAIL = [80, 10, 4, 2, 2, 1, 1]
NULLS = {
    "4 classes and 4": lambda rng, n: [unrelated(rng, n, [1] * 4) for _ in "xy"],
    "15 classes and 15": lambda rng, n: [unrelated(rng, n, [1] * 15) for _ in "xy"],
    "a 3% class and a 3% class": lambda rng, n: [unrelated(rng, n, [97, 3]) for _ in "xy"],
    "a 10% class and a 10% class": lambda rng, n: [unrelated(rng, n, [9, 1]) for _ in "xy"],
    "7 classes down to 1%, both": lambda rng, n: [unrelated(rng, n, TAIL) for _ in "xy"],
    "7 classes down to 1%, lognormal": lambda rng, n: (
        unrelated(rng, n, TAIL),
        number(rng.lognormal(size=n)),
    ),
    "7 classes down to 1%, t(3)": lambda rng, n: (
        unrelated(rng, n, TAIL),
        number(rng.standard_t(3, n)),
    ),
    "3 classes, given 3 categories": given_cells(3, three_classes),
    "rare classes, given 2 categories": given_cells(2, rare),
    "ratings, given 2 categories": given_cells(2, rating),
    "numbers whose spread follows 2 categories": given_cells(
        2, lambda rng, s: number(s + np.exp(s / 2) * rng.standard_normal(len(s)))
    ),
    "2 classes, given 1 number": given_numbers(1, lambda rng, s: binary(rng, 2 * s)),
    "3 classes, given 3 numbers": given_numbers(3, three_classes),
    "rare classes, given 3 numbers": given_numbers(3, rare),
    "ratings, given 2 numbers": given_numbers(2, rating),
    "a rare class, a number of changing spread": rare_and_number,
    "numbers, given 3 numbers": given_numbers(3, plus_noise),
    "3 classes, given a number and 2 categories": given_both(2, three_classes),
    "numbers, given a number and a category": given_both(1, plus_noise),
}


def shared(make_x, make_y, strength):
    def design(rng, n):
        hidden, z = rng.standard_normal((2, n))
        signal = strength * hidden + z / 2
        return make_x(rng, signal), make_y(rng, signal), number(z)

    return design


def copied(rng, n):
    x = rng.integers(4, size=n)
    y = np.where(rng.random(n) < 0.15, x, rng.integers(4, size=n))
    return (x, "category"), (y, "category")


def shifted(rng, n):
    x = unrelated(rng, n, [97, 3])
    return x, number(x[0] + rng.standard_normal(n))


ALTERNATIVES = {
    "numbers, given a number": shared(plus_noise, plus_noise, 0.45),
    "ratings, given a number": shared(rating, rating, 0.45),
    "3 classes and a number, given a number": shared(three_classes, plus_noise, 0.55),
    "4 classes, copied in 15% of rows": copied,
    "a 3% class shifts a number by 1": shifted,
}


def mixed_pvalue(columns):
    names = tuple(map(str, range(len(columns))))
    values, kinds = zip(*columns, strict=True)
    table = Table(names, np.column_stack(values).astype(float))
    test = MixedTest.of(table, len(names), dict(zip(names, kinds, strict=True)))
    row = np.arange(len(names))[None]
    return test.measure(row[:, 0], row[:, 1], row[:, 2:]).pvalue.item()


def indicator_pvalue(columns):
    """Bartlett's test that the canonical correlations of the least-squares residuals are 0."""
    x, y, *rest = (
        values[:, None] if kind == "number" else values[:, None] == np.unique(values)[1:]
        for values, kind in columns
    )
    design = np.hstack([np.ones((len(x), 1)), *rest])
    bases = [
        np.linalg.qr(v - design @ np.linalg.lstsq(design, v)[0])[0] for v in (1.0 * x, 1.0 * y)
    ]
    left = np.maximum(1 - np.linalg.svd(bases[0].T @ bases[1], compute_uv=False) ** 2, 1e-12)
    rows = len(x) - design.shape[1] - (x.shape[1] + y.shape[1] + 1) / 2
    return stats.chi2.sf(-rows * np.log(left).sum(), x.shape[1] * y.shape[1])


def pvalues(name, design, n, runs):
    """Of both tests, on draws in which the pair varies."""
    rng, found = stream(0, "mixed", name, n), []
    while len(found) < runs:
        columns = design(rng, n)
        if all(np.ptp(values) for values, _ in columns):
            found.append((mixed_pvalue(columns), indicator_pvalue(columns)))
    return np.transpose(found)


def size(runs=1000):
    def row(name):
        (few, plain_few), (many, plain_many) = (
            pvalues(name, NULLS[name], n, runs) for n in (100, 1000)
        )
        rates = [(found <= 0.05).mean() for found in (few, many, plain_few, plain_many)]
        rates.insert(2, (np.r_[few, many] <= 0.01).mean())
        return name, *(f"{rate:.3f}" for rate in rates)

    titles = ["n = 100", "n = 1,000", "both, at 0.01", "indicators, 100", "indicators, 1,000"]
    print_table(["x and y", *titles], map(row, NULLS))


def power(runs=400):
    rows = (
        (name, *map(estimate, pvalues(name, design, 300, runs) <= 0.05))
        for name, design in ALTERNATIVES.items()
    )
    print_table(["x and y", "mixed", "indicators"], rows)


def real(runs=1000):
    """Real columns, given up to two others. x is shuffled, and one of the pair is not a number."""

    def row(name):
        frame = jc.read_table(Path(__file__).parents[2] / "shared" / "data" / "tetrad" / name)
        columns = [
            (pd.factorize(column)[0], "category")
            if column.nunique() <= 10
            else number(column.to_numpy(float))
            for _, column in frame.dropna().items()
        ]

        def design(rng, n):
            while True:
                x, y, *given = (
                    columns[j] for j in rng.permutation(len(columns))[: rng.integers(2, 5)]
                )
                if "category" in (x[1], y[1]):
                    return (rng.permutation(x[0]), x[1]), y, *given

        return name, *map(estimate, pvalues(name, design, 0, runs) <= 0.05)

    files = "auto-mpg.data.mixed.max.3.categories.txt", "hitters.txt"
    print_table(["table", "mixed", "indicators"], map(row, files))


def mixed_network(seed, p=12, n=1000):
    """Numbers, ratings and classes in turn. A level's effect on each child is arbitrary."""
    rng, columns, edges = stream(seed, "mixed network"), {}, []
    for j in range(p):
        signal = np.zeros(n)
        for parent in (f"X{k}" for k in np.flatnonzero(rng.random(j) < 2 / (p - 1))):
            values, kind = columns[parent]
            effect = rng.permutation(3)[values] if kind == "category" else values
            signal += rng.choice([-1, 1]) * rng.uniform(0.4, 0.8) * stats.zscore(effect)
            edges.append((parent, f"X{j}"))
        columns[f"X{j}"] = (plus_noise, rating, three_classes)[j % 3](rng, signal)
    codes = pd.DataFrame({name: values for name, (values, _) in columns.items()})
    return codes, jc.CausalGraph(list(codes), edges)


def recovery(runs=20):
    def row(test):
        scores = [
            jc.pc(data, test=test, **QUIET).graph.compare(graph.to_cpdag())
            for data, graph in map(mixed_network, range(runs))
        ]
        keys = "shd", "skeleton_precision", "skeleton_recall"
        return test, *(estimate([score[key] for score in scores], 2) for key in keys)

    print_table(["test", "SHD", "precision", "recall"], map(row, ("mixed", "fisher-z")))


if __name__ == "__main__":
    run_parts([size, power, real, recovery], __doc__)
