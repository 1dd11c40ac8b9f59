"""A test and a grade for each lagged edge.

The edge x[t-l] -> y is tested given y's other direct causes and the whole past of both series, as
in the momentary conditional independence test (Runge et al., Science Advances 2019). With a
second lag of x in the regression, the tested coefficient is that of a difference of x, so its t
statistic is normal even under a unit root (Sims, Stock and Watson, Econometrica 1990). The search
chose the edge, so Holm's adjustment counts every lagged edge that it could have chosen.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, stdtr

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.notes import Notes, quiet
from jupyter_causal.engine.lagged.drivers import explained_by_drivers
from jupyter_causal.engine.lagged.window import past_of, window, window_order
from jupyter_causal.engine.runtime import Job, checkpoint
from jupyter_causal.engine.sample.linear import LinearSample, linear_sample
from jupyter_causal.engine.sample.rows import Sample
from jupyter_causal.engine.sample.short_panel import Bootstrap
from jupyter_causal.engine.statistics.correlation import EXACTLY
from jupyter_causal.engine.statistics.multiplicity import adjusted
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.graphs.parts import lagged_name
from jupyter_causal.tables.convert.matrices import Array

LEVEL = 0.05
Question = tuple[str, str, tuple[str, ...]]
"""A past node, its effect, and the nodes given."""
Tester = Callable[[Question], tuple[float, float]]
"""It gives the statistic and the p-value, NaN if it has no answer."""


class Row(NamedTuple):
    cause: str
    effect: str
    lag: int
    given: tuple[str, ...]
    statistic: float
    pvalue: float


def lagged_evidence(
    graph: CausalGraph,
    sample: Sample,
    notes: Notes,
    job: Job,
    *,
    linear: LinearSample | None = None,
    tester: Tester | None = None,
    other_parents: Mapping[str, set[str]] | None = None,
) -> pd.DataFrame:
    """The columns of `Row`, `adjusted_pvalue` and `evidence`, for each of ``graph.lagged``.

    The test is the `tester`, or else a t test. Only with the `linear` sample can an edge be graded
    as confounded. With `other_parents`, each series' direct causes by another search, the test is
    repeated given those and the larger p-value is kept, which is valid if either search is right.
    """
    lags, (parents, order) = sample.lags, _one_dag(graph, sample)
    if tester is None:
        assert linear is not None
        tested, lags = _with_two_lags(sample, linear, job)
        past = past_of(sample.variables, lags)
        tester = _LinearTest(
            tested, Bootstrap.of(tested.correction, past, tested.correlation, notes)
        )
    rows = []
    for cause, effect, lag in graph.lagged:
        checkpoint()
        node = lagged_name(cause, lag)
        own = {lagged_name(name, k) for name in (cause, effect) for k in range(1, lags + 1)}
        choices = (causes[effect] for causes in (parents, other_parents) if causes)
        sets = dict.fromkeys(tuple(sorted((causes | own) - {node})) for causes in choices)
        tests = [Row(cause, effect, lag, given, *tester((node, effect, given))) for given in sets]
        rows.append(max(tests, key=lambda test: test.pvalue))
    table = pd.DataFrame(rows, columns=Row._fields)
    table = table.astype({"lag": int, "statistic": float, "pvalue": float})
    holm = adjusted(table["pvalue"].to_numpy(), len(sample.past) * len(sample.variables), "holm")
    explained = explained_by_drivers(parents, order, sample.past, linear) if linear else set()
    edges = [(lagged_name(cause, lag), effect) for cause, effect, lag in graph.lagged]
    doubted = np.array([edge in explained for edge in edges], bool) & (holm <= LEVEL)
    grades = ["untested", "not significant", "confounded"]
    evidence = np.select([np.isnan(holm), holm > LEVEL, doubted], grades, "supported")
    if count := int(doubted.sum()):
        named = listed((" → ".join(edges[at]) for at in np.flatnonzero(doubted)), 4)
        notes.caution(
            "hidden-driver",
            f"A hidden common driver could explain {counted(count, 'lagged edge')}.",
            f"Hidden drivers of many series fit better than this graph, and could explain {named}: "
            "a series that feels a driver earlier predicts one that feels it later. Those edges "
            "are graded as confounded, and the edges within a step are in doubt too. Some "
            "supported edges may be false as well. If a driver was measured, add it as a series.",
            columns=sorted({*table["cause"][doubted], *table["effect"][doubted]}),
        )
    return table.assign(adjusted_pvalue=holm, evidence=evidence.tolist())


def with_evidence(edges: pd.DataFrame, evidence: pd.DataFrame) -> pd.DataFrame:
    """A table of all edges, with the columns of `evidence` in its lagged rows."""
    keys = ["cause", "effect", "lag"]
    place = {tuple(key): at for at, key in enumerate(evidence[keys].to_numpy())}
    rows = [place.get(tuple(key)) for key in edges[keys].to_numpy()]
    columns = {}
    for name in evidence.columns.drop(keys):
        new, blank = evidence[name].tolist(), "untested" if name == "evidence" else np.nan
        old = edges[name].tolist() if name in edges else [blank] * len(edges)
        values = [own if at is None else new[at] for own, at in zip(old, rows, strict=True)]
        columns[name] = pd.Series(values, edges.index, evidence[name].dtype if new else None)
    return edges.assign(**columns)


def _one_dag(graph: CausalGraph, sample: Sample) -> tuple[dict[str, set[str]], list[str]]:
    """Each series' direct causes in one DAG of the graph's class, and the series in its order."""
    whole = window(graph, sample.past)
    rank = {node: at for at, node in enumerate(window_order(whole, sample.past))}
    parents = defaultdict(set)
    for a, b in whole.directed + [sorted(line, key=rank.__getitem__) for line in whole.undirected]:
        parents[b].add(a)
    return parents, sorted(graph.nodes, key=rank.__getitem__)


def _with_two_lags(sample: Sample, linear: LinearSample, job: Job) -> tuple[LinearSample, int]:
    if sample.lags > 1:
        return linear, sample.lags
    try:
        with quiet():
            return linear_sample(sample.with_lags(2), Notes(), job), 2
    except InputError:  # The series are too short for a second lag, or it is collinear.
        return linear, 1


class _LinearTest:
    """The t test with the larger of the usual and the heteroscedasticity-robust standard error.

    In a short panel the bootstrap's counts too. With a category at either end it is Wilks' test, in
    Bartlett's chi-squared approximation.
    """

    def __init__(self, sample: LinearSample, bootstrap: Bootstrap | None) -> None:
        self._sample, self._bootstrap = sample, bootstrap
        ends = np.cumsum(sample.sizes)
        self._columns = dict(
            zip(sample.names, map(np.arange, ends - sample.sizes, ends), strict=True)
        )
        assert sample.scores is not None
        self._scores = np.ascontiguousarray(sample.scores)

    def __call__(self, question: Question) -> tuple[float, float]:
        x, y = self._columns[question[0]], self._columns[question[1]]
        given: Array = np.concatenate([x[:0], *(self._columns[name] for name in question[2])])
        gram, pair = self._sample.correlation.matrix, np.concatenate([x, y])
        across = gram[given[:, None], pair]
        slopes = np.linalg.lstsq(gram[given[:, None], given], across, rcond=None)[0]
        left = gram[pair[:, None], pair] - across.T @ slopes
        spare = self._sample.correlation.n - len(given) - 1
        if spare <= len(pair) or left.diagonal().min() < EXACTLY:
            return np.nan, np.nan
        if len(pair) > 2:
            own, other = left[: len(x), : len(x)], left[len(x) :, len(x) :]
            logs = [np.linalg.slogdet(block)[1] for block in (own, other, left)]
            statistic = (spare - (len(pair) + 1) / 2) * (logs[0] + logs[1] - logs[2])
            return statistic, chdtrc(len(x) * len(y), max(statistic, 0))
        cause, effect = self._scores[pair] - slopes.T @ self._scores[given]
        slope = left[0, 1] / left[0, 0]
        errors = (effect - slope * cause) ** 2
        variance = max(errors.mean(), errors @ cause**2 / (cause @ cause), EXACTLY)
        variance, spare = variance / ((spare - 1) * left[0, 0]), spare - 1
        if self._bootstrap:
            variance = max(variance, self._bootstrap.variances(y[0], x, given)[0])
            spare = min(spare, int(self._bootstrap.freedom))
        t = slope / np.sqrt(variance)
        return t, 2 * stdtr(spare, -abs(t))
