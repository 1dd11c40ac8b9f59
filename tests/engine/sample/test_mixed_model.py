import numpy as np
import pytest
from glimix_core.lmm import LMM
from numpy_sugar.linalg import economic_qs
from scipy import optimize, stats

import jupyter_causal as jc
from jupyter_causal.engine.sample.mixed_model import RandomEffect

needs_glimix = pytest.mark.skipif(
    np.__version__.startswith("2.0."), reason="glimix-core does not run on NumPy 2.0"
)


def dense_fit(y, design, matrix):
    """REML with the covariance written out: the heritability, first coefficient and its error."""
    n, k = design.shape

    def fitted(h):
        inverse = np.linalg.inv(h * matrix + (1 - h) * np.eye(n))
        gram = design.T @ inverse @ design
        slopes = np.linalg.solve(gram, design.T @ inverse @ y)
        variance = (y - design @ slopes) @ inverse @ (y - design @ slopes) / (n - k)
        deviance = np.linalg.slogdet(gram)[1] - np.linalg.slogdet(inverse)[1]
        stderr = np.sqrt(variance * np.linalg.inv(gram)[0, 0])
        return deviance + (n - k) * np.log(variance), slopes[0], stderr

    h = optimize.minimize_scalar(lambda h: fitted(h)[0], bounds=(0, 0.999)).x
    return h, *fitted(h)[1:]


@pytest.fixture(scope="module")
def relatives():
    truth = jc.simulate.genetics(5, 120, sibship=6, populations=2, polygenic=0.7)
    design = np.column_stack([truth.data["snp1"], np.ones(120)])
    return truth.data.filter(like="G").to_numpy(), design, jc.kinship(truth.markers).to_numpy()


@pytest.mark.parametrize("kind", ["kinship", "groups"])
def test_the_fit_is_that_of_the_dense_covariance(relatives, kind):
    outcomes, design, matrix = relatives
    effect = RandomEffect.of_kinship(matrix)
    if kind == "groups":
        codes = np.minimum(np.arange(120) // 6, 16) + 50 * (np.arange(120) == 3)
        matrix, effect = 1.0 * np.equal.outer(codes, codes), RandomEffect.of_groups(codes)
    found = effect.coefficient(effect.rotate(outcomes), effect.rotate(design))
    h, estimate, stderr = np.transpose([dense_fit(y, design, matrix) for y in outcomes.T])
    assert found.heritability == pytest.approx(h, abs=0.01)
    assert found.estimate == pytest.approx(estimate, abs=0.01 * stderr.min())
    assert found.stderr == pytest.approx(stderr, rel=0.01)
    white = effect.whiten(np.eye(120), 0.4)
    assert white @ (0.4 * matrix + 0.6 * np.eye(120)) @ white == pytest.approx(np.eye(120))


@needs_glimix
def test_the_fit_is_that_of_glimix_core(relatives):
    outcomes, design, matrix = relatives
    effect = RandomEffect.of_kinship(matrix)
    found = effect.coefficient(effect.rotate(outcomes), effect.rotate(design))
    for column, y in enumerate(outcomes.T):
        peer = LMM(y, design, economic_qs(matrix), restricted=True)
        peer.fit(verbose=False)
        assert found.heritability[column] == pytest.approx(1 - peer.delta, abs=0.01)
        assert found.estimate[column] == pytest.approx(peer.beta[0], abs=0.002)
        assert found.stderr[column] ** 2 == pytest.approx(peer.beta_covariance[0, 0], rel=0.02)


def test_a_treatment_of_whole_groups_gets_the_t_test_of_their_means():
    rng, codes = np.random.default_rng(0), np.repeat(np.arange(8), 30)
    y = rng.normal(size=8)[codes] + rng.normal(size=240)
    effect = RandomEffect.of_groups(codes)
    design = effect.rotate(np.column_stack([codes < 4, np.ones(240)]))
    found = effect.coefficient(effect.rotate(y[:, None]), design)
    means = y.reshape(8, 30).mean(axis=1)
    assert found.df == pytest.approx([6])
    assert effect.degrees_of_freedom(0.3, design) == pytest.approx(6)
    expected = stats.ttest_ind(means[:4], means[4:]).statistic
    assert found.estimate / found.stderr == pytest.approx([expected], rel=0.02)


def test_the_shared_heritability_is_that_of_outcomes_that_share_one():
    rng, codes = np.random.default_rng(0), np.repeat(np.arange(100), 4)
    outcomes = 0.3**0.5 * rng.normal(size=(100, 50))[codes] + 0.7**0.5 * rng.normal(size=(400, 50))
    effect = RandomEffect.of_groups(codes)
    found = effect.shared_heritability(effect.rotate(outcomes), effect.rotate(np.ones((400, 1))))
    assert found == pytest.approx(0.3, abs=0.02)
