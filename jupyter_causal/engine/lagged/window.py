"""A graph of series as one step and its past, whose nodes are named "x" and "x[t-1]".

The past nodes are fixed causes. They depend on each other, but no edge among them is stated.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.names import name_pairs
from jupyter_causal.basics.notes import Notes
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.graphs.knowledge import Knowledge, checked_knowledge
from jupyter_causal.graphs.markov import Claim, extending_order, implied_independences
from jupyter_causal.graphs.parts import Graph, lagged_name, unrolled

Past = Mapping[str, tuple[str, int]]
"""The series and the lag of each past node."""


def past_of(series: Sequence[str], lags: int) -> dict[str, tuple[str, int]]:
    return {lagged_name(name, lag): (name, lag) for lag in range(1, lags + 1) for name in series}


def window(graph: CausalGraph, past: Past) -> CausalGraph:
    """The graph with a node for each of `past`, which must cover its lagged edges."""
    if not past:
        return graph
    return CausalGraph([*graph.nodes, *past], unrolled(graph).directed, graph.undirected)


def folded(graph: Graph, past: Past) -> CausalGraph:
    """The inverse of `window`."""
    return CausalGraph(
        [node for node in graph.nodes if node not in past],
        [(a, b) for a, b in graph.directed if a not in past],
        graph.undirected,
        lagged=[(past[a][0], b, past[a][1]) for a, b in graph.directed if a in past],
    )


def with_lag_column(edges: pd.DataFrame, past: Past) -> pd.DataFrame:
    """A table of edges with the series in `cause`, and the column `lag` after `effect`."""
    causes = [past.get(name, (name, 0)) for name in edges["cause"]]
    edges = edges.assign(cause=pd.Series([a for a, _ in causes], edges.index, edges["cause"].dtype))
    edges.insert(2, "lag", pd.Series([lag for _, lag in causes], edges.index, int))
    return edges


def window_knowledge(
    required: Any, forbidden: Any, tiers: Any, series: Sequence[str], past: Past, notes: Notes
) -> Knowledge:
    """An edge may start in the past, as ``("x[t-1]", "y")``. Tiers order the series in a step."""
    if not past:
        return checked_knowledge(required, forbidden, tiers, series, notes)
    nodes = [*series, *past]
    required = name_pairs("required", () if required is None else required, nodes)
    forbidden = name_pairs("forbidden", () if forbidden is None else forbidden, nodes)
    if backward := [pair for pair in required if pair[1] in past]:
        raise InputError(
            f"required has {backward[0]!r}, whose effect lies in the past. Give the lag to the "
            "cause."
        )
    now = [
        [pair for pair in pairs if past.keys().isdisjoint(pair)] for pairs in (required, forbidden)
    ]
    within = checked_knowledge(now[0], now[1], tiers, series, notes)
    lagged = [
        [(a, b) for a, b in pairs if a in past and b not in past] for pairs in (required, forbidden)
    ]
    across = checked_knowledge(lagged[0], lagged[1], None, nodes)
    return replace(
        within,
        required=within.required | across.required,
        forbidden=within.forbidden | across.forbidden,
    )


def window_order(graph: CausalGraph, past: Past) -> list[str]:
    """`extending_order` of a window, with the past first."""
    return [*past, *(node for node in extending_order(graph) if node not in past)]


def window_claims(
    graph: CausalGraph, order: Sequence[str], names: Sequence[str], past: Past, step: int = 1
) -> list[Claim]:
    """`implied_independences` of a window: those of the present given its direct causes.

    A hidden series ties its effects to all of the past, so nothing is claimed of them.
    """
    claims = implied_independences(graph, order, names, step)
    if not past:
        return claims
    observed = set(names)
    silent = {*past, *(b for a, b in graph.directed if a not in observed)}
    silent |= {end for line in graph.undirected if not observed >= {*line} for end in line}
    return [claim for claim in claims if names[claim.variable] not in silent]
