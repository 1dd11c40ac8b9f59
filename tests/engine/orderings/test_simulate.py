import numpy as np
import pytest
from scipy import stats

import jupyter_causal as jc

LAWS = {
    "gamma": stats.expon(),
    "laplace": stats.laplace(),
    "lognormal": stats.lognorm(1),
    "uniform": stats.uniform(),
    "weibull": stats.weibull_min(0.75),
    "gaussian": stats.norm(),
}


def noise(study):
    errors = study.data.copy()
    for (cause, effect), weight in study.graph.weights.items():
        errors[effect] -= weight * study.data[cause]
    return errors


def scale_under(law, errors):
    """The standard deviation if `errors` are a multiple of the centred law, otherwise None."""
    levels = np.linspace(0.05, 0.95, 19)
    expected, seen = (law.ppf(levels) - law.mean()) / law.std(), np.quantile(errors, levels)
    scale = seen @ expected / (expected @ expected)
    return scale if np.abs(seen - scale * expected).max() < 0.04 else None


@pytest.mark.parametrize("errors", LAWS)
def test_the_true_weights_leave_noise_of_the_named_law(errors):
    for _, column in noise(jc.simulate.orderings(3, 100_000, errors=errors)).items():
        assert 0.78 < scale_under(LAWS[errors], column) < 1.02


def test_mixed_errors_use_the_five_laws_that_are_not_gaussian():
    columns = noise(
        jc.simulate.orderings(30, 50_000, errors="mixed", edge_probability=0)
    ).T.to_numpy()
    seen = {name for column in columns for name in LAWS if scale_under(LAWS[name], column)}
    assert seen == set(LAWS) - {"gaussian"}


@pytest.mark.parametrize(
    ("coefficients", "mean"),
    [(None, 10**-0.1), ("gamma", 0.5), ("moderate", 0.525), ("uniform", 0.5)],
)
def test_edges_and_coefficients_follow_the_design(coefficients, mean):
    weights = jc.simulate.orderings(100, 10, coefficients=coefficients).graph.weights
    assert all((f"Y{j}", f"Y{j + 1}") in weights for j in range(1, 100))
    assert len(weights) - 99 == pytest.approx(99 * 98 / 6, rel=0.07)
    assert np.abs(list(weights.values())).mean() == pytest.approx(mean, rel=0.1)


def test_a_polynomial_has_degree_five_and_variance_one():
    data = jc.simulate.orderings(2, 20_000, functions="polynomial").data
    curve = np.polynomial.Polynomial.fit(data.Y1, data.Y2, 5)(data.Y1)
    assert curve.std() == pytest.approx(1, abs=0.01)
    assert 0.19 < (data.Y2 - curve).std() < 0.29 and 0.98 < data.Y1.std() < 1.44


def test_a_sigmoid_is_monotone_but_not_linear():
    data = jc.simulate.orderings(2, 20_000, functions="sigmoid", errors="uniform").data.sort_values(
        "Y1"
    )
    slopes = np.diff(data.Y2.to_numpy().reshape(5, -1).mean(axis=1))
    assert abs(np.sign(slopes).sum()) == 4 and np.abs(slopes).max() > 1.5 * np.abs(slopes).min()


@pytest.mark.parametrize(
    "options",
    [
        {"errors": "cauchy"},
        {"edge_probability": 2},
        {"coefficients": "gamma", "functions": "sigmoid"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(jc.InputError, match=next(iter(options))):
        jc.simulate.orderings(**options)
