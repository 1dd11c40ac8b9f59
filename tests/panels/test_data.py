import errno
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import jupyter_causal as jc
from jupyter_causal.panels import sources
from jupyter_causal.panels.fields import DATA, EFFECTS, NETWORK, SURE
from tests.panels.driving import (
    assert_reproduced,
    choose,
    find,
    genes,
    go,
    learn,
    move,
    on_show,
    press,
    set_field,
    skewed,
    upload,
    words,
)

pytestmark = [
    pytest.mark.usefixtures("no_pictures"),
    pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning"),
]
TAG, FILE = "<img src=x onerror=alert(1)>", """it's "a" {file}.csv"""


def test_the_list_has_the_notebook_s_tables_the_files_and_the_examples(shell, opened):
    shell.user_ns.update(a=skewed(), b=pl.DataFrame(skewed()), c=np.ones((3, 3)), _d=skewed(), e=1)
    Path("one.csv.gz").touch(), Path("notes.md").touch()
    labels = [label for label, _ in find(opened(), "Table").options]
    assert labels[1:5] == ["Notebook: a", "Notebook: b", "Notebook: c", "File: one.csv.gz"]
    assert all(label.startswith("Example") for label in labels[5:])


@pytest.mark.parametrize("label", [label for label, _, _ in sources._EXAMPLES])
def test_each_example_gets_advice_that_its_code_reproduces(shell, opened, label):
    panel = opened()
    set_field(panel, "Table", f"Example: {label}")
    assert (any(word in label for word in ("instruments", "conditions", "SNPs", "screen"))) == bool(
        panel._data.selection.instruments
    )
    assert_reproduced(shell, panel)


def test_the_advice_runs_its_method_on_a_messy_table(shell, opened):
    table = genes().assign(site="north", empty=np.nan)
    table.loc[:4, "Y1"] = np.nan
    panel = opened(df=table)
    assert "Left out as text or constant: 'site' and 'empty'" in words(panel)
    go(panel, NETWORK)
    press(panel, "Run")
    assert panel.result is None and "missing" in words(panel)

    go(panel, DATA)
    move(panel, "X*", "Instruments")
    with warnings.catch_warnings(record=True, action="always", category=jc.CausalWarning) as issued:
        press(panel, "Run")
    assert not issued
    assert panel.result.n == len(table) - 5
    assert "Dropped 5 of" in words(panel)
    with pytest.warns(jc.CausalWarning):
        assert_reproduced(shell, panel)


def test_a_search_moves_more_columns_than_a_list_shows(opened):
    names = [f"{kind}{j}" for kind in ("gene", "SNP") for j in range(500)]
    panel = opened(df=pd.DataFrame(np.random.default_rng(0).normal(size=(30, 1000)), None, names))
    assert len(find(panel, "Variables (1,000)").options) == 300
    set_field(panel, "Search the columns", "snp*")
    assert find(panel, "Variables (0 of 1,000)") and "Capitals count" in words(panel)
    move(panel, "SNP*", "Instruments")
    assert panel._data.selection.instruments == names[500:]
    assert '--instruments "SNP*"' in panel.code

    set_field(panel, "Search the columns", "gene49")
    find(panel, "Variables (11 of 500)").value = ("gene499",)
    panel._data.roles.buttons["Left out"].click()
    assert panel._data.selection.variables == names[:499]


def test_odd_names_stay_text_from_the_upload_to_the_line(shell, opened):
    odd = {"Y1": TAG, "Y2": "a\\b $x$ {y}", "Y3": 'it\'s "Y*"', "X1": "X[1]"}
    panel = opened()
    upload(panel, FILE, genes().rename(columns=odd).to_csv(index=False).encode())
    assert_reproduced(shell, panel)
    move(panel, "X*", "Instruments")
    go(panel, SURE)
    press(panel, "Find a graph")
    set_field(panel, "Test by", "Asymptotic")
    choose(panel, *list(odd.values())[:3])
    assert TAG in words(panel) and FILE in words(panel)
    assert_reproduced(shell, panel)
    for tab in (DATA, NETWORK, SURE):
        go(panel, tab)
        assert not any("<img src=x" in w.value for w in on_show(panel) if hasattr(w, "say"))


