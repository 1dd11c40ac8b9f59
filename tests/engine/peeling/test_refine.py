import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import jupyter_causal as jc
from benchmarks.validate_genetics import EVERYTHING
from jupyter_causal.engine.peeling import grades
from jupyter_causal.engine.peeling.linear import likelihood_search

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


def draws(n=3000):
    """Three SNPs, and a function that gives fresh noise."""
    rng = np.random.default_rng(0)
    snps = pd.DataFrame(rng.binomial(2, 0.4, (n, 3)), columns=["snp_a", "snp_b", "snp_c"])
    return snps, lambda: rng.standard_normal(n)


def evidence(fit):
    return {frozenset((row.cause, row.effect)): row.evidence for row in fit.edges.itertuples()}


@pytest.mark.parametrize(
    ("design", "recall"), [({}, 0.9), (EVERYTHING, 0.55)], ids=["plain", "all"]
)
def test_arrows_are_right_with_ordinary_instruments(design, recall):
    right = drawn = true = 0
    for seed in range(12):
        truth = jc.simulate.genetics(seed=seed, **design)
        fit = jc.peel(truth.data, "snp*", n_jobs=1)
        right += len(set(fit.graph.directed) & set(truth.graph.directed))
        drawn, true = drawn + len(fit.graph.directed), true + len(truth.graph.directed)
        arrows = fit.edges[fit.edges["evidence"] == "instrument"]
        assert set(zip(arrows["cause"], arrows["effect"], strict=True)) == set(fit.graph.directed)
        assert (fit.diagnostics.loc[arrows["cause"], "strength"] > 10).all()
    assert right >= 0.95 * drawn
    assert right >= recall * true


def test_each_grade_and_the_headline():
    snps, noise = draws(5000)
    hidden, a = noise(), snps.snp_a + noise()
    u, v, w = noise(), noise(), noise()
    data = snps.assign(a=a, u=u, v=v, w=w + 0.6 * v, outcome=0.5 * a + 0.5 * u + noise())
    data = data.assign(b=snps.snp_b + hidden + noise(), c=snps.snp_c + hidden + noise())
    fit = jc.peel(data, "snp*")
    assert evidence(fit) == {
        frozenset(("a", "outcome")): "instrument",
        frozenset(("u", "outcome")): "likelihood",
        frozenset(("v", "w")): "open",
        frozenset(("b", "c")): "confounded",
    }
    assert (fit.interventions != 0).sum().sum() == 3
    assert repr(fit).startswith("Found 1 arrow confirmed by instruments and 3 links of")
    ols = sm.OLS(data.outcome, sm.add_constant(data[["a", "u"]])).fit()
    assert fit.effects.at["a", "outcome"] == pytest.approx(ols.params.a)


@pytest.mark.parametrize("instrumented", [0, 1])
def test_a_parent_of_a_confounded_variable_gets_no_arrow_to_its_partner(instrumented):
    snps, noise = draws(20_000)
    a, hidden = snps.snp_a + noise(), noise()
    b = 0.7 * a + instrumented * snps.snp_b + hidden + noise()
    fit = jc.peel(snps.assign(a=a, b=b, c=snps.snp_c + hidden + noise()), "snp*")
    assert fit.graph.directed == [("a", "b")]


def test_a_mere_reading_of_an_instrument_is_no_cause():
    snps, noise = draws()
    for _ in range(10):
        data = snps.assign(dial=snps.snp_a + 0.01 * noise(), b=0.3 * snps.snp_a + noise())
        assert not jc.peel(data, "snp*").graph.directed


def test_a_slight_side_effect_of_an_instrument_leaves_the_arrow():
    snps, noise = draws(20_000)
    a = 2 * snps.snp_a + noise()
    fit = jc.peel(snps.assign(a=a, b=a + 0.15 * snps.snp_a + noise()), "snp*")
    assert fit.interventions.at["snp_a", "b"] == pytest.approx(0.15, abs=0.06)
    assert fit.graph.directed == [("a", "b")]


def test_factors_can_be_given_or_left_out():
    truth = jc.simulate.genetics(factors=3)
    counts = [jc.peel(truth.data, "snp*", factors=k).n_factors for k in ("auto", 0, 2, 5)]
    assert counts == [3, 0, 2, 5]
    with pytest.warns(jc.CausalWarning, match="factors=2 was ignored"):
        jc.peel(truth.data, "snp*", factors=2, refine=False)


def test_units_and_column_order_change_nothing_with_factors():
    data = jc.simulate.genetics(18, factors=2, confounded_pairs=2, uninstrumented=0.3).data
    other = (data * np.geomspace(1e-3, 1e3, data.shape[1])).iloc[:, ::-1]
    first, second = (
        jc.peel(table, "snp*").edges.drop(columns="estimate") for table in (data, other)
    )
    pd.testing.assert_frame_equal(first, second)


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_compelled_edges_are_those_on_which_all_equivalent_dags_agree(seed):
    rng, p, q = np.random.default_rng(seed), 5, 2
    selected = np.hstack([rng.random((p, q)) < 0.2, np.tril(rng.random((p, p)) < 0.5, -1)])

    def colliders(graph):
        return {
            (frozenset(pair), node)
            for node in graph
            for pair in itertools.combinations(graph.predecessors(node), 2)
            if not graph.to_undirected(as_view=True).has_edge(*pair)
        }

    fixed = [(-1 - i, k) for k, i in np.argwhere(selected[:, :q])]
    edges = [(j, k) for k, j in np.argwhere(selected[:, q:])]
    ours, agreed = colliders(nx.DiGraph(fixed + edges)), set(edges)
    for rank in itertools.permutations(range(p)):
        turned = [(j, k) if rank[j] < rank[k] else (k, j) for j, k in edges]
        if colliders(nx.DiGraph(fixed + turned)) == ours:
            agreed &= set(turned)
    assert set(map(tuple, np.argwhere(grades.compelled(selected, np.arange(p))))) == agreed


def test_the_light_tunnel(shared_data):
    rows = pd.read_csv(shared_data / "light_tunnel.csv")
    true = set(map(tuple, pd.read_csv(shared_data / "light_tunnel_edges.csv").to_numpy()))
    arrows = set(jc.peel(rows, "experiment", control="reference").graph.directed)
    assert len(arrows & true) >= 21
    assert len(arrows - true) <= 1
    reference = rows[rows["experiment"] == "reference"].drop(columns="experiment")
    assert len(jc.peel(reference, ["red", "green", "blue", "pol_*", "l_*"]).graph.directed) <= 1


@pytest.mark.parametrize("factors", [0, 3])
def test_a_large_network_counts_its_factors_before_it_moves(factors, monkeypatch):
    monkeypatch.setattr(likelihood_search, "_MOST_MOVED_EARLY", 10)
    truth = jc.simulate.genetics(60, factors=factors)
    fit = jc.peel(truth.data, "snp*")
    right = len(set(fit.graph.directed) & set(truth.graph.directed))
    assert fit.n_factors == factors
    assert right >= 0.95 * len(fit.graph.directed)
    assert len(evidence(fit).keys() & set(map(frozenset, truth.graph.directed))) >= 0.95 * len(
        truth.graph.directed
    )


def test_a_child_that_mirrors_a_much_varying_parent_does_not_take_its_instrument():
    snps, noise = draws(300)
    a = 3 * (snps.snp_a + noise())
    b = a + 2 * snps.snp_b + noise()
    fit = jc.peel(snps.assign(a=a, b=b, c=b + (snps.snp_c + noise()) / 2), "snp*")
    assert ("b", "c") in fit.graph.directed
