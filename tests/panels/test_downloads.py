import io
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.image import imread

import jupyter_causal as jc
from tests.panels.driving import downloads, skewed

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")
TAG = "<img src=x onerror=alert(1)>"


def test_the_files_hold_the_table_the_figure_and_the_graph(opened):
    search = jc.pc(skewed().rename(columns={"Y1": TAG}))
    files = downloads(opened(search=search))

    table = pd.read_csv(io.BytesIO(files["pc-result.csv"]))
    assert table["statistic"].tolist() == pytest.approx(list(search.to_frame()["statistic"]), 1e-14)
    assert imread(io.BytesIO(files["pc-result-network-figure.png"])).std() > 0
    drawing = ElementTree.fromstring(files["pc-result-network-figure.svg"])
    assert not [element for element in drawing.iter() if element.tag.endswith("img")]
    for suffix in ("graphml", "dot", "csv"):
        (path := Path(f"graph.{suffix}")).write_bytes(files[f"pc-result-graph.{suffix}"])
        assert jc.CausalGraph.read(path) == search.graph


def test_a_chart_and_a_network_are_both_offered(opened):
    files = downloads(opened(effects=jc.joint_ida(skewed(), ["Y1"], "Y4")))
    assert {"joint-effects-chart.svg", "joint-effects-network-figure.png"} <= set(files)
