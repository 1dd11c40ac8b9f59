"""PC beside andrey-core and causal-learn, on linear networks with two neighbours on average."""

from functools import partial

import jupyter_causal as jc
from benchmarks.harness import Case


def network(p):
    return jc.simulate.additive(p, 1000, model="linear", density=2 / (p - 1)).data


def ours(p, test="fisher-z"):
    return partial(jc.pc, network(p), test=test, alpha=0.01, progress=False)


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
        target="3 times faster",
    ),
    Case("PC, p = 100, n = 1000", partial(ours, 100), "causal-learn", partial(causal_learn, 100)),
    Case("PC with Spearman, p = 1000, n = 1000", partial(ours, 1000, "spearman")),
]
