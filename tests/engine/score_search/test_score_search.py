import math

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from tests.engine.score_search import oracle
from tests.graphs import dag_oracle

pytestmark = pytest.mark.filterwarnings("ignore:Coded as")
DATA, DAG = oracle.network(12, 4)


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_the_best_of_all_dags(seed):
    data = oracle.network(5, 3, 300, seed)[0]
    data = oracle.cut(data, {"X1": 3, "X2": 4}) if seed % 2 else data
    found = jc.score_search(data)
    score, dag = oracle.exhaustive(data, 2 * math.log(300))
    assert found.score == pytest.approx(score)
    assert found.graph == dag.to_cpdag()


def test_each_edge_has_the_gain_and_correlation_of_its_regression():
    data = oracle.cut(DATA, {"X3": 3, "X5": 4})
    found = jc.score_search(data)
    edges, columns = found.to_frame(), oracle.coded(data)
    for row in edges.itertuples():
        causes = tuple(edges["cause"][edges["effect"] == row.effect])
        others = tuple(name for name in causes if name != row.cause)
        scores = [oracle.family_score(columns, found.cost, row.effect, c) for c in (causes, others)]
        assert row.gain == pytest.approx(scores[0] - scores[1], abs=1e-4)
        if not {"X3", "X5"} & {row.effect, *causes}:
            test = jc.independence_test(data, row.cause, row.effect, others)
            assert row.correlation == pytest.approx(test.correlation)
    assert edges["gain"].is_monotonic_decreasing


def test_it_recovers_a_dense_graph():
    data, dag = oracle.network(40, 6)
    assert jc.score_search(data).graph.compare(dag.to_cpdag()).shd <= 0.1 * len(dag.directed)


@pytest.mark.parametrize("seed", range(3))
def test_units_order_and_a_covariance_change_nothing(seed):
    data = oracle.network(15, 6, 150, seed)[0]
    found, rng = jc.score_search(data), np.random.default_rng(seed)
    other = (data * rng.choice([-1e4, 1e-3, 7], 15) + 100)[rng.permutation(data.columns)]
    for again in map(jc.score_search, [other, jc.Covariance(other.cov(), 150)]):
        assert again.graph == found.graph
        assert again.graph.nodes == list(other)
        assert again.score == pytest.approx(found.score)


def test_the_penalty_is_twice_bic_unless_chance_would_give_edges():
    noise = np.random.default_rng(0).normal(size=(200, 60))
    assert jc.score_search(noise[:, :5]).cost == pytest.approx(2 * math.log(200))
    plain, default = jc.score_search(noise, penalty=1), jc.score_search(noise)
    assert default.cost == pytest.approx(2 * math.log(1770))
    assert len(default.to_frame()) <= 1 < 20 < len(plain.to_frame())


def test_knowledge_is_obeyed_and_directs_what_follows_from_it():
    weights = {("a", "b"): 0.8, ("b", "c"): 0.8, ("c", "d"): 0.8}
    data = jc.simulate.joint_ida(graph=jc.CausalGraph(list("abcde"), weights, weights=weights)).data
    assert not jc.score_search(data).graph.directed
    for knowledge in {"required": [("a", "b")]}, {"forbidden": [("b", "a")]}, {"tiers": ["a", "b"]}:
        found = jc.score_search(data, **knowledge)
        assert found.graph.directed == list(weights)
        assert found.edges.query("stated")[["cause", "effect"]].values.tolist() == [["a", "b"]]
    assert ("e", "a") in jc.score_search(data, required=[("e", "a")]).graph.directed


def test_tiers_against_the_truth_still_hold_in_every_dag_of_the_graph():
    tiers = [["X1", "X2", "X3"], ["X4", "X5"], ["X6", "X7"]]
    rank = {name: at for at, tier in enumerate(tiers) for name in tier}
    dags = dag_oracle.extensions(jc.score_search(DATA, tiers=tiers).graph)
    assert dags
    assert not [(a, b) for dag in dags for a, b in dag if rank.get(a, 0) > rank.get(b, 9)]


def test_covariates_remove_the_edges_that_they_would_cause():
    rng = np.random.default_rng(0)
    batch, age = rng.choice(["u", "v", "w"], 1000), rng.normal(size=1000)
    aged = DATA.add(2 * age, axis=0).assign(age=age)
    data = aged.add(3 * (batch == "v"), axis=0).assign(age=age, batch=batch)
    expected = jc.score_search(DATA).graph
    assert jc.score_search(data, covariates=["age", "batch"]).graph == expected
    assert jc.score_search(jc.Covariance(aged.cov(), 1000), covariates="age").graph == expected
    assert jc.score_search(data, variables="X*").graph != expected


def test_hidden_factors_are_counted_and_their_edges_go():
    data, dag = oracle.network(30, 2, factors=2)
    plain, found = jc.score_search(data), jc.score_search(data, factors="auto")
    assert found.n_factors == 2
    assert found.graph.compare(dag.to_cpdag()).shd < plain.graph.compare(dag.to_cpdag()).shd / 3
    assert found.score > plain.score
    assert jc.score_search(DATA, factors="auto").graph == jc.score_search(DATA).graph


def test_a_graph_that_knowledge_keeps_from_fitting_warns():
    apart = [pair for a, b in DAG.directed[::2] for pair in ((a, b), (b, a))]
    with pytest.warns(jc.CausalWarning, match="The data reject this graph"):
        jc.score_search(DATA, forbidden=apart)
    assert not jc.score_search(DATA).warnings


def test_more_variables_than_rows():
    data, dag = oracle.network(80, 2, 60)
    assert jc.score_search(data).graph.compare(dag).skeleton_precision > 0.8


def test_a_transform_is_applied_first():
    found = jc.score_search(np.exp(DATA), transform="log")
    pd.testing.assert_frame_equal(found.to_frame(), jc.score_search(DATA).to_frame())
    assert "logarithms" in repr(found)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA, {"penalty": 0}, "penalty must be"),
        (DATA, {"penalty": "bic"}, "penalty must be"),
        (DATA, {"factors": 5}, "at most 4"),
        (DATA, {"factors": True}, "factors must be"),
        (DATA, {"restarts": -1}, "restarts must be"),
        (DATA.assign(total=DATA["X1"] + DATA["X2"]), {}, "Collinear.*'X1', 'X2' and 'total'"),
        (DATA.assign(id=[f"s{i}" for i in range(1000)]), {}, "'id'"),
        (DATA.assign(site="one"), {}, "Constant.*'site'"),
        (DATA.mask(DATA > 5), {}, "Missing values"),
        (jc.Covariance(DATA.cov(), 1000), {"transform": "log"}, "Covariance"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.score_search(data, **options)


def test_it_is_near_the_light_tunnels_equivalence_class(shared_data):
    rows = pd.read_csv(shared_data / "light_tunnel.csv").query("experiment == 'reference'")
    found = jc.score_search(rows.drop(columns="experiment")).graph
    edges = pd.read_csv(shared_data / "light_tunnel_edges.csv").to_numpy().tolist()
    assert found.compare(jc.CausalGraph(found.nodes, edges).to_cpdag()).f_score >= 0.6


def test_restarts_have_a_limit():
    with pytest.raises(jc.InputError, match=r"restarts is more than the limit .*max_restarts"):
        jc.score_search(np.eye(5), restarts=10**9)
