"""Equivalence classes by trying every orientation."""

from itertools import combinations, product

import networkx as nx
from hypothesis import strategies as st

from jupyter_causal import CausalGraph


def colliders(arrows, skeleton):
    return {
        (frozenset((a, c)), b)
        for (a, b), (c, d) in combinations(arrows, 2)
        if b == d and frozenset((a, c)) not in skeleton
    }


def extensions(graph):
    """Every way to direct the undirected edges with no cycle and no new collider."""
    skeleton = set(map(frozenset, graph.directed + graph.undirected))
    old = colliders(graph.directed, skeleton)
    ways = product(*[(pair, pair[::-1]) for pair in graph.undirected])
    dags = (graph.directed + list(way) for way in ways)
    return [
        dag
        for dag in dags
        if colliders(dag, skeleton) == old and nx.is_directed_acyclic_graph(nx.DiGraph(dag))
    ]


def shared_by(nodes, dags):
    """The graph that is directed where all the DAGs agree."""
    always = set.intersection(*map(set, dags))
    return CausalGraph(nodes, always, set(dags[0]) - always)


@st.composite
def pdags(draw, kinds=("none", "arrow", "line"), most=6):
    """Acyclic partially directed graphs with at most nine undirected edges."""
    nodes = list("ABCDEFGH"[: draw(st.integers(3, most))])
    pairs = list(combinations(draw(st.permutations(nodes)), 2))
    drawn = {pair: draw(st.sampled_from(kinds)) for pair in pairs}
    arrows = [pair for pair in pairs if drawn[pair] == "arrow"]
    return CausalGraph(nodes, arrows, [pair for pair in pairs if drawn[pair] == "line"][:9])
