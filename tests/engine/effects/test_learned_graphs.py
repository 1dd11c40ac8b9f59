"""Where the graph comes from, what its source brings, and the doubt about it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.engine.sample.subsamples import Subsamples
from tests.engine.score_search import oracle

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
EXAMPLE = jc.simulate.joint_ida(n=2000, graph="example").data
PAIR = ["X1", "X2"]


def words(result):
    return " ".join(repr(result).split())


def test_the_score_search_finds_the_graph_that_pc_misses():
    found = jc.joint_ida(EXAMPLE, PAIR, "X6", search="score", tiers=["X5", "X1", "X3"])
    np.testing.assert_allclose(found.effects, [[0.99, 0.4]], atol=0.06)
    assert "The score search learned the graph" in words(found)
    screen = jc.effect_screen(EXAMPLE, "X6", search="score")
    given = jc.effect_screen(EXAMPLE, "X6", graph=jc.score_search(EXAMPLE))
    pd.testing.assert_frame_equal(screen.ranking, given.ranking)


def test_with_ranks_the_score_search_ignores_increasing_functions():
    options = {"search": "score", "correlation": "spearman"}
    plain, bent = (jc.joint_ida(data, PAIR, "X6", **options) for data in (EXAMPLE, np.exp(EXAMPLE)))
    pd.testing.assert_frame_equal(plain.effects, bent.effects)


def test_resampled_ends_are_the_extremes_of_the_halves_own_answers():
    data = oracle.network(6, 3, 200)[0]
    found = jc.joint_ida(data, PAIR, "X6", n_resamples=8, seed=1, alpha=0.05)
    halves = [data.iloc[Subsamples(data, 1).rows(number)] for number in range(8)]
    effects = pd.concat(jc.joint_ida(half, PAIR, "X6", alpha=0.05).effects for half in halves)
    summary, fixed = found.summary(), jc.joint_ida(data, PAIR, "X6", alpha=0.05).summary()
    np.testing.assert_allclose(summary["lower"], np.minimum(fixed["lower"], effects.min()))
    np.testing.assert_allclose(summary["upper"], np.maximum(fixed["upper"], effects.max()))
    np.testing.assert_allclose(summary["lower_given_graph"], fixed["lower"])
    assert "learned anew on 8 random halves" in words(found)
    again = jc.joint_ida(data, PAIR, "X6", graph=jc.pc(data, alpha=0.05), n_resamples=8, seed=1)
    np.testing.assert_array_equal(again.resampled, found.resampled)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (jc.Covariance(EXAMPLE.cov(), 2000), {}),
        (EXAMPLE, {"parents": {"X1": []}}),
        (EXAMPLE, {"graph": jc.CausalGraph(["X1", "X6"])}),
    ],
)
def test_resampling_needs_rows_and_a_search(data, options):
    with pytest.raises(jc.InputError, match="n_resamples"):
        jc.joint_ida(data, "X1", "X6", n_resamples=10, **options)


@pytest.fixture(scope="module")
def confounded():
    """Site and age drive both a and y. The effect of a on y is 0.5."""
    rng = np.random.default_rng(0)
    site, (age, a, y, z) = rng.choice(list("pqr"), 2000), rng.normal(size=(4, 2000))
    common = age + 2 * (site == "q")
    a += common + z
    return pd.DataFrame({"site": site, "age": age, "z": z, "a": a, "y": y - 2 * common + a / 2})


@pytest.mark.parametrize(
    "options",
    [
        {"parents": {"a": ["site", "age"]}},
        {"parents": {"a": "site"}, "covariates": "age"},
        {"search": "score", "covariates": ["site", "age"], "tiers": ["z", "a"]},
        {"search": "score", "tiers": [["site", "age", "z"], "a"]},
        {"tiers": [["site", "age", "z"], "a", "y"]},
    ],
)
@pytest.mark.parametrize("method", ["rrc", "mcd"])
def test_categories_and_covariates_are_adjusted_for(confounded, options, method):
    found = jc.joint_ida(confounded, "a", "y", method=method, **options)
    held = ["a", "age", "site"] + ["z"] * ("tiers" in options)
    x = np.c_[pd.get_dummies(confounded[held], dtype=float)]
    assert found.effects["a"].tolist() == pytest.approx([np.linalg.lstsq(x, confounded["y"])[0][0]])
    after = found.post_intervention_covariance()
    assert after.loc["a", ["age", "site=q"]].tolist() == pytest.approx([0, 0], abs=1e-9)


def test_a_result_brings_its_covariates_and_transform(confounded):
    data = confounded.assign(**np.exp(confounded[["a", "y", "z"]]))
    fit = jc.pc(data, covariates=["site", "age"], transform="log", tiers=["z", "a"])
    found = jc.joint_ida(data, "a", "y", graph=fit)
    assert found.effects["a"].tolist() == pytest.approx([0.5], abs=0.06)
    assert "logarithms" in words(found)
    screen = jc.effect_screen(data, "y", graph=fit, shifts="unit").ranking.set_index("intervention")
    assert screen.loc["a", "mean"] == pytest.approx(found.effects["a"][0])
    with pytest.raises(jc.InputError, match="true zero"):
        found.combined("knockout")
    with pytest.warns(jc.CausalWarning, match="learned net of 'age'"):
        jc.joint_ida(data.drop(columns="age"), "a", "y", graph=fit)


def test_a_category_cannot_be_set(confounded):
    assert "site" not in set(jc.effect_screen(confounded, "y").ranking["intervention"])
    with pytest.raises(jc.InputError, match="Not numeric: 'site'"):
        jc.joint_ida(confounded, "site", "y")


def test_ignored_choices_are_named():
    found = jc.joint_ida(EXAMPLE, "X1", "X6", parents={"X1": []}, alpha=0.1, tiers=["X5", "X1"])
    assert found.ignored == ("alpha", "tiers")
    assert "were ignored: alpha and tiers" in words(found)
    assert jc.effect_screen(EXAMPLE, "X6", search="score", alpha=0.1).ignored == ("alpha",)


def test_the_lines_of_a_peeling_fit_may_be_a_collider():
    weights = {("a", "m"): 0.8, ("b", "m"): 0.8, ("m", "y"): 0.5, ("a", "y"): 1, ("b", "y"): 1}
    data = jc.simulate.joint_ida(
        n=5000, graph=jc.CausalGraph(list("abmy"), weights, weights=weights)
    ).data
    graph = jc.CausalGraph(list("abmy"), list(weights)[2:], list(weights)[:2])
    edges = pd.DataFrame({"cause": ["a"], "effect": "m", "identified": False, "evidence": "open"})
    fit = replace(jc.peel(jc.simulate.peeling(3).data, "X*"), graph=graph, edges=edges)
    assert jc.joint_ida(data, "m", "y", graph=graph).summary()["min"].item() > 0.7
    found = jc.joint_ida(data, "m", "y", graph=fit)
    assert (len(found.parents), found.exact_weights) == (4, False)
    assert found.summary()["min"].item() == pytest.approx(0.5, abs=0.05)
    with pytest.warns(jc.CausalWarning, match="Only those that make no collider"):
        assert len(jc.joint_ida(data, "m", "y", graph=fit, max_parent_sets=3).parents) == 3
    with pytest.warns(jc.CausalWarning, match="hidden common cause of 'a' and 'm'"):
        jc.joint_ida(data, "m", "y", graph=replace(fit, edges=edges.assign(evidence="confounded")))
