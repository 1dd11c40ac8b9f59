"""The graph that every method returns."""

from __future__ import annotations

import graphlib
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.files import as_path
from jupyter_causal.basics.names import Pair, as_list, name_pairs, one_name, repeated
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import number, whole_number
from jupyter_causal.graphs import equivalence, exchange, formats
from jupyter_causal.graphs.metrics import Metrics, score
from jupyter_causal.graphs.parts import Graph, Lagged, identity, lagged_name, unrolled
from jupyter_causal.reading.sources import about

if TYPE_CHECKING:
    import networkx as nx
    from numpy.typing import NDArray


class CausalGraph:
    """An immutable graph with directed and undirected edges and no directed cycle.

    A graph of time series has a node for each series. `directed` and `undirected` are its edges
    within a time step, and `lagged` are those from one step to a later one.

    Parameters
    ----------
    nodes : list of str
    directed : list of (cause, effect)
    undirected : list of pairs
        Edges whose direction is unknown.
    weights : mapping from (cause, effect) to float, optional
        Coefficients of directed edges. They play no part in ``==``.
    lagged : list of (cause, effect, lag)
        Edges that take one or more time steps. They may form loops and cycles.
    lagged_weights : mapping from (cause, effect, lag) to float, optional

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> graph = jc.CausalGraph(["a", "b", "c"], [("a", "b")], [("c", "b")])
    >>> graph.directed, graph.undirected
    ([('a', 'b')], [('b', 'c')])
    >>> jc.CausalGraph(["x", "y"], lagged=[("x", "x", 1), ("x", "y", 2)])
    CausalGraph(2 nodes, 2 edges: x[t-1] -> x, x[t-2] -> y)
    """

    def __init__(
        self,
        nodes: Iterable[str],
        directed: Iterable[Pair] = (),
        undirected: Iterable[Pair] = (),
        *,
        weights: Mapping[Pair, float] | None = None,
        lagged: Iterable[Lagged] = (),
        lagged_weights: Mapping[Lagged, float] | None = None,
    ) -> None:
        self._nodes = [str(node) for node in as_list(nodes)]
        if twice := repeated(self._nodes):
            raise InputError(f"nodes names {listed(twice)} more than once. Give each once.")
        position = {node: index for index, node in enumerate(self._nodes)}

        def place(pair: Pair) -> tuple[int, int]:
            return position[pair[0]], position[pair[1]]

        self._directed = sorted(name_pairs("directed", directed, self._nodes), key=place)
        lines = name_pairs("undirected", undirected, self._nodes)
        self._undirected = sorted({min((a, b), (b, a), key=place) for a, b in lines}, key=place)
        arrows = set(self._directed)
        for a, b in self._undirected:
            if (a, b) in arrows or (b, a) in arrows:
                raise InputError(f"The edge between {a!r} and {b!r} is directed and undirected.")
        if cycle := " -> ".join(map(repr, find_cycle(self._directed))):
            raise InputError(
                f"The edges form a cycle, {cycle}. Correct one, or if this is feedback over time, "
                "give one a lag."
            )
        self._weights = {
            (str(a), str(b)): number(f"The weight of {a!r} -> {b!r}", weight)
            for (a, b), weight in (weights or {}).items()
        }
        if stray := [pair for pair in self._weights if pair not in arrows]:
            raise InputError(f"weights has {stray[0]!r}, which is not a directed edge.")
        across = {_lagged_edge(edge, position) for edge in as_list(lagged)}
        self._lagged = sorted(across, key=lambda edge: (edge[2], place(edge[:2])))
        self._lagged_weights = {
            _lagged_edge(edge, position): number(f"The weight of {edge!r}", weight)
            for edge, weight in (lagged_weights or {}).items()
        }
        if others := [edge for edge in self._lagged_weights if edge not in across]:
            raise InputError(f"lagged_weights has {others[0]!r}, which is not a lagged edge.")

    @property
    def nodes(self) -> list[str]:
        return list(self._nodes)

    @property
    def directed(self) -> list[Pair]:
        return list(self._directed)

    @property
    def undirected(self) -> list[Pair]:
        return list(self._undirected)

    @property
    def weights(self) -> dict[Pair, float]:
        return dict(self._weights)

    @property
    def lagged(self) -> list[Lagged]:
        return list(self._lagged)

    @property
    def lagged_weights(self) -> dict[Lagged, float]:
        return dict(self._lagged_weights)

    @property
    def max_lag(self) -> int:
        """The longest lag of an edge, or 0."""
        return self._lagged[-1][2] if self._lagged else 0

    def unrolled(self) -> CausalGraph:
        """The same edges with no lags: each earlier value that is a cause is a node, ``x[t-1]``."""
        return checked_graph(unrolled(self))

    def to_frame(self) -> pd.DataFrame:
        """One row per edge: cause, effect, whether it is directed, and its weight or NaN.

        A graph with lagged edges also has the column ``lag``, which is 0 within a step.
        """
        rows = [
            edge._replace(weight=np.nan) if edge.weight is None else edge
            for edge in exchange.edges_of(self)
        ]
        frame = pd.DataFrame(rows, columns=["cause", "effect", "directed", "weight", "lag"])
        return frame if self._lagged else frame.drop(columns="lag")

    def to_cpdag(self) -> CausalGraph:
        """The Markov equivalence class: directed only where all its DAGs agree."""
        return checked_graph(equivalence.to_cpdag(self))

    def count_dags(self) -> int:
        """How many DAGs direct the undirected edges with no cycle and no new collider."""
        return equivalence.count_dags(self)

    def compare(self, truth: Any) -> Metrics:
        """Score against a true graph on the same nodes: SHD, F-score, FDR, FPR, MCC and more."""
        return score(self, as_graph(truth, "truth"))

    def to_networkx(self) -> nx.DiGraph:
        """A DiGraph. An undirected edge is two opposite arcs with ``directed=False``.

        With lagged edges it is a MultiDiGraph, whose arcs have a ``lag``.
        """
        return exchange.to_networkx(self)

    @staticmethod
    def from_networkx(graph: nx.Graph) -> CausalGraph:
        """The inverse of `to_networkx`. Two opposite arcs are one undirected edge."""
        return checked_graph(exchange.from_networkx(graph))

    def to_adjacency(self, convention: str = "row-to-column") -> pd.DataFrame:
        """A labelled matrix: "row-to-column", "pcalg", "causal-learn" or "lingam"."""
        return exchange.to_adjacency(self, convention)

    @staticmethod
    def from_adjacency(
        matrix: Any, convention: str = "row-to-column", *, nodes: Sequence[str] | None = None
    ) -> CausalGraph:
        """The inverse of `to_adjacency`. `nodes` names the rows of an unlabelled matrix."""
        return checked_graph(exchange.from_adjacency(matrix, convention, nodes))

    def write(
        self, path: str | os.PathLike[str], *, format: str | None = None, attributes: Any = None
    ) -> None:
        """Write GraphML, GML, DOT, dagitty, Tetrad text or an edge-list CSV, by suffix.

        `attributes` is a table with the columns cause and effect, or a result that has one. Its
        other columns are written with the edges.
        """
        formats.write_graph(self, path, format, attributes)

    @staticmethod
    def read(path: str | os.PathLike[str], *, format: str | None = None) -> CausalGraph:
        """Read any format that `write` writes."""
        source = as_path(path)
        parts = formats.read_graph(source, format, Notes())
        with about(source):
            return checked_graph(parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CausalGraph) and identity(self) == identity(other)

    def __hash__(self) -> int:
        return hash(identity(self))

    def __repr__(self) -> str:
        edges = [f"{a} -> {b}" for a, b in self._directed]
        edges += [f"{a} -- {b}" for a, b in self._undirected]
        edges += [f"{lagged_name(a, lag)} -> {b}" for a, b, lag in self._lagged]
        shown = ": " + ", ".join(edges[:12]) + ", ..." * (len(edges) > 12) if edges else ""
        size = f"{counted(len(self._nodes), 'node')}, {counted(len(edges), 'edge')}"
        return f"CausalGraph({size}{shown})"


