import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.views.reports.pc import search_report
from tests.engine.pc.oracle import placeholder, separation_test

NAME = "<b>$x$</b>"
A, B, NOISE = np.random.default_rng(0).standard_normal((3, 300))
FRAME = pd.DataFrame({NAME: A, "b": B, "c": A + B + NOISE})


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: jc.pc(FRAME), "2 edges among 3 variables, all directed"),
        (lambda: jc.pc(FRAME[[NAME, "b"]]), "no edges among 2 variables"),
        (lambda: jc.pc(FRAME, max_depth=0), "stopped at tests given 0 variables"),
        (lambda: jc.pc(FRAME, test="additive", threshold=0.3), "threshold 0.3"),
        (lambda: jc.pc(FRAME.assign(b=B > 0), test="mixed"), "'b' for a category"),
        (lambda: jc.pc(FRAME, covariates="b", transform="normal-scores"), "adjusted for 'b'"),
        (lambda: jc.independence_test(FRAME, NAME, "c", test="mixed"), "the mixed test"),
        (lambda: jc.independence_test(FRAME, NAME, "b"), "no clear evidence"),
        (lambda: jc.independence_test(FRAME, NAME, "b", "c", test="kendall"), "strong evidence"),
        (lambda: jc.independence_test(FRAME, NAME, "c", test="additive"), "None of 999"),
    ],
)
def test_results_read_draw_and_survive_saving(make, words, tmp_path):
    result = make()
    assert words in repr(result)
    assert NAME not in result._repr_html_()
    figure = result.plot().figure
    figure.canvas.draw()
    plt.close(figure)
    result.save(tmp_path / "result.causal")
    loaded = jc.load(tmp_path / "result.causal")
    assert repr(loaded) == repr(result)
    pd.testing.assert_frame_equal(loaded.to_frame(), result.to_frame())


def test_a_threshold_gives_no_pvalue():
    text = repr(jc.independence_test(FRAME, NAME, "b", test="additive", threshold=0.5))
    assert "below the threshold of 0.5" in text and "p-value" not in text


def test_conflicts_are_marked_explained_and_saved(tmp_path):
    hidden = separation_test(nx.DiGraph(["ab", "hb", "hc", "dc"]))
    result = jc.pc(placeholder("abcd"), test=hidden)
    (scene,) = search_report(result).pictures
    assert [(e.source, e.target) for e in scene.edges if e.band == "conflict"] == [("b", "c")]
    assert "both ways" in repr(result)
    result.save(tmp_path / "result.causal")
    loaded = jc.load(tmp_path / "result.causal")
    assert loaded.conflicts == result.conflicts
    assert loaded.separating_sets == result.separating_sets


def test_a_direction_from_the_user_has_no_arrowhead():
    (scene,) = search_report(jc.pc(FRAME, tiers=[["b"], ["c"]])).pictures
    assert {edge.source: edge.head for edge in scene.edges} == {NAME: "arrow", "b": "diamond"}
