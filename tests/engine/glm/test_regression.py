import numpy as np
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize
from scipy.special import expit, softmax

from jupyter_causal.engine.regression.design_effects import (
    Groups,
)
from jupyter_causal.engine.regression.families import (
    IDENTITY,
    LOG,
    LOGIT,
    Response,
    finite_fit,
    fit_glm,
)
from jupyter_causal.engine.regression.glm import Regression, select
from jupyter_causal.engine.regression.glm_mixed import random_intercepts
from tests.engine.glm.oracle import best_subset, reference_fit

FAMILIES = ["gaussian", "bernoulli", "binomial", "poisson", "multinomial"]


def draw(family, eta, rng):
    """Values as statsmodels takes them, their trials, and the same as a Response."""
    n = len(eta)
    trials = rng.integers(1, 9, n) if family == "binomial" else np.ones(n, int)
    if family == "multinomial":
        y = (rng.random(n) > softmax([0 * eta, eta, 0.3 - eta / 2], axis=0).cumsum(axis=0)).sum(0)
        rows = y == np.array([[1], [2]])
    elif family == "gaussian":
        rows = y = eta + rng.standard_normal(n)
    elif family == "poisson":
        rows = y = rng.poisson(np.exp(eta))
    else:
        y = rng.binomial(trials, expit(eta))
        rows = y / trials
    link = {"gaussian": IDENTITY, "poisson": LOG}.get(family, LOGIT)
    dispersed = family not in ("bernoulli", "multinomial")
    return y, trials, Response(link, np.atleast_2d(rows).astype(float), 1.0 * trials, dispersed)


def design(x):
    return np.vstack([np.ones(len(x)), x.T])


