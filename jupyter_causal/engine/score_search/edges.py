"""The best DAG as a CPDAG that follows the background knowledge, with the size of each edge."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from jupyter_causal.engine.lagged.window import folded, with_lag_column
from jupyter_causal.engine.order_search import Network, Problem
from jupyter_causal.engine.sample.rows import Sample
from jupyter_causal.engine.statistics.correlation import EXACTLY
from jupyter_causal.graphs.equivalence import to_cpdag
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.graphs.knowledge import Knowledge
from jupyter_causal.graphs.meek import Pdag, close
from jupyter_causal.graphs.parts import Parts, unrolled


class Row(NamedTuple):
    cause: str
    effect: str
    directed: bool
    correlation: float
    gain: float
    stated: bool


def graph_and_edges(
    problem: Problem, network: Network, names: list[str], sample: Sample, knowledge: Knowledge
) -> tuple[CausalGraph, pd.DataFrame]:
    """`names` are those of the problem's nodes."""
    sizes = {(names[a], names[b]): size for a, b, *size in _sizes(problem, network)}
    past = sample.past
    stated = {
        (a, b) for a, b in sizes if (a, b) in knowledge.required or not knowledge.allows(b, a)
    }
    arrows = [(a, b) for a, b in sizes if a not in past]
    lagged = [(past[a][0], b, past[a][1]) for a, b in sizes if a in past]
    pdag = Pdag.of(unrolled(to_cpdag(Parts(sample.variables, arrows, [], {}, lagged))))
    known = [(a, b) for a, b in stated if b in pdag.lines[a]]
    for pair in known:
        pdag.orient(*pair)
    close(pdag, known)
    rows = [
        Row(a, b, b in pdag.children[a], correlation, gain, (a, b) in stated)
        for (a, b), (correlation, gain) in sizes.items()
    ]
    rows.sort(key=lambda row: -round(row.gain, 6))
    edges = pd.DataFrame(rows or [Row("", "", True, 0.0, 0.0, True)])
    edges = edges if rows else edges.iloc[:0]
    return folded(pdag.parts(), past), with_lag_column(edges, past) if past else edges


def _sizes(problem: Problem, network: Network) -> Iterator[tuple[int, int, float, float]]:
    """Each edge's partial correlation and gain, from the inverse Gram matrix of its family."""
    starts = problem.starts.tolist()
    for effect, chosen in enumerate(network.selected, problem.fixed):
        causes = np.flatnonzero(chosen).tolist()
        members = [range(starts[node], starts[node + 1]) for node in (effect, *causes)]
        if not causes:
            continue
        columns = np.array([column for member in members for column in member])
        family = problem.gram[columns[:, None], columns]
        inverse = np.linalg.inv(family + EXACTLY * np.eye(len(columns)))
        own, end = slice(len(members[0])), len(members[0])
        for cause, member in zip(causes, members[1:], strict=True):
            its, end = slice(end, end + len(member)), end + len(member)
            coefficients = len(member) * own.stop
            if coefficients == 1:
                at = its.start
                size = -inverse[0, at] / math.sqrt(inverse[0, 0] * inverse[at, at])
                left = 1 - size**2
            else:
                shared = np.linalg.solve(inverse[own, own], inverse[own, its])
                shared = shared @ np.linalg.solve(inverse[its, its], inverse[its, own])
                left = np.linalg.det(np.eye(own.stop) - shared)
                size = math.sqrt(max(1 - left, 0))
            gain = -problem.n * math.log(max(left, EXACTLY)) - coefficients * problem.costs[cause]
            yield cause, effect, size, gain
