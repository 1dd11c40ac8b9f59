import math
import tracemalloc
from collections import Counter
from itertools import islice, permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jupyter_causal as jc
from jupyter_causal.engine.orderings.steps import cutoff, sides
from tests.engine.orderings import oracle

QUIET = {"progress": False, "n_jobs": 1}
DATA = jc.simulate.orderings(5, 300, seed=2).data


def misfit(seed):
    """One hidden scale multiplies all errors, so that no ordering is right."""
    rng = np.random.default_rng(seed)
    values = rng.standard_exponential((300, 5)) * np.exp(0.6 * rng.standard_normal((300, 1)))
    return pd.DataFrame(values, columns=list("abcde"))


@pytest.fixture(scope="module")
def found():
    return jc.ordering_set(DATA, **QUIET)


@pytest.mark.parametrize("errors", ["gamma", "laplace", "mixed"])
@pytest.mark.parametrize("p", [2, 3, 4, 5, 6])
def test_agrees_with_brute_force_at_every_level(p, errors):
    data = jc.simulate.orderings(p, 280, errors=errors, seed=p).data
    pvalues = oracle.all_pvalues(data, oracle.shared_draws(280, 600))
    found = jc.ordering_set(data, n_resamples=600, **QUIET)
    for alpha in (0.05, 0.2, 0.7):
        members = [ordering for ordering in pvalues if pvalues[ordering] >= alpha]
        at = found.at(alpha)
        assert (list(at), at.size) == (members, len(members))
        assert [ordering for ordering in pvalues if ordering in at] == members
        counts = {
            (u, v): sum(o.index(u) < o.index(v) for o in members) for u, v in permutations(data, 2)
        }
        assert at.possible_ancestors == [pair for pair in counts if counts[pair]]
        assert at.certain_ancestors == [k for k in counts if 0 < counts[k] == len(members)]
        shares = [count / len(members) if members else np.nan for count in counts.values()]
        np.testing.assert_allclose(at.to_frame()["precedence"], shares)
        assert at.best.pvalue == pytest.approx(max(pvalues.values()))
        assert at.best.pvalue == pytest.approx(pvalues[at.best.ordering])


def test_a_basis_agrees_with_brute_force():
    data = jc.simulate.orderings(4, 300, functions="polynomial").data
    pvalues = oracle.all_pvalues(
        data,
        oracle.shared_draws(300, 400),
        basis=lambda y: np.vander(y, 4)[:, :3],
        functions=lambda y: oracle.scaled(np.column_stack([np.tanh(y), np.cos(2 * y)])),
    )
    options = {"basis_size": 3, "test_functions": [np.tanh, lambda y: np.cos(2 * y)]}
    found = jc.ordering_set(data, basis="polynomial", n_resamples=400, **options, **QUIET)
    assert list(found) == [ordering for ordering in pvalues if pvalues[ordering] >= 0.05]


@pytest.mark.parametrize("seed", range(6))
def test_the_best_ordering_of_an_empty_set_agrees_with_brute_force(seed):
    data = misfit(seed)
    pvalues = oracle.all_pvalues(data, oracle.shared_draws(300, 600))
    top = max(pvalues.values())
    found = jc.ordering_set(data, alpha=(1 + top) / 2, n_resamples=600, **QUIET)
    assert found.size == 0
    assert found.best.pvalue == pytest.approx(top) == pvalues[found.best.ordering]


def test_an_empty_set_answers_plainly():
    noise = np.random.default_rng(0).standard_normal((3000, 5))
    curved = pd.DataFrame(noise + noise[:, :1] ** 2 * [0, 1, 1, 1, 1], columns=list("abcde"))
    found = jc.ordering_set(curved, **QUIET)
    assert (found.size, found.size_range, list(found), bool(found)) == (0, (0, 0), [], False)
    assert found.certain_ancestors == found.possible_ancestors == []
    assert found.precedence.isna().all(axis=None)
    assert sorted(found.best.ordering) == list("abcde") and found.best.pvalue < 0.05
    for query in (found.sample, found.frechet_mean):
        with pytest.raises(jc.InputError, match="empty"):
            query()


