"""Returning to results, comparing them, and going on after the cell or the kernel has restarted."""

import json
import uuid
from pathlib import Path

import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.panels import api
from jupyter_causal.panels.fields import DATA, EFFECTS, NETWORK, ORDER, SURE
from tests.panels.driving import (
    assert_reproduced,
    choose,
    click,
    download,
    find,
    genes,
    go,
    learn,
    move,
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


class Cell:
    """A cell as JupyterLab runs it: with its id and its metadata, which the extension writes."""

    def __init__(self, shell, opened):
        self._shell, self._opened, self.metadata = shell, opened, {}

    def run(self, *data, **variables):
        request = {"cellId": "c", "jupyter_causal": self.metadata}
        self._shell.parent_header = {"header": {"msg_id": uuid.uuid4().hex}, "metadata": request}
        self.panel = self._opened(*data, **variables)
        return self.panel

    def restart(self):
        self.metadata = {"0": json.loads(json.dumps(self.panel._snapshot._session["session"]))}
        self.panel.close()
        api._OPEN.clear()


@pytest.fixture
def cell(shell, opened):
    yield Cell(shell, opened)
    api._OPEN.clear()


def titles(panel):
    return [step.title for step in panel._history]


def test_a_step_brings_back_its_result_with_its_roles_and_options(shell, opened):
    panel = opened(df=skewed())
    first = learn(panel, "PC", Alpha=0.2)
    go(panel, DATA)
    move(panel, "Y4", "Left out")
    set_field(panel, "Transform", "Normal scores")
    second = learn(panel, "PC", Alpha=0.01)
    learn(panel, "PC")
    assert titles(panel) == ["PC", "PC (with transform)"]
    press(panel, "1. PC")
    assert panel.result is first and find(panel, "Alpha").value == 0.2
    assert "4 variables" in words(panel) and "earlier choices" not in words(panel)
    assert_reproduced(shell, panel)
    press(panel, "2. PC")
    assert panel.result.to_frame().equals(second.to_frame())


def test_a_step_brings_back_a_table_that_has_been_replaced(shell, opened):
    panel = opened(df=skewed(), other=genes())
    first = learn(panel, "Score search")
    go(panel, EFFECTS)
    choose(panel, "Y1", "Y2")
    effect = panel.result
    go(panel, DATA)
    set_field(panel, "Table", "Notebook: other")
    learn(panel, "Score search")
    press(panel, "2. Joint-IDA: Y1 → Y2")
    assert panel.result is effect
    go(panel, NETWORK)
    assert panel.result is first and "Notebook: df" in words(panel)


def test_two_steps_are_compared_and_the_lines_keep_them_apart(shell, opened):
    panel = opened(df=skewed())
    results = [learn(panel, "PC", Alpha=alpha) for alpha in (1e-200, 0.5)]
    set_field(panel, "Compare with", "1. PC")
    assert panel.result.counts == jc.compare(*results, labels=["a", "b"]).counts
    assert panel.result.counts["differ"]
    assert_reproduced(shell, panel)


def test_one_edge_test_replaces_no_tested_network(opened):
    panel = opened(df=genes())
    move(panel, "X*", "Instruments")
    learn(panel, "Peeling")
    go(panel, SURE)
    set_field(panel, "Test by", "Asymptotic")
    press(panel, "Test all edges")
    table = panel.result
    click(panel, "Y1", "Y2")
    test = panel.result
    name, content = download(panel, "Table (CSV)")
    assert (name, content.count(b"\n")) == ("edge-table.csv", 1 + len(table.to_frame()))
    assert find(panel, "This answer: Table (CSV)")
    go(panel, NETWORK)
    kept = [answer.traced.value for answer in panel._snapshot._results]
    assert kept == [table, test, panel.result]


def test_a_cell_that_runs_again_goes_on_and_reads_a_changed_table(cell):
    found = learn(cell.run(df=skewed()), "PC")
    assert cell.run(df=skewed()).result is found
    go(cell.panel, DATA)
    move(cell.panel, "Y4", "Covariates")
    panel = cell.run(df=skewed().head(100))
    assert "100 rows · 3 variables · 1 covariate" in words(panel) and panel.result is not found
    other = cell.run(other=genes())
    assert other is not panel and "Notebook: other" in words(other)
    press(other, "1. PC")
    assert other.result is found


def test_a_new_kernel_restores_table_roles_knowledge_and_history(shell, cell):
    skewed().assign(site=["a", "b"] * 300).to_csv("t.csv", index=False)
    panel = cell.run()
    set_field(panel, "Table", "File: t.csv")
    move(panel, "site", "Covariates")
    first = learn(panel, "PC", Alpha=0.2)
    learn(panel, "Score search")
    choose(panel, "Y1", "Y4")
    press(panel, "Require Y4 → Y1")
    go(panel, ORDER)
    set_field(panel, "Resamples", "200")
    press(panel, "Run")
    go(panel, EFFECTS)
    choose(panel, "Y4", "Y1")
    code, effects, history = panel.code, panel.result, titles(panel)

    cell.restart()
    panel = cell.run()
    assert (panel.code, titles(panel)) == (code, history)
    pd.testing.assert_frame_equal(panel.result.to_frame(), effects.to_frame())
    go(panel, ORDER)
    assert panel.result.options["n_resamples"] == 200
    go(panel, NETWORK)
    assert "Required: Y4 → Y1" in words(panel)
    set_field(panel, "Compare with", "1. PC")
    assert isinstance(panel.result, jc.Comparison)
    press(panel, "1. PC")
    pd.testing.assert_frame_equal(panel.result.to_frame(), first.to_frame())
    assert "differently" not in words(panel) and titles(panel) == history


def test_a_missing_file_is_named_and_loses_nothing(cell):
    skewed().to_csv("t.csv", index=False)
    panel = cell.run("t.csv")
    move(panel, "Y4", "Left out")
    learn(panel, "PC")
    code = panel.code
    cell.restart()
    saved = cell.metadata
    Path("t.csv").rename("away.csv")
    panel = cell.run("t.csv")
    assert "t.csv" in panel._data.loader.error.value and titles(panel) == ["PC"]
    cell.restart()
    assert cell.metadata == saved

    panel = cell.run("t.csv")
    skewed().head(30).to_csv("t.csv", index=False)
    press(panel, "Reload")
    assert panel.code == code and panel.result.n == 30
    assert "“1. PC” has come out differently" in words(panel)


@pytest.mark.parametrize("saved", [3, {"version": 1}, {"version": 99}])
def test_metadata_that_cannot_be_read_is_told_and_the_table_opens(cell, saved):
    cell.metadata = {"0": saved}
    panel = cell.run(df=skewed())
    settle()
    assert "cannot be read" in words(panel) and "600 rows" in words(panel)
