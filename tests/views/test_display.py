import itertools
from html.parser import HTMLParser

import ipywidgets
import matplotlib.pyplot as plt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jupyter_causal as jc
from jupyter_causal.engine.runtime import Progress
from jupyter_causal.views.display import report_of
from jupyter_causal.views.render import layout
from jupyter_causal.views.render.live_graph import LiveGraph
from jupyter_causal.views.render.progress_bar import ProgressBar
from jupyter_causal.views.render.widgets import dispose
from jupyter_causal.views.scene import Edge, scene_of

MARKUP, MATH = "<script>alert(1)</script>", "$\\bad{$"


@pytest.fixture(scope="module")
def fit():
    data = jc.simulate.peeling(4, graph="hub", effects={("Y1", "Y3"): -1}).data
    return jc.peel(data.rename(columns={"Y1": MARKUP, "Y2": MATH}), "X*")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_in_html_and_figures(fit):
    edge = [(MARKUP, MATH)]
    for result in (fit, jc.edge_test(fit, edge), jc.pathway_test(fit, edge), jc.edge_table(fit)):
        page = Page(result._repr_html_())
        assert "script" not in page.tags
        assert "img" in page.tags
        assert MARKUP in page.text
        assert MATH in page.text
        ax = plt.subplots()[1]
        assert result.plot(ax) is ax
        ax.figure.canvas.draw()
        plt.close("all")


def test_a_test_plots_its_null_distribution(fit):
    test = jc.edge_test(fit, [("Y3", "Y4")])
    ax = test.plot()
    assert ax.patches[0].get_data().values.sum() == pytest.approx(1)
    assert ax.lines[0].get_xdata()[0] == test.statistic
    plt.close("all")


def test_sign_and_significance_are_drawn(fit):
    table = jc.edge_table(fit, [(MARKUP, "Y3"), (MARKUP, "Y4"), ("Y3", "Y4")])
    negative, positive, absent = report_of(table).pictures[0].edges[:3]
    assert (negative.line, positive.line, absent.line) == ("solid", "solid", "dashed")
    assert negative.ink != positive.ink
    assert positive.thickness > absent.thickness


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(2, 60), st.sampled_from(["random", "hub"]))
def test_causes_are_above_effects_and_no_boxes_overlap(seed, p, kind):
    graph = jc.simulate.peeling(p, n=1, graph=kind, seed=seed).graph
    boxes = layout.arrange(scene_of(graph), everything=True).boxes
    assert set(boxes) == set(graph.nodes)
    assert all(boxes[cause].y < boxes[effect].y for cause, effect in graph.directed)
    for a, b in itertools.combinations(boxes.values(), 2):
        assert abs(a.x - b.x) > (a.width + b.width) / 2 or abs(a.y - b.y) > a.height


def test_a_dense_undirected_graph_is_no_column():
    names = list("abcdefgh")
    arranged = layout.arrange(scene_of(jc.CausalGraph(names, [], itertools.combinations(names, 2))))
    assert arranged.width > arranged.height


def test_many_unconnected_variables_are_left_out_and_counted():
    arranged = layout.arrange(scene_of(jc.CausalGraph(map(str, range(300)), [("1", "2")])))
    assert set(arranged.boxes) == {"1", "2"}
    assert "298 unconnected" in arranged.omitted


def test_the_live_graph_switches_reports_clicks_and_closes_whole(fit):
    models = ipywidgets.widgets.widget._instances
    before, clicked = set(models), []
    live = LiveGraph(report_of(fit).pictures[0], clicked.append)
    graph = live._canvas.graph
    assert (len(graph.nodes), len(graph.edges)) == (4, 3)
    live.instruments.value = True
    assert (len(graph.nodes), len(graph.edges)) == (8, 7)
    live._clicked({"data": graph.edges[0].data})
    assert isinstance(clicked[0], Edge)
    assert MARKUP in Page(live.details.value).text
    live.close()
    assert set(models) == before


def test_the_bar_gives_the_time_left_and_the_note(monkeypatch):
    clock = iter([100.0, 104.0])
    monkeypatch.setattr(
        "jupyter_causal.views.render.progress_bar.time",
        type("Clock", (), {"monotonic": clock.__next__}),
    )
    bar = ProgressBar()
    bar.update(Progress("Perturbations", 0, 1000))
    bar.update(Progress("Perturbations", 250, 1000, "p = 0.2"))
    assert bar.label.value == "Perturbations · 250 of 1,000 · 12 s left · p = 0.2"
    dispose(bar)
