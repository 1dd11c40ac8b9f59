import ipywidgets
import pandas as pd
import pytest

import jupyter_causal as jc
from tests.panels.driving import (
    assert_reproduced,
    click,
    find,
    genes,
    go,
    move,
    on_show,
    press,
    set_field,
    settle,
    skewed,
    words,
)

pytestmark = [
    pytest.mark.usefixtures("no_pictures"),
    pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning"),
]


@pytest.fixture
def peeled(opened):
    panel = opened(df=genes())
    move(panel, "X*", "Instruments")
    go(panel, "Peeling")
    press(panel, "Run")
    return panel


def test_peeling_gives_the_function_s_result_and_a_short_line(shell, peeled):
    pd.testing.assert_frame_equal(peeled.result.edges, jc.peel(genes(), "X*").edges)
    assert peeled.code == '%causal peel df --instruments "X1" "X2" "X3" "X4"'
    set_field(peeled, "Sparsity by", "Cross-validation")
    assert "from earlier choices" in words(peeled)
    set_field(peeled, "Seed", 3)
    press(peeled, "Run")
    assert peeled.result.options["seed"] == 3
    assert "from earlier choices" not in words(peeled)
    assert_reproduced(shell, peeled)


def test_covariates_and_left_out_columns_reach_the_line(shell, peeled):
    go(peeled, "Data")
    move(peeled, "X4", "Covariates")
    move(peeled, "Y4", "Left out")
    for tab in ("Tests", "Peeling"):
        go(peeled, tab)
        assert "from earlier choices" in words(peeled)
    press(peeled, "Run")
    assert peeled.result.graph.nodes == ["Y1", "Y2", "Y3"]
    assert peeled.result.options["covariates"] == ["X4"]
    assert_reproduced(shell, peeled)


def test_a_glm_fit_is_not_offered_for_testing(shell, opened):
    panel = opened(study=jc.simulate.peeling_glm(3))
    go(panel, "Peeling")
    set_field(panel, "Model", "GLM")
    set_field(panel, "Against hidden causes", "None")
    press(panel, "Run")
    assert panel.result.options["deconfound"] == "none"
    assert_reproduced(shell, panel)
    go(panel, "Tests")
    assert "wrong p-values for this GLM fit" in words(panel)
    assert panel.result is None


def test_a_left_out_column_can_name_the_subjects(shell, opened):
    table = genes()
    panel = opened(df=table.assign(person=[f"p{row // 2}" for row in table.index]))
    move(panel, "X*", "Instruments")
    go(panel, "Peeling")
    set_field(panel, "Model", "GLM")
    set_field(panel, "Subject column", "person")
    press(panel, "Run")
    assert panel.result.options["groups"] == "person"
    assert_reproduced(shell, panel)


@pytest.mark.parametrize(
    ("tab", "field", "label", "option", "value"),
    [
        ("PC", "Independence test", "Curved (additive)", "test", "additive"),
        ("PC", "Independence test", "Ranks (Kendall)", "test", "kendall"),
        ("PC", "Most variables given", "0", "max_depth", 0),
        ("Orderings", "Relations", "Polynomial", "basis", "polynomial"),
        ("Orderings", "Relations", "Splines", "basis", "bspline"),
    ],
)
def test_a_choice_reaches_the_method_and_the_line(shell, opened, tab, field, label, option, value):
    panel = opened(df=skewed().iloc[:120, :3])
    go(panel, tab)
    set_field(panel, field, label)
    press(panel, "Run")
    assert_reproduced(shell, panel)
    assert panel.result.options[option] == value


def test_clicks_test_an_edge_a_pathway_and_all_edges(shell, peeled):
    fit = peeled.result
    go(peeled, "Tests")
    set_field(peeled, "Perturbations", 99)
    click(peeled, "Y1", "Y2")
    assert peeled.result.pvalue == jc.edge_test(fit, [("Y1", "Y2")], n_resamples=99).pvalue
    assert_reproduced(shell, peeled)

    click(peeled, "Y1")
    assert peeled.result is None
    click(peeled, "Y2")
    click(peeled, "Y3")
    assert peeled.code.endswith('pathway-test fit --pathway "Y1" -> "Y2" -> "Y3" --n-resamples 99')
    assert_reproduced(shell, peeled)

    click(peeled, "Y2")
    assert "Edge: Y1 → Y3" in words(peeled)
    set_field(peeled, "Method", "Asymptotic")
    assert peeled.result.options["method"] == "asymptotic"

    press(peeled, "Test all edges")
    assert peeled.result.selected
    assert_reproduced(shell, peeled)


def test_a_new_fit_takes_the_old_test_away(peeled):
    go(peeled, "Tests")
    set_field(peeled, "Method", "Asymptotic")
    click(peeled, "Y1", "Y2")
    go(peeled, "Peeling")
    press(peeled, "Run")
    go(peeled, "Tests")
    assert peeled.result is None
    assert "Nothing is chosen yet" in words(peeled)


def test_the_lists_ask_the_same_question_as_the_graph(opened):
    names = {"Y1": "Y10", "Y2": "Y1"}
    panel = opened(fit=jc.peel(genes().rename(columns=names), "X*"))
    set_field(panel, "Method", "Asymptotic")
    find(panel, "Variables", ipywidgets.Select).value = "Y10"
    press(panel, "Choose")
    set_field(panel, "Find a variable", "y1")
    find(panel, "Find a variable")._handle_custom_msg({"event": "submit"}, [])
    settle()
    assert panel.code == '%causal edge-test fit --edges "Y10" -> "Y1" --method "asymptotic"'
    press(panel, "Undo")
    assert "Y10 → choose the next" in words(panel)


