import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc

HOSTILE = "<img src=x onerror=alert(1)> $\\x$"
WEIGHTS = {("a", "b"): 0.5, ("b", "y"): 1, (HOSTILE, "y"): -1}
DAG = jc.CausalGraph(["a", "b", HOSTILE, "y", "apart"], WEIGHTS, weights=WEIGHTS)
DATA = jc.simulate.joint_ida(graph=DAG).data


def words(result):
    return " ".join(repr(result).split())


def test_the_display_names_the_edge_behind_the_doubt():
    text = words(jc.joint_ida(DATA, ["a", HOSTILE], "y", graph=DAG.to_cpdag()))
    assert "2 choices of parents, because it does not direct a – b." in text
    assert "a may have no effect on y" in text
    assert f"{HOSTILE} lowers y under every choice" in text


def test_the_display_owns_up_to_its_assumptions():
    assert "assume normal" in words(jc.joint_ida(jc.Covariance(DATA.cov(), 1000), "a", "y"))
    assert "latent" in words(jc.joint_ida(DATA, "a", "y", correlation="spearman"))
    assert "probably by chance" in words(jc.effect_screen(DATA, "apart", graph=DAG))


@pytest.mark.parametrize(
    "analysis",
    [
        lambda: jc.joint_ida(DATA, ["a", HOSTILE], "*"),
        lambda: jc.joint_ida(
            DATA * [1e6, 1, 1, 1, 1], ["a", "b"], "y", parents={"a": [], "b": "a"}
        ),
        lambda: jc.effect_screen(DATA, "y", size=2),
    ],
)
def test_results_draw_keep_names_as_text_and_reload(analysis, tmp_path):
    result = analysis()
    assert "<img src=x" not in result._repr_html_()
    result.save(tmp_path / "result.causal")
    loaded = jc.load(tmp_path / "result.causal")
    pd.testing.assert_frame_equal(loaded.to_frame(), result.to_frame())
    assert repr(loaded) == repr(result)


@pytest.mark.parametrize("errors", ["gaussian", "skewed", "uniform"])
def test_the_simulator_has_the_weights_of_its_graph(errors):
    data = jc.simulate.joint_ida(n=50_000, graph=DAG, errors=errors).data
    np.testing.assert_allclose(data.cov()["y"], [0.5, 1.25, -1, 3.25, 0], atol=0.08)


def test_the_headline_claims_no_effect_that_sampling_error_could_explain():
    names = ["Y1", "Y2", "Y3"]
    data = jc.Covariance(pd.DataFrame([[1, 1, 0], [1, 2, 0.05], [0, 0.05, 1]], names, names), 100)
    result = jc.joint_ida(data, ["Y1", "Y3"], "Y2", parents={"Y1": [], "Y3": []})
    text = " ".join(repr(result).split())
    assert "one more unit of Y1 changes Y2 by" in text
    assert "Y3 has no clear effect on Y2" in text
