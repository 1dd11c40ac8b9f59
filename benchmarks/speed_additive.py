"""The additive test beside causal-learn's KCI, and a whole search on the Sachs cells."""

from functools import partial

import numpy as np

import jupyter_causal as jc
from benchmarks.harness import Case
from jupyter_causal.basics.seeds import stream


def common_cause(n):
    z, *errors = stream(0, "speed").standard_normal((3, n))
    return np.column_stack([z**2 + errors[0], z**2 + errors[1], z])


def one_test(n=2000):
    arguments = common_cause(n), "V1", "V2", "V3"
    return partial(jc.independence_test, *arguments, test="additive", progress=False)


def kci(n=2000):
    from causallearn.utils.cit import CIT

    values = common_cause(n)
    # A CIT remembers its answers, so each call needs a new one.
    return lambda: CIT(values, "kci")(0, 1, [2])


def search(n=2000):
    cells = jc.datasets.sachs(log=True).data.sample(n, random_state=stream(0, "sachs"))
    return partial(jc.pc, cells, test="additive", progress=False)


CASES = [
    Case(
        "One additive test, n = 2000, 999 permutations",
        one_test,
        "causal-learn KCI",
        kci,
    ),
    Case("Additive PC, 2000 Sachs cells", search, warm_up=one_test(100)),
    Case(
        "Additive PC, all 7466 Sachs cells",
        partial(search, 7466),
        warm_up=one_test(100),
    ),
]