def test_an_upload_never_overwrites_a_file(shell):
    Path("t.csv.gz").write_bytes(b"mine")
    assert sources.save_beside("t.csv.gz", b"mine").name == "t.csv.gz"
    assert sources.save_beside("t.csv.gz", b"your").name == "t (2).csv.gz"
    assert sources.save_beside("folder/t.csv.gz", b"a third").name == "t (3).csv.gz"
    assert sources.save_beside("~t.csv", b"").name == "./~t.csv"
    assert Path("t.csv.gz").read_bytes() == b"mine"


def test_an_upload_that_cannot_be_saved_whole_leaves_no_file(opened, monkeypatch):
    def full_disk(file):
        raise OSError(errno.ENOSPC, "No space left on device")

    panel, before = opened(), set(Path().iterdir())
    monkeypatch.setattr("os.fsync", full_disk)
    upload(panel, "t.csv", b"a,b\n1,2\n")
    assert "No space left on device" in words(panel)
    assert set(Path().iterdir()) == before


def test_a_file_that_cannot_be_read_leaves_no_old_result(opened):
    panel = opened(df=skewed())
    go(panel, NETWORK)
    press(panel, "Run")
    go(panel, DATA)
    upload(panel, "paper.csv", b"%PDF-1.4")
    press(panel, "Open in place of the first")
    assert "It is a PDF document" in words(panel)
    go(panel, NETWORK)
    assert panel.result is None
    press(panel, "Run")
    assert "Choose a table on the Data tab first" in words(panel)


def test_genes_in_rows_and_instruments_in_a_second_file(shell, opened):
    table = genes().rename(index=lambda row: f"person{row}")
    table.filter(like="Y").T.to_csv("expression.csv", index_label="gene")
    table.filter(like="X")[::-1].to_csv("genotypes.csv", index_label="id")
    panel = opened("expression.csv")
    set_field(panel, "Variables are in", "Rows")
    set_field(panel, "Instruments from", "File: genotypes.csv")
    assert "300 rows · 4 variables · 4 instruments" in words(panel)
    go(panel, NETWORK)
    press(panel, "Run")
    assert panel.result.graph.directed == jc.peel(table, "X*").graph.directed
    assert_reproduced(shell, panel)


@pytest.mark.parametrize(
    ("order", "answer"),
    [("YX", "Use as instruments"), ("XY", "Use as variables, and the first as instruments")],
)
def test_a_second_upload_is_offered_as_instruments(shell, opened, order, answer):
    panel = opened()
    for kind in order:
        upload(panel, f"{kind}.csv", genes().filter(like=kind).to_csv(index=False).encode())
    assert f"File: {order[0]}.csv · 300 rows · 4 variables" in words(panel)
    press(panel, answer)
    assert "What is it for?" not in words(panel)
    press(panel, "Run")
    assert panel.code.startswith('%causal peel "Y.csv" --instruments "X.csv"')
    assert_reproduced(shell, panel)


def test_two_files_that_need_options_keep_their_own_variables(shell, opened):
    for kind in "YX":
        genes().rename(index="p{}".format).filter(like=kind).T.to_csv(f"{kind}.csv")
    panel = opened("Y.csv")
    set_field(panel, "Instruments from", "File: X.csv")
    for form in panel._data.reading:
        set_field(form, "Variables are in", "Rows")
    set_field(panel, "Only read", "Y1, Y[23]")
    assert learn(panel, "Peeling").graph.nodes == ["Y1", "Y2", "Y3"]
    assert_reproduced(shell, panel)


def screen():
    """A → B → C, with 100 rows in which each of A and B is knocked down."""
    guide = np.repeat(["untouched", "A", "B"], 100)
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)), columns=[*"ABC"])
    table["A"] -= 3 * (guide == "A")
    table["B"] += table["A"] - 3 * (guide == "B")
    return table.assign(C=table["C"] + table["B"], guide=guide)


