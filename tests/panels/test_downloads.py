import io
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from matplotlib.image import imread

import jupyter_causal as jc
from jupyter_causal.panels import downloads
from tests.panels.driving import download, press, skewed, words

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
TAG = "<img src=x onerror=alert(1)>"


def test_the_files_hold_the_table_the_methods_and_the_graph_with_its_numbers(opened):
    search = jc.pc(skewed().rename(columns={"Y1": TAG}))
    panel = opened(search=search)
    name, content = download(panel, "Table (CSV)")
    assert name == "pc-result.csv"
    table = pd.read_csv(io.BytesIO(content))
    assert table["statistic"].tolist() == pytest.approx(list(search.to_frame()["statistic"]), 1e-14)
    assert download(panel, "Methods text")[1].decode().strip() == search.methods()
    for label in ("GraphML", "DOT", "Edge list"):
        name, content = download(panel, label)
        Path(name).write_bytes(content)
        assert jc.CausalGraph.read(name) == search.graph
    edges = nx.read_graphml("pc-result-graph.graphml").edges(data="pvalue")
    written = {frozenset(ends): pvalue for *ends, pvalue in edges if pvalue is not None}
    assert sorted(written.values()) == pytest.approx(sorted(table["pvalue"]))


def test_a_chart_comes_in_three_formats(opened):
    panel = opened(effects=jc.joint_ida(skewed(), ["Y1"], "Y4"))
    assert download(panel, "Chart (PDF)")[1].startswith(b"%PDF")
    assert b"Y1</text>" in download(panel, "Chart (SVG)")[1]
    assert imread(io.BytesIO(download(panel, "Chart (PNG)")[1])).std() > 0


def test_a_file_too_large_for_the_page_is_saved_beside_the_notebook(opened, monkeypatch):
    monkeypatch.setattr(downloads, "_MOST_BYTES", 10)
    panel = opened(search=jc.pc(skewed()))
    press(panel, "Table (CSV)")
    assert "saved beside the notebook as pc-result.csv" in words(panel)
    assert len(pd.read_csv("pc-result.csv")) == len(panel.result.to_frame())


def test_a_format_that_cannot_hold_the_names_says_so(opened):
    panel = opened(search=jc.pc(skewed().rename(columns={"Y1": "a\x01b"})))
    press(panel, "GraphML")
    assert "cannot hold the names" in words(panel)
