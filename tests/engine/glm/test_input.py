import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import jupyter_causal as jc
from tests.engine.glm.designs import instruments

N = 300


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    table = instruments(rng, N, 2)
    table["a"] = 2 * table.X1 + rng.standard_normal(N)
    table["b"] = (rng.random(N) < expit(table.a + 2 * table.X2)).astype(int)
    return table


def fit(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jc.CausalWarning)
        return jc.peel_glm(data, "X*", n_jobs=1, progress=False, **options)


def assert_finite(found):
    for table in (found.effects, found.interventions, found.instrument_effects):
        assert np.isfinite(table.to_numpy()).all()
    assert np.isfinite(found.diagnostics[["strength", "dispersion"]].to_numpy()).all()


@pytest.mark.parametrize(
    ("recode", "levels"),
    [
        (lambda b: b.astype(bool), ("False", "True")),
        (lambda b: b.astype("boolean"), ("False", "True")),
        (lambda b: b.astype(bool).astype(object), ("False", "True")),
        (lambda b: b.astype("Int64"), ("0", "1")),
        (lambda b: b + 1.0, ("1", "2")),
        (lambda b: b.map({0: "No", 1: "Yes"}), ("No", "Yes")),
        (lambda b: b.map({0: "control", 1: "case"}), ("control", "case")),
        (lambda b: pd.Categorical.from_codes(b, ["low", "high", "unused"]), ("low", "high")),
    ],
)
def test_two_classes_may_be_written_in_any_way(data, recode, levels):
    found = fit(data.assign(b=recode(data.b)))
    assert (found.families["b"], found.diagnostics.at["b", "levels"]) == ("bernoulli", levels)
    assert found.effects.at["a", "b"] == pytest.approx(fit(data).effects.at["a", "b"])
    assert found.effects.at["a", "b"] > 0


def test_polars_frames_work(data):
    polars = pytest.importorskip("polars")
    frame = polars.from_pandas(data.assign(b=data.b.map({0: "no", 1: "yes"})))
    assert fit(frame).effects.equals(fit(data).effects)


def test_a_name_or_a_mapping_overrides_the_choice(data):
    data["a"] = (data.a - data.a.min()).round()
    assert fit(data).families == {"a": "poisson", "b": "bernoulli"}
    assert fit(data, family="gaussian").families == {"a": "gaussian", "b": "gaussian"}
    assert fit(data, family={"a": "gaussian"}).families == {"a": "gaussian", "b": "bernoulli"}
    both = fit(data, family={"b": "poisson", "*": "gaussian"})
    assert both.families == {"a": "gaussian", "b": "poisson"}
    assert fit(data, trials=20).families == {"a": "binomial", "b": "binomial"}
    assert fit(data, family={"a": "binomial"}, trials=20).families["b"] == "bernoulli"


def test_trials_may_differ_by_row_and_then_the_share_is_the_cause():
    rng = np.random.default_rng(1)
    data = instruments(rng, 2000, 2).assign(reads=rng.integers(5, 50, 2000))
    data["a"] = rng.binomial(data.reads, expit(data.X1))
    data["b"] = 3 * data.a / data.reads + data.X2 + 0.3 * rng.standard_normal(2000)
    found = fit(data, trials={"a": "reads"})
    assert found.graph.nodes == ["a", "b"]
    assert found.effects.at["a", "b"] == pytest.approx(3, abs=0.1)
    assert found.interventions.at["X1", "a"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([0, 1, 2], {"family": {"b": "bernoulli"}}, "needs two values, but 'b' holds"),
        ([0, 1, -2], {"family": {"b": "poisson"}}, "whole numbers from 0, but 'b' holds -2"),
        ([0, 1, 2.5], {"family": {"b": "poisson"}}, "'b' holds 2.5"),
        ([0, 1, 7], {"trials": {"b": 5}}, "no more successes than trials, but 'b' holds 7"),
        ([0, 1, 2], {"family": {"b": "binomial"}}, "number of trials of 'b'"),
        ([0, 1, 2], {"family": {"b": "poisson"}, "trials": {"b": 2}}, "otherwise for 'b'"),
        ([0, 1, 2], {"trials": {"b": "a"}, "variables": ["b", "c"]}, "'a' must hold whole"),
        (["u", "v"], {"family": "gaussian"}, "Not numeric: 'b'"),
        (["1.5", "2", "3", "n.d."], {}, "'b' holds numbers as text, such as 'n.d.'"),
        (["yes", "no", "Yes "], {}, "labels of 'b' differ only in case"),
        ([f"id{i}" for i in range(N)], {}, "'b' has 300 different values"),
        (["same"], {}, "Constant.*'b'"),
        ([3], {}, "Constant.*'b'"),
        ([0, np.inf], {}, "Infinite.*'b'"),
        ([0, 1, np.nan], {}, "Missing.*'b'"),
        (pd.date_range("2020", periods=3).to_numpy(), {}, "'b' holds datetime"),
        ([{"k": 1}, {"k": 2}], {}, "'b' holds"),
        ([0, 1], {"family": "poison"}, "Did you mean 'poisson'"),
        ([0, 1], {"family": {"bb": "poisson"}}, "family: there is no variable named 'bb'"),
        ([0, 1], {"trials": 0}, "trials must be a whole number"),
        ([0, 1], {"deconfound": "dri"}, "deconfound must be one of"),
        ([0, 1], {"factors": 2}, "factors can be at most 1 with 3 variables"),
        ([0, 1], {"pool": "yes"}, "pool must be True or False"),
        ([0, 1], {"groups": "subject"}, "groups: there is no variable"),
        ([0, 1], {"groups": [1, 2]}, "groups must be the name of a column"),
        ([0, 1], {"groups": "c"}, "nothing is repeated"),
        ([0, 1], {"groups": "b"}, "'b' has 2 groups"),
        ([0, 1], {"groups": "X1"}, "'X1' cannot have two roles"),
    ],
)
def test_bad_input_is_refused_by_name(data, values, options, message):
    with pytest.raises(jc.InputError, match=message):
        fit(data.assign(b=np.resize(values, N), c=data.a**2), **options)


