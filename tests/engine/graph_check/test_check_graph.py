import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jupyter_causal as jc
from tests.engine.score_search import oracle

DATA, DAG = oracle.network(8, 3)


def linear(*arrows, n=1000):
    nodes = sorted({node for arrow in arrows for node in arrow})
    dag = jc.CausalGraph(nodes, map(tuple, arrows), weights={tuple(a): 0.7 for a in arrows})
    return jc.simulate.joint_ida(n=n, graph=dag).data, dag


def test_the_robust_test_is_a_regression_with_the_larger_error():
    data, dag = oracle.network(6, 2, 200, errors="skewed")
    table = jc.check_graph(data, dag).to_frame()
    assert len(table) == 15 - len(dag.directed)
    for row in table.itertuples():
        held = np.c_[np.ones(200), data[list(row.given)]]
        pair = data[[row.x, row.y]].to_numpy()
        x, y = (pair - held @ np.linalg.lstsq(held, pair, rcond=None)[0]).T
        r, spare = np.corrcoef(x, y)[0, 1], 200 - len(row.given) - 2
        inflation = np.mean(x**2 * y**2) / np.mean(x**2) / np.mean(y**2)
        t = r * np.sqrt(spare / (1 - r**2) / max(1, inflation))
        assert (row.correlation, row.pvalue) == pytest.approx((r, 2 * stats.t.sf(abs(t), spare)))
    holm = (table["pvalue"] * np.arange(len(table), 0, -1)).cummax().clip(upper=1)
    np.testing.assert_allclose(table["adjusted"], holm)


@pytest.mark.parametrize("test", ["fisher-z", "spearman", "mixed"])
def test_a_named_test_is_that_of_pc(test):
    for row in jc.check_graph(DATA, DAG, test=test).worst(3).itertuples():
        alone = jc.independence_test(DATA, row.x, row.y, row.given, test=test)
        assert (row.pvalue, row.correlation) == pytest.approx((alone.pvalue, alone.correlation))


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
def test_a_true_graph_is_rarely_rejected_even_with_heavy_tails():
    draws = [oracle.network(15, 2, 200, seed, errors="log-normal") for seed in range(60)]
    assert sum(jc.check_graph(data, dag.to_cpdag()).rejected for data, dag in draws) <= 6


def test_a_missing_edge_leads_the_failures_with_its_size():
    data, dag = linear("ab", "bc", "ac", "cd")
    check = jc.check_graph(data, jc.CausalGraph(dag.nodes, map(tuple, ["ab", "bc", "cd"])))
    assert check.rejected
    assert check.failures[["x", "y", "given"]].values.tolist() == [["a", "c", ("b",)]]
    assert check.failures["correlation"][0] == pytest.approx(0.7 / (1.49 + 0.49) ** 0.5, abs=0.06)
    assert "'a' and 'c' are dependent given 'b'" in " ".join(repr(check).split())


def test_every_form_of_data_and_graph_gives_the_same_tests(tmp_path):
    expected = jc.check_graph(DATA, DAG, test="fisher-z").to_frame()
    DAG.write(tmp_path / "my.dot")
    other = (DATA * np.arange(1, 9)).iloc[:, ::-1]
    for data, graph in [
        (other.assign(note="unused"), tmp_path / "my.dot"),
        (jc.Covariance(other.cov(), 1000), DAG.to_networkx()),
    ]:
        found = jc.check_graph(data, graph, test="fisher-z").to_frame()
        pd.testing.assert_frame_equal(found, expected)
    assert not jc.check_graph(jc.Covariance(DATA.cov(), 1000), DAG).rejected


def test_a_cpdags_lines_are_no_colliders_but_other_lines_take_the_best_direction():
    data, dag = linear("ab", "cb", "bd")
    lines = jc.CausalGraph(dag.nodes, [], dag.directed)
    assert jc.check_graph(data, lines).rejected
    partly = jc.check_graph(data, jc.CausalGraph(dag.nodes, dag.directed[:1], dag.directed[1:]))
    assert not partly.rejected
    assert set(partly.fitted_directions) == {("c", "b"), ("b", "d")}


def test_hidden_nodes_must_be_named_and_leave_what_can_be_tested():
    data, dag = linear("ab", "ub", "uc", "cd")
    with pytest.raises(jc.InputError, match="no column for 'u'.*hidden"):
        jc.check_graph(data.drop(columns="u"), dag)
    check = jc.check_graph(data.drop(columns="u"), dag, hidden="u")
    assert (check.n_tests, check.n_untested, check.rejected) == (3, 1, False)


def test_categories_go_to_the_mixed_test():
    rng = np.random.default_rng(0)
    kind = rng.choice(["p", "q", "r"], 600)
    x, y = rng.normal(size=(2, 600)) + 2 * (kind == "q")
    data, nodes = pd.DataFrame({"kind": kind, "x": x, "y": y}), ["kind", "x", "y"]
    right = jc.check_graph(data, jc.CausalGraph(nodes, [("kind", "x"), ("kind", "y")]))
    wrong = jc.check_graph(data, jc.CausalGraph(nodes, [("kind", "x"), ("x", "y")]))
    assert (right.options["test"], right.rejected, wrong.rejected) == ("mixed", False, True)
    assert wrong.failures["correlation"][0] > 0.3


def test_the_additive_test_sees_a_curve_that_the_linear_one_misses():
    a, noise, c = np.random.default_rng(0).uniform(-1, 1, (3, 150))
    data, empty = {"a": a, "b": a**2 + noise / 4, "c": c}, jc.CausalGraph(list("abc"))
    assert not jc.check_graph(data, empty).rejected
    assert jc.check_graph(data, empty, test="additive").failures["y"].tolist() == ["b"]


def test_a_result_brings_its_covariates_and_transform():
    age = np.random.default_rng(0).normal(size=1000)
    data = np.exp(DATA.add(2 * age, axis=0)).assign(age=age)
    found = jc.score_search(data, covariates="age", transform="log")
    assert not jc.check_graph(data, found).rejected
    assert jc.check_graph(data, found.graph, transform="log").rejected


def test_a_complete_graph_cannot_be_rejected():
    check = jc.check_graph(*linear("ab", "bc", "ac"))
    assert (check.n_tests, check.pvalue, len(check.to_frame())) == (0, 1, 0)
    assert "no data can reject it" in " ".join(repr(check).split())


def test_pc_warns_of_a_misfit_and_not_of_a_few_errors():
    with pytest.warns(jc.CausalWarning, match="The data reject this graph"):
        jc.pc(oracle.network(25, 6)[0])
    for seed in range(3):
        assert not jc.pc(oracle.network(30, 2, seed=seed)[0]).warnings
