"""Time series and panels: python -m benchmarks.validate_series [part] [--runs N]."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import jupyter_causal as jc
from benchmarks.validate_joint_ida import QUIET, header, main, row
from tests.engine.lagged.designs import market, supported

DATA = Path(__file__).parents[2] / "shared" / "data"
# Development used the seeds below this one.
FIRST_SEED = 1000
DESIGNS = {
    "Ordinary": ({}, {}),
    "t(3) errors": ({"errors": "t3"}, {}),
    "A season of 12 steps": ({"seasons": 12}, {"seasons": 12}),
    "A tenth of the rows missing": ({"gaps": 0.1}, {}),
    "200 firms by 10 years": ({"n": 10, "groups": 200}, {"groups": "group"}),
    "The same with one lag": ({"n": 10, "groups": 200, "lags": 1}, {"groups": "group", "lags": 1}),
}


def seeds(runs):
    return range(FIRST_SEED, FIRST_SEED + runs)


def links(graph):
    """Lagged edges with their lag, and edges within a step whatever their direction."""
    return {*graph.lagged, *map(frozenset, graph.directed + graph.undirected)}


def between_series(edges):
    return {edge for edge in edges if isinstance(edge, tuple) and edge[0] != edge[1]}


def pcmci_plus(data, lags, groups=None, seasons=None):
    """At level 0.01, net of any season. andrey-core's is fast, but takes no gaps or groups."""
    import andrey

    values, time = data.drop(columns="time", errors="ignore"), data.get("time", data.index)
    if groups or np.ptp(time) >= len(data):
        return tigramite(data, lags, groups)
    values = values - values.groupby(time % (seasons or 1)).transform("mean")
    pvalues = andrey.pcmciplus(values.to_numpy(), tau_max=lags).metadata["p_values"]
    return named(np.moveaxis(pvalues, 0, -1) <= 0.01, list(values))


