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


def test_measurement_noise_is_added_after_the_network_has_run():
    clean, noisy = (jc.simulate.genetics(n=4000, noise=noise).data for noise in (0, 0.6))
    shares = ((noisy - clean).var() / noisy.var()).filter(like="G")
    assert 0.45 < shares.max() < 0.63
    assert (noisy - clean).filter(like="G").corrwith(clean).abs().max() < 0.07


def test_feedback_reverses_edges_and_keeps_their_equations():
    plain, looped = (jc.simulate.genetics(feedback=count) for count in (0, 4))
    assert len(looped.feedback) == 4
    assert {(b, a) for a, b in looped.feedback} <= set(looped.graph.directed)
    genes = list(plain.graph.nodes)
    effects = plain.graph.to_adjacency().loc[genes, genes].astype(bool) * 0.0
    for pair, weight in plain.graph.weights.items():
        effects.loc[pair] = weight
    change = (looped.data - plain.data)[genes]
    left = (change - change @ effects).abs().max()
    assert set(left.index[left > 1e-9]) == {effect for _, effect in looped.feedback}


def test_siblings_share_half_their_genes_and_their_environment():
    truth = jc.simulate.genetics(10, 1000, sibship=4, shared_environment=0.8)
    same = np.equal.outer(*[truth.families.to_numpy()] * 2) & ~np.eye(1000, dtype=bool)
    assert jc.kinship(truth.markers).to_numpy()[same].mean() == pytest.approx(0.5, abs=0.02)
    genes = truth.data.filter(like="G")
    scores = ((genes - genes.mean()) / genes.std()).to_numpy()
    assert (scores @ scores.T / 10)[same].mean() == pytest.approx(0.41, abs=0.05)


def test_selection_keeps_the_rows_asked_for():
    data = jc.simulate.genetics(5, 900, selection=2 / 3).data.filter(like="G")
    assert len(data) == 900
    assert data.sum(axis=1).min() > 0