def _lagged_edge(edge: Any, known: Mapping[str, int]) -> Lagged:
    parts = as_list(edge)
    if len(parts) != 3:
        raise InputError(
            f"lagged takes (cause, effect, lag) triples such as [('A', 'B', 1)], not {edge!r}."
        )
    cause, effect = (
        end if end in known else one_name("lagged", end, list(known)) for end in map(str, parts[:2])
    )
    return cause, effect, whole_number(f"The lag of {cause!r} -> {effect!r}", parts[2], 1)


def checked_graph(parts: Graph) -> CausalGraph:
    return CausalGraph(
        parts.nodes,
        parts.directed,
        parts.undirected,
        weights=parts.weights,
        lagged=parts.lagged,
        lagged_weights=parts.lagged_weights,
    )


def as_graph(source: Any, argument: str) -> CausalGraph:
    """A graph from a CausalGraph, anything with a `.graph`, a networkx graph or a path."""
    if isinstance(source, CausalGraph):
        return source
    if isinstance(graph := getattr(source, "graph", None), CausalGraph):
        return graph
    if isinstance(source, str | os.PathLike):
        return CausalGraph.read(source)
    if hasattr(source, "is_multigraph"):
        return CausalGraph.from_networkx(source)
    raise InputError(
        f"{argument} must be a CausalGraph, a result that has one, a networkx graph or a graph "
        f"file, not {type(source).__name__}."
    )


def weighted_graph(names: Sequence[str], effects: NDArray[Any]) -> CausalGraph:
    """The DAG of a coefficient matrix whose rows are the causes."""
    weights = {(names[k], names[j]): float(effects[k, j]) for k, j in np.argwhere(effects)}
    return CausalGraph(names, list(weights), weights=weights)


def find_cycle(edges: Iterable[Pair]) -> list[str]:
    """The nodes of a directed cycle, with the first again at the end, or an empty list."""
    sorter: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
    for cause, effect in edges:
        sorter.add(effect, cause)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return []
