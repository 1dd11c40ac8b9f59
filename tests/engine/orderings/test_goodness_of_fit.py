import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.interpolate import BSpline

import jupyter_causal as jc
from tests.engine.orderings import oracle

QUIET = {"progress": False, "n_jobs": 1}
CASES = json.loads((Path(__file__).parents[2] / "reference/regression_tests.json").read_text())
DATA = jc.simulate.orderings(5, 300, seed=1).data


def test_pvalues_agree_with_the_authors_package(shared_data):
    data = pd.read_csv(shared_data / "industry_returns.csv", index_col=0).rename(columns=str.strip)
    for case in CASES:
        ours = jc.regression_test(data, case["response"], case["regressors"], **QUIET).pvalue
        pooled = (ours + 2 * case["pvalue"]) / 3
        error = np.sqrt(pooled * (1 - pooled) * (1 / 10_000 + 1 / 20_000))
        assert abs(ours - case["pvalue"]) < 3.5 * error, case


@pytest.mark.parametrize("regressors", [["Y1"], ["Y5", "Y2"], ["Y1", "Y2", "Y4", "Y5"]])
def test_matches_refitting_on_every_draw(regressors):
    result = jc.regression_test(DATA, "Y3", regressors, n_resamples=300, seed=4, **QUIET)
    expected = oracle.regression(DATA, "Y3", regressors, oracle.shared_draws(300, 300, 4))
    assert (result.statistic, result.pvalue) == pytest.approx(expected)


def cubic_splines(y):
    knots = [*[y.min()] * 4, *np.quantile(y, [1 / 3, 2 / 3]), *[y.max()] * 4]
    return BSpline(knots, np.eye(6), 3)(y)[:, 1:]


@pytest.mark.parametrize(
    ("basis", "columns"),
    [("polynomial", lambda y: np.vander(y, 6)[:, :5]), ("bspline", cubic_splines)],
)
def test_a_basis_and_own_functions_match_refitting(basis, columns):
    functions = [np.tanh, lambda y: np.cos(3 * y)]
    options = {"basis": basis, "basis_size": 5, "test_functions": functions, "n_resamples": 300}
    result = jc.regression_test(DATA, "Y3", ["Y4", "Y1"], **options, **QUIET)
    expected = oracle.regression(
        DATA,
        "Y3",
        ["Y4", "Y1"],
        oracle.shared_draws(300, 300),
        columns,
        lambda y: np.column_stack([oracle.scaled(h(y)) for h in functions]),
    )
    assert (result.statistic, result.pvalue) == pytest.approx(expected)
    assert result.options["test_functions"] == ["tanh", "<lambda>"]


@pytest.mark.parametrize("noise", [3e-2, 1e-4])
def test_nearly_collinear_regressors_keep_their_accuracy(noise):
    data = DATA.assign(Y2=oracle.scaled(DATA.Y1) + noise * oracle.scaled(DATA.Y2))
    expected = oracle.all_pvalues(data, oracle.shared_draws(300, 500))
    found = jc.ordering_set(data, alpha=0.1, n_resamples=500, **QUIET)
    assert list(found) == [ordering for ordering in expected if expected[ordering] >= 0.1]


@pytest.mark.parametrize("basis", ["polynomial", "bspline"])
def test_a_basis_fits_a_curve_that_a_line_does_not(basis):
    x, noise = np.random.default_rng(0).standard_normal((2, 4000))
    data = pd.DataFrame({"x": x, "y": x + x**2 + noise})
    options = {"n_resamples": 999, **QUIET}
    assert jc.regression_test(data, "y", "x", **options).pvalue < 0.01
    assert jc.regression_test(data, "y", "x", basis=basis, **options).pvalue > 0.01


def test_a_basis_too_small_for_the_reverse_curve_finds_the_direction():
    x, noise = np.random.default_rng(0).standard_normal((2, 2000))
    found = jc.ordering_set({"x": x, "y": x**3 + noise}, basis="polynomial", **QUIET)
    assert list(found) == [("x", "y")]


def test_a_design_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(jc.limits, "max_matrix_bytes", 10_000)
    with pytest.raises(jc.InputError, match="max_matrix_bytes"):
        jc.regression_test(DATA, "Y2", "Y1", **QUIET)


def test_an_ordering_combines_its_steps_by_the_beta_law():
    ordering, draws = ["Y2", "Y1", "Y5", "Y3", "Y4"], oracle.shared_draws(300, 500)
    steps = [oracle.regression(DATA, ordering[k], ordering[:k], draws) for k in range(1, 5)]
    result = jc.ordering_test(DATA, ordering, n_resamples=500, **QUIET)
    np.testing.assert_allclose(result.to_frame()[["statistic", "pvalue"]], steps)
    assert result.pvalue == pytest.approx(stats.beta.cdf(min(p for _, p in steps), 1, 4))


