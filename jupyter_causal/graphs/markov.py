"""The conditional independences that a graph implies: one for each pair with no edge.

Along an ordering of a DAG, each variable is independent of the earlier ones given its direct
causes. These statements imply all the DAG's others (Lauritzen, Dawid, Larsen and Leimer, 1990).
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jupyter_causal.graphs.equivalence import obstacle
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.graphs.meek import Pdag, implied


class Claim(NamedTuple):
    """`variable` is independent of each of `others` given `given`. All are positions in a list."""

    variable: int
    given: list[int]
    others: NDArray[np.intp]


def is_block(pdag: Pdag, nodes: list[str]) -> bool:
    """Whether an undirected component is as in a CPDAG, with or without added knowledge.

    Meek's rules are not applied to one that is not: PC leaves ``a -> b - c`` open on purpose when
    its tests cannot tell whether b is a collider.
    """
    inside, kept = pdag.subgraph(nodes), set(nodes)
    same_parents = len({frozenset(pdag.parents[node] - kept) for node in nodes}) == 1
    return same_parents and not obstacle(inside) and not implied(inside)


def extending_order(graph: CausalGraph) -> list[str]:
    """An ordering that follows the arrows, and directs the lines with no new collider if any does.

    This is Dor and Tarsi's (1992) elimination of sinks. Where it would be stuck, it goes on with
    the sink that makes the fewest colliders. Names settle ties.
    """
    rest = Pdag.of(graph)
    around = {node: rest.neighbours(node) for node in graph.nodes}
    lateness = {node: -at for at, node in enumerate(sorted(around))}
    colliders: dict[str, int] = {}
    sinks: list[tuple[int, int, str]] = []
    order: list[str] = []
    changed = set(around)
    while len(order) < len(lateness):
        for node in changed:
            if not rest.children[node]:
                own = around[node]
                colliders[node] = sum(len(own) - 1 - len(own & around[a]) for a in rest.lines[node])
                heapq.heappush(sinks, (colliders[node], lateness[node], node))
        count, _, last = heapq.heappop(sinks)
        while colliders.get(last) != count:
            count, _, last = heapq.heappop(sinks)
        del colliders[last]
        order.append(last)
        changed = around[last]
        for node in changed:
            for links in around, rest.lines, rest.children:
                links[node].discard(last)
    return order[::-1]


def implied_independences(
    graph: CausalGraph, order: Sequence[str], names: Sequence[str], step: int = 1
) -> list[Claim]:
    """What holds among `names` once the lines of `graph` are directed along `order`.

    The other nodes are hidden. A pair that only they could separate is left out. With `step`,
    only every so many names have their say.
    """
    rank = {node: at for at, node in enumerate(order)}
    lines = [(a, b) if rank[a] < rank[b] else (b, a) for a, b in graph.undirected]
    parents = Pdag(order, graph.directed + lines).parents
    position = {name: at for at, name in enumerate(names)}
    ranks = np.array([rank[name] for name in names])
    claims, unseparated = [], []
    for at, name in list(enumerate(names))[::step]:
        given = sorted(position[parent] for parent in parents[name] if parent in position)
        earlier = ranks < ranks[at]
        earlier[given] = False
        if len(given) < len(parents[name]):
            unseparated += [(other, at) for other in np.flatnonzero(earlier).tolist()]
        elif earlier.any():
            claims.append(Claim(at, given, np.flatnonzero(earlier)))
    return claims + _around_hidden(parents, position, unseparated) if unseparated else claims


def _around_hidden(
    parents: dict[str, set[str]], position: dict[str, int], pairs: list[tuple[int, int]]
) -> list[Claim]:
    import networkx as nx

    dag, names = nx.DiGraph(parents).reverse(), list(position)
    claims = []
    for a, b in pairs:
        given = nx.find_minimal_d_separator(dag, names[a], names[b], restricted=set(names))
        if given is not None:
            claims.append(Claim(b, sorted(position[name] for name in given), np.array([a])))
    return claims
