"""What each rule of total_effects is worth, on a design that it is meant for.

python -m benchmarks.ablate_total_effects [--runs N]
"""

from unittest.mock import patch

import numpy as np

import jupyter_causal as jc
from benchmarks.screens import count_screen, kinetic_screen, null_screen
from benchmarks.validate_pc import print_table, run_parts
from benchmarks.validate_screens import rates_of
from benchmarks.validate_total_effects import by_label, pairs, total_effects
from jupyter_causal.basics.seeds import stream


def tail(noise, rows, controls, noisy=0.0):
    def measure(rng):
        table = null_screen(rng, noise, rows, controls, p=100, noisy=noisy)
        return 1000 * (by_label(table).to_frame()["pvalue"] < 0.001).mean()

    return f"Null p < 0.001, times too often: {noise}, {rows} a label, {controls} controls", measure


def false_counts(words, **design):
    def measure(rng):
        table, targets, truth = count_screen(rng, **design)
        return rates_of(total_effects(table, "guide", targets, control="NT*"), truth)[0]

    return f"FDR: {words}", measure


def _kinetics(rng):
    table, truth = kinetic_screen(int(rng.integers(2**31)), 50)
    found = pairs(by_label(table).significant().query("direct"))
    return len(found - truth) / max(len(found), 1)


def false_direct(words, **design):
    def measure(rng):
        truth = jc.simulate.screen(25, factors=3, loops=3, seed=int(rng.integers(2**31)), **design)
        found = pairs(by_label(truth.data).significant().query("direct"))
        return np.mean([truth.effects.loc[pair] == 0 for pair in found])

    return f"False share of direct effects: {words}", measure


def _few_rows(rng):
    truth = jc.simulate.screen(30, 3, controls=12, strength=8, seed=int(rng.integers(2**31)))
    found = pairs(by_label(truth.data).significant())
    return len(found & set(truth.graph.directed)) / len(truth.graph.directed)


def _ones(model, values, *_):
    return np.ones((model.tested, values.shape[1]))


def _zeros(*arguments):
    return 0 * _ones(*arguments)


KINETICS = "False share of direct effects: Hill kinetics", _kinetics
POWER = "Edges significant: 3 rows a label, 12 controls", _few_rows
RULES = {
    "Paths uncertain by 20%, many rows": (
        "direct._NONLINEARITY",
        0,
        false_direct("counts, 400 rows", rows=400, counts=True),
    ),
    "Faint shifts count, linear": ("direct.MOVES", np.inf, false_direct("20 rows", rows=20)),
    "Paths uncertain by 20%": ("direct._NONLINEARITY", 0, KINETICS),
    "Faint shifts between two causes count": ("direct.MOVES", np.inf, KINETICS),
    "A fitted tail for small groups": ("contrasts._extrapolated", _ones, POWER),
    "A shorter tail for lone rows": ("tails._SHORT_TAIL", np.inf, tail("t(3)", 1, 300)),
    "Only unmoved groups enter the tail": ("tails._UNMOVED", np.inf, POWER),
    "Skew taken out": ("contrasts._without_skew", _zeros, tail("lognormal", 1, 0)),
    "Prior degrees of freedom chosen, not 20": (
        "noise._PRIOR_DFS",
        (20,),
        tail("normal", 5, 300, 0.1),
    ),
    "Totals corrected for moved genes": (
        "depth.without_composition",
        lambda depth, model: depth,
        false_counts("40 genes, means near 20", mean=20),
    ),
    "Genes weighted in the total": (
        "depth._DISPERSION",
        0,
        false_counts("40 genes, means near 20", mean=20),
    ),
    "Variance follows depth": (
        "contrasts._variance_ratio",
        lambda *_: 1.0,
        false_counts("means near 0.3, depth spread 0.7", mean=0.3, depth=0.7),
    ),
}


def ablations(runs=5):
    def row(rule):
        name, off, (words, measure) = RULES[rule]

        def mean():
            return (
                f"{np.mean([measure(stream(run, 'ablation', words)) for run in range(runs)]):.3f}"
            )

        kept = mean()
        with patch(f"jupyter_causal.engine.total_effects.{name}", off):
            return rule, words, kept, mean()

    print_table(["Rule", "Measure", "With", "Without"], map(row, RULES))


if __name__ == "__main__":
    run_parts([ablations], __doc__)
