import ipywidgets
import numpy as np
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.panels.fields import DATA, EFFECTS, NETWORK, ORDER, SURE
from tests.panels.driving import (
    assert_reproduced,
    choose,
    click,
    find,
    genes,
    go,
    learn,
    live_graph,
    move,
    on_show,
    press,
    set_field,
    settle,
    skewed,
    upload,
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
    go(panel, NETWORK)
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
    go(peeled, DATA)
    move(peeled, "X4", "Covariates")
    move(peeled, "Y4", "Left out")
    for tab in (SURE, NETWORK):
        go(peeled, tab)
        assert "from earlier choices" in words(peeled)
    press(peeled, "Run")
    assert peeled.result.graph.nodes == ["Y1", "Y2", "Y3"]
    assert peeled.result.options["covariates"] == ["X4"]
    assert_reproduced(shell, peeled)


def test_choices_that_a_method_ignores_are_named_in_its_result(peeled):
    assert "does not use" not in words(peeled)
    learn(peeled, "PC")
    assert "This method does not use the instruments that you chose." in words(peeled)
    go(peeled, DATA)
    move(peeled, "X4", "Covariates")
    go(peeled, ORDER)
    set_field(peeled, "Resamples", "200")
    press(peeled, "Run")
    assert "does not use the instruments" in words(peeled)


def test_the_edges_of_a_glm_fit_can_be_tested(shell, opened):
    panel = opened(study=jc.simulate.peeling_glm(3))
    fit = learn(panel, "Peeling for binary and count data", Kind_of_variables="All binary")
    assert_reproduced(shell, panel)
    press(panel, "Test all edges")
    pd.testing.assert_frame_equal(panel.result.to_frame(), jc.edge_table(fit).to_frame())
    click(panel, "Y1", "Y2")
    assert panel.result.pvalue == jc.edge_test(fit, [("Y1", "Y2")]).pvalue


def test_a_left_out_column_can_name_the_subjects(shell, opened):
    table = genes()
    panel = opened(df=table.assign(person=[f"p{row // 2}" for row in table.index]))
    move(panel, "X*", "Instruments")
    set_field(panel, "All options", True)
    set_field(panel, "Group column", "person")
    learn(panel, "Peeling for binary and count data")
    assert panel.result.options["groups"] == "person"
    assert_reproduced(shell, panel)


@pytest.mark.parametrize(
    ("tab", "field", "label", "option", "value"),
    [
        ("PC", "Independence test", "Curved (additive)", "test", "additive"),
        ("PC", "Independence test", "Categories and numbers", "test", "mixed"),
        ("PC", "Most variables given", "0", "max_depth", 0),
        ("Score search", "Penalty", "2", "penalty", 2),
        ("Score search", "Hidden factors", "1", "factors", 1),
        ("Peeling", "Refinement", "None", "refine", False),
        ("Peeling", "Hidden factors", "None", "factors", 0),
        (ORDER, "Relations", "Splines", "basis", "bspline"),
    ],
)
def test_a_choice_reaches_the_method_and_the_line(shell, opened, tab, field, label, option, value):
    panel = opened(df=genes().iloc[:120].drop(columns=["X4", "Y4"]))
    move(panel, "X*", "Instruments")
    go(panel, ORDER if tab == ORDER else NETWORK)
    if tab != ORDER:
        set_field(panel, "Method", tab)
    set_field(panel, field, label)
    press(panel, "Run")
    assert_reproduced(shell, panel)
    assert panel.result.options[option] == value


def test_clicks_test_an_edge_a_pathway_and_all_edges(shell, peeled):
    fit = peeled.result
    go(peeled, SURE)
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
    set_field(peeled, "Test by", "Asymptotic")
    assert peeled.result.options["method"] == "asymptotic"

    set_field(peeled, "Among all edges", "Their share (FDR)")
    press(peeled, "Test all edges")
    assert peeled.result.selected
    assert peeled.result.options["adjust"] == "fdr"
    assert all(edge.significant is not None for edge in live_graph(peeled).drawn.scene.edges)
    assert_reproduced(shell, peeled)


@pytest.mark.parametrize("method", ["Peeling", "Score search", "PC"])
def test_a_graph_is_refitted_with_the_options_that_found_it(shell, peeled, method):
    go(peeled, DATA)
    set_field(peeled, "Transform", "Normal scores")
    learn(peeled, method)
    go(peeled, SURE)
    set_field(peeled, "Resamples", 4)
    press(peeled, "Refit on resamples")
    assert '--transform "normal-scores"' in peeled.code
    assert_reproduced(shell, peeled)


def test_the_graph_that_was_found_and_one_from_a_file_are_checked(shell, opened):
    panel = opened(df=genes().filter(like="Y"))
    go(panel, SURE)
    upload(panel, "mine.dot", b"digraph {Y1 -> Y3; Y2; Y4}")
    assert panel.result.rejected
    assert_reproduced(shell, panel)
    press(panel, "Find a graph")
    press(panel, "Test the graph")
    assert not panel.result.rejected
    assert_reproduced(shell, panel)


def test_a_link_gets_one_answer_in_either_order(shell, opened):
    data = genes().drop(columns=["X1", "X2"])
    panel = opened(fit=(fit := jc.peel(data, "X*")))
    set_field(panel, "Test by", "Asymptotic")
    ends, pvalues = fit.graph.undirected[0], []
    for names in ends, ends[::-1]:
        choose(panel, *names)
        assert f"Link: {' — '.join(names)}" in words(panel)
        pvalues.append(panel.result.pvalue)
        assert_reproduced(shell, panel)
        press(panel, "Clear")
    assert pvalues[0] == pvalues[1] < 0.01


def test_a_fit_takes_knowledge_and_hands_an_edge_to_its_test(shell, peeled):
    click(peeled, "Y2", "Y3")
    press(peeled, "Forbid the edge")
    assert ("Y2", "Y3") not in peeled.result.graph.directed
    click(peeled, "Y1", "Y2")
    press(peeled, "Test the edge")
    assert peeled.result.pvalue < 0.05 and "--forbidden" in peeled.code
    assert_reproduced(shell, peeled)


def test_a_series_gets_lags_lagged_knowledge_and_a_response_over_time(shell, opened):
    x, y = np.random.default_rng(0).exponential(size=(2, 300))
    y[1:] += x[:-1]
    panel = opened(
        df=pd.DataFrame({"week": range(300), "x": x, "y": y}).sample(frac=1, random_state=0)
    )
    set_field(panel, "All options", True)
    set_field(panel, "Time column", "week")
    set_field(panel, "Lags", "1")
    assert learn(panel, "Score search").graph.lagged == [("x", "y", 1)]
    assert panel.code == '%causal score-search df --time "week" --lags 1'
    go(panel, EFFECTS)
    choose(panel, "x", "y")
    assert panel.code.endswith('--time "week" --lags 1 --horizon 8') and "--graph" not in panel.code
    assert_reproduced(shell, panel)
    go(panel, NETWORK)
    click(panel, "x", "y")
    press(panel, "Forbid the edge")
    assert panel.result.graph.lagged == []
    assert_reproduced(shell, panel)


def test_a_new_fit_takes_the_old_test_away(peeled):
    go(peeled, SURE)
    set_field(peeled, "Test by", "Asymptotic")
    click(peeled, "Y1", "Y2")
    go(peeled, NETWORK)
    press(peeled, "Run")
    go(peeled, SURE)
    assert peeled.result is None
    assert "Click an edge to test it" in words(peeled)


def test_typed_names_ask_the_same_question_as_the_graph(opened):
    names = {"Y1": "Y10", "Y2": "Y1"}
    panel = opened(fit=jc.peel(genes().rename(columns=names), "X*"))
    set_field(panel, "Test by", "Asymptotic")
    typed = find(panel, "Choose a variable")
    for text in ("10", "y1"):
        typed.value = text
    settle()
    assert panel.code == '%causal edge-test fit --edges "Y10" -> "Y1" --method "asymptotic"'
    typed.value = "Y"
    assert "Several variables match 'Y'" in words(panel)
    typed.value = "Y1"
    assert "Y10 → choose the next" in words(panel)


def test_joint_effects_use_the_graph_and_the_ranks_of_the_pc_tab(shell, opened):
    panel = opened(df=skewed())
    go(panel, NETWORK)
    set_field(panel, "Method", "PC")
    set_field(panel, "Independence test", "Ranks (Spearman)")
    set_field(panel, "Alpha", 0.05)
    set_field(panel, "Most variables given", "1")
    go(panel, EFFECTS)
    press(panel, "Find a graph")
    choose(panel, "Y1", "Y2", "Y4")
    effects = panel.result
    assert (effects.interventions, effects.outcomes) == (("Y1", "Y2"), ("Y4",))
    assert effects.options["correlation"] == "spearman"
    assert effects.graph == jc.pc(skewed(), test="spearman", alpha=0.05, max_depth=1).graph
    assert_reproduced(shell, panel)
    go(panel, NETWORK)
    assert_reproduced(shell, panel)


def test_causes_are_ranked_and_a_range_allows_for_the_graph(shell, opened):
    panel = opened(df=skewed())
    go(panel, EFFECTS)
    press(panel, "Find a graph")
    click(panel, "Y4")
    press(panel, "Rank the causes")
    assert "%causal effect-screen" in panel.code
    assert_reproduced(shell, panel)
    click(panel, "Y1")
    set_field(panel, "Doubt about the graph", "100 resamples")
    assert panel.result.options["n_resamples"] == 100
    assert panel.code.endswith("--n-resamples 100")


def test_the_slider_and_the_interval_need_no_new_search(shell, opened, monkeypatch):
    panel = opened(df=skewed())
    go(panel, ORDER)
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


def test_an_empty_set_of_orderings_offers_no_interval(opened):
    table = skewed().iloc[:, :2]
    table["Y2"] = table["Y1"] ** 2 + 0.1 * table["Y2"]
    panel = opened(orderings=jc.ordering_set(table, n_resamples=200))
    assert panel.result.size == 0
    assert "Click a cause" not in words(panel)


def test_config_defaults_do_not_change_what_the_line_gives(shell, opened):
    for setting in ("seed = 7", "alpha = 0.3", "n_resamples = 300"):
        shell.run_line_magic("config", f"CausalMagics.{setting}")
    panel = opened(df=skewed())
    for tab in (NETWORK, ORDER):
        go(panel, tab)
        press(panel, "Run")
        assert_reproduced(shell, panel)


def test_a_line_does_not_overwrite_its_own_table(shell, opened):
    panel = opened(search=skewed())
    go(panel, EFFECTS)
    press(panel, "Find a graph")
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
        (NETWORK, "Method", "Peeling", "This method needs instruments"),
        (NETWORK, "Seed", -1, "seed"),
        (ORDER, "Alpha", 0.0, "alpha"),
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
    slot = peeled._sure.asking.question.graph
    assert slot.live is None
    go(peeled, SURE)
    assert slot.live is not None
