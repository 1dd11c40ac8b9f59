import sys
import warnings
from xml.etree import ElementTree

import matplotlib
import nbformat
import pytest
from matplotlib.figure import Figure
from nbclient import NotebookClient

import jupyter_causal as jc
from jupyter_causal.views.legend import grade_words
from jupyter_causal.views.render import figures
from jupyter_causal.views.render.live_graph import LiveGraph
from jupyter_causal.views.report import Chart
from jupyter_causal.views.scene import Edge, Node, Scene
from tests.views.legibility import scenes_of

NAMES = ["<b>&amp;", "$\\bad{$", "% fat", "体重", "a\x00b"]


@pytest.fixture
def result():
    first = jc.CausalGraph(list("abcd"), [("a", "b"), ("b", "c")])
    return jc.compare(
        first, jc.CausalGraph(list("abcd"), [("a", "b"), ("c", "d")]), labels=["x", "y"]
    )


def texts(svg):
    found = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return {text.text: text.attrib for text in found}


def named_chart(ax):
    ax.bar(range(4), [1, 10, 100, 1000])
    ax.set(xticks=range(4), yscale="log", title=NAMES[1])
    ax.xaxis.set_major_formatter(lambda value, at: NAMES[int(value)])


def test_a_figure_is_saved_in_three_formats_with_its_legend(result, tmp_path):
    for name in "g.pdf", "g.PNG", "g.svg":
        result.save_figure(tmp_path / name)
    assert (tmp_path / "g.PNG").read_bytes().startswith(b"\x89PNG")
    pdf = (tmp_path / "g.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and b"/CIDFontType2" in pdf and b"/Type3" not in pdf
    words = set(texts((tmp_path / "g.svg").read_bytes()))
    assert {*"abcd", "The data support this direction", "Only some have the edge"} <= words


def test_control_characters_leave_a_chart_s_svg_well_formed():
    def draw(ax):
        ax.bar(["a\x0bb"], [1], label="c\x01d")
        ax.set_yticks([0], ["e\x00f"])
        ax.set_title("g\x1bh")
        ax.legend()

    assert set(texts(figures.image(Chart(draw, ""), "svg")[0])) == {"a b", "c d", "e f", "g h"}


def test_a_bad_request_for_a_figure_leaves_the_old_file(result, tmp_path):
    (tmp_path / "g.svg").write_text("mine")
    with pytest.raises(jc.InputError, match=r"\.pdf, \.png or \.svg"):
        result.save_figure(tmp_path / "g.jpg")
    with pytest.raises(jc.InputError, match="has 1 picture"):
        result.save_figure(tmp_path / "g.svg", picture=1)
    with pytest.raises(jc.InputError, match="folder does not exist"):
        result.save_figure(tmp_path / "no" / "g.svg")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("g.svg", "mine")]


def test_the_saved_figure_is_the_one_on_screen(result, tmp_path):
    def saved():
        result.save_figure(tmp_path / "g.svg")
        return texts((tmp_path / "g.svg").read_bytes())

    live = LiveGraph(*scenes_of(result))
    live.filters.grades["differ"].value = False
    live.move("b", (live.drawn.boxes["a"].x + 200, live.drawn.boxes["a"].y))
    words = saved()
    assert "c" not in words and "Only some have the edge" not in words
    assert f"1 of 3 edges (without “{grade_words('differ')}”)" in " ".join(words)
    assert words["a"]["y"] == words["b"]["y"]
    assert float(words["b"]["x"]) - float(words["a"]["x"]) == pytest.approx(200 * 72 / 96)
    assert words.keys() == texts(live.image("svg")).keys()
    live.close()
    assert "c" in saved()


@pytest.mark.skipif(matplotlib.__version_info__ < (3, 11), reason="it has no font of last resort")
@pytest.mark.filterwarnings("error::UserWarning")
def test_names_are_written_as_they_are():
    scene = Scene([Node(name) for name in NAMES], [Edge(*NAMES[:2], label="$1 or $2")])
    assert {*NAMES[:4], "a b", "$1 or $2"} <= set(texts(figures.image(scene, "svg")[0]))
    words = texts(figures.image(Chart(named_chart, ""), "svg")[0])
    assert set(NAMES[:4]) <= set(words)
    assert not any("mathdefault" in (word or "") for word in words)


def test_the_users_own_formulas_stay_formulas():
    ax = Figure().add_subplot(xlabel="$x^2$")
    figures.draw(Chart(named_chart, ""), ax)
    assert (ax.xaxis.label.get_parse_math(), ax.title.get_parse_math()) == (True, False)


@pytest.mark.parametrize("kind", figures.KINDS)
def test_drawing_never_touches_the_settings_or_the_warning_filters(result, kind):
    """Another thread could look, or change them, at any call."""
    pictures = [*scenes_of(result), Chart(lambda ax: ax.plot([1, 2]), "")]
    settings, filters, seen = dict(dict.items(matplotlib.rcParams)), warnings.filters, set()
    keys = ["svg.fonttype", "pdf.fonttype", "text.parse_math", "text.usetex", "font.family"]

    def look(frame, event, argument):
        changed = any(dict.get(matplotlib.rcParams, key) != settings[key] for key in keys)
        if changed or warnings.filters is not filters or frame.f_code.co_name == "rc_context":
            seen.add(frame.f_code.co_filename)

    before = list(filters)
    sys.settrace(look)
    try:
        for picture in pictures:
            figures.image(picture, kind)
    finally:
        sys.settrace(None)
    assert seen == set()
    assert (dict(dict.items(matplotlib.rcParams)), warnings.filters) == (settings, before)


def test_a_kernels_first_plot_leaves_later_plots_on(monkeypatch, tmp_path):
    monkeypatch.delenv("MPLBACKEND")
    sources = [
        "import jupyter_causal as jc\ng = jc.CausalGraph(['a', 'b'], [('a', 'b')])\n"
        "result = jc.compare(g, g)\nresult.plot();",
        "import matplotlib.pyplot as plt\nplt.plot([1, 2]);",
        "result.save_figure('g.pdf'), result.save_figure('g.svg'), result.plot();",
        "plt.plot([1, 2])\nplt.savefig('mine.svg')",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [["image/png" in o.get("data", {}) for o in cell.outputs] for cell in notebook.cells]
    assert shown == [[True]] * 4
    assert not texts((tmp_path / "mine.svg").read_bytes())
