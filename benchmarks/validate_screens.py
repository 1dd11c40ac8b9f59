"""total_effects on counts: depth, the calibration check, groups, and a real screen.

python -m benchmarks.validate_screens [counts | groups | papalexi | few_cells] [--runs N]
"""

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.screens import count_screen, grouped_screen, sceptre
from benchmarks.validate_pc import estimate, print_table, run_parts
from benchmarks.validate_total_effects import DATA, by_label, pairs, total_effects
from jupyter_causal.basics.seeds import stream

COUNTS = {
    "40 genes": {},
    "40 genes, 400 cells a target": {"cells": 400},
    "40 genes, 20 cells a target": {"cells": 20},
    "40 genes, means near 20": {"mean": 20},
    "40 genes, means near 0.1": {"mean": 0.1, "cells": 400},
    "40 genes, strong hidden factors": {"factor": 0.5},
    "12 genes": {"genes": 12, "cells": 200},
    "2,000 genes": {"genes": 2000, "mean": 0.3},
    "40 genes, 3 guides a cell": {"guides": 3, "targets": 20, "cells": 40},
    "300 genes, 8 guides a cell": {"guides": 8, "targets": 50, "cells": 20, "genes": 300},
    "40 genes, each guide a clone": {"clones": 0.2},
}


def rates_of(result, truth):
    """The false share of the findings, and the share of the true effects that are found."""
    found = pairs(result.significant())
    return len(found - truth) / max(len(found), 1), len(found & truth) / len(truth)


def counts(runs=20, purpose="depth", designs=COUNTS):
    """False discovery rates where depth depends on the guide, and how often the check fails."""

    def row(name):
        scores, plain = [], []
        for run in range(runs if "2,000" not in name else max(runs // 4, 2)):
            table, targets, truth = count_screen(stream(run, purpose, name), **COUNTS[name])
            result = total_effects(table, "guide", targets, control="NT*")
            scores.append([*rates_of(result, truth), not result.calibration.passed])
            if run < 2:
                result = total_effects(table, "guide", targets, control="NT*", depth=False)
                plain.append(rates_of(result, truth)[0])
        false, found, failed = np.transpose(scores)
        failures = f"{failed.sum():.0f} of {len(failed)}"
        return name, estimate(false), f"{found.mean():.2f}", failures, f"{np.mean(plain):.2f}"

    titles = ["Design", "FDR", "Effects found", "Check failed", "FDR with `depth=False`"]
    print_table(titles, map(row, designs))


def groups(runs=20, purpose="groups"):
    """Cells in wells, or from donors, with and without `groups`."""

    def row(count, crossed, labels):
        scores = []
        for run in range(runs):
            rng = stream(run, purpose, count, crossed, labels)
            table, truth = grouped_screen(rng, count, crossed, labels=labels)
            result = by_label(table, groups="well")
            null = result.pvalues.iloc[:, :-10].to_numpy()
            scores.append([np.mean(null[~np.isnan(null)] < 0.05), *rates_of(result, truth)])
        size, false, found = np.transpose(scores)
        plain = rates_of(by_label(table.drop(columns="well")), truth)[0]
        design = f"{count} donors with every label" if crossed else f"{count} wells a label"
        return (
            design,
            labels,
            estimate(size),
            estimate(false),
            f"{found.mean():.2f}",
            f"{plain:.2f}",
        )

    designs = [(3, False, 1), (3, False, 5), (2, False, 5), (1, False, 20), (3, True, 1)]
    titles = ["Design", "Targets", "Size at 0.05", "FDR", "Effects found", "FDR without (one run)"]
    print_table(titles, (row(*design) for design in [*designs, (6, True, 5)]))


def papalexi():
    """The whole screen from its raw counts, with default options."""
    cells = pd.read_parquet(DATA / "papalexi.parquet")

    def row(name, table, **options):
        result = total_effects(table, "guide", "target", control="non-targeting", **options)
        check, uncertain = result.calibration, result.edges["uncertain"].sum()
        found = len(result.significant()), len(result.edges) - uncertain, uncertain
        return name, *found, f"{check.inflation:.2f}", f"{check.false_hits} of {check.n_tests:,}"

    rows = [
        row("Defaults", cells),
        row('`covariates="rep"`', cells, covariates="rep"),
        row("Without the column `n_umis`", cells.drop(columns="n_umis")),
    ]
    print_table(["Call", "Effects", "Direct", "Uncertain", "Inflation", "False hits"], rows)


def pvalues_by_method(cells, peer=False):
    """Of every target on every other gene, by each method."""
    genes, rows = cells.iloc[:, 6:], cells.groupby("target").indices
    control = rows.pop("non-targeting")
    ours = (
        total_effects(cells, "target", "labels", control="non-targeting").pvalues.stack().dropna()
    )
    shares = genes.div(cells["n_umis"], axis=0).to_numpy()
    ranks = {
        target: pd.Series(stats.mannwhitneyu(shares[own], shares[control]).pvalue, genes.columns)
        for target, own in rows.items()
    }
    found = {"total_effects": ours, "Wilcoxon": pd.concat(ranks)[ours.index]}
    if peer:
        guides = {k: control[v] for k, v in cells.iloc[control].groupby("guide").indices.items()}
        found["pysceptre"] = sceptre(genes, np.log(cells["n_umis"]), rows, guides, list(ours.index))
    return found


def small_screens(cells, rng):
    """The screen at 50 cells a target, and one in which control cells take the targets' places."""
    shuffled = cells.iloc[rng.permutation(len(cells))]
    untreated = shuffled["target"] == "non-targeting"
    control = shuffled[untreated]
    fake = [f"fake {row // 50}" if row < 750 else "non-targeting" for row in range(len(control))]
    few = pd.concat([shuffled[~untreated].groupby("target").head(50), control])
    return few, control.assign(target=fake)


def few_cells(runs=5, purpose="few cells"):
    """Hits at 50 cells a target, and false hits where control cells take the targets' places."""
    cells = pd.read_parquet(DATA / "papalexi.parquet")
    hits = {}
    whole = pairs(total_effects(cells, "guide", "target", control="non-targeting").significant())
    for run in range(runs):
        tables = small_screens(cells, stream(run, purpose))
        for part, table in zip(("real", "fake"), tables, strict=True):
            for method, pvalues in pvalues_by_method(table).items():
                significant = stats.false_discovery_control(pvalues.fillna(1)) <= 0.05
                found = set(pvalues.index[significant])
                tail = (pvalues < 0.001).mean() / 0.001
                measures = (
                    [len(found), len(found & whole)] if part == "real" else [len(found), tail]
                )
                hits.setdefault(method, {}).setdefault(part, []).append(measures)
    rows = [
        (method, *np.hstack([np.mean(part, axis=0) for part in both.values()]).round(1))
        for method, both in hits.items()
    ]
    titles = ["Method", "Hits", "Of them, hits in all cells", "False hits", "Null p < 0.001, times"]
    print_table(titles, rows)


if __name__ == "__main__":
    run_parts([counts, groups, papalexi, few_cells], __doc__)
