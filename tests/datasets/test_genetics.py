import numpy as np
import pytest

import jupyter_causal as jc


def noise_of(truth):
    """What the true parents and SNPs leave of each gene, and the SNPs' part."""
    genes = truth.data[truth.graph.nodes]
    genetic = truth.data[truth.instruments] @ truth.interventions
    left = genes - genetic
    for (cause, effect), weight in truth.graph.weights.items():
        left[effect] -= weight * genes[cause]
    return left, genetic


def test_the_stated_truth_leaves_independent_noise():
    truth = jc.simulate.genetics(20, 20_000, block=3)
    left, genetic = noise_of(truth)
    assert np.abs(np.triu(left.corr(), 1)).max() < 0.04
    assert (genetic.var() / (genetic + left).var()).between(0.045, 0.41).all()
    assert all(0.25 <= abs(weight) <= 0.7 for weight in truth.graph.weights.values())
    assert set(np.unique(truth.data[truth.instruments])) == {0, 1, 2}


def test_each_departure_has_its_stated_size():
    truth = jc.simulate.genetics(20, 20_000, uninstrumented=0.5, pleiotropy=0.2, confounded_pairs=3)
    assert (truth.interventions != 0).sum(axis=1).value_counts().to_dict() == {0: 10, 1: 8, 2: 2}
    assert (np.abs(np.abs(np.triu(noise_of(truth)[0].corr(), 1)) - 0.4) < 0.04).sum() == 3
    spectrum = np.linalg.eigvalsh(noise_of(jc.simulate.genetics(20, 20_000, factors=3))[0].corr())
    assert (spectrum[-3:] - 0.7).sum() == pytest.approx(0.3 * 20, rel=0.05)


@pytest.mark.parametrize(
    "options", [{"pleiotropy": 2}, {"confounded_pairs": 16}, {"smallest_effect": 1}, {"block": 0}]
)
def test_bad_options_are_named(options):
    with pytest.raises(jc.InputError, match=next(iter(options))):
        jc.simulate.genetics(**options)
