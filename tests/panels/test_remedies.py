"""Notes and errors in the panel, and the buttons that mend them."""

import functools
from dataclasses import replace
from pathlib import Path

import ipywidgets
import numpy as np
import pytest

import jupyter_causal as jc
from jupyter_causal.basics.catalogue import GRAPH_METHODS
from jupyter_causal.basics.shared_options import SHARED
from jupyter_causal.panels import fields
from jupyter_causal.panels.fields import NETWORK, SURE
from tests.panels.driving import (
    assert_reproduced,
    click,
    find,
    genes,
    go,
    learn,
    move,
    on_show,
    press,
    set_field,
    skewed,
    words,
)

pytestmark = [
    pytest.mark.usefixtures("no_pictures"),
    pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning"),
]


def with_note(monkeypatch, function, remedy, level="invalid"):
    """Let a function end with a note, unless it was given the remedy."""
    real = getattr(jc, function)

    @functools.wraps(real)
    def noting(*arguments, **options):
        result = real(*arguments, **options)
        note = jc.Note("test", level, "It is <off>", "Pass other options.", remedy=remedy)
        return result if remedy.items() <= options.items() else replace(result, notes=(note,))

    monkeypatch.setattr(jc, function, noting)


def labels(panel):
    return [getattr(widget, "description", "") for widget in on_show(panel)]


@pytest.mark.parametrize(
    "remedy",
    [
        {"alpha": 0.2},
        {"max_depth": 7},
        {"transform": {"Y1": "normal-scores"}},
        {"covariates": ["Y4"], "test": "spearman"},
        {"variables": ["Y1", "Y2"]},
        {"seed": 5},
    ],
    ids=lambda remedy: "-".join(remedy),
)
def test_a_remedy_reaches_the_call_wherever_its_options_belong(shell, opened, monkeypatch, remedy):
    with_note(monkeypatch, "pc", remedy)
    panel = opened(df=skewed())
    learn(panel, "PC")
    assert "Not valid: It is <off>" in words(panel)
    set_field(panel, "Method", "Score search")
    press(panel, "Run with")
    assert "Not valid" not in words(panel)
    assert panel.result.to_frame().equals(jc.pc(skewed(), **remedy).to_frame())
    assert all(f"--{option.replace('_', '-')}" in panel.code for option in remedy)


def test_an_option_with_no_field_shows_and_can_be_removed(opened, monkeypatch):
    with_note(monkeypatch, "pc", {"seed": 5})
    panel = opened(df=skewed())
    learn(panel, "PC")
    press(panel, "Run with “Seed: 5”")
    press(panel, "Seed: 5 ✕")
    assert "--seed" not in learn(panel, "PC").options and "--seed" not in panel.code


def test_cautions_fold_to_one_line(opened, monkeypatch):
    with_note(monkeypatch, "pc", {"alpha": 0.2}, "caution")
    panel = opened(df=skewed())
    learn(panel, "PC")
    (fold,) = (w for w in on_show(panel) if "jc-folded-notes" in w._dom_classes)
    assert (fold.titles, fold.selected_index) == (("1 caution: It is <off>",), None)
    assert find(fold, "Run with “Alpha: 0.2”")


def test_a_remedy_of_a_test_that_is_the_fit_s_fits_again_and_asks_again(shell, opened, monkeypatch):
    with_note(monkeypatch, "edge_test", {"tuning": "cv", "method": "asymptotic"})
    panel = opened(df=genes())
    move(panel, "X*", "Instruments")
    learn(panel, "Peeling")
    go(panel, SURE)
    set_field(panel, "Perturbations", 20)
    click(panel, "Y1", "Y2")
    press(panel, "Run with")
    fit, test = panel.code.splitlines()
    assert '--tuning "cv"' in fit
    assert '"Y1" -> "Y2" --method "asymptotic"' in test


def test_a_result_alone_names_a_remedy_that_it_cannot_apply(opened, monkeypatch):
    with_note(monkeypatch, "pc", {"alpha": 0.2})
    panel = opened(search=jc.pc(skewed()))
    assert "run it again with alpha=0.2" in words(panel)
    assert not [label for label in labels(panel) if label.startswith("Run with")]


def test_an_error_s_remedy_is_a_button(shell, opened):
    table = skewed()
    table.loc[:4, "Y1"] = np.nan
    panel = opened(df=table)
    go(panel, NETWORK)
    press(panel, "Run")
    assert panel.result is None
    press(panel, "Run with “Missing values: Drop incomplete rows”")
    assert panel.result.n == len(table) - 5
    assert_reproduced(shell, panel)


def test_a_remedy_for_a_file_reads_it_again(shell, opened):
    table = skewed().head(40)
    lines = table.to_csv(index=False).splitlines()
    Path("t.csv").write_text("\n".join([*lines[:20], "1,2,3,4,5,6", *lines[20:]]))
    panel = opened("t.csv")
    press(panel, "Read with")
    assert "40 rows · 4 variables" in words(panel)
    assert_reproduced(shell, panel)


def test_forms_take_their_words_and_values_from_the_functions():
    test = next(field for field in fields.fields_of("pc") if field.option == "test")
    assert test.label == SHARED["test"].label
    assert [*test.choices] == ["fisher-z", "spearman", "kendall", "mixed", "additive"]
    for function in GRAPH_METHODS:
        assert all(field.tooltip for field in fields.fields_of(function))


def test_options_show_only_where_the_data_call_for_them(opened):
    plain = opened(df=skewed())
    assert not {"Kinship", "Time column", "Lags", "Targets"} & {*labels(plain)}
    find(plain, "All options", ipywidgets.Checkbox).value = True
    assert "Group column" in labels(plain) and "Kinship" not in labels(plain)
    genetic = opened(snps=jc.simulate.genetics(6).data)
    assert "6 variables · 6 instruments" in words(genetic)
    assert "Kinship" in labels(genetic) and "Time column" not in labels(genetic)
