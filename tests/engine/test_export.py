import networkx as nx
import pandas as pd
import pytest

import jupyter_causal as jc
from jupyter_causal.engine.export import graph_of
from tests.conftest import ROOT

FOLDER = ROOT / "tests/storage/released/v1"


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.causal")))
def test_every_result_writes_its_graph_or_says_that_it_has_none(name, tmp_path):
    result = jc.load(FOLDER / f"{name}.causal")
    if (graph := graph_of(result)) is None:
        with pytest.raises(jc.InputError, match="has no graph"):
            result.write_graph(tmp_path / "g.graphml")
        return
    for suffix in "graphml", "csv":
        result.write_graph(tmp_path / f"g.{suffix}")
        assert set(jc.CausalGraph.read(tmp_path / f"g.{suffix}").directed) == set(graph.directed)


@pytest.mark.parametrize("name", ["edge_table", "edge_test", "pc"])
def test_each_tested_edge_has_its_pvalue_in_the_file(name, tmp_path):
    result = jc.load(FOLDER / f"{name}.causal")
    expected = result.to_frame().set_index(["cause", "effect"])["pvalue"].dropna().to_dict()
    result.write_graph(tmp_path / "g.graphml")
    assert nx.get_edge_attributes(nx.read_graphml(tmp_path / "g.graphml"), "pvalue") == expected
    result.write_graph(tmp_path / "g.csv")
    written = pd.read_csv(tmp_path / "g.csv").set_index(["cause", "effect"])["pvalue"]
    assert written.dropna().to_dict() == pytest.approx(expected)


def test_each_lagged_edge_has_its_own_row_in_the_file(tmp_path):
    result = jc.score_search(jc.simulate.series(4, 300).data, time="time", lags=2, n_jobs=1)
    result.write_graph(tmp_path / "g.graphml")
    assert jc.CausalGraph.read(tmp_path / "g.graphml") == result.graph
    arcs = nx.read_graphml(tmp_path / "g.graphml").edges(data=True)
    rows = result.to_frame().query("lag > 0").set_index(["cause", "effect", "lag"])["pvalue"]
    assert any(cause == effect for cause, effect, _ in rows.index)
    assert {(a, b, arc["lag"]): arc["pvalue"] for a, b, arc in arcs if arc["lag"]} == rows.to_dict()
