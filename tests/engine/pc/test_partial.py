import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jupyter_causal as jc
from jupyter_causal.engine.pc.partial import PartialCorrelationTest
from jupyter_causal.engine.pc.rank_variance import inflation, inflation_bound
from tests.engine.pc import oracle

RANKS = ["spearman", "kendall"]


def common_causes(rng, n, k, effect):
    z = rng.standard_normal((n, k))
    return np.column_stack([z, effect * z.sum(axis=1)[:, None] + rng.standard_normal((n, 2))])


@pytest.mark.parametrize("size", range(5))
def test_fisher_z_matches_regression_residuals(size):
    frame = oracle.linear_sample(size, 6, 50, 0.4)
    x, y, *given = frame.columns[: size + 2]
    expected = oracle.fisher_z(frame, x, y, given)
    for data in (frame, jc.Covariance(frame.cov(), 50)):
        result = jc.independence_test(data, x, y, given)
        assert result.pvalue == pytest.approx(expected, rel=1e-8)
        assert result.statistic == pytest.approx(
            np.arctanh(result.correlation) * (47 - size) ** 0.5
        )
    assert jc.independence_test(data, y, x, given[::-1]).pvalue == result.pvalue


@pytest.mark.parametrize("test", RANKS)
def test_rank_tests_use_the_sine_transform_and_ignore_monotone_changes(test):
    frame = pd.DataFrame(common_causes(np.random.default_rng(0), 100, 1, 1), columns=list("zxy"))
    ranks = frame.corr(test).to_numpy()
    latent = 2 * np.sin(np.pi * ranks / 6) if test == "spearman" else np.sin(np.pi * ranks / 2)
    precision = np.linalg.inv(latent)
    result = jc.independence_test(frame, "x", "y", "z", test=test)
    expected = -precision[1, 2] / np.sqrt(precision[1, 1] * precision[2, 2])
    assert result.correlation == pytest.approx(expected)
    assert jc.independence_test(np.exp(frame), "x", "y", "z", test=test).pvalue == result.pvalue


@pytest.mark.parametrize("method", RANKS)
def test_rank_variance_between_independent_variables(method):
    assert inflation(np.eye(4)[None], method) == pytest.approx(np.pi**2 / 9, rel=1e-4)


@pytest.mark.parametrize("method", RANKS)
def test_rank_variance_matches_simulation(method):
    rng, n, runs = np.random.default_rng(0), 400, 600
    loadings = np.vstack([np.eye(3, 5), [[1.5, 1.5, 1.5, 1, 0], [1.5, 1.5, 1.5, 0, 1]]])
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    partials = []
    for _ in range(runs):
        values = rng.standard_normal((n, 5)) @ loadings.T
        if method == "spearman":
            latent = 2 * np.sin(np.pi / 6 * stats.spearmanr(values).statistic)
        else:
            signs = np.sign(values.T[:, :, None] - values.T[:, None, :], dtype=np.float32)
            signs = signs.reshape(5, -1)
            latent = np.sin(np.pi / 2 * (signs @ signs.T).astype(float) / (n * (n - 1)))
        precision = np.linalg.inv(latent)
        partials.append(-precision[3, 4] / np.sqrt(precision[3, 3] * precision[4, 4]))
    expected = inflation((loadings @ loadings.T)[None], method)[0]
    assert expected > 2.5
    assert n * np.var(partials) == pytest.approx(expected, rel=3.5 * np.sqrt(2 / runs))


@pytest.mark.parametrize("method", RANKS)
def test_shortcuts_leave_the_decisions_alone(method):
    frame = oracle.linear_sample(3, 10, 200, 0.4)
    test = PartialCorrelationTest(tuple(frame), frame.corr().to_numpy(), 200, method)
    rng = np.random.default_rng(0)
    for size in range(4):
        rows = np.array([rng.permutation(10)[: size + 2] for _ in range(200)])
        question = rows[:, 0], rows[:, 1], rows[:, 2:]
        exact = test.measure(*question).pvalue > 0.01
        assert (test.decide(*question, 0.01).separated == exact).all()
        blocks = test._blocks(*question)
        assert (inflation(blocks, method) <= inflation_bound(blocks)).all()


@pytest.mark.filterwarnings("ignore:Nearly collinear", "ignore:With only")
def test_indefinite_rank_correlations_give_no_pvalue_and_keep_the_edge():
    frame = pd.DataFrame(common_causes(np.random.default_rng(2), 30, 2, 30), columns=list("vwxy"))
    assert np.linalg.eigvalsh(np.sin(np.pi / 2 * frame.corr("kendall")))[0] < 0
    with pytest.raises(jc.InputError, match="not positive definite"):
        jc.independence_test(frame, "x", "y", ["v", "w"], test="kendall")
    with pytest.warns(jc.CausalWarning, match="had no answer"):
        result = jc.pc(frame, test="kendall", alpha=0.5)
    assert frozenset("xy") in oracle.skeleton_of(result.graph)
