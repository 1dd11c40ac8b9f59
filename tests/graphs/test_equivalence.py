import json
import math
from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import given, settings

from jupyter_causal import CausalGraph, InputError
from jupyter_causal.graphs.graph import checked_graph
from jupyter_causal.graphs.meek import Pdag, close, close_cautiously
from tests.graphs.dag_oracle import extensions, pdags, shared_by

CASES = json.loads((Path(__file__).parents[1] / "reference" / "pc.json").read_text())


@settings(max_examples=300)
@given(pdags(kinds=("none", "arrow", "line", "line")))
def test_counts_and_closure_equal_brute_force(graph):
    dags = extensions(graph)
    assert graph.count_dags() == len(dags)
    if dags:
        for rules in close, close_cautiously:
            pdag = Pdag.of(graph)
            assert not rules(pdag)
            assert checked_graph(pdag.parts()) == shared_by(graph.nodes, dags)
        assert graph.to_cpdag() == CausalGraph(graph.nodes, dags[0]).to_cpdag()


@given(pdags())
def test_cautious_closure_makes_no_cycle_and_ignores_names(graph):
    def closed(rename):
        def renamed(pairs):
            return [(rename(a), rename(b)) for a, b in pairs]

        pdag = Pdag(map(rename, graph.nodes), renamed(graph.directed), renamed(graph.undirected))
        close_cautiously(pdag)
        return set(renamed(pdag.directed()))

    assert closed(str) == closed(lambda name: chr(ord("A") + ord("H") - ord(name)))


@pytest.mark.parametrize("case", CASES)
def test_cpdag_matches_pcalg(case):
    expected = CausalGraph(case["variables"], **case["true_cpdag"])
    assert CausalGraph(case["variables"], case["true_dag"]).to_cpdag() == expected


def test_disputed_and_unsure_edges_stay_undirected():
    pdag = Pdag("abcd", [("a", "b"), ("d", "c")], [("b", "c")])
    assert close_cautiously(pdag) == pdag.undirected() == [("b", "c")]
    pdag = Pdag("abc", [("a", "b")], [("b", "c")])
    assert close_cautiously(pdag, unsure=lambda *triple: True) == []
    assert pdag.undirected() == [("b", "c")]


def test_cliques_count_as_orderings():
    nodes = [f"n{j}" for j in range(40)]
    pairs = list(combinations(nodes, 2))
    assert CausalGraph(nodes, [], pairs).count_dags() == math.factorial(40)
    small = list(combinations(nodes[:8], 2))
    assert CausalGraph(nodes, small[:1], small[1:]).count_dags() == math.factorial(8) // 2
    with pytest.raises(InputError, match="too many to count"):
        CausalGraph(nodes, pairs[:1], pairs[1:]).count_dags()


def test_a_chordless_cycle_has_no_class():
    square = CausalGraph(list("abcd"), [], [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")])
    with pytest.raises(InputError, match="'a', 'b', 'c' and 'd'"):
        square.to_cpdag()
