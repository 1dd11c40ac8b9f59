import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import jupyter_causal as jc
from tests.engine.effects import oracle

CASES = json.loads((Path(__file__).parents[2] / "reference" / "joint_ida.json").read_text())
EXAMPLE = jc.simulate.joint_ida(n=400, graph="example", errors="skewed")
DATA, TRUTH = EXAMPLE.data, EXAMPLE.graph
PARENTS = {"X1": ["X5"], "X2": ["X3", "X4"]}
both_methods = pytest.mark.parametrize("method", ["rrc", "mcd"])


@both_methods
def test_example_1(method):
    source = oracle.population(TRUTH)
    result = jc.joint_ida(source, ["X1", "X2"], "X6", parents=PARENTS, method=method)
    np.testing.assert_allclose(result.effects, [[0.99, 0.4]])
    np.testing.assert_allclose(result.single_effects, [[[1.49, 0.4]]])
    assert result.combined({"X1": 2, "X2": -1})["effect"][0] == pytest.approx(2 * 0.99 - 0.4)
    assert result.epistasis("unit")["epistasis"][0] == pytest.approx(0.99 - 1.49)
    assert result.epistasis()["epistasis"][0] == pytest.approx(-0.5 * 1.04**0.5)


@both_methods
@pytest.mark.parametrize("case", CASES)
def test_matches_pcalg(case, method):
    names = case["variables"]
    sigma = pd.DataFrame(case["covariance"], names, names)
    graph = jc.CausalGraph(names, case["directed"], case["undirected"])
    question = case["interventions"], case["outcome"]
    result = jc.joint_ida(jc.Covariance(sigma, case["n"]), *question, graph=graph, method=method)
    assert len(result.parents) == len(case["rows"])
    for row in case["rows"]:
        parents = dict(zip(question[0], (tuple(sorted(p)) for p in row["parents"]), strict=True))
        at = result.parents.index(parents)
        assert result.weights[at] == row["dags"] / sum(row["dags"] for row in case["rows"])
        expected = row[method] or oracle.effects(sigma, parents, question[1], method)
        np.testing.assert_allclose(result.effects.iloc[at], expected, rtol=0, atol=1e-8)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from(["rrc", "mcd"]), st.data())
def test_with_the_true_covariance_all_agree_with_the_path_method(seed, k, method, data):
    dag = jc.simulate.joint_ida(7, 2, neighbours=3.5, seed=seed).graph
    nodes = data.draw(st.permutations(dag.nodes))
    causes, outcomes = nodes[:k], nodes[k:]
    result = jc.joint_ida(oracle.population(dag), causes, outcomes, graph=dag, method=method)
    cut = oracle.weight_matrix(dag, causes)
    for outcome in outcomes:
        expected = oracle.total_effects(cut).loc[causes, outcome]
        np.testing.assert_allclose(result.effects[outcome].iloc[0], expected, atol=1e-9)
    after = result.post_intervention_covariance()
    np.testing.assert_allclose(after, oracle.covariance_of(cut), atol=1e-9)


def test_mechanism_changes_give_the_changed_model():
    result = jc.joint_ida(oracle.population(TRUTH), ["X2", "X4", "X1"], "X6", graph=TRUTH)
    changed = oracle.weight_matrix(TRUTH, ["X1"])
    changed.loc[["X1", "X3", "X5"], "X4"] = -2, 0.8, 0
    changed.loc[["X3", "X4"], "X2"] = 0, 3
    mechanisms = {"X4": {"X1": -2, "X3": None}, "X2": {"X4": 3}}
    after = result.post_intervention_covariance(mechanisms=mechanisms)
    np.testing.assert_allclose(after, oracle.covariance_of(changed), atol=1e-10)
    with pytest.raises(jc.InputError, match="parents of 'X1' are 'X5', not 'X3'"):
        result.post_intervention_covariance(mechanisms={"X1": {"X3": 1}})


