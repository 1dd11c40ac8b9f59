"""How often `check` raises each flag: python -m benchmarks.validate_advice [--runs N]."""

import argparse

import numpy as np

import jupyter_causal as jc
from benchmarks.validate_joint_ida import header, row, with_error

TOPICS = ["non-Gaussianity", "nonlinearity"]


def with_curve(n, seed):
    """A Gaussian network in which one more variable is a square plus noise of half its variance."""
    data = jc.simulate.joint_ida(9, n, seed=seed).data
    noise = np.random.default_rng(seed).standard_normal(n)
    return data.assign(X10=(data["X5"] / data["X5"].std()) ** 2 + noise)


def linear(**options):
    return lambda n, seed: jc.simulate.joint_ida(10, n, seed=seed, **options).data


DESIGNS = {
    "linear, Gaussian": linear(),
    "linear, skewed": linear(errors="skewed"),
    "linear, uniform": linear(errors="uniform"),
    "log-normal": linear(nonparanormal=True),
    "one quadratic edge": with_curve,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    runs = parser.parse_args().runs
    header("Network of 10 variables", "n", *TOPICS)
    for name, design in DESIGNS.items():
        for n in 200, 2000:
            found = (jc.check(design(n, seed)).findings.set_index("topic") for seed in range(runs))
            flags = np.array([findings.loc[TOPICS, "flagged"] for findings in found], float)
            row(name, n, *(with_error(100 * column, 0) for column in flags.T))
