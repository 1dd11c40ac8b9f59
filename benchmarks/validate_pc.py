"""The size of the correlation tests, and how well PC recovers simulated graphs.

python -m benchmarks.validate_pc [size | recovery] [--runs N]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import jupyter_causal as jc
from jupyter_causal.basics.seeds import stream

QUIET = {"n_jobs": 1, "progress": False}


def print_table(titles, rows):
    print("", "| " + " | ".join(titles) + " |", "|" + "---|" * len(titles), sep="\n")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def estimate(values, digits=3):
    """A mean, with its Monte Carlo standard error in brackets."""
    return f"{np.mean(values):.{digits}f} ({stats.sem(np.array(values, float)):.{digits}f})"


def question(x, y, z):
    """The arguments of `independence_test` for x and y given the columns of z."""
    given = pd.DataFrame(z).add_prefix("z")
    return given.assign(x=x, y=y), "x", "y", list(given)


def run_parts(parts, description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("part", nargs="?", choices=[part.__name__ for part in parts])
    parser.add_argument("--runs", type=int)
    chosen = parser.parse_args()
    warnings.simplefilter("ignore", jc.CausalWarning)
    for part in parts:
        if chosen.part in (None, part.__name__):
            part(*([chosen.runs] if chosen.runs else []))


def size(runs=1000):
    """Rejections at level 0.05 when x and y are each `effect` times the sum of z, plus noise."""

    def row(n, k, effect):
        rng, rates = stream(0, "size", n, k, effect), [[] for _ in range(4)]
        for _ in range(runs):
            z = rng.standard_normal((n, k))
            arguments = question(*effect * z.sum(axis=1) + rng.standard_normal((2, n)), z)
            for rate, test in zip(rates, ("fisher-z", "kendall", "spearman"), strict=False):
                try:
                    result = jc.independence_test(*arguments, test=test, **QUIET)
                except jc.InputError:  # Not positive definite: PC keeps the edge.
                    result = None
                rate.append(result is None or result.pvalue <= 0.05)
            plain = np.inf if result is None else np.arctanh(result.correlation)
            rates[3].append(abs(plain) * np.sqrt(n - k - 3) > stats.norm.isf(0.025))
        return n, k, effect, *map(estimate, rates)

    designs = [(n, *design) for n in (50, 500) for design in ((0, 1), (1, 1), (3, 1), (3, 2))]
    titles = ["n", "given", "effect", "fisher-z", "kendall", "spearman", "spearman, plain variance"]
    print_table(titles, (row(*design) for design in designs))


def recovery(runs=20):
    """Linear networks with two neighbours on average, as they are and after exponentiation."""

    def row(p, n, alpha, transform, test):
        scores = []
        for seed in range(runs):
            study = jc.simulate.additive(p, n, model="linear", density=2 / (p - 1), seed=seed)
            data = np.exp(study.data) if transform == "exp" else study.data
            graph = jc.pc(data, test=test, alpha=alpha, **QUIET).graph
            scores.append(graph.compare(study.graph.to_cpdag()))
        shd, *shares = (
            [score[key] for score in scores]
            for key in ("shd", "skeleton_precision", "skeleton_recall")
        )
        return p, n, alpha, transform, test, estimate(shd, 1), *map(estimate, shares)

    designs = [(30, 1000, 0.01, "none", "fisher-z")]
    designs += [(30, 1000, 0.01, "exp", test) for test in ("fisher-z", "spearman", "kendall")]
    designs += [(1000, n, alpha, "none", "fisher-z") for n in (100, 1000) for alpha in (0.01, 1e-4)]
    titles = ["p", "n", "alpha", "transform", "test", "SHD", "precision", "recall"]
    print_table(titles, (row(*design) for design in designs))


if __name__ == "__main__":
    run_parts([size, recovery], __doc__)
