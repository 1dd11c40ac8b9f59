from types import SimpleNamespace

import pandas as pd
import pytest

import jupyter_causal as jc


def graph(nodes, arrows="", lines=""):
    return jc.CausalGraph(list(nodes), map(tuple, arrows.split()), map(tuple, lines.split()))


def test_every_status(tmp_path):
    known, found = graph("abcdef", "ba bc cd de ef", "ad"), graph("edcba", "ba cb", "cd ad")
    with pytest.warns(jc.CausalWarning, match="'found' lacks 'f'"):
        result = jc.compare(known, found.to_networkx(), labels=["known", "found"])
    assert result.to_frame().to_numpy().tolist() == [
        ["b", "c", "contradict", "->", "<-"],
        ["d", "e", "differ", "->", "none"],
        ["c", "d", "compatible", "->", "--"],
        ["b", "a", "agree", "->", "->"],
        ["a", "d", "agree", "--", "--"],
        ["e", "f", "unchecked", "->", "n/a"],
    ]
    assert "agree on 2, are compatible on 1, differ on 1" in repr(result)
    assert result.plot().lines
    result.save(tmp_path / "c.causal")
    pd.testing.assert_frame_equal(jc.load(tmp_path / "c.causal").edges, result.edges)


def test_orderings_speak_on_direction_only():
    truth = jc.CausalGraph(["a", "b"], [("a", "b")], weights={("a", "b"): 1})
    orderings = jc.ordering_set(jc.simulate.joint_ida(graph=truth, errors="skewed").data)
    assert list(jc.compare(truth, orderings).edges.iloc[0]) == ["a", "b", "agree", "->", "before"]
    assert jc.compare(graph("ab", "ba"), orderings).counts["contradict"] == 1
    assert jc.compare(graph("ab"), orderings).edges.empty


def test_time_series_are_compared_lag_by_lag():
    known = jc.CausalGraph(list("ab"), lagged=[("a", "a", 1), ("a", "b", 1), ("b", "a", 2)])
    found = jc.CausalGraph(list("ab"), lagged=[("a", "a", 1), ("b", "a", 1)])
    searched = SimpleNamespace(graph=found, options={"lags": 1})
    result = jc.compare(known, searched, labels=["known", "found"])
    assert result.to_frame().to_numpy().tolist() == [
        ["a", "b", 1, "differ", "->", "none"],
        ["b", "a", 1, "differ", "none", "->"],
        ["a", "a", 1, "agree", "->", "->"],
        ["b", "a", 2, "unchecked", "->", "n/a"],
    ]
    assert "lag by lag" in result.methods()
    assert jc.compare(known, found).counts["differ"] == 3


def test_a_graph_with_no_lags_matches_at_any_lag():
    found = jc.CausalGraph(list("abc"), lagged=[("a", "a", 1), ("a", "b", 2), ("b", "a", 1)])
    result = jc.compare(graph("abc", "ab bc"), found)
    assert result.to_frame().to_numpy().tolist() == [
        ["b", "c", 0, "differ", "->", "none"],
        ["b", "a", 1, "differ", "none", "->"],
        ["a", "b", 2, "agree", "->", "->"],
        ["a", "a", 1, "unchecked", "n/a", "->"],
    ]
    assert [note.code for note in result.notes] == ["no-lags"]


def test_labels_are_the_users_names_and_never_clash():
    status = mine = graph("ab")
    other = graph("ab")
    assert jc.compare(status, other, graph("ab")).labels == ("status (1)", "other", "graph")
    assert "have no edges" in repr(jc.compare([mine, mine]))


@pytest.mark.parametrize(
    ("results", "labels", "message"),
    [
        ([graph("ab")], None, "at least two"),
        ([graph("ab"), 3], None, "must be a CausalGraph"),
        ([graph("ab"), graph("xy")], None, "shares no pair"),
        ([graph("ab"), graph("ab")], ["x", "x"], "2 different names"),
    ],
)
def test_bad_input(results, labels, message):
    with pytest.raises(jc.InputError, match=message):
        jc.compare(*results, labels=labels)
