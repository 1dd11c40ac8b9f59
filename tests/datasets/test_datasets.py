import numpy as np
import pytest

import jupyter_causal as jc


def test_sachs_has_its_cells_conditions_and_consensus_network():
    sachs = jc.datasets.sachs(conditions=True)
    assert jc.datasets.sachs().data.shape == (7466, 11)
    assert list(sachs.data[sachs.instruments].sum()) == [902, 911, 723, 810, 799, 848, 913, 707]
    assert not sachs.data[sachs.instruments].head(853).to_numpy().any()
    assert len(sachs.graph.directed) == 18
    assert ("PIP3", "PIP2") in sachs.graph.directed
    assert "reversed" in sachs.description


def test_the_peeling_simulator_follows_the_papers_design():
    truth = jc.simulate.peeling(5, 7, 50_000, graph="hub", effects={("Y2", "Y5"): 0.3})
    y, x = truth.data[truth.graph.nodes].to_numpy(), truth.data[truth.instruments].to_numpy()
    u = np.zeros((5, 5))
    u[0, 1:], u[1, 4] = 1, 0.3
    errors = y - y @ u - x[:, :5]
    np.testing.assert_allclose(np.cov(errors.T), np.diag(np.linspace(0.5, 1, 5)), atol=0.02)
    assert set(x.ravel()) == {-1, 1}
    # E[tanh(Z / 2)^2] for a standard normal Z.
    assert np.mean(x[:, 0] * x[:, 6]) == pytest.approx(0.1735, abs=0.015)
    edges = [len(jc.simulate.peeling(41, n=1, seed=seed).graph.directed) for seed in range(50)]
    assert np.mean(edges) == pytest.approx(20, abs=2)


def test_a_limit_refuses_at_once_and_can_be_raised(monkeypatch):
    data = jc.simulate.peeling(3, graph="hub").data
    for limit, low in {"max_rows": 299, "max_columns": 5, "max_matrix_bytes": 100}.items():
        with monkeypatch.context() as patch:
            patch.setattr(jc.limits, limit, low)
            with pytest.raises(jc.InputError, match=f"raise jupyter_causal.limits.{limit}"):
                jc.peel(data, "X*")
    assert jc.peel(data, "X*").n == 300


def test_sachs_labels_say_what_its_indicators_say():
    labelled, coded = jc.datasets.sachs("labels"), jc.datasets.sachs(True)
    labels = labelled.data[labelled.instruments[0]]
    assert labels.value_counts()["cd3cd28"] == 853
    assert all((coded.data[name] == (labels == name)).all() for name in coded.instruments)


def test_macro_has_every_quarter_and_its_stated_identities():
    data = jc.datasets.macro().data
    assert (4 * data["year"] + data["quarter"]).tolist() == [*range(4 * 1959 + 1, 4 * 2009 + 4)]
    assert (data["tbilrate"] - data["infl"] - data["realint"])[1:].abs().max() < 0.02


def test_the_cohort_follows_its_graph_and_hdl_is_only_correlated_with_plaque():
    study = jc.simulate.cohort(50_000)
    causes = ["LDL", "triglycerides", "blood_pressure", "HDL", "snp7"]
    design = study.data[causes].assign(one=1)
    slopes = np.linalg.lstsq(design, study.data["plaque"])[0]
    expected = [study.graph.weights[cause, "plaque"] for cause in causes[:3]]
    assert slopes[:3] == pytest.approx(expected, rel=0.05)
    assert slopes[3:5] == pytest.approx([0, study.interventions.at["snp7", "plaque"]], abs=0.5)
    assert study.data["HDL"].corr(study.data["plaque"]) < -0.15


def test_simulated_series_follow_their_graph():
    truth = jc.simulate.series(4, 20_000, errors="uniform")
    data, graph = truth.data.drop(columns="time"), truth.graph
    errors = data.copy()
    edges = {(*pair, 0): weight for pair, weight in graph.weights.items()} | graph.lagged_weights
    for (cause, effect, lag), weight in edges.items():
        errors[effect] -= weight * data[cause].shift(lag)
    assert errors.abs().max().tolist() == pytest.approx([3**0.5] * 4, abs=0.01)
    assert errors.abs().max().max() <= 3**0.5 + 1e-9
