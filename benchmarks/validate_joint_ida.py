"""Simulations for joint-IDA: python -m benchmarks.validate_joint_ida [part] [--runs N]."""

import argparse
import warnings

import numpy as np
import pandas as pd

import jupyter_causal as jc
from tests.engine.effects import oracle

QUIET = {"n_jobs": 1, "progress": False}
PARENTS = {"X1": ["X5"], "X2": ["X3", "X4"]}


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles):
    row(*titles)
    row(*["---"] * len(titles))


def with_error(values, digits=3):
    error = np.std(values, ddof=1) / len(values) ** 0.5
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"


def coverage(runs=2000):
    """Percent of intervals ``effect ± 1.96 stderr`` that hold the truth, in Example 1."""
    header("Errors", "n", "Correlation", "RRC, X1", "RRC, X2", "MCD, X1", "MCD, X2")
    sigma = oracle.population(jc.simulate.joint_ida(graph="example").graph).frame
    deviation = pd.Series(np.diag(sigma) ** 0.5, sigma.index)
    designs = [(errors, n, "pearson") for errors in ("gaussian", "skewed") for n in (200, 1000)]
    designs += [("gaussian", 500, kind) for kind in ("Covariance", "spearman", "kendall")]
    for errors, n, kind in designs:
        ranked = kind in ("spearman", "kendall")
        truth = np.array([0.99, 0.4])
        if ranked:
            truth *= deviation[list(PARENTS)].to_numpy() / deviation["X6"]
        options = {"parents": PARENTS, "correlation": kind if ranked else "pearson", **QUIET}
        hits = []
        for seed in range(runs):
            data = jc.simulate.joint_ida(
                n=n, graph="example", errors=errors, nonparanormal=ranked, seed=seed
            ).data
            data = jc.Covariance(data.cov(), n) if kind == "Covariance" else data
            for method in "rrc", "mcd":
                fit = jc.joint_ida(data, list(PARENTS), "X6", method=method, **options)
                hits.append(abs(fit.joint_effects[0, 0] - truth) <= 1.96 * fit.stderr.to_numpy()[0])
        row(errors, n, kind, *(with_error(100 * h, 1) for h in np.reshape(hits, (runs, 4)).T))


def learned(runs=20):
    """Screens of all pairs with PC's graph, against the true CPDAG and covariance."""
    header(
        "n", "Method", "Error of mean", "Error of min_abs", "Top 20 truly large", "By chance",
        "Exact weights",
    )  # fmt: skip
    for n in 50, 500, 5000:
        scores = {"rrc": [], "mcd": []}
        for seed in range(runs):
            simulated = jc.simulate.joint_ida(100, n, seed=seed)
            dag = simulated.graph
            reach = (oracle.total_effects(oracle.weight_matrix(dag)).abs() > 1e-9).sum()

            def ranking(data, outcome=reach.idxmax(), **options):  # noqa: B008
                screen = jc.effect_screen(data, outcome, size=2, shifts="unit", **options, **QUIET)
                return screen.ranking.set_index(["first", "second"]), screen.exact_weights

            ideal = ranking(oracle.population(dag), graph=dag.to_cpdag())[0]
            truth = ranking(oracle.population(dag), graph=dag)[0]["min_abs"].round(9)
            large = truth > truth.quantile(0.95)
            graph = jc.pc(simulated.data, **QUIET).graph
            for method, found in scores.items():
                table, exact = ranking(simulated.data, graph=graph, method=method)
                errors = (table[["mean", "min_abs"]] - ideal[["mean", "min_abs"]]).abs().mean()
                found.append([*errors, large[table.index[:20]].mean(), large.mean(), exact])
        for method, found in scores.items():
            row(n, method.upper(), *map(with_error, np.array(found, float).T))


def question(dag, seed):
    """Two variables that have children, and as outcomes two descendants and one other."""
    rng = np.random.default_rng(seed)
    causes = rng.choice(sorted({a for a, _ in dag.directed}), 2, replace=False).tolist()
    moved = oracle.total_effects(oracle.weight_matrix(dag)).loc[causes].round(12).any()
    others = [name for name in rng.permutation(dag.nodes).tolist() if name not in causes]
    others.sort(key=lambda name: not moved[name])
    return causes, [*others[:2], others[-1]]


def resampled(runs=80):
    """Percent of 95% ranges that hold the true joint effect, when the graph is learned."""
    header("Search", "Range", "All effects", "Effects that are not 0", "Mean width", "Median width")
    for search in "pc", "score":
        ranges(search, runs)


def ranges(search, runs):
    scores, options = {"_given_graph": [], "": []}, {"search": search, "n_resamples": 40, **QUIET}
    for seed in range(runs):
        simulated = jc.simulate.joint_ida(20, neighbours=3, seed=seed)
        causes, outcomes = question(simulated.graph, seed)
        fit = jc.joint_ida(simulated.data, causes, outcomes, seed=seed, **options)
        total = oracle.total_effects(oracle.weight_matrix(simulated.graph, causes))
        truth = total.loc[causes, list(fit.outcomes)].to_numpy().T.ravel().round(12)
        for suffix, found in scores.items():
            low, high = fit.summary()[[f"lower{suffix}", f"upper{suffix}"]].to_numpy().T
            found.append(((low <= truth) & (truth <= high), truth != 0, high - low))
    for suffix, found in scores.items():
        hits, real, widths = np.array(found).swapaxes(0, 1)
        row(
            search,
            "Given the graph" if suffix else "Resampled",
            with_error(100 * hits.mean(axis=1), 1),
            pooled(100 * (hits * real).sum(axis=1), real.sum(axis=1), 1),
            f"{widths.mean():.2f}",
            f"{np.median(widths):.2f}",
        )


def pooled(sums, counts, digits=3):
    """A ratio of totals over runs, with its error."""
    ratio = np.sum(sums) / np.sum(counts)
    return with_error(ratio + (sums - ratio * np.asarray(counts)) / np.mean(counts), digits)


def main(description, *functions):
    parts = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("--runs", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jc.CausalWarning)
    for name in [arguments.part] if arguments.part else parts:
        print(f"\n{parts[name].__doc__}\n")
        parts[name](*filter(None, [arguments.runs]))


if __name__ == "__main__":
    main(__doc__, coverage, learned, resampled)
