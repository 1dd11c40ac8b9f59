"""The p-values, false discovery rates and findings of total_effects.

python -m benchmarks.validate_total_effects [tails | rates | knockouts | shuffled | real] [--runs N]
"""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import jupyter_causal as jc
from benchmarks.screens import NOISES, kinetic_screen, linked_genetics, null_screen
from benchmarks.validate_pc import QUIET, estimate, print_table, run_parts
from jupyter_causal.basics.seeds import stream

DATA = Path(__file__).parents[2] / "shared" / "data"
total_effects = partial(jc.total_effects, **QUIET)


def by_label(table, column="target", control="control", **options):
    control = control if (table[column] == control).any() else None
    return total_effects(table, column, "labels", control=control, **options)


def pairs(table):
    return set(zip(table["cause"], table["effect"], strict=True))


def f_score(found, truth):
    return 2 * len(found & truth) / (len(found) + len(truth))


def marginal_test(table, column="target", control=None):
    """Student's t of each label against the controls or all other rows, at a 5% FDR."""
    values, found = table.drop(columns=column), {}
    for label in sorted(set(table[column]) - {control}):
        own = table[column] == label
        others = ~own if control is None else table[column] == control
        pvalues = stats.ttest_ind(values[own], values[others]).pvalue
        found |= {
            (label, name): p for name, p in zip(values, pvalues, strict=True) if name != label
        }
    qvalues = stats.false_discovery_control(np.nan_to_num(list(found.values()), nan=1))
    return {pair for pair, q in zip(found, qvalues, strict=True) if q <= 0.05}


def tails(runs=5):
    """How many times too often a true null falls under each level."""
    levels = np.array([0.05, 1e-3, 1e-4])

    def row(noise, rows, controls, noisy):
        rates = {"observed": [], "normal": []}
        for run in range(runs):
            table = null_screen(
                stream(run, "tails", noise, rows), noise, rows, controls, noisy=noisy
            )
            for assumed, rate in rates.items():
                pvalues = by_label(table, noise=assumed, depth=False).pvalues.to_numpy()
                rate.append((pvalues[~np.isnan(pvalues), None] < levels).mean(axis=0) / levels)
        observed, normal = (np.mean(rate, axis=0) for rate in rates.values())
        name = noise + ", unequal" * bool(noisy)
        return name, rows, controls, *observed.round(2), normal[-1].round(1)

    sizes = [(1, 0), (1, 100), (3, 12), (5, 300), (30, 300)]
    designs = [(noise, *size, 0) for noise in NOISES for size in sizes]
    designs += [("normal", *size, 0.1) for size in sizes[2:]]
    titles = ["Noise", "Rows a label", "Controls", *map(str, levels), "0.0001, taken as normal"]
    print_table(titles, (row(*design) for design in designs))


def _screened(seed, **design):
    truth = jc.simulate.screen(40, seed=seed, **{"factors": 3, "loops": 3, **design})
    control = "control" if design.get("controls", 1) else None
    return total_effects(truth.data, truth.instruments, truth.targets, control=control), truth


def _linked(seed):
    table, targets, truth = linked_genetics(seed)
    return total_effects(table, "m*", targets), truth


