"""Repeat the simulations and the data example of Wang, Kolar and Drton.

Run ``python -m benchmarks.validate_orderings [part] [--runs N]``. Run i has seed i.
"""

import argparse
import importlib.util
import json
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import jupyter_causal as jc

ROOT = Path(__file__).parent.parent
QUIET = {"n_jobs": 1, "progress": False}

# Table 1b for n = p^2: size and power in percent, at p = 10 and at p = 20.
TABLE_1 = {
    "gamma": ((10, 88), (9, 99)),
    "laplace": ((11, 23), (10, 36)),
    "lognormal": ((12, 96), (8, 100)),
    "mixed": ((8, 80), (11, 97)),
    "uniform": ((11, 5), (9, 8)),
    "weibull": ((11, 95), (9, 100)),
}
# Table 2: coverage, mean length, median length, and the naive interval's coverage.
TABLE_2 = {
    ("gamma", 250): (0.97, 0.68, 0.50, 0.62),
    ("gamma", 500): (0.96, 0.46, 0.29, 0.65),
    ("gamma", 1000): (0.95, 0.30, 0.19, 0.68),
    ("gamma", 2000): (0.93, 0.17, 0.11, 0.69),
    ("laplace", 250): (0.99, 1.1, 0.71, 0.56),
    ("laplace", 500): (0.99, 0.91, 0.57, 0.63),
    ("laplace", 1000): (0.98, 0.69, 0.45, 0.69),
    ("laplace", 2000): (0.98, 0.49, 0.30, 0.68),
}
# The authors simulate with 400 resamples. These nearby numbers put an attainable p-value just
# under the cut-off of a 90% set, so that rounding does not add coverage.
RESAMPLES = {10: 429, 7: 459}
INTERVAL_COLUMNS = ["Coverage", "Paper", "Mean length", "Paper", "Median length", "Paper"]
INTERVAL_COLUMNS += ["Naive coverage", "Paper"]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def mean(values, scale=1, digits=3):
    error = np.std(values) / np.sqrt(len(values))
    return f"{scale * np.mean(values):.{digits}f} ± {scale * error:.{digits}f}"


def median(values):
    draws = np.random.default_rng(0).choice(values, (1000, len(values)))
    return f"{np.median(values):.3f} ± {np.median(draws, axis=1).std():.3f}"


def industry_returns():
    path = ROOT.parent / "shared" / "data" / "industry_returns.csv"
    return pd.read_csv(path, index_col=0).rename(columns=str.strip)


def reference(runs=None):
    data = industry_returns()
    header("Response", "Regressors", "cdcs", "Ours", "Difference in standard errors")
    for case in json.loads((ROOT / "tests/reference/regression_tests.json").read_text()):
        response, regressors, theirs = case["response"], case["regressors"], case["pvalue"]
        ours = jc.regression_test(data, response, regressors, n_resamples=20_000, **QUIET).pvalue
        error = np.sqrt((ours + theirs) * (1 - ours) / 20_000)
        row(response, len(regressors), theirs, f"{ours:.5f}", f"{(ours - theirs) / error:+.1f}")


def regression(runs=500):
    header("Errors", "p", "Size", "Paper", "Power", "Paper")
    for errors, published in TABLE_1.items():
        for p, (size, power) in zip((10, 20), published, strict=True):
            null, alternative = [], []
            for seed in range(runs):
                data = jc.simulate.orderings(
                    p,
                    p * p,
                    errors=errors,
                    coefficients="moderate",
                    edge_probability=0.5,
                    seed=seed,
                ).data
                names, options = list(data), {"n_resamples": 500, "seed": seed, **QUIET}
                null.append(jc.regression_test(data, names[-1], names[:-1], **options).pvalue < 0.1)
                test = jc.regression_test(data, names[0], names[1:], **options)
                alternative.append(test.pvalue < 0.1)
            row(errors, p, mean(null, 100, 1), size, mean(alternative, 100, 1), power)


