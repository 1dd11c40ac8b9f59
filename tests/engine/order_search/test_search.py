import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jupyter_causal as jc
from jupyter_causal.engine.order_search import (
    FORBIDDEN,
    REQUIRED,
    Problem,
    best_network,
    search,
    with_factors,
)
from tests.engine.order_search import oracle


def drawn(rng, sizes, fixed=0, n=300, **more):
    width = sum(sizes)
    effects = np.triu(
        rng.uniform(-0.8, 0.8, (width, width)) * (rng.random((width, width)) < 0.4), 1
    )
    values = rng.standard_normal((n, width)) @ np.linalg.inv(np.eye(width) - effects)
    costs = np.log(n) + np.arange(len(sizes)) / 2
    gram = np.corrcoef(values.T)
    return Problem(gram=gram, n=n, costs=costs, fixed=fixed, sizes=np.array(sizes), **more)


@pytest.mark.parametrize(
    ("sizes", "fixed"), [([1] * 5, 0), ([1] * 6, 2), ([2, 1, 3, 1], 0)], ids=str
)
def test_it_nearly_always_finds_the_best_of_all_networks(sizes, fixed):
    rng, hits = np.random.default_rng(0), 0
    for _ in range(40):
        problem = drawn(rng, sizes, fixed)
        scores = [best_network(problem, rng.permutation(problem.p)).score for _ in range(10)]
        hits += min(scores) == pytest.approx(oracle.best_score(problem))
    assert hits >= 38


@settings(max_examples=50)
@given(st.integers(0, 10**6), st.lists(st.integers(1, 2), min_size=4, max_size=9))
def test_any_network_has_its_stated_score_and_keeps_the_rules(seed, sizes):
    rng, p = np.random.default_rng(seed), len(sizes) - 1
    hidden = rng.permutation(p)
    possible = np.c_[np.ones(p, bool), hidden[:, None] > hidden]
    rules = np.where(rng.random((p, p + 1)) < 0.2, FORBIDDEN, 0).astype(np.int8)
    rules[possible & (rng.random((p, p + 1)) < 0.2)] = REQUIRED
    before = possible[:, 1:].T & (rng.random((p, p)) < 0.3)
    problem = drawn(rng, sizes, 1, rules=rules, before=before)
    found = best_network(problem, rng.permutation(p))
    assert found.score == pytest.approx(oracle.total(problem, found.selected))
    assert found.selected[rules == REQUIRED].all()
    assert not found.selected[rules == FORBIDDEN].any()
    rank = np.argsort(found.order)
    assert (rank[:, None] < rank)[found.parents | before].all()


@pytest.mark.parametrize("sizes", [[1] * 14, [2, 1, 3] * 3], ids=["numbers", "categories"])
def test_forgetting_the_regressions_changes_nothing(sizes, monkeypatch):
    problem, order = drawn(np.random.default_rng(0), sizes), np.arange(len(sizes))[::-1]
    remembering = best_network(problem, order)
    monkeypatch.setattr(search, "_MOST_CACHED", 1)
    forgetting = best_network(problem, order)
    np.testing.assert_array_equal(forgetting.selected, remembering.selected)
    np.testing.assert_array_equal(forgetting.order, remembering.order)


@pytest.mark.parametrize("count", [0, 3])
@pytest.mark.parametrize("n", [500, 5000])
def test_factors_are_counted_and_leave_no_false_edges(count, n):
    right = false = 0
    for seed in range(5):
        truth = jc.simulate.genetics(30, n, factors=count, seed=seed)
        values = truth.data[truth.instruments + truth.graph.nodes].to_numpy()
        gram = np.corrcoef(values.T)
        problem = Problem(gram=gram.copy(), n=n, costs=np.full(60, np.log(n * 30**2)), fixed=30)
        plain = best_network(problem, np.arange(30))
        found, factors = with_factors(problem, np.linalg.cholesky(gram), plain, None)
        np.testing.assert_allclose(problem.gram, gram, atol=1e-12)
        linked = truth.graph.to_adjacency().to_numpy() != 0
        right += factors.count == count
        false += (found.parents & ~linked & ~linked.T).sum()
    assert right == 5
    assert false <= 5
