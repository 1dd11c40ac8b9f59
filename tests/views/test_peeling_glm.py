import numpy as np
import pytest
from matplotlib.figure import Figure

import jupyter_causal as jc
from jupyter_causal.views.legend import legend_of
from jupyter_causal.views.reports.peeling_glm import describe, network_scene
from tests.engine.glm import designs


def fit(data, instruments="X*", **options):
    return jc.peel_glm(data, instruments, n_jobs=1, progress=False, **options)


def test_the_graph_shows_families_and_scales():
    found = fit(designs.every_family(0)[0], trials={"doses": 8})
    scene = network_scene(found)
    captions = [node.caption for node in scene.nodes if not node.instrument]
    assert captions == ["Gaussian", "Bernoulli", "multinomial", "Poisson", "binomial"]
    edges = {edge.target: edge for edge in scene.edges if edge.label}
    assert edges["visits"].label.endswith("log rate") and edges["doses"].label.endswith("log odds")
    assert "kind = c rather than b adds -1" in " ".join(edges["visits"].details)
    assert "to the log odds of kind = a against b" in " ".join(edges["kind"].details)
    text = " ".join(repr(found).split())
    assert "picked from the values: Gaussian for 'level'" in text
    assert "'kind', 'a' and 'c' against 'b'" in text and "No confounding was found" in text
    assert "Coefficients by class" in [section.title for section in describe(found).sections]


def test_the_graph_shows_where_confounding_was_found():
    rng = np.random.default_rng(0)
    data, hidden = designs.instruments(rng, 2000, 3), rng.standard_normal(2000)
    data["a"] = data.X1 + hidden + 0.1 * rng.standard_normal(2000)
    data["b"] = data.a + data.X2 + hidden + rng.standard_normal(2000)
    data["c"] = data.b + data.X3 + hidden + rng.standard_normal(2000)
    edges = [edge for edge in network_scene(fit(data)).edges if edge.source in "ab"]
    assert {(e.source, e.target, e.head, e.band) for e in edges} == {
        ("a", "b", "arrow", "confounded"),
        ("b", "c", "arrow", None),
        ("a", "c", "none", "confounded"),
    }
    assert "in 2 pairs" in describe(fit(data)).remarks[1]
    assert "not looked for" in describe(fit(data, deconfound="none")).remarks[1]


def test_a_confounder_that_many_share_colours_them():
    scene = network_scene(fit(jc.simulate.peeling_glm(20).data))
    clean = network_scene(fit(jc.simulate.peeling_glm(20, confounded=False).data))
    shared = scene.terms[scene.nodes[0].fill]
    assert shared in [entry.words for entry in legend_of(scene)]
    assert shared not in [entry.words for entry in legend_of(clean)]
    assert "Effects are changes in the log odds." in scene.legend
    assert scene.nodes[0].fill != clean.nodes[0].fill


@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
def test_names_and_labels_stay_text():
    data = designs.every_family(0, n=600)[0].rename(columns={"kind": "<b>$x^$"})
    found = fit(data.assign(smoker=np.where(data.smoker, "<script>", "no")))
    html = found._repr_html_()
    assert "<script>" not in html and "&lt;script&gt;" in html and "<b>$x" not in html
    ax = found.plot(Figure().add_subplot())
    assert {"<b>$x^$", "multinomial"} <= {text.get_text() for text in ax.texts}


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({}, ["and was 1.", "ancestors' residuals", "Principal components"], ["No common cause"]),
        ({"deconfound": "none"}, ["and was 1.", "not adjusted"], ["No common cause", "Principal"]),
        ({"deconfound": "none", "factors": 0}, ["No common cause is hidden"], ["factor"]),
        ({"deconfound": "predictor"}, ["substituting predicted"], ["residuals"]),
        ({"factors": 0}, ["ancestors' residuals"], ["factor", "Principal"]),
        ({"factors": 2}, ["The model had 2 hidden factors"], ["chosen from the data"]),
        ({"pool": False, "factors": 2}, [], ["factor", "causal orders", "Principal"]),
        ({"pool": False, "tuning": "cv"}, ["cross-validation"], ["extended BIC"]),
        ({"groups": "group"}, ["Rows with the same group"], []),
        ({"targets": {"X1": "Y1"}}, ["targets of 1 instrument were given"], []),
        ({"family": {"Y1": "gaussian"}}, ["Bernoulli for 19 variables and Gaussian for 1"], []),
    ],
)
@pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
def test_the_paragraph_follows_what_was_done(options, said, unsaid):
    data = jc.simulate.peeling_glm(20).data.assign(group=np.arange(500) // 2)
    paragraph = fit(data, variables="Y*", **options).methods()
    assert [words for words in said if words not in paragraph] == []
    assert [words for words in unsaid if words in paragraph] == []


def test_an_edges_sentence_states_the_transformed_scale():
    data = jc.simulate.peeling_glm(2, family="poisson", confounded=False).data
    edge = network_scene(fit(data, transform="log1p")).edges[0]
    assert edge.details[0].startswith("One unit more of log(1 + Y1) adds")
    assert edge.details[0].endswith("to the mean of log(1 + Y2).")
