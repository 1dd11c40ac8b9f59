import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jupyter_causal.engine.regression.gaussian import (
    best_supports,
    cv_budgets,
    ebic_penalty,
    held_out_losses,
    sparse_fit,
)
from tests.engine.peeling import oracle


def problem(seed, n=120, q=10, correlation=0.5, effects=(1.0, -0.8, 0.6)):
    rng = np.random.default_rng(seed)
    shared = rng.standard_normal((n, 1)) * np.sqrt(correlation / (1 - correlation))
    x = oracle.standardise(rng.standard_normal((n, q)) + shared)
    y = x[:, rng.permutation(q)[: len(effects)]] @ effects + rng.standard_normal(n)
    return x, oracle.standardise(y)


def solve(x, y, **options):
    n, q = x.shape
    return sparse_fit(x.T @ x / n, (y @ x / n)[None], np.ones(1), n, ebic_penalty(n, q), **options)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(0, 2), st.sampled_from([8, 30, 150]))
def test_agrees_with_the_plain_version(seed, forced, q):
    x, y = problem(seed, q=q)
    expected = oracle.select(x, y, len(y), ebic_penalty(len(y), q), forced)
    fit = solve(x, y, forced=forced)
    np.testing.assert_allclose([fit.coefficients[0], fit.scores[0]], expected, atol=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_finds_the_global_minimiser_at_the_true_size(seed):
    x, y = problem(seed)
    found = np.flatnonzero(solve(x, y, budgets=np.array([3])).coefficients[0])
    assert tuple(found) == oracle.best_subset(x, y, 3)


def test_escapes_a_decoy_that_greedy_selection_takes_first():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((400, 12))
    x[:, 0] = x[:, 1:4].sum(axis=1) + 0.6 * rng.standard_normal(400)
    y = oracle.standardise(x[:, 1:4].sum(axis=1) + 0.5 * rng.standard_normal(400))
    x = oracle.standardise(x)
    assert np.abs(y @ x).argmax() == 0
    assert list(np.flatnonzero(solve(x, y).coefficients[0])) == [1, 2, 3]


def test_a_repeated_column_is_never_selected_twice_even_if_forced():
    x, y = problem(0)
    x[:, 1] = x[:, 0]
    for support in best_supports(x.T @ x / 120, y @ x / 120, 1.0, 120, 5.0, 10, forced=2):
        assert support[0] == 0
        assert 1 not in support


def test_held_out_losses_are_those_of_a_refit():
    x, y = problem(1)
    held = np.arange(120) % 5 == 0
    support = oracle.best_subset(x[~held], y[~held], 3)
    b, _ = oracle.least_squares(x[~held], y[~held], support)
    losses = held_out_losses(x, y[:, None], held, 9.0)[0]
    assert losses[0] == pytest.approx(np.mean(y[held] ** 2))
    assert losses[3] == pytest.approx(np.mean((y[held] - x[held][:, support] @ b) ** 2))


def test_cv_prefers_the_smaller_of_two_equally_good_sizes():
    wobble = np.array([0.1, -0.1, 0.1, -0.1, -0.02])
    errors = np.stack([np.full(5, 2.0), np.ones(5), 1 + wobble, np.full(5, np.inf)], axis=1)
    assert list(cv_budgets(errors[:, None])) == [1]
