"""Spread that changes, ties, few rows and skew: what real columns do to the ordering tests."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jupyter_causal as jc
from jupyter_causal.engine.orderings.diagnostics import _chi_squared, _quartile_bins

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.basics.errors.CausalWarning")
QUIET = {"progress": False, "n_jobs": 1}


def flagged(result):
    return [warning for warning in result.warnings if "spread or shape" in warning]


def test_the_statistic_is_pearsons_on_quartiles():
    x, y = np.random.default_rng(0).normal(size=(2, 400))
    table = pd.crosstab(pd.qcut(x, 4), pd.qcut(x * y, 4))
    statistic = _chi_squared((x * y)[None], _quartile_bins(x[None])).item()
    assert statistic == pytest.approx(stats.chi2_contingency(table).statistic, rel=1e-5)


def test_ties_are_binned_alike_in_either_direction():
    values = np.random.default_rng(0).poisson(1.0, (1, 301))
    assert (_quartile_bins(values) == _quartile_bins(-values)[:, ::-1]).all()


def test_noise_that_grows_with_its_cause_is_pointed_out():
    x, noise = np.random.default_rng(0).normal(size=(2, 1500))
    data = {"x": x, "y": x + noise * np.exp(np.tanh(x) / 2)}
    for result in (
        jc.ordering_set(data, **QUIET),
        jc.effect_interval(data, "x", "y", **QUIET),
        jc.ordering_test(data, ["x", "y"], n_resamples=500, **QUIET),
        jc.regression_test(data, "y", "x", n_resamples=500, **QUIET),
    ):
        assert "of 'y' changes with 'x'" in flagged(result)[0]


def test_independent_skewed_noise_is_seldom_flagged():
    # Plain chi-squared mistakes the error of the slope for dependence here.
    draws = np.random.default_rng(0).lognormal(0, 1.5, size=(30, 2, 400))
    tests = [
        jc.regression_test({"x": np.log(x), "y": np.log(x) + e}, "y", "x", n_resamples=99, **QUIET)
        for x, e in draws
    ]
    assert sum(bool(flagged(test)) for test in tests) <= stats.binom.isf(0.005, 30, 0.01)


def test_the_default_spline_shrinks_to_the_rows():
    data = jc.simulate.orderings(4, 60).data
    found = jc.ordering_set(data, basis="bspline", **QUIET)
    assert found.options["basis_size"] == 3 and "basis_size is 3 instead of 20" in found.warnings[0]
    assert found.steps.equals(jc.ordering_set(data, basis="bspline", basis_size=3, **QUIET).steps)
    with pytest.raises(jc.InputError, match="Too few rows"):
        jc.ordering_set(data, basis="bspline", basis_size=20, **QUIET)


@pytest.mark.parametrize(("levels", "size"), [(4, 2), (5, 3), (9, 7)])
def test_the_default_spline_shrinks_to_the_distinct_values(levels, size):
    rng = np.random.default_rng(0)
    x = rng.integers(levels, size=300)
    data = {"x": x, "y": x**2 + rng.exponential(size=300)}
    options = {"n_resamples": 500, **QUIET}
    shrunk = jc.regression_test(data, "y", "x", basis="bspline", **options)
    assert any(f"'x' to {size}" in warning for warning in shrunk.warnings) and shrunk.pvalue > 0.01
    if size <= 3:  # With no inner knot, a spline is a polynomial.
        plain = jc.regression_test(data, "y", "x", basis="polynomial", basis_size=size, **options)
        assert shrunk.pvalue == pytest.approx(plain.pvalue, abs=0.003)


def test_a_column_that_is_mostly_zero_gets_a_spline():
    rng = np.random.default_rng(0)
    x = np.maximum(rng.normal(size=1000), 0)
    data = {"x": x, "y": np.sin(2 * x) + 0.3 * rng.exponential(size=1000)}
    assert ["x", "y"] in jc.ordering_set(data, basis="bspline", alpha=0.01, **QUIET)
    assert ["x", "y"] not in jc.ordering_set(data, alpha=0.01, **QUIET)


def test_a_transform_comes_before_everything():
    logs = jc.simulate.orderings(3, 300).data
    calls = [
        lambda data, **more: jc.ordering_set(data, **more),
        lambda data, **more: jc.effect_interval(data, "Y1", "Y3", **more),
        lambda data, **more: jc.ordering_test(data, list(logs), n_resamples=200, **more),
        lambda data, **more: jc.regression_test(data, "Y3", "Y1", n_resamples=200, **more),
    ]
    for call in calls:
        result = call(np.exp(logs), transform="log", **QUIET)
        pd.testing.assert_frame_equal(result.to_frame(), call(logs, **QUIET).to_frame())
        assert result.options["transform"] == "log" and "logarithms" in repr(result)
    with pytest.raises(jc.InputError, match="'transform' cannot change a set"):
        jc.effect_interval(jc.ordering_set(logs, **QUIET), "Y1", "Y3", transform="log")
