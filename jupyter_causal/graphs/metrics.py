"""How close an estimated graph is to the truth."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.graphs.parts import Graph, unrolled


@dataclass(frozen=True)
class Metrics(Mapping[str, float]):
    """Scores of an estimate, as attributes or by key.

    Attributes
    ----------
    shd : int
        Pairs of variables whose edge is missing, extra or differently directed, each once.
    precision, recall, f_score, fdr, fpr, mcc : float
        Of edges with their direction, over all pairs. A reversed or undirected edge is a false
        discovery. It is also a miss in `recall`, and so in `f_score`.
    skeleton_precision, skeleton_recall : float
        Of edges whatever their direction.

    Notes
    -----
    A lagged edge is right only at its own lag. Each ordered pair of series, at each lag up to the
    longest in either graph, counts as one more pair.
    """

    shd: int
    precision: float
    recall: float
    f_score: float
    fdr: float
    fpr: float
    mcc: float
    skeleton_precision: float
    skeleton_recall: float

    def __getitem__(self, key: str) -> float:
        return vars(self)[key]

    def __iter__(self) -> Iterator[str]:
        return (field.name for field in fields(self))

    def __len__(self) -> int:
        return len(fields(self))

    def __repr__(self) -> str:
        return f"Metrics({', '.join(f'{key}={round(value, 3)}' for key, value in self.items())})"


def edge_heads(graph: Graph) -> dict[frozenset[str], str | None]:
    """For each adjacent pair, the node that its edge points to, or None if undirected."""
    heads: dict[frozenset[str], str | None] = {frozenset(pair): None for pair in graph.undirected}
    return heads | {frozenset(pair): pair[1] for pair in graph.directed}


def score(estimate: Graph, truth: Graph) -> Metrics:
    if odd := sorted(set(estimate.nodes) ^ set(truth.nodes)):
        raise InputError(f"The graphs need the same nodes, but only one has {listed(odd)}.")
    found, real = edge_heads(unrolled(estimate)), edge_heads(unrolled(truth))
    shared = found.keys() & real.keys()
    right = sum(found[pair] == real[pair] for pair in shared)
    wrong, missed = len(found) - right, len(real) - len(shared)
    p = len(truth.nodes)
    lags = max((lag for graph in (estimate, truth) for *_, lag in graph.lagged), default=0)
    absent = math.comb(p, 2) + lags * p**2 - len(found) - missed
    spread = (right + wrong) * (right + missed) * (absent + wrong) * (absent + missed)
    return Metrics(
        shd=wrong + missed,
        precision=_share(right, len(found)),
        recall=_share(right, len(real)),
        f_score=_share(2 * right, len(found) + len(real)),
        fdr=1 - _share(right, len(found)),
        fpr=1 - _share(absent, absent + wrong),
        mcc=(right * absent - wrong * missed) / math.sqrt(spread) if spread else 0.0,
        skeleton_precision=_share(len(shared), len(found)),
        skeleton_recall=_share(len(shared), len(real)),
    )


def _share(part: int, whole: int) -> float:
    """With nothing to get right, nothing is wrong."""
    return part / whole if whole else 1.0