@pytest.mark.parametrize("targets", ["labels", "a file", "a frame"])
def test_labels_with_a_control_and_targets_give_total_effects(shell, opened, targets):
    table = pd.DataFrame({"guide": ["A", "B"], "gene": ["A", "B"]})
    panel = opened(df=screen(), hits=table)
    move(panel, "guide", "Instruments")
    set_field(panel, "Control label", "untouched")
    if targets == "a file":
        upload(panel, "hits.csv", table.to_csv(index=False).encode())
        press(panel, "Use as targets")
    else:
        label = "Each label names its target" if targets == "labels" else "Notebook: hits"
        set_field(panel, "Targets", label)
    go(panel, EFFECTS)
    press(panel, "Total effects")
    assert panel.result.graph.directed == [("A", "B"), ("B", "C")]
    assert '--control "untouched"' in panel.code
    assert_reproduced(shell, panel)
    assert learn(panel, "Peeling").graph.directed == [("A", "B"), ("B", "C")]
    assert_reproduced(shell, panel)


def test_a_transform_and_imputation_reach_the_method(shell, opened):
    table = genes()
    table[["Y1", "Y2", "Y3", "Y4"]] = np.exp(table.filter(like="Y"))
    table.loc[:4, "X1"] = np.nan
    panel = opened(df=table)
    move(panel, "X*", "Instruments")
    set_field(panel, "Transform", "Logarithm")
    set_field(panel, "Missing values", "Fill in instruments, covariates")
    fit = learn(panel, "Peeling")
    assert (fit.n, fit.options["transform"]) == (300, "log")
    assert_reproduced(shell, panel)


@pytest.mark.parametrize("source", ["df", "t.csv"])
def test_numbered_columns_can_be_treated_as_categories(shell, opened, source):
    table = skewed().assign(site=np.arange(600) % 3)
    table["Y1"] += 3 * (table["site"] == 1)  # No straight line in the numbers shows this.
    table.to_csv("t.csv", index=False)
    panel = opened(df=table) if source == "df" else opened(source)
    set_field(panel, "Search the columns", "site")
    press(panel, "Treat as categories")
    graph = learn(panel, "Score search").graph
    assert {"site", "Y1"} in map(set, graph.directed + graph.undirected)
    assert_reproduced(shell, panel)
    go(panel, DATA)
    press(panel, "Treat as numbers")
    assert "astype" not in panel.code


def test_pairwise_rows_are_for_pc_and_other_methods_drop_them(shell, opened):
    table = skewed()
    table.loc[:4, "Y1"] = np.nan
    panel = opened(df=table)
    set_field(panel, "Missing values", "Keep what each test can use")
    assert learn(panel, "PC").options["missing"] == "pairwise"
    assert learn(panel, "Score search").n == len(table) - 5
    assert "Dropped 5 of" in words(panel)


def test_a_table_that_changed_in_the_notebook_is_pointed_out(shell, opened):
    panel = opened(df=skewed())
    shell.run_cell("df['Y1'] = df['Y1'] ** 2")
    go(panel, NETWORK)
    press(panel, "Run")
    assert panel.result.graph == jc.score_search(skewed()).graph
    assert "'df' changed after" in words(panel)
    go(panel, DATA)
    press(panel, "Reload")
    go(panel, NETWORK)
    press(panel, "Run")
    assert "changed after" not in words(panel)
    assert_reproduced(shell, panel)


def test_a_file_that_changed_is_pointed_out(opened):
    skewed().to_csv("t.csv", index=False)
    panel = opened("t.csv")
    assert "changed after" not in words(panel)
    skewed().head(50).to_csv("t.csv", index=False)
    go(panel, NETWORK)
    press(panel, "Run")
    assert "'t.csv' changed after" in words(panel)


def test_the_first_rows_are_on_show_as_text(opened):
    panel = opened(df=skewed().round(1).assign(note=TAG).rename(index="row{}".format))
    assert f"row3{''.join(f'{x:g}' for x in skewed().round(1).iloc[3] + 0)}{TAG}" in words(panel)


def test_a_table_with_no_name_is_called_data(shell):
    panel = jc.panel(skewed())
    assert "Given: data" in [label for label, _ in find(panel, "Table").options]
    panel.close()


def test_the_magic_opens_the_panel_and_refuses_what_is_no_table(shell):
    shell.user_ns["df"] = skewed()
    panel = shell.run_line_magic("causal", "panel df")
    assert find(panel, "Table").label == "Notebook: df"
    panel.close()
    with pytest.raises(jc.InputError, match="must be a pandas or polars frame"):
        jc.panel(3)
    with pytest.raises(jc.InputError, match="needs rows"):
        jc.panel(jc.Covariance(np.eye(2), 10))