def interval_record(study, orderings):
    direct = np.zeros((10, 10))
    for (cause, effect), weight in study.graph.weights.items():
        direct[int(cause[1:]) - 1, int(effect[1:]) - 1] = weight
    truth = np.linalg.inv(np.eye(10) - direct)[3, 6]
    result = jc.effect_interval(orderings, "Y4", "Y7", level=0.8)
    naive = result.naive is not None and result.naive[0] <= truth <= result.naive[1]
    return truth in result, result.length, naive


def interval_cells(records, errors, n):
    covered, lengths, naive = np.array(records, float).T
    ours = mean(covered), mean(lengths), median(lengths), mean(naive)
    return [cell for pair in zip(ours, TABLE_2[errors, n], strict=True) for cell in pair]


def coverage(runs=400):
    """At n = 1000 the designs of Figure 2 and Table 2 coincide, so one search serves both."""
    header(
        "Errors", "Coverage at 90%", "At 80%, by `at`", "Share kept, %", "Pairs settled", "Empty"
    )
    effects = {}
    for errors in ("gamma", "laplace"):
        records, effects[errors] = [], []
        for seed in range(runs):
            study = jc.simulate.orderings(10, 1000, errors=errors, seed=seed)
            found = jc.ordering_set(study.data, alpha=0.1, seed=seed, **QUIET)
            truth, settled = study.graph.nodes, len(found.certain_ancestors) / 45
            records.append(
                (truth in found, truth in found.at(0.2), found.share, settled, not found)
            )
            effects[errors].append(interval_record(study, found))
        covered, narrower, share, settled, empty = np.array(records, float).T
        row(errors, mean(covered), mean(narrower), mean(share, 100), mean(settled), mean(empty))
    header("Errors", "n", *INTERVAL_COLUMNS)
    for errors, records in effects.items():
        row(errors, 1000, *interval_cells(records, errors, 1000))


def intervals(runs=400, cells=TABLE_2):
    header("Errors", "n", *INTERVAL_COLUMNS, "Coverage of the set")
    for errors, n in cells:
        if n == 1000:
            continue
        records, covered = [], []
        for seed in range(runs):
            study = jc.simulate.orderings(10, n, errors=errors, coefficients="gamma", seed=seed)
            options = {"n_resamples": RESAMPLES[10], "seed": seed, **QUIET}
            found = jc.ordering_set(study.data, alpha=0.1, **options)
            records.append(interval_record(study, found))
            covered.append(study.graph.nodes in found)
        row(errors, n, *interval_cells(records, errors, n), mean(covered))


def lengths(runs=1600):
    """The cell of Table 2 that 400 runs put furthest from the paper, with more runs."""
    intervals(runs, [("gamma", 500)])


def polynomial(runs=400):
    """Every run tests the true ordering. Every eighth also finds the set, which must agree."""
    header("Errors", "Coverage at 90%", "Median size, of 5,040")
    for errors in ("gamma", "laplace"):
        covered, sizes = [], []
        for seed in range(runs):
            study = jc.simulate.orderings(7, 2500, errors=errors, functions="polynomial", seed=seed)
            options = {"basis": "polynomial", "n_resamples": RESAMPLES[7], "seed": seed, **QUIET}
            covered.append(jc.ordering_test(study.data, study.graph.nodes, **options).pvalue >= 0.1)
            if seed % 8 == 0:
                found = jc.ordering_set(study.data, alpha=0.1, **options)
                assert (study.graph.nodes in found) == covered[-1]
                sizes.append(found.size)
        row(errors, mean(covered), f"{np.median(sizes):g}")


