"""The compiled search, the budget of tests, and the warning of a rejected graph."""

import math

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.engine.pc import scans, search
from tests.engine.pc.oracle import linear_sample, skeleton_of

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.basics.errors.CausalWarning")


def hub(targets, n=1000):
    rng = np.random.default_rng(0)
    cause = rng.normal(size=(n, 1))
    effects = pd.DataFrame(0.5 * cause + rng.normal(size=(n, targets))).add_prefix("t")
    return effects.assign(hub=cause)


@pytest.mark.parametrize(
    "frame", [*(linear_sample(seed, 14, 500, 0.35) for seed in range(3)), hub(10)]
)
def test_the_compiled_search_equals_the_plain_one(frame, monkeypatch):
    required = [("v0", "v1")] if "v0" in frame else []
    fast = jc.pc(frame, required=required, max_depth=4 if required else None)
    monkeypatch.setattr(scans, "is_compiled", lambda test: False)
    plain = jc.pc(frame, required=required, max_depth=4 if required else None)
    assert (fast.graph, fast.ambiguous) == (plain.graph, plain.ambiguous)
    assert fast.separating_sets == plain.separating_sets
    pd.testing.assert_frame_equal(fast.to_frame(), plain.to_frame())


def test_the_compiled_loop_goes_on_where_it_paused():
    # The last two levels have more sets than one call of the loop takes.
    levels = jc.pc(hub(20, 5000), alpha=1e-6, max_depth=7).levels
    assert levels["tests"][2:].tolist() == [20 * math.comb(19, size) for size in range(2, 8)]


@pytest.mark.parametrize("test", ["fisher-z", "spearman"])
def test_a_search_over_budget_is_that_of_the_last_whole_level(test):
    frame = hub(12)
    # Each of the 12 edges takes 11, 55 and 165 sets, and other pairs a few hundred in all.
    result = jc.pc(frame, test=test, max_tests=2000, n_jobs=2)
    assert not result.complete and result.levels["tests"][1:].sum() <= 2000
    assert "budget of 2,000 tests" in result.warnings[0] and "max_depth=2" in result.warnings[0]
    shallow = jc.pc(frame[frame.columns[::-1]], test=test, max_depth=2, n_jobs=1)
    assert result.graph == shallow.graph and result.levels.equals(shallow.levels)


def test_the_default_budget_lets_a_small_hub_finish():
    assert jc.pc(hub(15)).complete


def test_the_default_budget_stops_a_hub_and_keeps_its_edges(monkeypatch):
    monkeypatch.setitem(search._BUDGETS, "compiled", (100_000, 0))
    result = jc.pc(hub(25))
    assert not result.complete and "'hub' still has 25 neighbours" in result.warnings[0]
    assert skeleton_of(result.graph) >= {frozenset(("hub", f"t{j}")) for j in range(25)}


def test_the_votes_have_a_budget_too():
    # A test that separates the two hubs and all the targets given nothing, and no other pair.
    def test(data, x, y, given):
        return float(x[0] == y[0] == "h" or x[0] == y[0] == "t")

    frame = hub(4).rename(columns={"hub": "h0"}).assign(h1=1.0)
    whole = jc.pc(frame, test=test)
    spent = int(whole.levels["tests"][1:].sum())
    cut = jc.pc(frame, test=test, max_tests=spent)
    assert whole.complete and not cut.complete and cut.levels.equals(whole.levels)
    assert "colliders were judged" in cut.warnings[0]


def test_a_search_that_will_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(jc.limits, "max_memory_bytes", 5_000_000)
    with pytest.raises(jc.InputError, match="not enough memory for the search among 19,900 edges"):
        rng = np.random.default_rng(0)
        jc.pc(rng.normal(size=(300, 200)) + 2 * rng.normal(size=(300, 1)))


@pytest.mark.parametrize("test", ["fisher-z", "spearman", "mixed"])
def test_a_graph_that_the_data_reject_comes_with_a_warning(test, shared_data):
    tunnel = pd.read_csv(shared_data / "light_tunnel.csv")
    sensors = tunnel.filter(regex="^(red|green|blue|ir_|vis_)")[::10]
    assert any("data reject this graph" in text for text in jc.pc(sensors, test=test).warnings)


def test_a_sound_graph_comes_with_none():
    assert not jc.pc(linear_sample(0, 20, 2000, 0.08)).warnings


def test_causes_that_interact_are_no_misfit_for_the_mixed_test():
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 2000)) < 0.5
    x, y = a * 1.0 + b + 4 * (a & b) + rng.normal(size=(2, 2000))
    result = jc.pc({"a": a, "b": b, "x": x, "y": y}, test="mixed")
    assert len(result.graph.directed) == 4 and not result.warnings
