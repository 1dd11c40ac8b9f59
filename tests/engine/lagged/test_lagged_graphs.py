import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jupyter_causal as jc
from jupyter_causal.views.reports import report_of
from tests.engine.lagged.designs import market, supported

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")

TRUTH = jc.simulate.series(5, 3000)
PANEL = jc.simulate.series(4, 9, groups=500, lags=1)
TIMED = {"time": "time", "lags": 2}
GROUPED = {"time": "time", "lags": 1, "groups": "group"}


def codes(result):
    return {note.code for note in result.notes}


@pytest.mark.parametrize(
    ("method", "options"),
    [(jc.score_search, {}), (jc.pc, {"alpha": 1e-4}), (jc.pc, {"alpha": 1e-4, "test": "spearman"})],
)
def test_the_true_class_is_found_and_drawn_with_its_lags(method, options):
    found = method(TRUTH.data, **TIMED, **options)
    assert found.graph == TRUTH.graph.to_cpdag()
    assert supported(found) == set(TRUTH.graph.lagged)
    edges = report_of(found).pictures[0].edges
    assert {(e.source, e.target, e.lag) for e in edges if e.lag} == set(TRUTH.graph.lagged)
    assert not jc.check_graph(TRUTH.data, found).rejected


def test_the_pvalue_is_that_of_a_regression_on_the_causes_and_both_pasts():
    data = TRUTH.data[:300].drop(columns="time")
    found = jc.pc(data, lags=2).to_frame().query("lag > 0")
    wide = pd.concat([data, *(data.shift(k).add_suffix(f"[t-{k}]") for k in (1, 2))], axis=1)[2:]
    for row in found.itertuples():
        tested = f"{row.cause}[t-{row.lag}]"
        own = {f"{name}[t-{k}]" for name in (row.cause, row.effect) for k in (1, 2)}
        assert own - {tested} <= set(row.given)
        x, y = np.c_[wide[[tested, *row.given]], np.ones(298)], wide[row.effect].to_numpy()
        weights, spare = np.linalg.pinv(x), 298 - x.shape[1]
        squares = (y - x @ weights @ y) ** 2 * 298 / spare
        variance = max(weights[0] @ weights[0] * squares.mean(), weights[0] ** 2 @ squares)
        t = weights[0] @ y / np.sqrt(variance)
        assert row.pvalue == pytest.approx(2 * stats.t.sf(abs(t), spare), rel=1e-6)
    assert found["adjusted_pvalue"].min() == pytest.approx(5 * 5 * 2 * found["pvalue"].min())


def test_a_cause_that_pc_misses_does_not_support_an_indirect_edge():
    rng = np.random.default_rng(0)
    x, m, y = rng.normal(size=(3, 1000))
    m[1:] += x[:-1]
    y += m
    data = pd.DataFrame({"x": x, "m": m, "y": y})
    found = jc.pc(data, lags=1, max_depth=0, forbidden=[("m", "y"), ("y", "m")])
    assert ("x", "y", 1) in found.graph.lagged
    assert supported(found) == {("x", "m", 1)}


def test_independent_random_walks_seldom_have_a_supported_edge():
    walks = np.random.default_rng(0).normal(size=(20, 300, 5)).cumsum(axis=1)
    fits = [jc.score_search(table, lags=1, restarts=0) for table in walks]
    assert sum(any(a != b for a, b, _ in supported(fit)) for fit in fits) <= 3
    assert all("unit-root" in codes(fit) for fit in fits)


def test_edges_of_a_hidden_driver_are_graded_as_confounded():
    data, truth = market(0, p=12, n=2000, edges=8, factors=1)
    found = jc.score_search(data, lags=3)
    false = set(found.graph.lagged) - truth
    assert len(false) > 20
    assert len(supported(found) & false) <= len(false) / 5
    assert len(supported(found) & truth) > len(truth) / 2
    assert "hidden-driver" in codes(found)


@pytest.mark.parametrize("method", [jc.score_search, jc.pc])
def test_a_short_panel_is_corrected(method):
    found = method(PANEL.data, **GROUPED)
    assert supported(found) == set(PANEL.graph.lagged)
    assert "Breitung" in found.methods()


