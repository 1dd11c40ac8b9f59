"""`total_effects` on relatives and on several SNPs: python -m benchmarks.validate_relatives PART.

The parts are relatives, note, snps, mice and yeast. A number after the part sets the runs,
and the names of designs may follow it.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import jupyter_causal as jc
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.instruments.relatedness import relatedness
from jupyter_causal.tables.roles.assignment import assign_roles

DATA = Path(__file__).parents[2] / "shared" / "data"
ALONE = {"n_jobs": 1, "progress": False}
RELATED = {
    "populations": {"populations": 3},
    "families": {"sibship": 25, "shared_environment": 0.8},
    "polygenic": {"sibship": 10, "populations": 3, "polygenic": 0.7},
}
UNRELATED = {"unrelated": {}, "linked blocks": {"block": 10}, "100 rows": {"n": 100}}
FIRST_SEED = 1000


def targets_of(truth):
    return truth.interventions.abs().idxmax(axis=1).to_dict()


def scores(result, truth):
    """The false share of the significant effects, the size at 0.05 and the power."""
    direct = pd.DataFrame(0.0, truth.graph.nodes, truth.graph.nodes)
    for pair, weight in truth.graph.weights.items():
        direct.loc[pair] = weight
    total = pd.DataFrame(np.linalg.inv(np.eye(len(direct)) - direct), direct.index, direct.index)
    table = result.to_frame().dropna(subset="pvalue")
    real = np.abs(total.stack()[list(zip(table["cause"], table["effect"], strict=True))]) > 1e-9
    real, found = real.to_numpy(), table["significant"].to_numpy()
    false_share = (found & ~real).sum() / max(found.sum(), 1)
    return false_share, (table["pvalue"][~real] < 0.05).mean(), found[real].mean()


def relatives(runs=200, *names):
    print("design | given | false share | size | power")
    for name in names or RELATED:
        design, found = RELATED[name], {}
        for seed in range(FIRST_SEED, FIRST_SEED + runs):
            truth = jc.simulate.genetics(**design, seed=seed)
            data = truth.data.loc[:, truth.data.nunique() > 1]
            targets = {snp: gene for snp, gene in targets_of(truth).items() if snp in data}
            given = {"kinship": {"kinship": jc.kinship(truth.markers, **ALONE)}}
            if name == "families":
                data = data.assign(family=truth.families)
                given["groups"] = {"groups": "family"}
            if seed < FIRST_SEED + runs // 4:
                given |= {"nothing": {}, "30 instruments": {"kinship": "instruments"}}
            for label, options in given.items():
                result = jc.total_effects(data, "snp*", targets, variables="G*", **options, **ALONE)
                found.setdefault(label, []).append(scores(result, truth))
        for label, rows in found.items():
            print(name, label, len(rows), np.mean(rows, axis=0).round(3), sep=" | ", flush=True)


def note(runs=200):
    for name, design in (RELATED | UNRELATED).items():
        seeds = range(FIRST_SEED, FIRST_SEED + runs)
        tables = (jc.simulate.genetics(**design, seed=seed).data for seed in seeds)
        roles = (assign_roles(table, "snp*", None, None, "error", Notes()) for table in tables)
        print(name, np.mean([bool(relatedness(each)) for each in roles]), sep=" | ", flush=True)


def many_snps(rng, count, strength, effect, n=1000, outcomes=1, sibship=1):
    """One exposure, whose SNPs have this mean F statistic, and strongly confounded outcomes."""
    truth = jc.simulate.genetics(count, n, sibship=sibship, seed=int(rng.integers(2**31)))
    snps, hidden = truth.data.filter(like="snp"), rng.normal(size=n)
    score = ((snps - snps.mean()) / snps.std()).sum(axis=1).to_numpy()
    exposure = score * np.sqrt((strength - 1) / n) + 0.8 * hidden + 0.6 * rng.normal(size=n)
    noise = rng.normal(size=(n, outcomes))
    if sibship > 1:
        noise += rng.normal(size=(n, outcomes))[truth.families]
        snps = snps.assign(family=truth.families)
    table = pd.DataFrame(np.outer(exposure, effect) - hidden[:, None] + 0.5 * noise).add_prefix("y")
    return pd.concat([table, snps], axis=1).assign(exposure=exposure)


def snps(runs=200):
    """Each table has one outcome that the exposure moves by 0.3, and ten that it does not."""
    print("SNPs | mean F | sibship | size | power | median estimate | coverage")
    for count, strength, sibship in (40, 1, 1), (40, 2, 1), (40, 9, 1), (3, 3, 1), (20, 9, 10):
        rng, rows = np.random.default_rng([count, strength]), []
        for _ in range(runs):
            table = many_snps(rng, count, strength, np.r_[0.3, np.zeros(10)], 1000, 11, sibship)
            targets = dict.fromkeys(table.filter(like="snp"), "exposure")
            groups = "family" if sibship > 1 else None
            result = jc.total_effects(table, "snp*", targets, groups=groups, **ALONE)
            found = result.pvalues.loc["exposure"].drop("exposure") < 0.05
            estimate, stderr = (m.loc["exposure", "y0"] for m in (result.effects, result.stderr))
            rows.append((found[1:].mean(), found["y0"], estimate, abs(estimate - 0.3) < 2 * stderr))
        size, power, estimate, covered = np.transpose(rows)
        figures = size.mean(), power.mean(), np.nanmedian(estimate), covered.mean()
        print(count, strength, sibship, *np.round(figures, 3), sep=" | ", flush=True)


def albinism_pvalues(folder, step=1, **options):
    """The SNPs off chromosome 7, each stated to act on a target that was not measured."""
    traits = pd.read_csv(folder / "mice_traits.csv", index_col=0)[["albino", "BMI"]]
    genotypes = jc.read_table(folder / "mice_genotypes.parquet")
    places = pd.read_csv(folder / "mice_map.csv", dtype=str)
    null = [snp for snp in places["snp_id"][places["chr"] != "7"] if snp in genotypes][::step]
    result = jc.total_effects(traits, genotypes, {snp: f"at {snp}" for snp in null}, **options)
    return result.pvalues["albino"], result.locus_pvalues["albino"]


def mice():
    for kinship in None, "instruments":
        given, alone = albinism_pvalues(DATA, 1 if kinship else 5, kinship=kinship, progress=False)
        print(
            kinship, len(alone), *(round((p < 0.05).mean(), 3) for p in (given, alone)), sep=" | "
        )


def yeast():
    targets = DATA / "yeast_genome_targets.csv"
    markers = sorted(set(pd.read_csv(targets)["marker"]))
    table = jc.read_table(DATA / "yeast_genome.csv.gz")
    genes = table.columns[~table.columns.str.fullmatch(r"m\d+")]
    result = jc.total_effects(table, markers, targets, variables=genes, progress=False)
    loci = result.loci.to_frame()
    own = loci[loci["candidate"] == "HAP1"]
    print(f"effects of genes {len(result.significant())}, of their loci {len(loci)}")
    print(f"HAP1's locus moves {len(own)}, and HAP1 ranks first for {(own['rank'] == 1).sum()}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", jc.CausalWarning)
    globals()[sys.argv[1]](*map(int, sys.argv[2:3]), *sys.argv[3:])
