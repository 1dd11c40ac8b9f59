import math

import numpy as np
import pytest
import statsmodels.api as sm
from ivmodels import tests as peer
from scipy import optimize, stats

from jupyter_causal.engine.instruments.anderson_rubin import AndersonRubin


def sample(others, instruments, strength=0.5, n=300):
    """Columns y, x, W, Z and C. One hidden cause is in the first three."""
    rng = np.random.default_rng(others + instruments)
    z, c = rng.normal(size=(n, instruments)), rng.normal(size=(n, 2))
    hidden = rng.normal(size=(n, 1))
    first = strength * (np.eye(instruments, 1 + others) + 0.3)
    regressors = z @ first + hidden + c[:, :1] + rng.normal(size=(n, 1 + others))
    y = regressors @ np.r_[0.2, np.ones(others)] + hidden[:, 0] + c[:, 1] + rng.normal(size=n)
    return y, regressors[:, :1], regressors[:, 1:], z, c


def ours(y, x, w, z, c):
    parts = np.c_[y, x, w], z, c
    rows = ((part - part.mean(axis=0)).T / np.sqrt(len(y)) for part in parts)
    return AndersonRubin.of(*rows, len(y) - 1)


def slow(y, x, w, z, c, slope):
    """The F ratio of the instruments, at its least over the coefficients of `w`."""

    def ratio(others):
        left = y - slope * x[:, 0] - w @ others
        wide, narrow = (sm.OLS(left, sm.add_constant(m)).fit() for m in (np.c_[z, c], c))
        return (narrow.ssr - wide.ssr) / wide.scale

    return optimize.minimize(ratio, np.ones(w.shape[1])).fun if w.shape[1] else ratio(np.ones(0))


@pytest.mark.parametrize(("others", "instruments"), [(0, 1), (0, 3), (1, 2), (2, 4)])
def test_it_is_the_least_f_ratio_and_its_interval_inverts_it(others, instruments):
    data = sample(others, instruments)
    test = ours(*data)
    assert (test.df, test.dof) == (instruments - others, 300 - 3 - instruments)
    for slope in (0.0, 0.7):
        assert test.statistic(slope) == pytest.approx(slow(*data, slope), rel=1e-5)
    assert test.pvalue == pytest.approx(stats.f.sf(test.statistic() / test.df, test.df, test.dof))
    assert [test.pvalue_at(end) for end in test.interval(0.02)] == pytest.approx([0.02, 0.02])
    assert test.estimate == pytest.approx(optimize.minimize_scalar(test.statistic, (0, 0.2)).x)


@pytest.mark.parametrize(("others", "instruments"), [(0, 1), (1, 2), (2, 4)])
def test_it_agrees_with_ivmodels(others, instruments):
    y, x, w, z, c = data = sample(others, instruments)
    test, given = ours(*data), {"W": w, "C": c, "critical_values": "f"}
    statistic, pvalue = peer.anderson_rubin_test(z, x, y, np.zeros(1), **given)
    assert (test.statistic() / test.df, test.pvalue) == pytest.approx((statistic, pvalue))
    theirs = peer.inverse_anderson_rubin_test(z, x, y, alpha=0.05, **given)
    edges = [theirs(np.array([[end]])).item() for end in test.interval(0.05)]
    assert edges == pytest.approx([0, 0], abs=1e-6)


def test_an_instrument_that_moves_nothing_gives_an_unbounded_interval():
    assert ours(*sample(0, 1, strength=0)).interval(0.05) == (-math.inf, math.inf)


def test_copies_count_once_and_too_few_instruments_give_no_test():
    y, x, w, z, c = sample(1, 2)
    doubled = ours(y, x, w, np.c_[z, z], np.c_[c, c])
    assert doubled.pvalue == pytest.approx(ours(y, x, w, z, c).pvalue)
    short = ours(y, x, w, z[:, [0, 0]], c)
    assert np.isnan([short.pvalue, short.estimate, *short.interval(0.05)]).all()