@both_methods
@pytest.mark.parametrize("normal", [False, True])
@pytest.mark.parametrize(
    ("parents", "outcome"),
    [(PARENTS, "X6"), ({"X2": ["X3", "X4"], "X3": ["X1"], "X5": [], "X6": ["X2"]}, "X4")],
)
def test_standard_errors_are_the_delta_method(method, normal, parents, outcome):
    source = jc.Covariance(DATA.cov(), len(DATA)) if normal else DATA
    result = jc.joint_ida(source, list(parents), outcome, parents=parents, method=method)
    expected = oracle.effects(DATA.cov(), parents, outcome, method)
    np.testing.assert_allclose(result.effects.iloc[0], expected, atol=1e-10)
    expected = oracle.delta_stderr(DATA, parents, outcome, method, normal)
    np.testing.assert_allclose(result.stderr.iloc[0], expected, atol=1e-7)


def test_one_intervention_is_a_regression():
    model = sm.OLS(DATA.X6, sm.add_constant(DATA[["X1", "X5"]]))
    for source, kind in (DATA, "HC1"), (jc.Covariance(DATA.cov(), len(DATA)), "nonrobust"):
        summary = jc.joint_ida(source, "X1", "X6", parents=PARENTS).summary(0.9)
        expected = model.fit(cov_type=kind, use_t=True).conf_int(0.1).loc["X1"]
        np.testing.assert_allclose(summary.loc["X1", ["lower", "upper"]], expected)


@pytest.mark.parametrize("kind", ["spearman", "kendall"])
@pytest.mark.parametrize("digits", [9, 0])
def test_rank_standard_errors_agree_with_the_jackknife(kind, digits):
    data = (
        (3 * jc.simulate.joint_ida(3, 200, seed=3).data).round(digits).set_axis(list("abc"), axis=1)
    )

    def effect(rows):
        ranks = rows.corr(kind)
        sigma = np.sin(np.pi / 2 * ranks) if kind == "kendall" else 2 * np.sin(np.pi / 6 * ranks)
        return oracle.effects(sigma, {"b": ["a"]}, "c", "rrc")[0]

    result = jc.joint_ida(np.exp(data), "b", "c", parents={"b": "a"}, correlation=kind)
    assert result.effects["b"][0] == pytest.approx(effect(data))
    jackknife = np.std([effect(data.drop(row)) for row in data.index]) * 199**0.5
    assert result.stderr["b"][0] == pytest.approx(jackknife, rel=0.03)


@pytest.mark.parametrize("kind", ["pearson", "spearman", "kendall"])
def test_a_learned_graph_has_the_truth_among_its_answers(kind):
    weights = {("a", "b"): 0.8, ("b", "y"): 0.7, ("c", "y"): 0.6}
    dag = jc.CausalGraph(list("abcy"), weights, weights=weights)
    data = jc.simulate.joint_ida(n=5000, graph=dag, nonparanormal=kind != "pearson").data
    result = jc.joint_ida(data, ["a", "c"], "y", correlation=kind)
    assert result.graph == dag.to_cpdag()
    assert result.open_edges == [("a", "b")]
    scale = 1 if kind == "pearson" else (1 + 0.36 + 0.49 * 1.64) ** 0.5
    np.testing.assert_allclose(result.effects * scale, [[0.56, 0.6], [0, 0.6]], atol=0.06)


def test_summaries_are_weighted():
    chain = jc.CausalGraph(DATA.columns, [], [("X1", "X3"), ("X3", "X6")])
    result = jc.joint_ida(DATA, "X1", "X6", graph=chain)
    given_x3, alone = result.effects["X1"]
    row = result.summary().loc["X1"]
    assert row["mean"] == pytest.approx((2 * given_x3 + alone) / 3)
    assert list(row[["min_abs", "min", "max"]]) == [abs(given_x3), given_x3, alone]
    assert list(result.to_frame()["parents"]) == [("X3",), ()]
    knockout = result.combined("knockout")["effect"]
    np.testing.assert_allclose(knockout, -DATA.X1.mean() * result.effects["X1"])
    with pytest.raises(jc.InputError, match="from 0 to 1"):
        result.post_intervention_covariance()


@both_methods
@pytest.mark.filterwarnings("ignore:The graph around")
def test_units_column_order_and_workers_change_nothing(method):
    first = jc.joint_ida(DATA, "X[123]", "X6", method=method, n_jobs=1)
    other = DATA.assign(X1=DATA.X1 * 1e9 + 1e9, X6=DATA.X6 * 1e-7).iloc[:, ::-1]
    second = jc.joint_ida(other, "X[123]", "X6", method=method, n_jobs=2)
    assert first.parents == second.parents
    for name in "effects", "stderr":
        restored = getattr(second, name) * [1e16, 1e7, 1e7]
        np.testing.assert_allclose(restored, getattr(first, name), atol=1e-9)


