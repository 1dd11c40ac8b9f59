from itertools import combinations

import networkx as nx
from hypothesis import given

from jupyter_causal.graphs.markov import extending_order, implied_independences
from tests.graphs import dag_oracle


def statements(graph, names):
    claims = implied_independences(graph, extending_order(graph), names)
    return [
        (names[x], names[y], {names[z] for z in held}) for y, held, others in claims for x in others
    ]


def digraph(nodes, arrows):
    dag = nx.DiGraph(list(arrows))
    dag.add_nodes_from(nodes)
    return dag


@given(dag_oracle.pdags())
def test_each_pair_with_no_edge_gets_one_statement_that_holds_in_every_dag(graph):
    found = statements(graph, sorted(graph.nodes))
    edges = set(map(frozenset, graph.directed + graph.undirected))
    apart = [pair for pair in combinations(graph.nodes, 2) if frozenset(pair) not in edges]
    assert sorted(tuple(sorted(each[:2])) for each in found) == apart
    for arrows in dag_oracle.extensions(graph):
        assert all(nx.is_d_separator(digraph(graph.nodes, arrows), *each) for each in found)


@given(dag_oracle.pdags(kinds=("none", "arrow")))
def test_with_a_hidden_node_every_pair_that_can_be_separated_is(graph):
    dag, names = digraph(graph.nodes, graph.directed), graph.nodes[1:]
    found = statements(graph, names)
    assert all(nx.is_d_separator(dag, *each) for each in found)
    separable = [
        (a, b)
        for a, b in combinations(names, 2)
        if any(
            nx.is_d_separator(dag, a, b, set(held))
            for size in range(len(names))
            for held in combinations(set(names) - {a, b}, size)
        )
    ]
    assert sorted(tuple(sorted(each[:2])) for each in found) == separable