def splines(runs=100):
    """Only the true ordering is tested: it is in the set exactly when its p-value reaches alpha."""
    header("basis_size", "Coverage at 90%")
    for size in (10, 20, 40):
        covered = []
        for seed in range(runs):
            study = jc.simulate.orderings(7, 2500, functions="sigmoid", seed=seed)
            options = {"basis": "bspline", "basis_size": size, "n_resamples": RESAMPLES[7]}
            test = jc.ordering_test(study.data, study.graph.nodes, seed=seed, **options, **QUIET)
            covered.append(test.pvalue >= 0.1)
        row(size, mean(covered))


def industry(runs=20):
    data = industry_returns()
    header("Resamples", "alpha", "Seed", "Size", "Size range", "Best p-value", "Can be first")

    def analyse(alpha, seed, n_resamples=None):
        found = jc.ordering_set(data, alpha=alpha, n_resamples=n_resamples, seed=seed, **QUIET)
        late = {effect for _, effect in found.certain_ancestors}
        first = ", ".join(name for name in data if found and name not in late)
        bounds = "{:,} to {:,}".format(*found.size_range) if found.size_range else ""
        size, best = f"{found.size:,}", f"{found.best.pvalue:.3f}"
        row(n_resamples or "default", alpha, seed, size, bounds, best, first)

    for seed in range(runs):
        analyse(0.05, seed, 800)
    for seed in range(max(1, runs // 5)):
        analyse(0.05, seed)
    analyse(0.01, 0)


def flagged(result):
    return any("spread or shape" in warning for warning in result.warnings)


def spread(runs=100):
    """How often the true ordering, or one whose noise grows with its cause, gets the warning."""
    header("Errors", "p", "Accepted by the test", "Of those, warned")
    for errors in ("gamma", "lognormal", "laplace", "growing"):
        for p in (2, 6):
            tests = []
            for seed in range(runs):
                law = "laplace" if errors == "growing" else errors
                data = jc.simulate.orderings(p, 1000, errors=law, seed=seed).data
                if errors == "growing":
                    noise = np.random.default_rng(seed).standard_normal(1000)
                    data.iloc[:, -1] = data["Y1"] + noise * np.exp(np.tanh(data["Y1"]) / 2)
                tests.append(jc.ordering_test(data, list(data), n_resamples=500, **QUIET))
            accepted = [flagged(test) for test in tests if test.pvalue >= 0.05]
            row(errors, p, len(accepted), sum(accepted))


def tuebingen_pairs():
    """The cause-effect pairs that the package cdt bundles, each with its cause first."""
    if not (package := importlib.util.find_spec("cdt")):
        raise SystemExit("This part reads the data of cdt: pip install --no-deps cdt")
    path = Path(package.origin).parent / "data" / "resources" / "Tuebingen_pairs.csv"
    for _, cause, effect in pd.read_csv(path).itertuples(index=False):
        pair = pd.DataFrame({"cause": cause.split(), "effect": effect.split()}).astype(float)
        yield pair.sample(min(len(pair), 2000), random_state=0)


def pairs():
    outcomes = [
        "Refused",
        "Empty",
        "Both orders",
        "Right",
        "Right, warned",
        "Wrong",
        "Wrong, warned",
    ]
    header("basis", *outcomes)
    for basis in (None, "bspline"):
        counts = Counter()
        for pair in tuebingen_pairs():
            try:
                found = jc.ordering_set(pair, basis=basis, **QUIET)
            except jc.InputError:
                counts["Refused"] += 1
                continue
            named = "Right" if ("cause", "effect") in found else "Wrong"
            counts[["Empty", named, "Both orders"][found.size]] += 1
            counts[f"{named}, warned"] += found.size == 1 and flagged(found)
        row(basis, *(counts[outcome] for outcome in outcomes))


PARTS = [reference, regression, coverage, intervals, lengths, polynomial, splines, industry]
PARTS += [spread, pairs]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=[part.__name__ for part in PARTS])
    parser.add_argument("--runs", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jc.CausalWarning)
    for part in PARTS:
        if arguments.part in (None, part.__name__):
            part(*[arguments.runs] if arguments.runs else [])
