"""Our methods beside other programs and plain baselines, on every real data set.

python -m benchmarks.peers [NAME ...]

Every method has its defaults. This needs the `bench` and `test` extras, and ../shared/data.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import jupyter_causal as jc
from benchmarks import validate_screens, validate_series
from benchmarks.validate_orderings import industry_returns
from benchmarks.validate_pc import QUIET
from benchmarks.validate_relatives import albinism_pvalues
from benchmarks.validate_total_effects import (
    DATA,
    by_label,
    f_score,
    marginal_test,
    pairs,
    yeast_cross,
)
from jupyter_causal.basics.seeds import stream
from tests.engine.lagged.designs import supported


def searches(table):
    """Each search's arrows and undirected edges."""
    import andrey

    for method in jc.score_search, jc.pc:
        graph = method(table, **QUIET).graph
        yield f"`{method.__name__}`", set(graph.directed), graph.undirected
    names, values = np.array(table.columns), stats.zscore(table.to_numpy(float))
    for name, found in ("BOSS", andrey.boss(values, seed=0)), ("GES", andrey.ges(values)):
        # At [a, b] is the mark at a's end of their edge: 1 for a tail, 2 for an arrowhead.
        marks = found.structure.to_numpy()
        arrows, lines = (marks == 1) & (marks.T == 2), np.triu((marks == 1) & (marks.T == 1))
        edges = (list(map(tuple, names[np.argwhere(each)].tolist())) for each in (arrows, lines))
        yield f"{name} (andrey-core)", set(next(edges)), next(edges)


def right_and_wrong(found, true):
    return f"{len(found & true)}, {len(found - true)}"


def sachs():
    """Sachs, 7,466 logged cells: structural Hamming distance to the consensus (lower is better)"""
    cells = jc.datasets.sachs(log=True)
    for name, arrows, lines in searches(cells.data):
        yield name, jc.CausalGraph(cells.graph.nodes, arrows, lines).compare(cells.graph).shd
    yield "The empty graph", len(cells.graph.directed)


def tunnel_observed():
    """Light tunnel, reference rows: true and false arrows, of 39 edges"""
    table = pd.read_csv(DATA / "light_tunnel.csv").query("experiment == 'reference'")
    true = pairs(pd.read_csv(DATA / "light_tunnel_edges.csv"))
    for name, arrows, _ in searches(table.drop(columns="experiment")):
        yield name, right_and_wrong(arrows, true)


def tunnel():
    """Light tunnel, nine experiments: true and false arrows, of 21 edges"""
    table = pd.read_csv(DATA / "light_tunnel.csv")
    true = pairs(pd.read_csv(DATA / "light_tunnel_edges.csv"))
    fit = jc.peel(table, "experiment", control="reference", **QUIET)
    yield "`peel`, not told the targets", right_and_wrong(set(fit.graph.directed), true)
    effects = by_label(table, "experiment", "reference")
    yield "`total_effects`", right_and_wrong(pairs(effects.edges), true)
    yield "t tests", right_and_wrong(marginal_test(table, "experiment", "reference"), true)


def auto_mpg():
    """Auto MPG: arrows with and against the known tiers"""
    table = jc.read_table(DATA / "tetrad/auto-mpg.data.mixed.max.3.categories.txt")
    first = dict.fromkeys(["modelyear", "origin", "weight"], 1)
    tier = first | {"cylinders": 2, "displacement": 3, "horsepower": 4, "acceleration": 5, "mpg": 5}
    for name, arrows, _ in searches(table.astype(float)):
        steps = np.array([tier[b] - tier[a] for a, b in arrows])
        yield name, f"{(steps > 0).sum()}, {(steps < 0).sum()}"


def dream4():
    """DREAM4 networks 1 and 2 (simulated): F-score of the arrows"""
    scores = {}
    for number in 1, 2:
        table = pd.read_csv(DATA / f"dream4_{number}.csv").drop(columns="kind")
        true = pairs(pd.read_csv(DATA / f"dream4_{number}_edges.csv"))
        for name, found in {
            "`total_effects`": pairs(by_label(table).edges),
            "`peel`": set(jc.peel(table, "target", targets="labels", **QUIET).graph.directed),
            "t tests": marginal_test(table),
        }.items():
            scores.setdefault(name, []).append(f"{f_score(found, true):.2f}")
    return ((name, ", ".join(both)) for name, both in scores.items())


def papalexi():
    """Papalexi, 50 cells a target: hits, and false hits where control cells stand in for them"""
    cells = pd.read_parquet(DATA / "papalexi.parquet")
    real, fake = validate_screens.small_screens(cells, stream(0, "few cells"))
    found = [validate_screens.pvalues_by_method(table, peer=True) for table in (real, fake)]
    for name in found[0]:
        adjusted = (stats.false_discovery_control(each[name].fillna(1)) for each in found)
        hits = [(values <= 0.05).sum() for values in adjusted]
        yield name.replace("total_effects", "`total_effects`"), f"{hits[0]}, {hits[1]}"


