import errno
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import jupyter_causal as jc
from jupyter_causal.panels import sources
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
    skewed,
    upload,
    words,
)

pytestmark = pytest.mark.usefixtures("no_pictures")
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
    assert ("instruments" in label or "conditions" in label) == bool(
        panel._data.selection.instruments
    )
    assert_reproduced(shell, panel)


def test_the_advice_runs_its_method_on_a_messy_table(shell, opened):
    table = genes().assign(site="north", empty=np.nan)
    table.loc[:4, "Y1"] = np.nan
    panel = opened(df=table)
    assert "Left out as text or constant: 'site' and 'empty'" in words(panel)
    go(panel, "PC")
    press(panel, "Run")
    assert "tick “Drop incomplete rows”" in words(panel)

    go(panel, "Data")
    move(panel, "X*", "Instruments")
    with warnings.catch_warnings(record=True) as issued:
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
    move(panel, "snp*", "Instruments")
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
    go(panel, "Tests")
    press(panel, "Run Gaussian peeling")
    set_field(panel, "Method", "Asymptotic")
    for name in list(odd.values())[:3]:
        click(panel, name)
    assert TAG in words(panel) and FILE in words(panel)
    assert_reproduced(shell, panel)
    for tab in ("Data", "Peeling", "Tests"):
        go(panel, tab)
        assert not any("<img src=x" in w.value for w in on_show(panel) if hasattr(w, "say"))


def test_an_upload_never_overwrites_a_file(shell):
    Path("t.csv.gz").write_bytes(b"mine")
    assert sources.save_upload("t.csv.gz", b"mine").name == "t.csv.gz"
    assert sources.save_upload("t.csv.gz", b"your").name == "t (2).csv.gz"
    assert sources.save_upload("folder/t.csv.gz", b"a third").name == "t (3).csv.gz"
    assert sources.save_upload("~t.csv", b"").name == "./~t.csv"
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
    go(panel, "PC")
    press(panel, "Run")
    go(panel, "Data")
    upload(panel, "paper.csv", b"%PDF-1.4")
    assert "It is a PDF document" in words(panel)
    go(panel, "PC")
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
    go(panel, "Peeling")
    press(panel, "Run")
    assert panel.result.graph.directed == jc.peel(table, "X*").graph.directed
    assert_reproduced(shell, panel)


def test_a_table_that_changed_in_the_notebook_is_pointed_out(shell, opened):
    panel = opened(df=skewed())
    shell.run_cell("df['Y1'] = df['Y1'] ** 2")
    go(panel, "PC")
    press(panel, "Run")
    assert panel.result.graph == jc.pc(skewed()).graph
    assert "'df' changed after" in words(panel)
    go(panel, "Data")
    press(panel, "Reload")
    go(panel, "PC")
    press(panel, "Run")
    assert "changed after" not in words(panel)
    assert_reproduced(shell, panel)


def test_a_file_that_changed_is_pointed_out(opened):
    skewed().to_csv("t.csv", index=False)
    panel = opened("t.csv")
    assert "changed after" not in words(panel)
    skewed().head(50).to_csv("t.csv", index=False)
    go(panel, "PC")
    press(panel, "Run")
    assert "'t.csv' changed after" in words(panel)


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
