import numpy as np
import pytest
import statsmodels.api as sm

import jupyter_causal as jc

QUIET = {"progress": False, "n_jobs": 1}
DATA = jc.simulate.orderings(5, 300, seed=2).data


@pytest.fixture(scope="module")
def found():
    return jc.ordering_set(DATA, n_resamples=1000, **QUIET)


def interval_under(ordering, cause, effect, kind, alpha):
    if ordering.index(effect) < ordering.index(cause):
        return 0.0, 0.0
    stop = ordering.index(cause) + 1 if kind == "total" else ordering.index(effect)
    fit = sm.OLS(DATA[effect], sm.add_constant(DATA[sorted(ordering[:stop])])).fit()
    return tuple(fit.conf_int(alpha).loc[cause])


@pytest.mark.parametrize("kind", ["total", "direct"])
@pytest.mark.parametrize("pair", [("Y1", "Y5"), ("Y5", "Y1"), ("Y2", "Y3"), ("Y4", "Y3")])
def test_is_the_union_over_the_listed_orderings(found, pair, kind):
    result = jc.effect_interval(found, *pair, kind=kind, level=0.8)
    pieces = {interval_under(ordering, *pair, kind, 0.1) for ordering in found.at(0.1)}
    ends = np.ravel(list(pieces))
    for x in [0, *(ends + 1e-9), *(ends - 1e-9), *np.linspace(-3, 3, 601)]:
        assert (x in result) == any(low <= x <= high for low, high in pieces)
    assert np.all(np.diff(np.ravel(result.intervals))[1::2] > 0)
    assert result.n_adjustment_sets == len(pieces - {(0, 0)})
    assert result.naive == pytest.approx(interval_under(found.best.ordering, *pair, kind, 0.2))


def test_an_unknown_direction_gives_zero_and_an_interval():
    x, noise = np.random.default_rng(0).standard_normal((2, 500))
    result = jc.effect_interval({"x": x, "y": 2 * x + noise}, "x", "y", **QUIET)
    assert result.intervals[0] == (0, 0) and len(result.intervals) == 2
    assert 0 in result and 2 in result and 1 not in result


def test_reuse_equals_a_fresh_search_in_the_users_units(found):
    other = DATA.assign(Y1=DATA.Y1 * 100, Y3=DATA.Y3 * 3 + 9).iloc[:, ::-1]
    fresh = jc.effect_interval(other, "Y1", "Y3", n_resamples=1000, **QUIET)
    reused = jc.effect_interval(found, "Y1", "Y3")
    np.testing.assert_allclose(fresh.to_frame(), reused.to_frame() * 0.03)


def test_an_empty_set_gives_no_interval(found):
    x = np.random.default_rng(0).standard_normal((2, 2000))
    result = jc.effect_interval({"x": x[0], "y": x[0] + x[0] ** 2 + x[1]}, "x", "y", **QUIET)
    assert (result.intervals, result.naive, 0 in result) == ([], None, False)


@pytest.mark.parametrize(
    ("effect", "options", "message"),
    [
        ("Y1", {}, "both 'Y1'"),
        ("y2", {}, "Did you mean 'Y2'"),
        ("Y2", {"kind": "partial"}, "kind"),
        ("Y2", {"level": 90}, "level"),
        ("Y2", {"level": 0.95}, "alpha=0.025 or less.*level=0.9 or less"),
        ("Y2", {"n_resamples": 5000}, "'n_resamples' cannot change a set"),
    ],
)
def test_bad_arguments_are_refused_by_name(found, effect, options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.effect_interval(found, "Y1", effect, **options)


def test_a_nonlinear_set_is_refused():
    curved = jc.ordering_set(DATA, variables=["Y1", "Y2"], basis="polynomial", **QUIET)
    with pytest.raises(jc.InputError, match="needs a linear model"):
        jc.effect_interval(curved, "Y1", "Y2")
