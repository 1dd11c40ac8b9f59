import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import jupyter_causal as jc
from jupyter_causal import CausalGraph

MIXED = CausalGraph(list("abcd"), [("a", "b")], [("b", "c")], weights={("a", "b"): -0.5})
MATRICES = {
    "row-to-column": [[0, 1, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]],
    "pcalg": [[0, 0, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]],
    "causal-learn": [[0, -1, 0, 0], [1, 0, -1, 0], [0, -1, 0, 0], [0, 0, 0, 0]],
}


def test_networkx_both_ways():
    converted = MIXED.to_networkx()
    assert list(converted) == list("abcd")
    assert dict(converted.edges) == {
        ("a", "b"): {"directed": True, "weight": -0.5},
        ("b", "c"): {"directed": False},
        ("c", "b"): {"directed": False},
    }
    back = CausalGraph.from_networkx(converted)
    assert (back, back.nodes, back.weights) == (MIXED, MIXED.nodes, MIXED.weights)


def test_plain_networkx_graphs():
    arcs = [(1, 2), (2, 3), (3, 2)]
    expected = CausalGraph(list("123"), [("1", "2")], [("2", "3")])
    assert CausalGraph.from_networkx(nx.DiGraph(arcs)) == expected
    assert CausalGraph.from_networkx(nx.MultiDiGraph(arcs * 2)) == expected
    assert CausalGraph.from_networkx(nx.Graph(arcs)).undirected == [("1", "2"), ("2", "3")]
    with pytest.warns(jc.CausalWarning, match="keep no weight.*a -- b"):
        CausalGraph.from_networkx(nx.Graph([("a", "b", {"weight": 2})]))


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.DiGraph([(1, 2), (2, 3), (3, 1)]), "cycle"),
        (nx.DiGraph([(1, 2, {"directed": True}), (2, 1, {"directed": True})]), "cycle"),
        (nx.DiGraph([(1, 1)]), "itself"),
        (nx.DiGraph([(1, "1")]), "more than once"),
        (nx.DiGraph([(1, 2, {"weight": "heavy"})]), "'heavy', not a number"),
        (nx.MultiDiGraph([(1, 2, {"weight": 1}), (1, 2, {"weight": 2})]), "two weights"),
        ([(1, 2)], "networkx graph, not list"),
    ],
)
def test_networkx_refusals(graph, message):
    with pytest.raises(jc.InputError, match=message):
        CausalGraph.from_networkx(graph)


@pytest.mark.parametrize("convention", MATRICES)
def test_conventions(convention):
    matrix = MIXED.to_adjacency(convention)
    assert matrix.to_numpy().tolist() == MATRICES[convention]
    assert list(matrix.index) == list(matrix.columns) == MIXED.nodes
    for labelled in (matrix, matrix.iloc[::-1], matrix.reset_index(drop=True)):
        assert CausalGraph.from_adjacency(labelled, convention) == MIXED
    for bare in (MATRICES[convention], matrix.to_numpy(), sparse.csr_array(matrix.to_numpy())):
        assert CausalGraph.from_adjacency(bare, convention, nodes=MIXED.nodes) == MIXED


def test_lingam_holds_coefficients():
    graph = CausalGraph(["x", "y"], [("x", "y")], weights={("x", "y"): -3.0})
    assert graph.to_adjacency("lingam").to_numpy().tolist() == [[0, 0], [-3, 0]]
    back = CausalGraph.from_adjacency([[0, 0], [-3, 0]], "lingam", nodes=["x", "y"])
    assert back.weights == graph.weights
    with pytest.raises(jc.InputError, match="undirected edge between 'b' and 'c'"):
        MIXED.to_adjacency("lingam")
    with pytest.warns(jc.CausalWarning, match="1 edge without a weight"):
        assert CausalGraph(["x", "y"], [("x", "y")]).to_adjacency("lingam").loc["y", "x"] == 1


def test_a_matrix_of_effects_gives_weights_and_a_file_can_hold_it(tmp_path):
    assert CausalGraph.from_adjacency([[0, 0.5], [0, 0]]).weights == {("V1", "V2"): 0.5}
    MIXED.to_adjacency("pcalg").to_csv(tmp_path / "amat.csv")
    with pytest.warns(jc.CausalWarning, match="row ids"):
        assert CausalGraph.from_adjacency(tmp_path / "amat.csv", "pcalg") == MIXED


@pytest.mark.parametrize(
    ("matrix", "convention", "message"),
    [
        ([[0, 1, 0], [0, 0, 0]], "pcalg", "square"),
        ([[0, 2], [3, 0]], "pcalg", r"2 at \['V1', 'V2'\]"),
        ([[1, 0], [0, 0]], "pcalg", "itself"),
        ([[0, 1], [1, 0]], "causal-learn", "bidirected"),
        ([[0, 1], [0, 0]], "causal-learn", "Check the convention"),
        ([[0, -1], [1, 0]], "row-to-column", "causal-learn"),
        ([[0, np.nan], [np.nan, 0]], "lingam", "finite"),
        ([[0, 2], [3, 0]], "lingam", "cycle"),
        ([[0, "x"], [0, 0]], "lingam", "only numbers"),
        (pd.DataFrame(0, ["a", "b"], ["a", "c"]), "pcalg", "differ in 'b' and 'c'"),
        ([[0]], "pcalgo", "Did you mean 'pcalg'"),
    ],
)
def test_matrix_refusals(matrix, convention, message):
    with pytest.raises(jc.InputError, match=message):
        CausalGraph.from_adjacency(matrix, convention)


def test_nodes_never_relabel_a_labelled_matrix():
    with pytest.raises(jc.InputError, match="already has the names"):
        CausalGraph.from_adjacency(MIXED.to_adjacency(), nodes=list("dcba"))
    with pytest.raises(jc.InputError, match="1 name for 2 rows"):
        CausalGraph.from_adjacency(np.zeros((2, 2)), nodes=["a"])
