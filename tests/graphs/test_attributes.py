import csv
import io
import re

import networkx as nx
import numpy as np
import pandas as pd
import pygraphviz
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jupyter_causal as jc
from jupyter_causal.graphs.formats.spreadsheet import guarded, table_csv, unguarded

GRAPH = jc.CausalGraph(list("abcd"), [("a", "b")], [("b", "c")], weights={("a", "b"): -0.5})
TABLE = pd.DataFrame(
    {
        "cause": ["a", "c", "a"],
        "effect": ["b", "b", "d"],
        "pvalue": [1e-30, np.nan, 0.9],
        "significant": [True, False, False],
        "evidence": ['=1 "<&>', "open", "none"],
    }
)


@pytest.mark.parametrize("format", ["graphml", "gml", "dot", "dagitty", "csv"])
def test_attributes_leave_the_graph_as_it_is(tmp_path, format):
    GRAPH.write(tmp_path / f"g.{format}", attributes=TABLE)
    back = jc.CausalGraph.read(tmp_path / f"g.{format}")
    assert (back, back.weights) == (GRAPH, GRAPH.weights)
    assert "1.E-30" in (text := (tmp_path / f"g.{format}").read_text()) or "1e-30" in text


@pytest.mark.parametrize("format", ["graphml", "gml"])
def test_attributes_keep_their_types_and_their_direction(tmp_path, format):
    GRAPH.write(tmp_path / f"g.{format}", attributes=TABLE)
    edges = getattr(nx, f"read_{format}")(tmp_path / f"g.{format}").edges
    assert edges["a", "b"] == {
        "directed": True,
        "weight": -0.5,
        "pvalue": 1e-30,
        "significant": True,
        "evidence": '=1 "<&>',
    }
    assert edges["c", "b"] == {"directed": False, "significant": False, "evidence": "open"}
    assert len(edges) == 2


@pytest.mark.parametrize("format", ["graphml", "gml", "csv"])
def test_a_link_is_written_once_with_the_rows_of_both_directions(tmp_path, format):
    table = pd.DataFrame({"cause": ["c", "b"], "effect": ["b", "c"], "pvalue": [0.5, 0.01]})
    GRAPH.write(path := tmp_path / f"g.{format}", attributes=table)
    if format == "csv":
        rows = pd.read_csv(path).dropna(subset="effect")
    else:
        rows = nx.to_pandas_edgelist(getattr(nx, f"read_{format}")(path), "cause", "effect")
    link = rows[["cause", "effect", "directed", "pvalue", "reverse_pvalue"]].to_numpy().tolist()[1:]
    assert link == [["b", "c", False, 0.01, 0.5]]
    assert jc.CausalGraph.read(path) == GRAPH


@pytest.mark.parametrize("format", ["graphml", "gml"])
def test_links_that_earlier_releases_wrote_as_two_arcs_are_read(tmp_path, format):
    getattr(nx, f"write_{format}")(GRAPH.to_networkx(), tmp_path / f"g.{format}")
    assert jc.CausalGraph.read(tmp_path / f"g.{format}") == GRAPH
    (tmp_path / "g.csv").write_text("cause,effect,directed,weight\nb,c,False,\nc,b,False,\n")
    assert jc.CausalGraph.read(tmp_path / "g.csv").undirected == [("b", "c")]


def test_attributes_in_dot_and_in_an_edge_list(tmp_path):
    GRAPH.write(tmp_path / "g.dot", attributes=TABLE)
    theirs = pygraphviz.AGraph(tmp_path / "g.dot")
    assert theirs.get_edge("a", "b").attr["evidence"] == '=1 "<&>'
    GRAPH.write(tmp_path / "g.csv", attributes=TABLE)
    assert list(csv.reader((tmp_path / "g.csv").read_text().splitlines())) == [
        ["cause", "effect", "directed", "weight", "pvalue", "significant", "evidence"],
        ["a", "b", "True", "-0.5", "1e-30", "True", "'=1 \"<&>"],
        ["c", "b", "False", "", "", "False", "open"],
        ["d", "", "", "", "", "", ""],
    ]


def test_attributes_that_cannot_be_written(tmp_path):
    with pytest.raises(jc.InputError, match="'cause' and 'effect'"):
        GRAPH.write(tmp_path / "g.csv", attributes=TABLE[["pvalue"]])
    with pytest.raises(jc.InputError, match="several rows for 'a' -> 'b'"):
        GRAPH.write(tmp_path / "g.csv", attributes=pd.concat([TABLE, TABLE]))
    with pytest.warns(jc.CausalWarning, match="only the edges"):
        GRAPH.write(tmp_path / "g.txt", attributes=TABLE)


TEXT = st.text("a=+-@＝'\" ,;\t\r\n\u200b", max_size=6)


@given(TEXT)
def test_the_guard_can_be_undone(text):
    assert unguarded(guarded(text)) == text


@given(TEXT, TEXT, st.sampled_from(",;\t"))
def test_no_cell_is_a_formula_however_the_file_is_split(header, cell, separator):
    frame = pd.DataFrame({"n": "x", "a" + header: [cell], header + "_": [(cell, "b")]})
    text = table_csv(frame).decode("utf-8-sig")
    rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
    assert not any(re.match(r"[\s\u200b]*[-=+@＝]", cell) for row in rows for cell in row)
    assert separator != "," or unguarded(rows[1][1]) == cell


def test_numbers_stay_numbers():
    frame = pd.DataFrame({"a": [-0.1], "b": pd.array([-2], dtype=object), "c": [None]})
    assert table_csv(frame).decode("utf-8-sig") == "a,b,c\r\n-0.1,-2,\r\n"