def tigramite(data, lags, groups=None):
    """Its PCMCI+, told of the gaps, or given each group as a series net of its mean."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    values, time = data.drop(columns=["time", "group"], errors="ignore"), data["time"]
    if groups:
        parts = [(part - part.mean()).to_numpy() for _, part in values.groupby(data[groups])]
        frame = DataFrame(dict(enumerate(parts)), analysis_mode="multiple")
    else:
        whole = values.set_axis(time).reindex(range(time.min(), time.max() + 1))
        flag = 999.0 if len(whole) > len(values) else None
        frame = DataFrame(whole.fillna(999.0).to_numpy(), missing_flag=flag)
    marks = PCMCI(frame, ParCorr()).run_pcmciplus(tau_max=lags, pc_alpha=0.01)["graph"]
    return named(marks != "", list(values))


def named(marks, names):
    return {
        (names[a], names[b], int(lag)) if lag else frozenset((names[a], names[b]))
        for a, b, lag in np.argwhere(marks)
    }


def scores(pairs):
    """Precision and recall over pairs of found and true edges."""
    hits, found, true = np.sum([(len(a & b), len(a), len(b)) for a, b in pairs], axis=0)
    return f"{hits / max(found, 1):.3f}, {hits / true:.3f}"


def f_score(found, true):
    return 2 * len(found & true) / (len(found) + len(true))


def fitted(method, design, options, runs):
    """The tables, the precision and recall, and the percent with a false supported edge."""
    truths = [jc.simulate.series(seed=seed, **design) for seed in seeds(runs)]
    pairs = [
        (method(truth.data, time="time", **{"lags": 2} | options, **QUIET), links(truth.graph))
        for truth in truths
    ]
    false = np.mean([bool(supported(fit) - true) for fit, true in pairs])
    return truths, scores((links(fit.graph), true) for fit, true in pairs), f"{100 * false:.1f}"


def recovery(runs=200):
    """The score search beside PCMCI+, which has only the first tables where it is slow."""
    header("Design", "Precision, recall", "False supported", "PCMCI+", "Its runs")
    for name, (design, options) in DESIGNS.items():
        truths, *cells = fitted(jc.score_search, design, options, runs)
        truths = truths[: 30 if {"groups", "gaps"} & set(design) else runs]
        theirs = scores(
            (pcmci_plus(t.data, **{"lags": 2} | options), links(t.graph)) for t in truths
        )
        row(name, *cells, theirs, len(truths))


def constraints(runs=200):
    """PC on the same tables."""
    header("Design", "Precision, recall", "False supported")
    for name, (design, options) in DESIGNS.items():
        row(name, *fitted(jc.pc, design, options, runs)[1:])


def walks(runs=200):
    """Percent of tables of 10 independent random walks with an edge between two of them."""
    header("Lags", "Any lagged edge", "A significant one", "Unit roots noted")
    for lags in 2, "auto":
        counts = np.zeros(3)
        for seed in seeds(runs):
            table = np.random.default_rng(seed).normal(size=(300, 10)).cumsum(axis=0)
            fit = jc.score_search(table, lags=lags, **QUIET)
            across = fit.to_frame().query("lag > 0 and cause != effect")
            noted = any(note.code == "unit-root" for note in fit.notes)
            counts += len(across) > 0, (across["adjusted_pvalue"] <= 0.05).any(), noted
        row(lags, *(f"{100 * count / runs:.1f}" for count in counts))


def checks(runs=50):
    """Percent of tables that reject the true graph, give the right lags, or have a note."""
    header("Design", "Rejected at 0.05", "Lags right", "Notes with no options but time and groups")
    for name, (design, options) in DESIGNS.items():
        rejected, right, noted = 0, 0, Counter()
        for seed in seeds(runs):
            truth = jc.simulate.series(seed=seed, **design)
            shared = {"time": "time", **options, **QUIET}
            check = jc.check_graph(truth.data, truth.graph, **shared | {"lags": "auto"})
            chosen = next(note for note in check.notes if note.code == "lags-chosen")
            rejected += check.rejected
            right += f"chose {truth.graph.max_lag} lag" in chosen.summary
            if "seasons" in options:
                check = jc.check_graph(truth.data, truth.graph, time="time", **QUIET)
            noted.update(note.code for note in check.notes if note.level != "info")
        notes = ", ".join(f"{code} {100 * count / runs:.0f}" for code, count in noted.most_common())
        row(name, f"{100 * rejected / runs:.0f}", f"{100 * right / runs:.0f}", notes or "none")


def drivers(runs=3):
    """Mean F score of the lagged edges among 25 series of 4,000 steps, with 3 hidden factors."""
    header("Design", "All edges", "Supported", "Their precision and recall", "pc, supported")
    for name, design in {
        "20 edges; half of the series feel the factors at random lags": {},
        "40 edges, with lags of 1 to 3": {"edges": 40, "longest": 3},
        "All feel the factors at once": {"delayed": 0},
    }.items():
        found, tested = [], []
        for data, true in (market(seed, **design) for seed in seeds(runs)):
            fit = jc.score_search(data, lags=3, **QUIET)
            tested.append(f_score(between_series(supported(jc.pc(data, lags=3, **QUIET))), true))
            found.append((between_series(fit.graph.lagged), between_series(supported(fit)), true))
        means = np.mean([(f_score(a, true), f_score(b, true)) for a, b, true in found], axis=0)
        row(
            name,
            *(f"{mean:.2f}" for mean in means),
            scores(each[1:] for each in found),
            f"{np.mean(tested):.2f}",
        )


def portfolios(runs=None):
    """Kleinberg's simulated returns: the lagged edges between series, each with its lag."""
    data = pd.read_csv(DATA / "portfolios.csv.gz")
    true = set(pd.read_csv(DATA / "portfolios_edges.csv").itertuples(index=False, name=None))
    search, tests = (method(data, lags=3, **QUIET) for method in (jc.score_search, jc.pc))
    header("Method", "Edges", "Precision and recall", "F")
    for name, edges in {
        "score_search, all edges": lambda: search.graph.lagged,
        "score_search, supported": lambda: supported(search),
        "pc, all edges": lambda: tests.graph.lagged,
        "pc, supported": lambda: supported(tests),
        "PCMCI+": lambda: pcmci_plus(data, 3),
    }.items():
        found, wanted = between_series(edges()), between_series(true)
        row(name, len(found), scores([(found, wanted)]), f"{f_score(found, wanted):.2f}")


def chickenpox(runs=None):
    """Pairs of counties that each method joins, and how many of them share a border."""
    data = pd.read_csv(DATA / "chickenpox.csv")
    borders = set(map(frozenset, pd.read_csv(DATA / "chickenpox_borders.csv").to_numpy()))
    borders = {pair for pair in borders if len(pair) == 2}
    options = {"transform": "log1p", **QUIET}
    fit = jc.score_search(data, lags="auto", seasons=52, **options)
    logs, lags = np.log1p(data), fit.options["lags"]
    net = logs - logs.groupby(logs.index % 52).transform("mean")
    sizes = net.corr().where(np.tri(20, k=-1, dtype=bool)).stack().dropna()
    header("Method", "Pairs", "With a border", "Percent")
    for name, edges in {
        "Every pair": sizes.index,
        "The most correlated pairs, net of the week": sizes.nlargest(len(borders)).index,
        "score_search on the rows": links(jc.score_search(data, **options).graph),
        f"score_search with {lags} lags and the season": links(fit.graph),
        "Its edges within a week": fit.graph.directed + fit.graph.undirected,
        "Its supported lagged edges": supported(fit),
        "PCMCI+, net of the week": pcmci_plus(logs, lags, seasons=52),
    }.items():
        pairs = {pair for edge in edges if len(pair := frozenset([*edge][:2])) == 2}
        row(
            name,
            len(pairs),
            len(pairs & borders),
            f"{100 * len(pairs & borders) / max(len(pairs), 1):.0f}",
        )


if __name__ == "__main__":
    main(__doc__, recovery, constraints, walks, checks, drivers, portfolios, chickenpox)
