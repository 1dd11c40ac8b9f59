from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jupyter_causal as jc
from benchmarks.speed_joint_ida import chordal_graph
from jupyter_causal.engine.effects.parent_sets import ParentSets
from tests.graphs.dag_oracle import extensions, pdags, shared_by


def weighted(graph, nodes):
    sets = ParentSets(graph, 10_000)
    choices, weights = sets.of(nodes)
    assert sets.exact
    found = {tuple(map("".join, c.values())): w for c, w in zip(choices, weights, strict=True)}
    assert len(found) == len(choices)
    return found


def independent(graph):
    return jc.Covariance(pd.DataFrame(np.eye(len(graph.nodes)), graph.nodes, graph.nodes), 1000)


def test_example_3():
    graph = jc.CausalGraph(list("123"), [], [("1", "3"), ("2", "3")])
    assert weighted(graph, "12") == dict.fromkeys([("", "3"), ("3", ""), ("3", "3")], 1 / 3)


def test_example_4():
    lines = [("1", "4"), ("3", "4"), ("2", "6"), ("5", "8")]
    # The text gives these lines and 7 -> 2. In a CPDAG, 2 - 6 then needs 7 -> 6.
    graph = jc.CausalGraph(list("12345678"), [("7", "2"), ("7", "6")], lines)
    expected = [(a, b, c) for a, c in [("", "4"), ("4", ""), ("4", "4")] for b in ("7", "67")]
    assert weighted(graph, "123") == dict.fromkeys(expected, 1 / 6)


@settings(max_examples=200)
@given(pdags(kinds=("none", "arrow", "arrow")), st.data())
def test_weights_equal_brute_force_also_with_knowledge(dag, data):
    lines = {frozenset(pair) for pair in dag.to_cpdag().undirected}
    open_edges = [pair for pair in dag.directed if frozenset(pair) in lines]
    open_edges = open_edges[data.draw(st.integers(0, 2)) :][:9]
    graph = jc.CausalGraph(dag.nodes, set(dag.directed) - set(open_edges), open_edges)
    nodes = data.draw(st.permutations(dag.nodes))[: data.draw(st.integers(1, 3))]
    dags = extensions(graph)
    graph = shared_by(graph.nodes, dags)
    counts = Counter(
        tuple("".join(sorted(a for a, b in edges if b == node)) for node in nodes) for edges in dags
    )
    assert weighted(graph, nodes) == {key: count / len(dags) for key, count in counts.items()}


@given(pdags(kinds=("none", "arrow", "line", "line")), st.integers(1, 4))
def test_any_graph_gets_choices_that_agree_on_each_edge(graph, k):
    choices, weights = ParentSets(graph, 10_000).of(graph.nodes[:k])
    assert sum(weights) == pytest.approx(1)
    for choice in choices:
        for a, b in combinations(choice, 2):
            joined = {(a, b), (b, a)} & {*graph.directed, *graph.undirected}
            assert (a in choice[b]) + (b in choice[a]) == len(joined)


def test_a_large_chordal_component_has_the_weights_of_its_counts():
    graph = chordal_graph(200)
    skeleton = nx.Graph(graph.undirected)
    nodes = sorted(skeleton, key=skeleton.degree)[-3:-1]
    sets = ParentSets(graph, 10_000)
    choices, weights = sets.of(nodes)
    assert sets.exact
    for at in 0, len(choices) // 2, -1:
        arrows = {(b, a) if b in choices[at][a] else (a, b) for a in nodes for b in skeleton[a]}
        rest = [pair for pair in graph.undirected if not set(pair) & set(nodes)]
        share = jc.CausalGraph(graph.nodes, arrows, rest).count_dags() / graph.count_dags()
        assert weights[at] == pytest.approx(share, rel=1e-12)


@pytest.mark.parametrize("size", [13, 60])
def test_a_large_clique_is_refused(size):
    nodes = [f"n{j}" for j in range(size)]
    clique = jc.CausalGraph(nodes, [], combinations(nodes, 2))
    with pytest.raises(jc.InputError, match="Too many parent sets.*'n0' and 'n1'"):
        jc.joint_ida(independent(clique), nodes[:2], "n2", graph=clique)


@pytest.mark.parametrize(
    ("arrows", "lines", "expected"),
    [
        ([], ["ab", "bc", "cd", "da"], ["", "a", "c"]),
        (["ab", "dc"], ["bc"], ["a", "ac"]),
        (["ab"], ["bc"], ["a", "ac"]),
    ],
)
def test_an_invalid_cpdag_falls_back_and_says_so(arrows, lines, expected):
    graph = jc.CausalGraph(list("abcd"), map(tuple, arrows), map(tuple, lines))
    with pytest.warns(jc.CausalWarning, match="weights are not exact"):
        result = jc.joint_ida(independent(graph), "b", "d", graph=graph)
    assert not result.exact_weights
    assert ["".join(choice["b"]) for choice in result.parents] == expected


def test_a_flaw_elsewhere_leaves_the_weights_exact():
    lines = map(tuple, ["ab", "bc", "cd", "da", "xy", "yz"])
    graph = jc.CausalGraph(list("abcdxyz"), [], lines)
    assert weighted(graph, "x") == {("y",): 2 / 3, ("",): 1 / 3}
