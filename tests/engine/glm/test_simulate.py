import numpy as np
import pytest
from scipy import stats

import jupyter_causal as jc
from tests.engine.glm.oracle import reference_fit

simulate = jc.simulate.peeling_glm


def test_the_graphs_have_as_many_edges_as_the_papers():
    assert len(simulate(100, n=1, graph="hub").graph.directed) == 99
    assert len(simulate(100, n=1, graph="chain").graph.directed) == 75
    counts = [len(simulate(100, n=1, graph="random", seed=s).graph.directed) for s in range(20)]
    assert np.mean(counts) == pytest.approx(74, abs=6)


def test_without_confounders_a_logistic_regression_finds_the_coefficients():
    data = simulate(2, n=40_000, confounded=False).data
    child = reference_fit("bernoulli", data.Y2, data[["Y1", "X2"]]).params
    assert list(child) == pytest.approx([-1.25, 2.5, 3], abs=0.12)
    assert reference_fit("bernoulli", data.Y1, data.X1).params.iloc[1] == pytest.approx(5, abs=0.2)


def test_confounders_link_separate_chains_and_replicates_share_them():
    data = simulate(5, n=20_000, replicates=2).data
    # Each root is close to the sign of X + h; the latent variance is 25 + 25 + pi^2 / 3.
    orthant = lambda r: 2 / np.pi * np.arcsin(25 * r / (50 + np.pi**2 / 3))  # noqa: E731
    assert data.Y1.corr(data.Y5) == pytest.approx(orthant(0.95), abs=0.03)
    pairs = data.Y1.to_numpy().reshape(-1, 2)
    assert np.corrcoef(pairs.T)[0, 1] == pytest.approx(orthant(1), abs=0.03)
    assert data.group.tolist()[:4] == [1, 1, 2, 2]


def test_counts_have_poisson_margins():
    shares = simulate(4, n=5000, family="poisson").data.Y4.value_counts(normalize=True)
    assert list(shares) == pytest.approx(list(stats.poisson.pmf(shares.index, 5)), abs=1e-3)


def test_the_seed_decides_the_draw():
    assert simulate(seed=1).data.equals(simulate(seed=1).data)
    assert not simulate(seed=1).data.equals(simulate(seed=2).data)


@pytest.mark.parametrize("options", [{"family": "binary"}, {"graph": "star"}, {"replicates": 7}])
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(jc.InputError, match=next(iter(options))):
        simulate(**options)