def test_a_test_that_cannot_correct_a_short_panel_says_so():
    small = PANEL.data[:180]
    assert "short-panel" in codes(jc.pc(small, test="spearman", **GROUPED))
    assert "short-panel-noise" in codes(
        jc.check_graph(small, PANEL.graph, test="fisher-z", **GROUPED)
    )


@pytest.mark.parametrize("test", ["fisher-z", "spearman", "mixed"])
def test_groups_with_no_time_are_a_categorical_covariate(test):
    rng, firm = np.random.default_rng(0), np.arange(300) % 20
    a, b, c = rng.normal(size=(3, 300)) + 2 * rng.normal(size=20)[firm]
    data = pd.DataFrame({"a": a, "b": b, "c": c + a, "firm": pd.Categorical(firm)})
    within = jc.pc(data, groups="firm", test=test)
    pd.testing.assert_frame_equal(
        within.to_frame(), jc.pc(data, covariates="firm", test=test).to_frame()
    )
    assert within.graph == jc.score_search(data, groups="firm").graph
    assert within.graph.undirected == [("a", "c")]


@pytest.mark.parametrize("method", [jc.score_search, jc.pc])
def test_knowledge_may_name_an_earlier_value(method):
    cause, effect, lag = TRUTH.graph.lagged[-1]
    knowledge = {"forbidden": [(f"{cause}[t-{lag}]", effect)], "required": [("X1[t-2]", "X1")]}
    found = method(TRUTH.data, **TIMED, **knowledge, tiers=["X[12]", "X[3-5]"])
    assert ("X1", "X1", 2) in found.graph.lagged
    assert (cause, effect, lag) not in found.graph.lagged
    assert (
        found.to_frame().query("cause == effect == 'X1' and lag == 2")["evidence"].item()
        == "not significant"
    )
    with pytest.raises(jc.InputError, match="lies in the past"):
        method(TRUTH.data, **TIMED, required=[("X1", "X2[t-1]")])


@pytest.mark.parametrize(("method", "options"), [(jc.score_search, {}), (jc.pc, {"test": "mixed"})])
def test_a_category_can_be_a_lagged_cause(method, options):
    rng = np.random.default_rng(0)
    state = rng.integers(3, size=400)
    data = {"state": np.array([*"abc"])[state], "y": np.roll(state == 1, 1) + rng.normal(size=400)}
    assert supported(method(data, lags=1, **options)) == {("state", "y", 1)}


def test_a_check_finds_the_missing_lagged_edge():
    graph = TRUTH.graph
    cause, effect, lag = graph.lagged[-1]
    fewer = jc.CausalGraph(graph.nodes, graph.directed, lagged=graph.lagged[:-1])
    check = jc.check_graph(TRUTH.data, fewer, **TIMED)
    assert check.failures.loc[0, ["x", "y", "lag"]].tolist() == [cause, effect, lag]
    assert check.n_tests == 10 + 50 - len(fewer.directed) - len(fewer.lagged)
    hidden = jc.check_graph(TRUTH.data, graph, time="time", hidden=[cause])
    assert hidden.n_untested and not hidden.rejected
    with pytest.raises(jc.InputError, match="edge of lag 2, but lags=1"):
        jc.check_graph(TRUTH.data, graph, time="time", lags=1)


def test_stability_counts_each_lag_in_blocks_of_time():
    found = jc.stability(TRUTH.data, "score-search", time="time", lags="auto", n_resamples=5)
    assert found.graph == TRUTH.graph.to_cpdag()
    assert found.shares("X1", "X1", lag=1)["forward"] == found.shares("X1", "X1", 2)["absent"] == 1
    assert "blocks of 55 time steps" in found.methods()


@pytest.mark.parametrize("method", [jc.score_search, jc.pc])
@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"lags": "auto"}, "chosen by the extended BIC"),
        ({"trend": True}, "a linear trend"),
        ({"seasons": 4}, "a cycle of 4 steps"),
        ({"transform": "diff"}, "differences of the variables"),
    ],
)
def test_the_paragraph_follows_each_option(method, options, phrase):
    data = TRUTH.data[:200].iloc[:, :3]
    assert phrase in method(data, **TIMED | options).methods()
    assert phrase not in method(data, **TIMED).methods()
