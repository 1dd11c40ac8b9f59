"""Graphs of time series: loops, feedback across steps, and several edges between two series."""

import networkx as nx
import pandas as pd
import pygraphviz
import pytest
from causallearn.utils.TXT2GeneralGraph import txt2generalgraph

import jupyter_causal as jc
from jupyter_causal import CausalGraph

WEIGHTS = {("x", "x", 1): 0.9, ("y", "x", 1): -0.2, ("x", "y", 1): 0.3, ("x", "y", 12): 0.1}
GRAPH = CausalGraph(
    ["x", "y", "z", "alone"],
    [("x", "y")],
    [("y", "z")],
    weights={("x", "y"): 0.5},
    lagged=[*WEIGHTS, ("z", "y", 2)],
    lagged_weights=WEIGHTS,
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", ["graphml", "gml", "dot", "dagitty", "tetrad", "csv"])
def test_every_format_carries_lags(tmp_path, format):
    GRAPH.write(tmp_path / f"g.{format}")
    back = CausalGraph.read(tmp_path / f"g.{format}")
    assert back == GRAPH != CausalGraph(GRAPH.nodes, GRAPH.directed, GRAPH.undirected)
    assert back.lagged_weights == ({} if format == "tetrad" else WEIGHTS)


def test_other_programs_see_each_lag_with_its_own_row(tmp_path):
    table = GRAPH.to_frame().assign(pvalue=lambda frame: frame["lag"] / 100)
    for format in "graphml", "gml", "dot":
        GRAPH.write(tmp_path / f"g.{format}", attributes=table)
    for theirs in nx.read_graphml(tmp_path / "g.graphml"), nx.read_gml(tmp_path / "g.gml"):
        assert {arc["lag"]: arc["pvalue"] for arc in theirs["x"]["y"].values()} == {
            0: 0,
            1: 0.01,
            12: 0.12,
        }
        assert theirs.number_of_edges() == len(table)
    drawn = pygraphviz.AGraph(tmp_path / "g.dot")
    assert [arc.attr["label"] for arc in drawn.edges() if arc[0] == arc[1]] == ["lag 1"]
    GRAPH.write(tmp_path / "g.txt")
    theirs = txt2generalgraph(tmp_path / "g.txt")
    assert theirs.is_directed_from_to(theirs.get_node("x:12"), theirs.get_node("y"))
    assert CausalGraph.from_networkx(GRAPH.to_networkx()).lagged_weights == WEIGHTS


def test_names_that_only_look_lagged_stay_names(tmp_path):
    for graph in GRAPH.unrolled(), CausalGraph(["7", "7:1"], [("7:1", "7")]):
        for format in "tetrad", "dagitty":
            graph.write(tmp_path / "g", format=format)
            assert CausalGraph.read(tmp_path / "g") == graph


def test_an_edge_list_with_lags_as_people_write_it(tmp_path):
    (path := tmp_path / "g.csv").write_text("from,to,Lag\na,b,1.0\nb,a,2\na,b,\n")
    assert CausalGraph.read(path) == CausalGraph(
        ["a", "b"], [("a", "b")], lagged=[("a", "b", 1), ("b", "a", 2)]
    )
    path.write_text("from,to,lag\na,b,2 days\n")
    with pytest.warns(jc.CausalWarning, match="'2 days' is not a number of time steps"):
        assert CausalGraph.read(path).directed == [("a", "b")]
    path.write_text("from,to,directed,lag\na,b,false,1\n")
    with pytest.raises(jc.InputError, match="a lag and no direction"):
        CausalGraph.read(path)


def test_the_past_directs_edges_within_a_step():
    driven = CausalGraph(list("abc"), [("a", "b"), ("b", "c")], lagged=[("a", "a", 1)])
    assert driven.to_cpdag() == driven
    shielded = CausalGraph(list("ab"), [("a", "b")], lagged=[("a", "a", 1), ("a", "b", 1)])
    assert shielded.to_cpdag().undirected == [("a", "b")]
    assert shielded.to_cpdag().count_dags() == 2
    assert CausalGraph(list("ab"), [], [("a", "b")], lagged=[("a", "a", 1)]).count_dags() == 1


def test_an_edge_is_right_only_at_its_own_lag():
    truth = CausalGraph(list("ab"), lagged=[("a", "a", 1), ("a", "b", 2)])
    scores = CausalGraph(list("ab"), lagged=[("a", "a", 1), ("a", "b", 1)]).compare(truth)
    # One pair within a step and four at each lag, of which seven have no true edge.
    assert (scores.shd, scores.precision, scores.recall) == (2, 0.5, 0.5)
    assert scores.fpr == pytest.approx(1 / 7)


def test_a_matrix_needs_the_graph_unrolled():
    with pytest.raises(jc.InputError, match=r"unrolled\(\)"):
        GRAPH.to_adjacency()
    matrix: pd.DataFrame = GRAPH.unrolled().to_adjacency()
    assert matrix.loc["x[t-12]", "y"] == matrix.loc["x[t-1]", "x"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lagged": [("a", "b")]}, "triples"),
        ({"lagged": [("a", "b", 0)]}, "at least 1"),
        ({"lagged": [("a", "c", 1)]}, "no variable named 'c'"),
        ({"lagged_weights": {("a", "b", 1): 1}}, "not a lagged edge"),
    ],
)
def test_bad_lagged_edges(options, message):
    with pytest.raises(jc.InputError, match=message):
        CausalGraph(["a", "b"], **options)