def test_of_orderings_tied_at_the_floor_the_best_fails_at_the_one_wrong_step():
    noise = np.random.default_rng(0).standard_exponential((2000, 5))
    data = pd.DataFrame((noise * [1, 2, 4, 8, 16]).cumsum(axis=1), columns=list("edcba"))
    found = jc.ordering_set(data.assign(a=data.a + 10 * data.e**2), **QUIET)
    assert found.size == 0
    assert (found.steps.exceedances[found.steps.resamples > 0] == 0).sum() == 1


@pytest.mark.parametrize("alpha", [0.05, 0.3])
def test_the_adaptive_range_holds_the_size_from_many_more_draws(found, alpha):
    many = jc.ordering_set(DATA, alpha=alpha, n_resamples=60_000, seed=9, **QUIET)
    low, high = found.at(alpha).size_range
    assert low <= many.size <= high < 120
    assert low <= found.at(alpha).size <= high
    assert many.size_range is None


def test_dependence_that_leaves_the_mean_alone_is_not_seen():
    # Given the sum of two exchangeable variables, the mean of either is exactly linear.
    x, noise = np.random.default_rng(0).standard_exponential((2, 3000))
    assert jc.ordering_set({"x": x, "y": x + noise}, alpha=0.01, **QUIET).size == 2
    assert list(jc.ordering_set({"x": x, "y": x + 2 * noise}, alpha=0.01, **QUIET)) == [("x", "y")]


def test_close_calls_get_more_draws_and_are_reported():
    found = jc.ordering_set(
        jc.simulate.orderings(8, 300, errors="laplace").data, alpha=0.2, **QUIET
    )
    steps, cut = found.steps[found.steps.resamples > 0], cutoff(0.2, 8)
    ratio = steps.exceedances / steps.resamples / cut
    assert steps.resamples[ratio.between(0.95, 1.05)].min() > 10 * steps.resamples[ratio > 5].max()
    assert found.n_undecided > 0
    assert found.size_range[0] < found.size < found.size_range[1]


def test_decisions_follow_the_exact_binomial_interval():
    counts = np.arange(40)
    bounds = [stats.binomtest(k, 1500).proportion_ci(0.998) for k in counts]
    expected = [int(low > 0.01) - int(high < 0.01) for low, high in bounds]
    assert sides(counts, np.full(40, 1500), 0.01).tolist() == expected


def test_at_moves_both_ways_within_its_range(found):
    assert found.alpha_range == found.at(0.5).alpha_range == (0.05, 1)
    assert list(found.at(0.5).at(0.05)) == list(found)
    with pytest.raises(jc.InputError, match="Run ordering_set with alpha=0.01"):
        found.at(0.01)


def test_samples_are_uniform_and_seeded(found):
    counts = Counter(found.sample(100 * found.size))
    assert set(counts) == set(found) and found.size > 5
    assert stats.chisquare(list(counts.values())).pvalue > 0.001
    assert found.sample(9, seed=1) == found.sample(9, seed=1) != found.sample(9, seed=2)


def test_the_frechet_mean_is_the_central_member(found):
    members, mean = list(found), found.frechet_mean()
    squares = oracle.mean_square_distances(members)
    assert mean.exact and squares[members.index(mean)] == pytest.approx(squares.min())


def test_gaussian_data_keep_billions_of_orderings_in_little_memory():
    data = jc.simulate.orderings(14, 200, errors="gaussian").data
    tracemalloc.start()
    found = jc.ordering_set(data, **QUIET)
    size, peak = found.size, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 1e9 < size <= math.factorial(14) and peak < 100e6
    assert all(ordering in found for ordering in [*islice(found, 3), *found.sample(3)])
    mean = found.frechet_mean()
    assert mean in found and not mean.exact and "approximate" in repr(mean)