def test_joint_effects_use_the_graph_and_the_ranks_of_the_pc_tab(shell, opened):
    panel = opened(df=skewed())
    go(panel, "PC")
    set_field(panel, "Independence test", "Ranks (Spearman)")
    set_field(panel, "Alpha", 0.05)
    set_field(panel, "Most variables given", "1")
    go(panel, "Joint-IDA")
    press(panel, "Run PC")
    for name in ("Y1", "Y2", "Y4"):
        click(panel, name)
    effects = panel.result
    assert (effects.interventions, effects.outcomes) == (("Y1", "Y2"), ("Y4",))
    assert effects.options["correlation"] == "spearman"
    assert effects.graph == jc.pc(skewed(), test="spearman", alpha=0.05, max_depth=1).graph
    assert_reproduced(shell, panel)
    go(panel, "PC")
    assert_reproduced(shell, panel)


def test_the_slider_and_the_interval_need_no_new_search(shell, opened, monkeypatch):
    panel = opened(df=skewed())
    go(panel, "Orderings")
    set_field(panel, "Resamples", "800")
    press(panel, "Run")
    searched = panel.result
    slider = find(panel, "Show the set at alpha")
    assert min(alpha for _, alpha in slider.options) == 0.05

    with monkeypatch.context() as patch:
        patch.delattr("jupyter_causal.engine.orderings.inversion._invert")
        slider.value = 0.2
        settle()
        assert (panel.result.alpha, panel.result.size) == (0.2, searched.at(0.2).size)
        click(panel, "Y1")
        click(panel, "Y3")
        assert (
            panel.result.intervals == jc.effect_interval(searched, "Y1", "Y3", level=0.6).intervals
        )
        slider.value = 0.1
        settle()
        assert (panel.result.level, panel.result.effect) == (0.8, "Y3")
    assert_reproduced(shell, panel)
    press(panel, "Clear")
    assert panel.code.endswith("orderings.at(0.1)")
    assert_reproduced(shell, panel)


def test_variables_can_be_clicked_when_no_order_is_certain(opened):
    noise = jc.simulate.joint_ida(3, 100, neighbours=0.01).data
    panel = opened(orderings=jc.ordering_set(noise, n_resamples=200))
    assert not panel.result.certain_ancestors
    click(panel, "X1")
    click(panel, "X2")
    assert 0 in panel.result


def test_config_defaults_do_not_change_what_the_line_gives(shell, opened):
    for setting in ("seed = 7", "alpha = 0.3", "n_resamples = 300"):
        shell.run_line_magic("config", f"CausalMagics.{setting}")
    panel = opened(df=skewed())
    for tab in ("PC", "Orderings"):
        go(panel, tab)
        press(panel, "Run")
        assert_reproduced(shell, panel)


def test_a_line_does_not_overwrite_its_own_table(shell, opened):
    panel = opened(search=skewed())
    go(panel, "Joint-IDA")
    press(panel, "Run PC")
    click(panel, "Y1")
    click(panel, "Y2")
    assert_reproduced(shell, panel)
    assert isinstance(shell.user_ns["search"], pd.DataFrame)


def test_each_result_opens_alone(shell, opened):
    fit, data = jc.peel(genes(), "X*"), skewed()
    results = [
        fit,
        jc.edge_table(fit, method="asymptotic"),
        jc.pc(data),
        jc.joint_ida(data, ["Y1"], "Y4"),
        jc.joint_ida(data, ["Y1"], "Y4", correlation="spearman"),
        jc.joint_ida(data, ["Y2"], "Y4", parents={"Y2": ["Y1"]}),
        jc.ordering_set(data, n_resamples=200).at(0.123),
        jc.effect_interval(data, "Y1", "Y2", n_resamples=200, kind="direct"),
        jc.check(data),
    ]
    for result in results:
        panel = opened(mine=result)
        assert panel.result is result
        assert panel.code == "mine"
        assert not any(isinstance(widget, ipywidgets.Tab) for widget in on_show(panel))


def test_joint_effects_and_an_interval_alone_answer_other_questions(shell, opened):
    data = skewed()
    panel = opened(first=jc.joint_ida(data, ["Y1"], "Y4"))
    press(panel, "Clear")
    click(panel, "Y2")
    click(panel, "Y3")
    pd.testing.assert_frame_equal(panel.result.effects, jc.joint_ida(data, ["Y2"], "Y3").effects)
    assert_reproduced(shell, panel)

    panel = opened(first=jc.effect_interval(data, "Y1", "Y2", n_resamples=200, seed=4))
    click(panel, "Y2")
    click(panel, "Y3")
    assert (panel.result.cause, panel.result.effect) == ("Y2", "Y3")
    assert_reproduced(shell, panel)


@pytest.mark.parametrize(
    ("tab", "field", "value", "expected"),
    [
        ("Peeling", "Seed", 0, "Peeling needs instruments"),
        ("PC", "Alpha", 2.0, "alpha"),
        ("Orderings", "Alpha", 0.0, "alpha"),
    ],
)
def test_mistakes_are_told_in_the_panel(opened, tab, field, value, expected):
    panel = opened(df=skewed())
    go(panel, tab)
    set_field(panel, field, value)
    press(panel, "Run")
    assert expected in panel._current.runner.error.value
    assert panel.result is None


def test_a_graph_is_drawn_only_once_its_tab_is_open(peeled):
    slot = peeled._tests.asking.question.graph
    assert slot.live is None
    go(peeled, "Tests")
    assert slot.live is not None
