"""Covariates, groups and lags are in every regression."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import jupyter_causal as jc
from tests.engine.effects.series import Process
from tests.engine.orderings import oracle

QUIET = {"progress": False, "n_jobs": 1}


def confounded(seed, n=400):
    """x -> y, and both follow age and one of four sites."""
    rng = np.random.default_rng(seed)
    age, site = rng.standard_exponential(n), rng.integers(4, size=n)
    x = 2 * age + site % 2 + rng.standard_exponential(n)
    y = 0.8 * x - 3 * age + site + rng.standard_exponential(n)
    return pd.DataFrame({"x": x, "y": y, "age": age, "site": np.array(list("abcd"))[site]})


@pytest.mark.parametrize("basis", [None, "polynomial"])
@pytest.mark.parametrize(
    "roles", [{"covariates": ["age", "site"]}, {"covariates": "age", "groups": "site"}]
)
def test_it_is_the_bootstrap_that_refits_them_on_every_draw(roles, basis):
    data = confounded(0).sort_values("site", kind="stable", ignore_index=True)
    n, draws = len(data), oracle.shared_draws(len(data), 300)
    fixed = np.column_stack([pd.get_dummies(data.site), data.age]).astype(float)

    def residual(values, z):
        return values - z @ np.linalg.lstsq(z, values, rcond=None)[0]

    x = oracle.scaled(data.x.to_numpy() if basis else residual(data.x.to_numpy(), fixed))
    z = np.column_stack([fixed, x, *([x**2] if basis else [])])
    h = oracle.scaled(np.column_stack([x**3, np.sin(x)]))
    errors = residual(oracle.scaled(residual(data.y.to_numpy(), fixed)), z)
    observed = np.abs(h.T @ errors).max() / np.sqrt(n)
    resampled = np.abs(h.T @ residual(errors[draws], z)).max(axis=0) / np.sqrt(n - z.shape[1] + 1)

    model = {"basis": basis, "basis_size": basis and 2, "test_functions": [lambda v: v**3, np.sin]}
    found = jc.regression_test(data, "y", "x", n_resamples=300, **roles, **model, **QUIET)
    assert found.statistic == pytest.approx(observed)
    assert found.pvalue == (1 + (resampled > observed).sum()) / 301


def test_covariates_restore_the_level_that_a_common_cause_breaks():
    def pvalues(**options):
        tests = (
            jc.regression_test(confounded(seed, 200), "y", "x", n_resamples=128, **options, **QUIET)
            for seed in range(30)
        )
        return np.array([test.pvalue for test in tests])

    assert (pvalues() < 0.05).mean() > 0.5
    assert stats.kstest(pvalues(covariates=["age", "site"]), "uniform").pvalue > 0.01


def test_an_interval_is_that_of_the_adjusted_regression_and_survives_saving(tmp_path):
    data, roles = confounded(1, 2000), {"covariates": "age", "groups": "site"}
    found = jc.effect_interval(data, "x", "y", **roles, **QUIET)
    expected = smf.ols("y ~ x + age + site", data).fit().conf_int(0.05).loc["x"]
    assert [found.lower, found.upper] == pytest.approx(list(expected))
    found.orderings.save(tmp_path / "set.causal")
    assert (
        jc.effect_interval(jc.load(tmp_path / "set.causal"), "x", "y").intervals == found.intervals
    )
    assert "adjusted for age" in found.methods()
    assert not jc.ordering_test(data, ["x", "y"], n_resamples=200, **roles, **QUIET).warnings
    with pytest.raises(jc.InputError, match="'lags' cannot change a set"):
        jc.effect_interval(found.orderings, "x", "y", lags=1)
    with pytest.raises(jc.InputError, match="cause: there is no variable named 'age'"):
        jc.effect_interval(data, "age", "y", **roles, **QUIET)


@pytest.mark.parametrize("groups", [1, 400])
def test_lags_give_the_order_within_a_step(groups):
    weights = np.array(
        [np.triu(np.full((3, 3), 0.6), 1), np.diag([0.6, 0.5, 0.4]) - 0.2 * np.eye(3, k=-1)]
    )
    process = Process(["c", "a", "b"], weights)
    data = process.table(0, 4000 // groups, groups, gaps=0.05).sample(frac=1, random_state=0)
    options = {"time": "t", "lags": 1, "groups": "firm" if groups > 1 else None, **QUIET}
    found = jc.ordering_set(data, **options)
    assert list(found) == [("c", "a", "b")]
    assert 0.6 in jc.effect_interval(found, "a", "b")
    assert "within a time step" in repr(found)
    assert ("Breitung" in found.methods()) == (groups > 1)
    if groups > 1:
        with pytest.raises(jc.InputError, match="basis cannot be used with both lags and groups"):
            jc.ordering_set(data, basis="polynomial", **options)