def test_every_way_to_give_a_graph():
    expected = jc.joint_ida(DATA.assign(id="text"), ["X1", "X2"], "X6", parents=PARENTS).effects
    for graph in TRUTH, EXAMPLE, TRUTH.to_networkx():
        found = jc.joint_ida(DATA.assign(id="text"), ["X1", "X2"], "X6", graph=graph).effects
        pd.testing.assert_frame_equal(found, expected)


@both_methods
def test_sixty_interventions(method):
    dag = jc.simulate.joint_ida(80, 2, neighbours=4).graph
    causes = dag.nodes[59::-1]
    result = jc.joint_ida(oracle.population(dag), causes, "X80", graph=dag, method=method)
    expected = oracle.total_effects(oracle.weight_matrix(dag, causes)).loc[causes, "X80"]
    np.testing.assert_allclose(result.effects.iloc[0], expected, atol=1e-8)


def test_a_peeling_fit_is_a_graph_whose_instruments_may_confound():
    genes = jc.simulate.peeling(3, graph="hub")
    fit = jc.peel(genes.data, genes.instruments)
    with pytest.warns(jc.CausalWarning, match="leaves out its instruments"):
        assert jc.joint_ida(genes.data, "Y2", "Y3", graph=fit).parents == [{"Y2": ("Y1",)}]


def test_more_variables_than_rows():
    wide = jc.simulate.joint_ida(60, 40)
    result = jc.joint_ida(wide.data, ["X30", "X40"], "X60", graph=wide.graph, method="mcd")
    (parents,) = result.parents
    used = sorted({"X60"}.union(parents, *parents.values()))
    expected = oracle.effects(wide.data[used].cov(), parents, "X60", "mcd")
    np.testing.assert_allclose(result.effects.iloc[0], expected, atol=1e-10)
    with pytest.raises(jc.InputError, match="Too few rows"):
        jc.joint_ida(wide.data, "X1", "X2", parents={"X1": "X??"})


def test_indefinite_rank_correlations_are_repaired_aloud():
    data = jc.simulate.joint_ida(8, 14, neighbours=7).data
    assert np.linalg.eigvalsh(np.sin(np.pi / 2 * data.corr("kendall")))[0] < 0
    with pytest.warns(jc.CausalWarning, match="fit no normal"):
        result = jc.joint_ida(data, "X7", "X8", parents={"X7": "X[1-6]"}, correlation="kendall")
    assert np.isfinite(result.stderr).all(axis=None)


@pytest.mark.parametrize("rows", [9, 400])
def test_collinear_parents_are_named(rows):
    data = DATA.assign(X4=DATA.X3 - DATA.X5).head(rows)
    with pytest.raises(jc.InputError, match="Collinear columns: 'X3', 'X4' and 'X5'"):
        jc.joint_ida(data, "X2", "X6", parents={"X2": ["X3", "X4", "X5"]})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"outcome": "X1"}, "also in interventions"),
        ({"outcome": "x6"}, "Did you mean 'X6'"),
        ({"interventions": []}, "at least one"),
        ({"method": "ipw"}, "method must be"),
        ({"graph": TRUTH, "parents": PARENTS}, "not both"),
        ({"parents": {"X1": []}}, "no entry for 'X2'"),
        ({"parents": {"X1": "X2", "X2": "X1"}}, "parents: The edges form a cycle"),
        ({"parents": {"X1": "X1", "X2": []}}, "parents: 'X1' cannot"),
        ({"parents": ["X5"]}, "must map"),
        ({"graph": jc.CausalGraph(["X1", "X2"])}, "no node named 'X6'"),
        ({"graph": TRUTH, "data": DATA.drop(columns="X5")}, "'X5' as possible parents"),
        ({"variables": ["X1", "X2"]}, "leaves out 'X6'"),
        ({"data": DATA.assign(X3=DATA.X3.shift())}, "Missing values"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(jc.InputError, match=message):
        jc.joint_ida(**{"data": DATA, "interventions": ["X1", "X2"], "outcome": "X6"} | change)
