import re
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.engine.runtime import Progress
from jupyter_causal.views.display import as_html, as_snapshot, report_of
from jupyter_causal.views.render import markup
from jupyter_causal.views.render.progress_bar import ProgressBar
from jupyter_causal.views.render.widgets import dispose
from jupyter_causal.views.report import Report, Section
from jupyter_causal.views.scene import scene_of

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


def test_an_invalid_note_shows_and_the_rest_fold_to_one_line(fit):
    notes = (
        jc.Note("a", "info", "Dropped 5 rows", "Five rows were dropped."),
        jc.Note("b", "invalid", MARKUP, "The rows are related.", remedy={"kinship": "instruments"}),
        jc.Note("c", "caution", "Weak instruments", "F is below 10."),
    )
    noted = replace(fit, notes=notes)
    line = "1 caution and 1 note: Weak instruments · Dropped 5 rows"
    html = noted._repr_html_()
    above = html[: html.index("<img")]
    assert [Page(part).text for part in re.findall("<summary>(.*?)</summary>", above)] == [
        f"Not valid: {MARKUP}",
        line,
    ]
    assert "<details open" not in above and "not been tested" not in above
    assert all(note.detail in above for note in notes)
    assert "Not valid: The rows are related. Remedy: run it again with kinship=" in repr(noted)
    assert line in repr(noted) and "F is below 10" not in repr(noted)


def test_a_test_plots_its_null_distribution(fit):
    test = jc.edge_test(fit, [("Y3", "Y4")])
    ax = test.plot()
    assert ax.patches[0].get_data().values.sum() == pytest.approx(1)
    assert ax.lines[0].get_xdata()[0] == test.statistic
    plt.close("all")


def test_sign_and_significance_are_drawn(fit):
    table = jc.edge_table(fit, [(MARKUP, "Y3"), (MARKUP, "Y4"), ("Y3", "Y4")])
    negative, positive, absent = report_of(table).pictures[0].edges[:3]
    assert [e.stroke.line for e in (negative, positive, absent)] == ["solid", "solid", "dashed"]
    assert negative.ink != positive.ink
    assert positive.thickness > absent.thickness


def test_a_result_words_its_methods(fit):
    assert f"jupyter_causal {jc.__version__}" in fit.methods()


def test_a_snapshot_holds_the_picture_and_the_table(fit):
    assert {"img", "table", "style"} <= set(Page(as_snapshot(as_html(fit))).tags)
    assert "Run this cell" in Page(as_snapshot("")).text


def test_an_edge_table_is_whole_and_its_rows_are_linked():
    names = [f"v{at}" for at in range(301)]
    frame = pd.DataFrame({"cause": names[:-1], "effect": names[1:]})
    scene = scene_of(jc.CausalGraph(names, [("v1", "v0")]))
    sections = [Section("Edges", frame), Section("Others", frame.assign(effect=1))]
    html = markup.tail(Report(headline="", pictures=[scene], sections=sections))
    assert (Page(html).tags.count("tr"), html.count("jc-edges")) == (2 * 301, 1)


def test_the_bar_follows_edges_that_come_go_and_turn():
    bar, names = ProgressBar(), list("abc")
    bar.update(Progress("", graph=jc.CausalGraph(names, [("a", "b"), ("b", "c")])))
    live = bar.children[1]
    boxes = live.drawn.boxes
    support = {("b", "a"): 1.0, ("a", "c"): 0.2}
    bar.update(Progress("", graph=jc.CausalGraph(names, list(support)), support=support))
    assert {(e.source, e.target): e.share for e in live.drawn.scene.edges} == support
    assert live.drawn.boxes == boxes
    dispose(bar)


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
