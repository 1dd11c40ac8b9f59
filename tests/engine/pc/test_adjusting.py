"""Covariates, gaps and transforms."""

import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from tests.engine.pc import oracle
from tests.engine.pc.oracle import linear_sample, skeleton_of

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.basics.errors.CausalWarning")
TESTS = ["fisher-z", "spearman", "kendall", "mixed", "additive", oracle.fisher_z]
FRAME = linear_sample(3, 5, 300, 0.4).set_axis(list("abcde"), axis=1)
GAPPY = FRAME.mask(np.random.default_rng(0).random(FRAME.shape) < 0.15)


def batched_collider(n=400):
    rng = np.random.default_rng(0)
    a, b, noise = rng.standard_normal((3, n))
    batch = rng.integers(3, size=n)
    frame = pd.DataFrame({"a": a, "b": b, "c": a + b + noise})
    shifted = frame.add(np.array([0, 2, 0.5])[batch], axis=0)
    return shifted.assign(batch=np.array(list("xyz"))[batch])


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("missing", ["error", "pairwise"])
def test_a_batch_effect_makes_no_edge_once_it_is_a_covariate(test, missing):
    frame = batched_collider()
    assert jc.independence_test(frame, "a", "b", test=test).pvalue < 0.01
    if missing == "pairwise":
        frame.loc[::10, "a"] = np.nan
    result = jc.pc(frame, covariates="batch", test=test, missing=missing, n_jobs=1)
    assert skeleton_of(result.graph) == {frozenset("ac"), frozenset("bc")}
    assert result.options["covariates"] == ["batch"] and result.n == 400


@pytest.mark.parametrize("test", ["fisher-z", "mixed", oracle.fisher_z])
def test_a_covariate_is_one_more_given_variable(test):
    expected = jc.independence_test(FRAME, "a", "b", list("cde"), test=test).pvalue
    result = jc.independence_test(FRAME, "a", "b", "c", covariates=["e", "d"], test=test)
    assert result.pvalue == pytest.approx(expected) and result.given == ("c",)


def test_a_covariance_takes_covariates_by_name():
    summary = jc.Covariance(FRAME.cov(), len(FRAME))
    rows, matrix = (jc.pc(data, covariates="c").to_frame() for data in (FRAME, summary))
    pd.testing.assert_frame_equal(rows, matrix)


@pytest.mark.parametrize("data", [FRAME, jc.Covariance(FRAME.cov(), 300)])
def test_a_covariate_is_no_variable(data):
    with pytest.raises(jc.InputError, match="'a' cannot have two roles"):
        jc.independence_test(data, "a", "b", covariates="a")


@pytest.mark.parametrize("test", TESTS)
def test_each_test_of_a_pairwise_search_uses_its_own_complete_rows(test):
    result = jc.pc(GAPPY, test=test, missing="pairwise", n_jobs=1)
    assert "each test uses the rows" in result.warnings[0] and len(result.to_frame())
    for row in result.to_frame().itertuples():
        rows = GAPPY[[row.cause, row.effect, *row.given]].dropna()
        single = jc.independence_test(rows, row.cause, row.effect, row.given, test=test, n_jobs=1)
        assert single.pvalue == pytest.approx(row.pvalue, rel=1e-6)


def test_a_pairwise_search_needs_no_complete_row():
    frame = linear_sample(0, 8, 800, 0.3)
    frame = frame.mask(np.arange(800)[:, None] % 8 == np.arange(8))
    slow = jc.pc(frame, test=oracle.fisher_z, missing="pairwise", max_depth=3, n_jobs=1)
    assert jc.pc(frame, missing="pairwise", max_depth=3).graph == slow.graph


@pytest.mark.parametrize("test", TESTS)
def test_a_pair_that_no_row_has_keeps_its_edge_with_a_warning(test):
    frame = FRAME.assign(a=FRAME["a"][:150], b=FRAME["b"][150:])[["a", "b"]]
    result = jc.pc(frame, test=test, missing="pairwise")
    assert skeleton_of(result.graph) == {frozenset("ab")}
    assert any("1 test had no answer" in warning for warning in result.warnings)


def test_one_pairwise_test_drops_only_its_own_gaps():
    result = jc.independence_test(GAPPY, "a", "b", "c", missing="pairwise")
    rows = GAPPY[list("abc")].dropna()
    assert result.n == len(rows)
    assert result.pvalue == pytest.approx(oracle.fisher_z(rows, "a", "b", ["c"]))


def test_a_transform_comes_first_and_needs_rows():
    logged = jc.pc(np.exp(FRAME), transform="log")
    pd.testing.assert_frame_equal(logged.to_frame(), jc.pc(FRAME).to_frame())
    single = jc.independence_test(FRAME.assign(a=np.exp(FRAME["a"])), *"ab", transform={"a": "log"})
    assert single.pvalue == pytest.approx(oracle.fisher_z(FRAME, "a", "b", []))
    with pytest.raises(jc.InputError, match="transform needs the rows"):
        jc.pc(jc.Covariance(FRAME.cov(), 300), transform="log")


@pytest.mark.parametrize(
    ("options", "ignored"),
    [
        ({}, ()),
        ({"n_resamples": 99, "seed": 1}, ("n_resamples", "seed")),
        ({"test": "additive", "threshold": 0.3, "alpha": 0.05}, ("alpha",)),
        ({"test": "spearman", "transform": "normal-scores"}, ("transform",)),
    ],
)
def test_options_with_no_effect_are_named(options, ignored):
    result = jc.pc(FRAME, **options)
    assert result.ignored == ignored and ("Ignored" in repr(result)) == bool(ignored)
