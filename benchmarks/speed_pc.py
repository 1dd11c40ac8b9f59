"""PC beside andrey-core and causal-learn, on linear networks with two neighbours on average."""

from functools import partial

import numpy as np

import jupyter_causal as jc
from benchmarks.harness import Case
from benchmarks.validate_mixed import mixed_network
from jupyter_causal.basics.seeds import stream


def network(p):
    return jc.simulate.additive(p, 1000, model="linear", density=2 / (p - 1)).data


def ours(p, test="fisher-z"):
    return partial(jc.pc, network(p), test=test, alpha=0.01, progress=False)


def hub(targets=25):
    cause, *errors = stream(0, "hub").standard_normal((targets + 1, 1000))
    return partial(jc.pc, np.vstack([cause, cause / 2 + errors]).T, progress=False)


def mixed():
    return partial(jc.pc, mixed_network(0, p=20)[0], test="mixed", progress=False)


def andrey_core(p):
    import andrey

    return partial(andrey.pc, network(p).to_numpy(), alpha=0.01)


def causal_learn(p):
    from causallearn.search.ConstraintBased.PC import pc

    return partial(pc, network(p).to_numpy(), alpha=0.01, stable=True, show_progress=False)


CASES = [
    Case(
        "PC, p = 1000, n = 1000",
        partial(ours, 1000),
        "andrey-core",
        partial(andrey_core, 1000),
    ),
    Case("PC, p = 100, n = 1000", partial(ours, 100), "causal-learn", partial(causal_learn, 100)),
    Case("PC with Spearman, p = 1000, n = 1000", partial(ours, 1000, "spearman")),
    Case("PC with the mixed test, p = 20, n = 1000", mixed),
    Case("PC until its budget, one cause of 25 variables", hub, warm_up=hub(5)),
]