def test_the_true_ordering_has_a_uniform_pvalue_although_steps_share_draws():
    pvalues = []
    for seed in range(200):
        data = jc.simulate.orderings(4, 200, seed=seed).data
        pvalues.append(
            jc.ordering_test(data, list(data), n_resamples=256, seed=seed, **QUIET).pvalue
        )
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_units_signs_order_and_workers_change_nothing():
    other = (DATA * [1e6, -1, 1e-6, 3, -7] + [5, 0, 0, 1e3, 0]).iloc[:, ::-1]
    first = jc.regression_test(DATA, "Y2", ["Y1", "Y4"], n_resamples=3000, **QUIET)
    second = jc.regression_test(other, "Y2", ["Y4", "Y1"], n_resamples=3000, n_jobs=2)
    assert first.pvalue == second.pvalue
    assert first.statistics == pytest.approx(second.statistics[::-1])


@pytest.mark.parametrize(
    ("regressors", "options", "message"),
    [
        ([], {}, "regressors is empty"),
        (["Y1", "Y2"], {}, "includes the response, 'Y2'"),
        (["y1"], {}, "Did you mean 'Y1'"),
        ("Y1", {"n_resamples": 0}, "n_resamples"),
        ("Y1", {"basis": "spline"}, "Did you mean 'bspline'"),
        ("Y1", {"basis_size": 3}, "basis_size needs a basis"),
        ("Y1", {"basis": "bspline", "basis_size": 2}, "at least 3"),
        ("Y1", {"basis": "bspline", "basis_size": 299}, "Too few rows.*basis_size=299"),
        ("Y1", {"test_functions": []}, "list of functions"),
        ("Y1", {"test_functions": ["sin"]}, "list of functions"),
        ("Y1", {"test_functions": [np.log]}, "'log' gave unusable values for 'Y1'"),
        ("Y1", {"test_functions": [np.mean]}, "'mean' gave unusable values"),
        ("Y1", {"test_functions": [float]}, "'float' failed on 'Y1'"),
        ("Y1", {"test_functions": [np.negative]}, "Nothing can be tested"),
        ("Y1", {"test_functions": [np.square], "basis": "polynomial"}, "Nothing can be tested"),
    ],
)
def test_bad_arguments_are_refused_by_name(regressors, options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.regression_test(DATA, "Y2", regressors, **options, **QUIET)


@pytest.mark.parametrize(
    ("ordering", "message"),
    [(["Y1"], "at least two"), (["Y1", "Y1"], "more than once"), ({"Y1", "Y2"}, "no order")],
)
def test_bad_orderings_are_refused(ordering, message):
    with pytest.raises(jc.InputError, match=message):
        jc.ordering_test(DATA, ordering, **QUIET)


@pytest.mark.parametrize("basis", ["polynomial", "bspline"])
def test_a_column_too_coarse_for_the_basis_is_refused(basis):
    data = DATA.assign(dose=np.arange(300) % 4)
    with pytest.raises(jc.InputError, match="'dose' has too few distinct values"):
        jc.regression_test(data, "Y1", ["dose"], basis=basis, basis_size=5, **QUIET)


@pytest.mark.parametrize(
    ("data", "ordering", "n_resamples", "message"),
    [
        (DATA, ["Y1", "Y2"], 200, "leaves out 'Y3', 'Y4' and 'Y5'"),
        (DATA, "Y*", 20, "cannot fall below 0.18"),
        (DATA[:15], "Y*", 200, "only 15 rows"),
        (DATA.assign(Y1=DATA.Y1 > 0), "Y*", 200, "every test function of 'Y1'"),
        (DATA.assign(Y2=np.arange(300) % 4), "Y*", 200, "distinct values in 'Y2'"),
    ],
)
def test_doubts_are_warned_of_and_kept(data, ordering, n_resamples, message):
    with pytest.warns(jc.CausalWarning) as caught:
        result = jc.ordering_test(data, ordering, n_resamples=n_resamples, **QUIET)
    assert result.warnings == tuple(str(warning.message) for warning in caught)
    assert any(message in warning for warning in result.warnings)


def test_a_test_names_its_statistic_and_its_null_law():
    data = jc.simulate.orderings(4, 300).data
    test = jc.ordering_test(data, list(data), n_resamples=500, progress=False)
    assert test.null_distribution == "Beta(1, 3)" and test.n == test.n_rows == 300
    assert test.pvalue == pytest.approx(1 - (1 - test.statistic) ** 3)
    with pytest.warns(jc.CausalWarning, match="cannot fall below"):
        (note,) = jc.ordering_test(data, list(data), n_resamples=20, progress=False).notes
    assert not jc.ordering_test(data, list(data), **note.remedy, progress=False).notes
    single = jc.regression_test(data, "Y2", "Y1", n_resamples=500, progress=False)
    assert single.null_distribution == "residual bootstrap (500 draws)"
