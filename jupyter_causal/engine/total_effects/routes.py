"""The graph of a screen: the direct effects, and a route for every other significant effect."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.runtime import Job, checkpoint
from jupyter_causal.engine.statistics.multiplicity import adjusted
from jupyter_causal.engine.total_effects import direct
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array


def edge_table(
    names: Array, network: direct.Network, spread: Array, pvalues: Array, alpha: float, job: Job
) -> pd.DataFrame:
    """The direct effects, clearest first, and then the edges whose route is uncertain."""
    moved = np.flatnonzero(network.significant.any(axis=0))
    runs = [moved[start : start + 50] for start in range(0, len(moved), 50)]
    found = job.map(
        direct.direct_pvalues, network, runs, stage="Finding direct effects", holds_gil=True
    )
    parents = np.concatenate([np.empty(0), *(part for run in found for part in run)])
    effect, row = np.nonzero(network.significant.T)
    total, size = pvalues[row, effect], np.abs(network.shift[row, effect])
    # The hypotheses of no direct effect are another family, so they are adjusted anew.
    qvalues = adjusted(np.maximum(parents, total), int(np.isfinite(pvalues).sum()), "fdr")
    uncertain = qvalues > alpha
    order = np.lexsort((-size, np.where(uncertain, total, qvalues), uncertain))
    order = order[_needed(network, row[order], effect[order], uncertain[order])]
    effect, row, qvalues, uncertain = effect[order], row[order], qvalues[order], uncertain[order]

    standardised = np.empty(len(row))
    for variable in np.unique(effect):
        checkpoint()
        own = effect == variable
        # An uncertain edge may stand for a path, and must not share a direct one's coefficient.
        for part in own & uncertain, own & ~uncertain:
            if part.any():
                standardised[part] = direct.coefficients(network, variable, row[part])
    cause = network.targets[row]
    scale = spread[effect] / np.append(spread, np.nan)[np.minimum(cause, len(spread))]
    return pd.DataFrame(
        {
            "cause": names[cause],
            "effect": names[effect],
            "coefficient": standardised * scale,
            "standardised": standardised,
            "direct_qvalue": qvalues,
            "adjusted_pvalue": qvalues,
            "uncertain": uncertain,
        }
    )


def _needed(network: direct.Network, rows: Array, effects: Array, uncertain: Array) -> Array:
    """The direct effects, and in turn each other effect that has no path yet.

    Two members of a loop can each explain away an effect on the other, and then neither keeps it.
    """
    count, width = network.significant.shape
    row_of = {variable: row for row, variable in enumerate(network.targets.tolist())}
    reaches, parents = np.eye(count, dtype=bool), np.zeros((width, count), bool)
    needed = np.zeros(len(rows), bool)
    for at, (row, effect) in enumerate(zip(rows.tolist(), effects.tolist(), strict=True)):
        if not at % 1000:
            checkpoint()
        if uncertain[at] and (reaches[row] & parents[effect]).any():
            continue
        needed[at] = parents[effect, row] = True
        if (child := row_of.get(effect)) is not None:
            reaches[reaches[:, row] & ~reaches[:, child]] |= reaches[child]
    return needed


def graph_of(names: list[str], edges: pd.DataFrame) -> tuple[CausalGraph, list[tuple[str, ...]]]:
    """The graph of all the edges, and the loops among the direct ones."""
    pairs = list(zip(edges["cause"], edges["effect"], strict=True))
    uncertain = {pair for pair, unsure in zip(pairs, edges["uncertain"], strict=True) if unsure}
    graph = acyclic(names, dict(zip(pairs, edges["coefficient"], strict=True)), uncertain)
    return graph, loops(sorted(names), [pair for pair in pairs if pair not in uncertain])


def loops(names: Sequence[str], edges: Sequence[Pair]) -> list[tuple[str, ...]]:
    """The shortest loop through each edge that lies on one, each loop once, shortest first."""
    ends, matrix = _adjacency(names, edges)
    component = csgraph.connected_components(matrix, connection="strong")[1]
    ends = ends[component[ends[:, 0]] == component[ends[:, 1]]]
    found = set()
    for effect in np.unique(ends[:, 1]):
        checkpoint()
        before = csgraph.breadth_first_order(matrix, effect)[1]
        for cause in ends[ends[:, 1] == effect, 0]:
            path = [cause]
            while path[-1] != effect:
                path.append(before[path[-1]])
            loop = [names[node] for node in reversed(path)]
            first = loop.index(min(loop))
            found.add((*loop[first:], *loop[:first]))
    return sorted(found, key=lambda loop: (len(loop), loop))


def _adjacency(names: Sequence[str], edges: Sequence[Pair]) -> tuple[Array, sparse.csr_array]:
    position = {name: at for at, name in enumerate(names)}
    ends = np.array([(position[a], position[b]) for a, b in edges], np.int32).reshape(-1, 2)
    return ends, sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), (len(names), len(names)))


def acyclic(
    names: Sequence[str], weights: dict[Pair, float], uncertain: Collection[Pair] = ()
) -> CausalGraph:
    """The graph of edges that come strongest first. One that would close a loop is a line.

    An `uncertain` edge does not take the arrowhead from a direct one in the other direction.
    """
    causes = {cause: at for at, cause in enumerate(dict.fromkeys(a for a, _ in weights))}
    reaches = np.eye(len(causes), dtype=bool)
    arrows, lines = [], []
    for cause, effect in weights:
        opposed = (effect, cause) in weights
        if opposed and ((cause, effect) in uncertain) != ((effect, cause) in uncertain):
            if (cause, effect) in uncertain:
                continue
            opposed = False
        if effect in causes:
            a, b = causes[cause], causes[effect]
            if reaches[b, a] or opposed:
                lines.append((cause, effect))
                continue
            if not reaches[a, b]:
                reaches[reaches[:, a]] |= reaches[b]
        arrows.append((cause, effect))
    known = {pair: weights[pair] for pair in arrows if np.isfinite(weights[pair])}
    return CausalGraph(names, arrows, lines, weights=known)
