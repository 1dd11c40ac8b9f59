from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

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


def test_every_number_is_named_on_its_own_scale():
    data = np.exp(DATA[["a", "b", "y"]])
    logged = jc.joint_ida(data, "b", "y", parents={"b": ["a"]}, transform="log")
    slope = logged.effects.iat[0, 0]
    assert words(logged).startswith(f"1% more b changes y by about {slope:.3g}%.")
    assert "Possible effects (elasticity)" in words(logged)
    assert logged.plot(Figure().add_subplot()).get_xlabel().startswith("Elasticity")
    half = jc.joint_ida(data, "b", "y", parents={"b": ["a"]}, transform={"[b]": "log"})
    assert words(half).startswith("One more unit of log(b) changes y by")
    screen = jc.effect_screen(data, "y", transform="log", tiers=[["a"], ["b"], ["y"]])
    assert "changes log(y) by" in words(screen) and "on the transformed scale" in screen.methods()
    interval = jc.effect_interval(data, "b", "y", transform={"y": "log", "a": "log", "b": "log"})
    assert "on 'y' (elasticity) is" in words(interval)
    ranked = jc.joint_ida(data, "b", "y", transform="log", correlation="spearman")
    assert "logarithms" not in words(ranked) + ranked.methods()


def test_an_effect_says_when_the_data_reject_its_graph():
    # Among so many variables, one missing edge is no misfit of the whole graph.
    others = [f"v{j}" for j in range(8)]
    data = DATA.join(
        pd.DataFrame(np.random.default_rng(1).normal(size=(len(DATA), 8)), None, others)
    )
    right = jc.CausalGraph(list(data), DAG.directed)
    wrong = jc.CausalGraph(list(data), [edge for edge in DAG.directed if edge != ("a", "b")])
    assert not jc.joint_ida(data, "b", "y", graph=right).notes
    assert not jc.joint_ida(data, HOSTILE, "y", graph=wrong).notes
    with pytest.warns(jc.CausalWarning, match="reject this graph at an intervention"):
        result = jc.joint_ida(data, "b", "y", graph=wrong)
    assert [(note.level, note.columns) for note in result.notes] == [("invalid", ("a", "b"))]
    assert "the data reject the graph that this rests on" in words(result)
    with pytest.warns(jc.CausalWarning, match="reject this graph"):
        result = jc.joint_ida(DATA, "b", "y", graph=jc.CausalGraph(DAG.nodes, [("b", "y")]))
    assert {note.level for note in result.notes} == {"caution", "invalid"}
    with pytest.warns(jc.CausalWarning, match="reject this graph"):
        jc.effect_screen(DATA, "y", graph=jc.CausalGraph(DAG.nodes, [("a", "y")]))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"method": "mcd"}, "Cholesky"),
        ({"search": "score"}, "Andrews"),
        ({"alpha": 0.02}, "level 0.02"),
        ({"correlation": "kendall"}, "Kendall"),
        ({"graph": DAG}, "The given graph"),
        ({"required": [("a", "b")]}, "required a → b"),
        ({"covariates": ["apart"]}, "adjusted for apart"),
    ],
)
def test_the_paragraph_follows_each_option(options, said):
    for analysis in (partial(jc.joint_ida, DATA, "a", "y"), partial(jc.effect_screen, DATA, "y")):
        assert said in analysis(**options).methods() and said not in analysis().methods()
