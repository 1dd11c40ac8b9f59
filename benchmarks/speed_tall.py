"""Every method at ten times the rows of its usual design."""

from functools import partial

import jupyter_causal as jc
from benchmarks.harness import Case

simulate = jc.simulate


def peeled():
    return partial(jc.peel, simulate.peeling(75, 100, 3000).data, "X*")


def effect_interval():
    return partial(jc.effect_interval, simulate.orderings(10, 10_000).data, "Y4", "Y7")


SETUPS = {
    "peel (75, 100, 3,000)": peeled,
    "edge_test (75, 100, 3,000)": lambda: partial(jc.edge_test, peeled()(), [("Y2", "Y75")]),
    "peel_glm, binary (100, 100, 5,000)": lambda: partial(
        jc.peel_glm, simulate.peeling_glm(100, n=5000).data, "X*"
    ),
    "pc, p = 1,000, n = 10,000": lambda: partial(
        jc.pc, simulate.additive(1000, 10_000, model="linear", density=0.002).data
    ),
    "pc, additive, p = 10, n = 3,000": lambda: partial(
        jc.pc, simulate.additive(10, 3000).data, test="additive"
    ),
    "joint_ida, p = 100, n = 10,000": lambda: partial(
        jc.joint_ida, simulate.joint_ida(100, n=10_000).data, ["X1", "X2"], "X100"
    ),
    "effect_interval with its ordering set, p = 10, n = 10,000": effect_interval,
    "check (75, 100, 3,000)": lambda: partial(jc.check, simulate.peeling(75, 100, 3000).data, "X*"),
}
CASES = [Case(f"Tall: {name}", setup) for name, setup in SETUPS.items()]
