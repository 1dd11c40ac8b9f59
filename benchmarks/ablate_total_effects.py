"""What each rule of total_effects is worth, on a design that it is meant for.

python -m benchmarks.ablate_total_effects [--runs N]

Both settings of a rule see the same tables, so their difference has a small standard error.
"""

from functools import cache
from unittest.mock import patch

import numpy as np

import jupyter_causal as jc
from benchmarks.screens import count_screen, linked_genetics, null_screen
from benchmarks.validate_pc import estimate, print_table, run_parts
from benchmarks.validate_screens import rates_of
from benchmarks.validate_total_effects import by_label, pairs, total_effects
from jupyter_causal.basics.seeds import stream


def seed_from(rng):
    return int(rng.integers(2**31))


def tail(noise, rows, controls, noisy=0.0):
    def measure(rng):
        table = null_screen(rng, noise, rows, controls, p=100, noisy=noisy)
        return 1000 * (by_label(table).to_frame()["pvalue"] < 0.001).mean()

    return f"Excess: {noise}, {rows} a label, {controls} controls", measure


def power(rows, controls, strength):
    def measure(rng):
        truth = jc.simulate.screen(
            30, rows, controls=controls, strength=strength, seed=seed_from(rng)
        )
        found = pairs(by_label(truth.data).significant())
        return len(found & set(truth.graph.directed)) / len(truth.graph.directed)

    return f"Power: {rows} a label, {controls} controls", measure


def false_counts(words, **design):
    def measure(rng):
        table, targets, truth = count_screen(rng, **design)
        return rates_of(total_effects(table, "guide", targets, control="NT*"), truth)[0]

    return f"FDR: counts, {words}", measure


def false_direct(words, **design):
    def measure(rng):
        truth = jc.simulate.screen(25, factors=3, loops=3, seed=seed_from(rng), **design)
        found = pairs(by_label(truth.data).significant().query("direct"))
        return np.mean([truth.effects.loc[pair] == 0 for pair in found])

    return f"FDR of direct effects: {words}", measure


def _linked(rng):
    table, targets, truth = linked_genetics(seed_from(rng))
    found = pairs(total_effects(table, "m*", targets).significant())
    return np.mean([truth.total_effects.loc[pair] == 0 for pair in found])


def _rare_alleles(rng):
    """Twenty SNPs that five of 300 people carry. Each one's gene has one child."""
    table, edges = null_screen(rng, "normal", 0, 300, p=60).drop(columns="target"), set()
    for j in range(1, 21):
        table[f"snp{j}"] = rng.permutation([2, 1, 1, 1, 1] + [0] * 295)
        table[f"G{j}"] += 4 * table[f"snp{j}"]
        table[f"G{j + 20}"] += 0.6 * table[f"G{j}"]
        edges.add((f"G{j}", f"G{j + 20}"))
    targets = {f"snp{j}": f"G{j}" for j in range(1, 21)}
    return rates_of(total_effects(table, "snp*", targets), edges)[1]


def _zeros(model, values, _):
    return np.zeros((model.tested, values.shape[1]))


FEW_ROWS, ABUNDANT = power(3, 12, 8), false_counts("means near 20", mean=20)
SPARSE = false_counts("means near 0.3, depth spread 0.7", mean=0.3, depth=0.7)
# What is patched, its value without the rule, and the measure.
RULES = {
    "A path's share of an effect is uncertain by 20%": (
        "direct._NONLINEARITY",
        0,
        false_direct("counts, 400 a label", rows=400, counts=True),
    ),
    "Shifts between two causes count from p = 0.05": (
        "direct.MOVES",
        np.inf,
        false_direct("20 a label", rows=20),
    ),
    "Groups with under 1e12 permutations get a fitted tail": (
        "contrasts._ENOUGH_DRAWS",
        1,
        FEW_ROWS,
    ),
    "Unless fewer than 80 rows show the tail": ("contrasts._ENOUGH_ROWS", 0, power(1, 30, 10)),
    "The tail is 30% of the rows, not 15%": ("tails._TAIL_SHARE", 0.15, FEW_ROWS),
    "It is shorter for one or two rows": ("tails._SHORT_TAIL", np.inf, tail("t(3)", 1, 300)),
    "Only groups with z² under 3 enter it": ("tails._UNMOVED", np.inf, FEW_ROWS),
    "With no tail to fit, the skew is removed": (
        "contrasts._without_skew",
        _zeros,
        tail("lognormal", 1, 0),
    ),
    "The prior degrees of freedom are estimated, not 20": (
        "noise._PRIOR_DFS",
        (20,),
        tail("normal", 5, 300, 0.1),
    ),
    "Size factors leave out the genes that a label changes": (
        "depth.without_composition",
        lambda depth, model: depth,
        ABUNDANT,
    ),
    "They weight genes for a dispersion of 0.5": ("depth._DISPERSION", 0, ABUNDANT),
    "The variance depends on depth": ("contrasts._variance_ratio", lambda *_: 1.0, SPARSE),
    "A robust variance gets 10 prior degrees of freedom": (
        "snp_regression._PRIOR_DF",
        0,
        ("Power: five carriers of each SNP", _rare_alleles),
    ),
    "SNPs correlated by three standard errors are conditioned on": (
        "allele_scores._LINKED",
        1e-300,
        ("FDR: markers linked at r = 0.7", _linked),
    ),
}


def ablations(runs=30):
    def measured(words, measure):
        return np.array([measure(stream(run, "ablation", words)) for run in range(runs)])

    kept = cache(measured)

    def row(rule, name, off, design):
        ours = kept(*design)
        with patch(f"jupyter_causal.engine.total_effects.{name}", off):
            theirs = measured(*design)
        return (
            rule,
            design[0],
            f"{ours.mean():.3f}",
            f"{theirs.mean():.3f}",
            estimate(theirs - ours),
        )

    rows = (row(rule, *setting) for rule, setting in RULES.items())
    print_table(["Rule", "Measure", "With", "Without", "Difference"], rows)


if __name__ == "__main__":
    run_parts([ablations], __doc__)
