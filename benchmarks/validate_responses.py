"""Coverage of ordering sets with covariates or lags, and of the bands of impulse responses.

Run ``python -m benchmarks.validate_responses [part] [--runs N] [--first SEED]``.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import jupyter_causal as jc
from benchmarks.validate_orderings import QUIET, header, mean, row
from tests.engine.effects.series import ERRORS, Process

HORIZON = 8
# The options of `Process.table`.
DESIGNS = {
    "Skewed errors": {"steps": 500},
    "Gaussian errors": {"steps": 500, "errors": "gaussian"},
    "t(3) errors": {"steps": 500, "errors": "t3"},
    "10% of rows lost": {"steps": 500, "gaps": 0.1},
    "120 steps": {"steps": 120},
    "200 firms by 10 years": {"steps": 10, "groups": 200},
    "Shared volatility": {"steps": 500, "volatility": 0.4},
}


def response_run(seed, design):
    """The second series in the true order is set, so that it has both causes and effects."""
    panel = "groups" in design
    process = Process.random(seed, lags=1 if panel else 2)
    data, cause = process.table(seed, **design), process.names[1]
    options = {"time": "t", "lags": len(process.weights) - 1, "seed": seed, **QUIET}
    options |= {"groups": "firm"} if panel else {}
    truth = process.response(cause, [cause], HORIZON)[sorted(process.names)].to_numpy().T.ravel()

    def band(**more):
        frame = jc.joint_ida(data, cause, "*", horizon=HORIZON, **options, **more).to_frame()
        # These are 1 and 0 by definition, or given the order.
        frame = frame.assign(truth=truth)[(frame.step > 0) | ~frame.outcome.isin(process.names[:2])]
        covered = (frame.lower <= frame.truth) & (frame.truth <= frame.upper)
        return covered.groupby(frame.step).mean(), (frame.upper - frame.lower).mean()

    orderings = jc.ordering_set(data, **options)
    unknown, width = band()
    known, narrowest = band(tiers=[[name] for name in process.names])
    # The usual practice needs fewer runs to show its fault.
    arbitrary = [[name] for name in sorted(process.names)]
    assumed = band(tiers=arbitrary)[0] if seed % 4 == 0 else np.array(np.nan)
    covers = process.names in orderings, unknown.mean(), unknown[0], unknown[HORIZON]
    return *covers, known.mean(), assumed.mean(), orderings.size, width / narrowest


def responses(seeds, only=""):
    columns = ["Set", "Band", "At step 0", f"At step {HORIZON}", "True order", "Arbitrary order"]
    header("Design", *columns, "Orders kept, of 24", "Width over true order's")
    for name, design in DESIGNS.items():
        if only in name:
            *covers, sizes, widths = np.array([response_run(seed, design) for seed in seeds]).T
            medians = f"{np.median(sizes):g}", f"{np.median(widths):.2f}"
            row(name, *(mean(covered[~np.isnan(covered)], 100, 1) for covered in covers), *medians)


def confounded(seed, n, errors, levels, curved):
    """A chain of four, each moved by a skewed covariate and by the level of a category."""
    rng = np.random.default_rng(seed)
    age, site = rng.standard_exponential(n), np.arange(n) % levels
    values = ERRORS[errors](rng, (n, 4)) + np.outer(age, rng.normal(size=4))
    values += rng.normal(size=(levels, 4))[site]
    for j in range(1, 4):
        cause = values[:, j - 1] / values[:, j - 1].std()
        values[:, j] += rng.uniform(0.5, 1) * (cause + curved * cause**2 / 2)
    return pd.DataFrame(values, columns=list("abcd")).assign(age=age, site=site.astype(str))


def covariates(seeds, only=""):
    header("Design", "Rejected at 5%", "Unadjusted", "Reverse order")
    both, grouped = {"covariates": ["age", "site"]}, {"covariates": "age", "groups": "site"}
    for name, design, options in (
        ("Skewed, 500 rows, 5 sites", (500, "skewed", 5, False), both),
        ("t(3), 500 rows, 5 sites", (500, "t3", 5, False), both),
        ("Skewed, 150 rows, 30 sites", (150, "skewed", 30, False), both),
        ("Skewed, 500 rows in groups of 2", (500, "skewed", 250, False), grouped),
        ("Quadratic, 500 rows, 5 sites", (500, "skewed", 5, True), both),
    ):
        model = {"basis": "polynomial", "basis_size": 2} if design[3] else {}
        rejected = []
        for seed in seeds if only in name else ():
            data, common = confounded(seed, *design), {"n_resamples": 640, "seed": seed} | model
            questions = (list("abcd"), options), (list("abcd"), {}), (list("dcba"), options)
            tests = (jc.ordering_test(data, o, **more, **common, **QUIET) for o, more in questions)
            rejected.append([test.pvalue < 0.05 for test in tests])
        if rejected:
            row(name, *(mean(column, 100, 1) for column in np.transpose(rejected)))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (responses, covariates)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=list(parts))
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first", type=int, default=1000)
    parser.add_argument("--design", default="", help="only those with this in their name")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jc.CausalWarning)
    for name, part in parts.items():
        if arguments.part in (None, name):
            part(range(arguments.first, arguments.first + arguments.runs), arguments.design)