def _windows(seed):
    """Ten candidate SNPs for each gene, of which one acts on it, or none."""
    study = jc.simulate.genetics(40, block=10, uninstrumented=0.3, factors=3, seed=seed)
    acts = study.interventions.abs().groupby(np.arange(400) // 10).sum()
    idle = iter(acts.columns[acts.sum() == 0])
    genes = [row.idxmax() if row.any() else next(idle) for _, row in acts.iterrows()]
    targets = dict(zip(study.instruments, np.repeat(genes, 10), strict=True))
    effects = study.graph.to_adjacency("lingam").T
    total = pd.DataFrame(
        np.linalg.inv(np.eye(40) - effects).round(12), effects.index, effects.columns
    )
    # A SNP that does nothing can show no effect of its gene.
    return total_effects(study.data, "snp*", targets), (effects, total.mul(acts.sum() > 0, axis=0))


RATES = {
    "50 rows a target, 500 controls": _screened,
    "Three guides of 20 rows": partial(_screened, rows=20, guides=3),
    "Counts, 200 rows a target": partial(_screened, rows=200, counts=True, controls=1000),
    "3 rows, 12 controls, strong": partial(_screened, rows=3, controls=12, strength=8),
    "1 row, 200 controls, strong": partial(_screened, rows=1, controls=200, strength=10),
    "1 row, no controls, strong": partial(_screened, rows=1, controls=0, strength=10),
    "50 rows, no controls": partial(_screened, controls=0),
    "Markers linked at r = 0.7": _linked,
    "Cis windows, 30% with no eQTL": _windows,
}


def rates(runs=20):
    """False discovery rates, power and coverage, all with hidden factors."""

    def row(name):
        scores = []
        for seed in range(runs):
            result, truth = RATES[name](seed)
            direct, total = (
                truth if isinstance(truth, tuple) else (truth.effects, truth.total_effects)
            )
            table = result.to_frame()
            cells = (
                total.index.get_indexer(table["cause"]),
                total.columns.get_indexer(table["effect"]),
            )
            true, edge = total.to_numpy()[cells], direct.to_numpy()[cells] != 0
            strong = table["cause"].map(result.diagnostics["strength"]) >= 10
            covered = (table["estimate"] - true).abs() <= 1.96 * table["stderr"]
            scores.append(
                [
                    (table["significant"] & (true == 0)).sum() / max(table["significant"].sum(), 1),
                    (table["direct"] & ~edge).sum() / max(table["direct"].sum(), 1),
                    table["direct"][edge].mean(),
                    covered[strong & (true != 0)].mean(),
                ]
            )
        *shares, coverage = np.transpose(scores)
        coverage = "" if "Counts" in name else estimate(coverage[~np.isnan(coverage)])
        return name, *map(estimate, shares), coverage

    titles = ["Design", "FDR, total", "FDR, direct", "Edges found", "Coverage"]
    print_table(titles, map(row, RATES))


def knockouts(runs=3):
    """Directed F on simulated kinetics and on DREAM4, beside the marginal test."""

    def row(name, studies):
        scores = []
        for table, truth in studies:
            result = by_label(table)
            found = [marginal_test(table), pairs(result.significant()), pairs(result.edges)]
            found.append(pairs(result.significant().query("direct")))
            precision = len(found[2] & truth) / len(found[2])
            scores.append([*(f_score(edges, truth) for edges in found), precision])
        return name, *np.mean(scores, axis=0).round(2)

    def dream4(number, kinds):
        table = pd.read_csv(DATA / f"dream4_{number}.csv")
        truth = pairs(pd.read_csv(DATA / f"dream4_{number}_edges.csv"))
        return [(table[table["kind"].isin(kinds)].drop(columns="kind"), truth)]

    rows = []
    for name, doses in ("both rows", (0, 0.5)), ("knockouts", (0,)):
        kinds = ["knockouts", "knockdowns"][: len(doses)]
        rows += [row(f"DREAM4 {number}, {name}", dream4(number, kinds)) for number in (1, 2)]
        # Seeds from 100 took no part in the method's development.
        simulated = (kinetic_screen(100 + run, doses=doses) for run in range(runs))
        rows.append(row(f"Kinetics, {name}", simulated))
    titles = ["Data", "Marginal test", "Significant", "Edges", "Direct edges"]
    print_table([*titles, "Precision of edges"], rows)


def yeast_cross():
    table, targets = (pd.read_csv(DATA / f"yeast{part}.csv") for part in ("", "_targets"))
    return table.drop(columns=targets["marker"]), table[targets["marker"]], targets


def shuffled(runs=200):
    """The share of repeats with any q-value under 0.05, on real rows with nothing to find."""
    cells = pd.read_csv(DATA / "perturb_seq.csv").query("target == 'control'")

    def fake_guides(rows, guides, rng, **options):
        labels = np.full(len(cells), "control", dtype=object)
        genes = rng.choice(cells.columns[1:], guides, replace=False)
        labels[: rows * guides] = np.repeat(genes, rows)
        return by_label(cells.assign(target=rng.permutation(labels)), depth=False, **options)

    def permuted(genes, snps, targets, rng, **options):
        snps = snps.iloc[rng.permutation(len(snps))].reset_index(drop=True)
        return total_effects(genes, snps, targets, **options)

    genes, snps = (
        pd.read_csv(DATA / f"geuvadis_{part}.csv") for part in ("expression", "genotypes")
    )
    sizes = (1, 24), (5, 24), (30, 24), (100, 8)
    designs = {f"Perturb-seq, {g} guides of {n}": partial(fake_guides, n, g) for n, g in sizes}
    designs["Yeast"] = partial(permuted, *yeast_cross())
    designs["Geuvadis"] = partial(permuted, genes, snps, {snp: snp[4:] for snp in snps})

    def row(name):
        def share(**options):
            results = (designs[name](stream(run, name), **options) for run in range(runs))
            return np.mean([(result.qvalues < 0.05).any(axis=None) for result in results])

        return name, share(), share(noise="normal") if "Perturb" in name else ""

    print_table(["Rows", "Any q < 0.05", 'With `noise="normal"`'], map(row, designs))


def real():
    """The light tunnel against its known graph, and what three yeast genes move."""
    table = pd.read_csv(DATA / "light_tunnel.csv")
    truth = pairs(pd.read_csv(DATA / "light_tunnel_edges.csv"))
    result = by_label(table, "experiment", "reference")
    found = {
        "Marginal test": marginal_test(table, "experiment", "reference"),
        "Significant": pairs(result.significant()),
        "Edges": pairs(result.edges),
        "Direct": pairs(result.significant().query("direct")),
    }
    rows = [(name, len(edges & truth), sorted(edges - truth)) for name, edges in found.items()]
    print_table(["Light tunnel", "True", "False"], rows)

    result = total_effects(*yeast_cross())
    moved = result.significant().groupby("cause")["effect"].agg(list)
    rows = [
        (
            gene,
            *facts["instruments"],
            round(facts["strength"]),
            len(moved[gene]),
            ", ".join(moved[gene]),
        )
        for gene, facts in result.diagnostics.loc[["AMN1", "HAP1", "GPA1"]].iterrows()
    ]
    print_table(["Gene", "Marker", "F", "Effects", "On"], rows)


if __name__ == "__main__":
    run_parts([tails, rates, knockouts, shuffled, real], __doc__)