def perturb_seq():
    """Dixit, control cells as 24 guides of 30: percent of 40 shuffles with a false hit"""
    cells = pd.read_csv(DATA / "perturb_seq.csv").query("target == 'control'")
    labels = np.full(len(cells), "control", object)
    labels[: 24 * 30] = np.repeat(cells.columns[1:], 30)
    tables = [cells.assign(target=stream(run, "peers").permutation(labels)) for run in range(40)]
    ours = [len(by_label(table).significant()) > 0 for table in tables]
    theirs = [len(marginal_test(table, control="control")) > 0 for table in tables]
    yield "`total_effects`", f"{100 * np.mean(ours):.0f}"
    yield "t tests", f"{100 * np.mean(theirs):.0f}"


def mice():
    """Mice: percent of SNPs off chromosome 7 with p < 0.05 for albinism (5 is right)"""
    from glimix_core.lmm import LMM
    from numpy_sugar.linalg import economic_qs

    ours = albinism_pvalues(DATA, kinship="instruments", **QUIET)[1]
    albino = pd.read_csv(DATA / "mice_traits.csv", index_col=0)["albino"].to_numpy(float)
    genotypes = jc.read_table(DATA / "mice_genotypes.parquet")
    null = genotypes[ours.index.str.removeprefix("at ")].to_numpy(float)
    model = LMM(albino, np.ones((len(albino), 1)), economic_qs(jc.kinship(genotypes).to_numpy()))
    model.fit(verbose=False)
    scanner = model.get_fast_scanner()
    ratios = 2 * (scanner.fast_scan(null, verbose=False)["lml"] - scanner.null_lml())
    for name, pvalues in {
        "`total_effects` with kinship": ours,
        "glimix-core": stats.chi2.sf(ratios, 1),
        "t tests": stats.pearsonr(null, albino[:, None], axis=0).pvalue,
    }.items():
        yield name, f"{100 * np.mean(pvalues < 0.05):.1f}"


def geuvadis():
    """Geuvadis: genes, of 300, that are matched with their own cis-eQTL"""
    genes, snps = (pd.read_csv(DATA / f"geuvadis_{x}.csv") for x in ("expression", "genotypes"))
    found = jc.peel(genes, snps, **QUIET).diagnostics["instruments"]
    yield "`peel`", sum(f"snp_{gene}" in own for gene, own in found.items())
    closest = np.abs(stats.zscore(genes.to_numpy()).T @ stats.zscore(snps.to_numpy())).argmax(
        axis=1
    )
    yield "The most correlated SNP", (snps.columns[closest] == "snp_" + genes.columns).sum()


def yeast():
    """Yeast: effects credited to a gene, and effects of its locus (no truth is known)"""
    genes, markers, targets = yeast_cross()
    result = jc.total_effects(genes, markers, targets, **QUIET)
    yield "`total_effects`", f"{len(result.significant())}, {len(result.loci.to_frame())}"
    tests = stats.pearsonr(markers.to_numpy()[:, :, None], genes.to_numpy()[:, None], axis=0).pvalue
    others = tests[targets.drop(columns="marker").to_numpy() != genes.columns.to_numpy()]
    yield "t tests", f"none, {(stats.false_discovery_control(others) <= 0.05).sum()}"


def industries():
    """Industry returns: orderings of the 12 that are reported (no truth is known)"""
    import andrey

    returns = industry_returns()
    found = jc.ordering_set(returns, **QUIET)
    order = returns.columns[list(andrey.direct_lingam(returns.to_numpy()).ordering)].tolist()
    yield "`ordering_set`", f"{found.size:,}"
    yield (
        "DirectLiNGAM (andrey-core)",
        f"1, which is {'in' if order in found else 'outside'} our set",
    )


def chickenpox():
    """Chickenpox: joined counties that do and do not touch; 22% of all pairs touch"""
    cases = pd.read_csv(DATA / "chickenpox.csv")
    borders = set(map(frozenset, pd.read_csv(DATA / "chickenpox_borders.csv").to_numpy()))
    fit = jc.score_search(cases, lags="auto", seasons=52, transform="log1p", **QUIET)
    theirs = validate_series.pcmci_plus(np.log1p(cases), fit.options["lags"], seasons=52)
    for name, edges in ("`score_search`", validate_series.links(fit.graph)), ("PCMCI+", theirs):
        joined = {pair for edge in edges if len(pair := frozenset([*edge][:2])) == 2}
        yield name, right_and_wrong(joined, borders)


def portfolios():
    """Portfolios (simulated, with hidden factors): F-score of the lagged edges"""
    returns, between = pd.read_csv(DATA / "portfolios.csv.gz"), validate_series.between_series
    true = set(pd.read_csv(DATA / "portfolios_edges.csv").itertuples(index=False, name=None))
    for name, edges in {
        "`pc`, supported": lambda: supported(jc.pc(returns, lags=3, **QUIET)),
        "`score_search`, supported": lambda: supported(jc.score_search(returns, lags=3, **QUIET)),
        "PCMCI+": lambda: validate_series.pcmci_plus(returns, 3),
    }.items():
        yield name, f"{f_score(between(edges()), between(true)):.2f}"


PARTS = [sachs, tunnel_observed, auto_mpg, industries, tunnel, dream4, papalexi, perturb_seq]
PARTS += [mice, geuvadis, yeast, chickenpox, portfolios]

if __name__ == "__main__":
    warnings.simplefilter("ignore", jc.CausalWarning)
    print("| Data and measure | Method | Result |\n|---|---|---|")
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            for at, (method, result) in enumerate(part()):
                print(f"| {part.__doc__ * (not at)} | {method} | {result} |", flush=True)