def test_rows_with_missing_labels_are_dropped_on_request(data):
    data["b"] = data.b.map({0: "no", 1: "yes"}).mask(data.index < 7)
    with pytest.warns(jc.CausalWarning, match="Dropped 7 of 300"):
        assert jc.peel_glm(data, "X*", missing="drop", progress=False).n == 293


@pytest.mark.parametrize("tuning", ["ebic", "cv"])
@pytest.mark.parametrize(
    ("make", "warning"),
    [
        (lambda d: d.a + 2 * d.X2 > 0, "Perfect separation in 'b'"),
        (lambda d: d.X2 > 0, "Perfect separation in 'b'"),
        (lambda d: d.X2.max() == d.X2, "very rare class.*'b'"),
        (lambda d: np.where(d.index == 0, "odd", np.where(d.b, "u", "v")), "very rare class.*'b'"),
        (lambda d: np.exp(25 + d.a / 2 + d.X2).round(), "Huge counts.*'b'"),
        (lambda d: np.where(d.index == 0, 1e18, d.b), "Huge counts.*'b'"),
        (lambda d: (1000 * np.exp(d.X2 + d.X1**2 / 4)).round(), "counts in 'b' vary over 10"),
        (lambda d: d.a + d.X2, "determine '[ab]' exactly"),
        (lambda d: pd.qcut(d.a + d.b, 3), "order of the categories of 'b'"),
    ],
)
def test_awkward_data_give_finite_estimates_and_a_warning(data, make, warning, tuning):
    with pytest.warns(jc.CausalWarning) as caught:
        found = jc.peel_glm(data.assign(b=make(data)), "X*", tuning=tuning, progress=False)
    assert [str(note.message) for note in caught] == list(found.warnings)
    assert pd.Series(found.warnings).str.contains(warning).any()
    assert_finite(found)


def test_separation_keeps_the_edge_and_its_sign(data):
    assert 0 < fit(data.assign(b=data.a + 2 * data.X2 > 0)).effects.at["a", "b"] < 20


def test_huge_poisson_counts_are_estimated_precisely(data):
    counts = np.random.default_rng(2).poisson(np.exp(25 + data.a / 2 + data.X2))
    found = fit(data.assign(b=counts))
    assert found.graph.directed == [("a", "b")]
    assert found.effects.at["a", "b"] == pytest.approx(0.5, abs=1e-5)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    n=st.integers(10, 40),
    deconfound=st.sampled_from(["residual", "predictor", "none"]),
    tuning=st.sampled_from(["ebic", "ebic", "ebic", "cv"]),
    grouped=st.booleans(),
)
def test_small_degenerate_tables_give_a_finite_fit_unless_a_column_is_constant(
    seed, n, deconfound, tuning, grouped
):
    rng = np.random.default_rng(seed)
    data = instruments(rng, n, rng.integers(1, 6)).round(rng.integers(2))
    for j in range(rng.integers(2, 6)):
        numbers = data.select_dtypes("number").to_numpy(float)
        latent = numbers @ rng.choice([0, 0, 1, -3], numbers.shape[1])
        latent = latent / (latent.std() + 0.1) + rng.choice([0, 0.3]) * rng.standard_normal(n)
        latent = np.clip(latent, -4, 4)
        classes = np.array(list("uvw"))[np.digitize(latent, [-0.5, 1])]
        kinds = [latent, 1 * (latent > 0), np.exp(rng.choice([1, 9]) * latent).round(), classes]
        data[f"Y{j}"] = kinds[rng.integers(4)]
    options = {"groups": "g"} if grouped else {"variables": "Y*"}
    options |= {"deconfound": deconfound, "tuning": tuning}
    constant = data.columns[data.nunique() == 1]
    data["g"] = np.arange(n) % 10
    if len(constant):
        with pytest.raises(jc.InputError, match="Constant.*(" + "|".join(constant) + ")"):
            fit(data, **options)
    elif grouped and n == 10:
        with pytest.raises(jc.InputError, match="nothing is repeated"):
            fit(data, **options)
    else:
        found = fit(data, **options)
        assert_finite(found)
        assert repr(found).startswith("Found")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", jc.CausalWarning)
            table = jc.edge_table(found, [("Y0", "Y1"), ("Y1", "Y0")], progress=False).to_frame()
        assert table["pvalue"].between(0, 1).all() and not (table["lower"] > table["upper"]).any()