def problem(response, x, terms=None, searched=None):
    terms = np.arange(x.shape[1]) if terms is None else terms
    searched = np.full(terms[-1] + 1, terms[-1] + 1) if searched is None else searched
    return Regression(
        response=response, fixed=design(x)[:1], columns=x.T, terms=terms, searched=searched
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_unconstrained_fits_agree_with_statsmodels(family):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((400, 4))
    y, trials, response = draw(family, 0.4 + x @ [0.8, -0.5, 0.2, 0], rng)
    fit, null = fit_glm(response, design(x)), fit_glm(response, design(x)[:1])
    expected = reference_fit(family, y, x, trials)
    assert fit.coefficients == pytest.approx(np.atleast_2d(expected.params.T), abs=1e-6)
    gain = expected.llr if family == "multinomial" else expected.null_deviance - expected.deviance
    assert null.loss - fit.loss == pytest.approx(gain, rel=1e-6)
    assert not fit.separated
    if family == "gaussian":
        assert response.dispersion(fit.mean, 5) == pytest.approx(expected.scale)


@pytest.mark.parametrize("family", ["bernoulli", "multinomial"])
@pytest.mark.parametrize("seed", range(6))
def test_selection_finds_the_best_of_all_subsets(family, seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((300, 7))
    # A decoy that is the best single regressor, and a term of two columns.
    x[:, 2] = (x[:, 0] + x[:, 1] + 0.6 * x[:, 2]) / 1.5
    terms, searched = np.array([0, 1, 2, 3, 3, 4, 5]), np.array([1, 1, 1, 3, 20, 20])
    y, _, response = draw(family, x @ [0.9, 0.9, 0, 0.4, -0.4, 0.5, 0], rng)
    costs = len(response.y) * np.bincount(terms) * np.log(300) + 2 * np.log(searched)
    found = select(problem(response, x, terms, searched))
    assert found.support == best_subset(family, y, x, terms, costs)


def test_scores_are_roots_of_likelihood_ratios():
    rng = np.random.default_rng(1)
    x = rng.standard_normal((500, 3))
    y, _, response = draw("bernoulli", x @ [1.0, 0, -1.0], rng)
    both, first = (reference_fit("bernoulli", y, x[:, kept]).llf for kept in ([0, 2], [0]))
    assert select(problem(response, x)).scores[1:] ** 2 == pytest.approx([0, 2 * (both - first)])


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("folds", [None, np.arange(400) % 5], ids=["ebic", "cv"])
def test_a_few_regressors_are_found_among_more_than_there_are_rows(family, folds):
    rng = np.random.default_rng(2)
    x = rng.standard_normal((400, 500))
    _, _, response = draw(family, x[:, [7, 250, 499]] @ [1.0, -1.0, 1.0], rng)
    assert select(problem(response, x), folds).support == (7, 250, 499)


def test_many_regressors_are_found():
    rng = np.random.default_rng(3)
    x = rng.standard_normal((2000, 120))
    _, _, response = draw("gaussian", x[:, :45].sum(axis=1), rng)
    assert select(problem(response, x)).support == tuple(range(45))


@pytest.mark.parametrize("kind", ["complete", "one cell", "no counts"])
def test_separation_is_flagged_and_the_estimate_is_the_mode_under_the_prior(kind):
    rng = np.random.default_rng(4)
    x = rng.standard_normal(200) if kind == "complete" else rng.choice([-1.0, 1.0], 200)
    y = {
        "complete": x > 0,
        "one cell": (x > 0) | (rng.random(200) < 0.5),
        "no counts": (x > 0) * rng.poisson(2, 200),
    }[kind]
    link = LOG if kind == "no counts" else LOGIT
    response, x = Response(link, 1.0 * y[None], np.ones(200), False), design(x[:, None])
    fit = finite_fit(response, x, fit_glm(response, x))
    assert fit.separated
    assert x @ (y - fit.mean[0]) == pytest.approx([0, fit.coefficients[0, 1] / 2.5**2], abs=1e-4)


def test_the_symmetric_ridge_is_a_ridge_on_the_slopes_of_every_class():
    rng = np.random.default_rng(9)
    x = rng.standard_normal((60, 2))
    y, _, response = draw("multinomial", x @ [2.0, -1.0], rng)

    def loss(flat):
        coefficients = flat.reshape(3, 3)
        chances = softmax(coefficients @ design(x), axis=0)
        return -np.log(chances[y, np.arange(60)]).sum() + 2 / 2 * (coefficients[:, 1:] ** 2).sum()

    expected = softmax(minimize(loss, np.zeros(9)).x.reshape(3, 3) @ design(x), axis=0)
    found = fit_glm(response, design(x), ridge=2.0, symmetric=True)
    assert found.mean == pytest.approx(expected[1:], abs=1e-4)


def test_a_strong_effect_is_not_separation():
    rng = np.random.default_rng(5)
    x = rng.standard_normal((500, 1))
    assert not fit_glm(draw("bernoulli", 12 * x[:, 0], rng)[2], design(x)).separated


def test_gaussian_random_intercepts_agree_with_statsmodels():
    rng = np.random.default_rng(6)
    index, x = np.sort(np.arange(300) % 47), rng.standard_normal((300, 2))
    y, _, response = draw("gaussian", x @ [1, -1] + rng.standard_normal(47)[index], rng)
    mixed = sm.MixedLM(y, design(x).T, index).fit(reml=False)
    expected = np.array([mixed.random_effects[group].iloc[0] for group in index])
    found = random_intercepts(response, design(x), Groups(index))[0]
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("family", FAMILIES[1:])
def test_random_intercepts_measure_a_confounder_better_than_residuals(family):
    rng = np.random.default_rng(7)
    index, x = np.arange(1000) // 10, rng.standard_normal((1000, 1))
    hidden = 1.5 * rng.standard_normal(100)[index]
    _, _, response = draw(family, x[:, 0] + hidden, rng)
    residual = response.y - fit_glm(response, design(x)).mean
    intercepts = random_intercepts(response, design(x), Groups(index))
    assert np.corrcoef(intercepts[0], hidden)[0, 1] > 0.8 > np.corrcoef(residual[0], hidden)[0, 1]


def test_copies_of_each_row_inflate_the_variance_by_their_number():
    groups = Groups(np.arange(60) // 3)
    values = np.random.default_rng(8).standard_normal((2, 20))[:, groups.index]
    assert groups.inflation(groups.correlation(values), values) == pytest.approx([3, 3])
