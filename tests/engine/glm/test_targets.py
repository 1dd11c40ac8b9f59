"""Labels, stated targets, and the options that `peel_glm` shares with other methods."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import jupyter_causal as jc
from tests.engine.glm import designs

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")


def fit(data, instruments="X*", **options):
    return jc.peel_glm(data, instruments, n_jobs=1, progress=False, **options)


@pytest.fixture(scope="module")
def screen():
    """Counts in a chain, each knocked down in a fifth of the cells."""
    rng = np.random.default_rng(0)
    guide = rng.choice(["a", "b", "c", "none", "none"], 2000)
    a = rng.poisson(6 * np.where(guide == "a", 0.2, 1))
    b = rng.poisson(np.exp(0.7 + 0.15 * a) * np.where(guide == "b", 0.2, 1))
    c = rng.poisson(np.exp(2 - 0.1 * b) * np.where(guide == "c", 0.2, 1))
    return pd.DataFrame({"a": a, "b": b, "c": c, "guide": guide})


@pytest.fixture
def pair():
    rng = np.random.default_rng(1)
    data = designs.instruments(rng, 800, 3)
    data["a"] = rng.poisson(np.exp(1 + 0.5 * data.X1))
    data["b"] = rng.random(800) < expit(0.4 * (data.a - 3) + data.X2)
    return data


@pytest.mark.parametrize("targets", [None, "labels"])
def test_a_column_of_labels_serves_as_the_instruments(screen, targets):
    found = fit(screen, "guide", control="none", targets=targets)
    assert found.graph == jc.CausalGraph(list("abc"), [("a", "b"), ("b", "c")])
    assert list(found.diagnostics["instruments"]) == [("guide=a",), ("guide=b",), ("guide=c",)]
    assert found.effects.at["a", "b"] == pytest.approx(0.15, abs=0.015)
    assert found.interventions.at["guide=b", "b"] == pytest.approx(np.log(0.2), abs=0.12)
    assert not found.warnings


def test_sparse_counts_give_the_same_fit(screen):
    sparse = screen.astype(dict.fromkeys("abc", pd.SparseDtype(int, 0)))
    dense = fit(screen, "guide", control="none").effects
    pd.testing.assert_frame_equal(fit(sparse, "guide", control="none").effects, dense)


def test_a_stated_target_holds_where_a_descendant_responds_more_clearly():
    rng = np.random.default_rng(2)
    data = designs.instruments(rng, 800, 1)
    level = data.X1 + 0.5 * rng.standard_normal(800)
    data["seen"] = rng.random(800) < expit(level)
    data["below"] = level + 0.5 * rng.standard_normal(800)
    assert fit(data).diagnostics.at["below", "instruments"] == ("X1",)
    for targets in ({"X1": "seen"}, pd.DataFrame({"snp": ["X1"], "gene": ["seen"]})):
        found = fit(data, targets=targets)
        assert list(found.diagnostics["instruments"]) == [("X1",), ()]
        assert ("below", "seen") not in found.graph.directed


def test_of_several_candidates_the_one_that_is_moved_is_taken(pair):
    found = fit(pair, targets={"X1": ["a", "b"], "X2": ["a", "b"]})
    assert found.graph.directed == [("a", "b")] and not found.warnings


def test_a_stated_target_needs_less_evidence_than_one_found_among_many():
    rng = np.random.default_rng(3)
    data = designs.instruments(rng, 400, 100)
    noise = rng.standard_normal((2, 400))
    noise -= np.outer(noise @ data.X1, data.X1) / (data.X1 @ data.X1)
    data = data.assign(a=0.155 * data.X1 + noise[0], b=data.X2 + noise[1])
    assert fit(data).diagnostics.at["a", "instruments"] == ()
    assert fit(data, targets={"X1": "a"}).diagnostics.at["a", "instruments"] == ("X1",)


def test_instruments_that_miss_their_target_or_hit_another_are_reported(pair):
    pair["c"] = pair.X1 + np.random.default_rng(4).standard_normal(len(pair))
    found = fit(pair, targets={"X1": "a", "X2": "b", "X3": "c"})
    notes = " ".join(found.warnings)
    assert "does not move for 1 instrument: 'X3' ('c')" in notes and "'X1' on 'c'" in notes
    assert not found.graph.directed and found.graph.undirected == [("a", "b")]


def test_missing_genotypes_are_imputed_and_text_covariates_coded(pair):
    gaps = pair.assign(X1=pair.X1.mask(pair.index % 50 == 0), site=np.resize(list("uvw"), 800))
    found = fit(gaps, missing="impute", covariates="site")
    assert (found.n, found.n_imputed, found.graph.directed) == (800, 16, [("a", "b")])
    assert (found.options["missing"], found.options["covariates"]) == ("impute", ["site"])


def test_a_transform_makes_counts_gaussian_unless_their_family_is_stated(pair):
    found = fit(pair, transform="log1p")
    assert found.families == {"a": "gaussian", "b": "bernoulli"} and not found.ignored
    assert found.effects.equals(fit(pair.assign(a=np.log1p(pair.a))).effects)
    assert "log(1 + x)" in " ".join(repr(found).split())
    spared = fit(pair, transform="log", family={"a": "poisson"}, seed=3)
    assert spared.effects.equals(fit(pair).effects)
    assert "Ignored: transform for 'a'" in " ".join(repr(spared).split())
    assert spared.ignored[1].startswith("seed")


def test_a_fit_that_would_not_fit_in_memory_is_refused_at_once(pair, monkeypatch):
    monkeypatch.setattr(jc.limits, "max_memory_bytes", 200_000)
    with pytest.raises(jc.InputError, match="peel_glm with 2 variables, 3 instruments and 800"):
        fit(pair)


def test_slight_drift_between_real_experiments_does_not_cost_their_arrows(shared_data):
    data = pd.read_csv(shared_data / "light_tunnel.csv").iloc[::4]
    edges = pd.read_csv(shared_data / "light_tunnel_edges.csv")
    found = fit(data, "experiment", control="reference", family="gaussian")
    assert found.interventions["angle_1"].any()
    arrows, true = set(found.graph.directed), set(map(tuple, edges.iloc[:, :2].to_numpy()))
    assert len(arrows & true) >= 18 and len(arrows - true) <= 1