def test_units_column_order_workers_and_memory_change_nothing(found):
    other = (DATA * [1e6, -1, 1e-6, 3, -7] + 5).iloc[:, ::-1]
    for options in ({"n_jobs": 2}, {"n_jobs": 1, "max_memory": 0.002}):
        again = jc.ordering_set(other, progress=False, **options)
        pd.testing.assert_frame_equal(again.steps, found.steps)
        assert (again.best, again.sample(5)) == (found.best, found.sample(5))
        pd.testing.assert_frame_equal(again.precedence.iloc[::-1, ::-1], found.precedence)


def test_a_loaded_set_can_be_queried(found, tmp_path):
    found.at(0.1).save(tmp_path / "set.causal")
    loaded = jc.load(tmp_path / "set.causal")
    assert (loaded.alpha, list(loaded.at(0.05))) == (0.1, list(found))
    assert (loaded.best, loaded.at(0.05).size_range) == (found.best, found.size_range)
    result = jc.effect_interval(loaded, "Y1", "Y3")
    assert result.intervals == jc.effect_interval(found, "Y1", "Y3").intervals
    result.save(tmp_path / "interval.causal")
    assert repr(jc.load(tmp_path / "interval.causal")) == repr(result)


def test_progress_goes_level_by_level_and_can_stop_the_search():
    seen = []
    jc.ordering_set(DATA, progress=seen.append)
    levels = [(s.done, s.total) for s in seen if s.stage == "Testing orderings"]
    assert list(dict.fromkeys(levels)) == [(k, 4) for k in range(5)]

    def interrupt(state):
        if state.stage == "Testing orderings":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        jc.ordering_set(DATA, progress=interrupt)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA.assign(total=DATA.Y1 - 2 * DATA.Y4), {}, "Collinear columns: 'Y1', 'Y4' and 'total'"),
        (DATA.assign(sq=DATA.Y1**2), {"basis": "polynomial", "basis_size": 2}, "Collinear.*'sq'"),
        (DATA[:20], {"basis": "polynomial"}, "Too few rows.*basis_size=5.*at least 23"),
        (DATA, {"n_resamples": 77}, "n_resamples=77 is too few.*at least 78"),
        (DATA, {"alpha": 1e-9}, "needed for alpha=1e-09"),
        (DATA, {"alpha": 1}, "alpha"),
        (DATA, {"max_tests": 12}, "budget of 12 regression tests, set by max_tests"),
        (DATA, {"max_memory": 1e-4}, "more than max_memory"),
        (DATA, {"variables": ["Y1"]}, "at least 2 variables"),
        (DATA.assign(Y1=DATA.Y1.where(DATA.Y1 > 0)), {}, "Missing values.*'Y1'"),
        (np.random.default_rng(0).random((99, 57)), {}, "at most 56 variables"),
    ],
)
def test_refusals_name_their_cause(data, options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.ordering_set(data, **options, **QUIET)


def test_memory_also_bounds_the_number_of_tests():
    data = jc.simulate.orderings(12, 100, errors="gaussian").data
    with pytest.raises(jc.InputError, match="set by max_memory"):
        jc.ordering_set(data, max_memory=0.008, **QUIET)


def test_the_fewest_resamples_allowed_come_with_a_warning():
    with pytest.warns(jc.CausalWarning, match="handful of draws"):
        assert jc.ordering_set(DATA, n_resamples=78, **QUIET).size < 120


@pytest.mark.parametrize(
    ("ordering", "message"),
    [(["Y1", "Y2"], "lacks 'Y3'"), (["Y1"] * 5, "more than once"), (["Z"], "no variable named")],
)
def test_membership_refuses_what_is_not_an_ordering(found, ordering, message):
    with pytest.raises(jc.InputError, match=message):
        ordering in found  # noqa: B015
