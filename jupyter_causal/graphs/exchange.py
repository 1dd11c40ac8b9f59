"""Graphs to and from the objects of other libraries."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice
from jupyter_causal.graphs.parts import Graph, Lagged, Parts
from jupyter_causal.tables.convert.frames import as_frame

if TYPE_CHECKING:
    import networkx as nx

_CONVENTIONS = ("row-to-column", "pcalg", "causal-learn", "lingam")
_ENTRIES = {"pcalg": (0, 1), "causal-learn": (-1, 0, 1)}
_STEPS = re.compile(r"(?P<steps>[0-9]{1,9})([.,]0*)?|nan|na|", re.IGNORECASE)
_TRUTH = {
    **dict.fromkeys(("true", "t", "yes", "1", "1.0", "wahr", "vrai", "directed"), True),
    **dict.fromkeys(("false", "f", "no", "0", "0.0", "falsch", "faux", "undirected"), False),
}


class Edge(NamedTuple):
    """An edge as a source gives it. `directed` is None for an arc that does not say."""

    cause: str
    effect: str
    directed: bool | None = None
    weight: Any = None
    lag: Any = 0


def edges_of(graph: Graph) -> list[Edge]:
    """Each edge once: the directed, the undirected, and then the lagged."""
    weights, lagged_weights = graph.weights, graph.lagged_weights
    return [
        *(Edge(a, b, True, weights.get((a, b))) for a, b in graph.directed),
        *(Edge(a, b, False) for a, b in graph.undirected),
        *(Edge(a, b, True, lagged_weights.get((a, b, lag)), lag) for a, b, lag in graph.lagged),
    ]


def assembled(nodes: Iterable[str], edges: Sequence[Edge], notes: Notes) -> Parts:
    """The graph of `edges`, in which two opposite arcs that do not say otherwise are undirected."""
    nodes = list(nodes)
    enforce("max_columns", len(nodes), "nodes")
    edges = _with_whole_lags(edges, notes)
    unsaid = {edge[:2] for edge in edges if edge.directed is None and not edge.lag}
    arrows: list[Lagged] = []
    undirected, unweighable = [], []
    weights: dict[Lagged, float] = {}
    for cause, effect, is_directed, written, lag in edges:
        weight = _weight(written, cause, effect)
        if lag and is_directed is False:
            raise InputError(
                f"The edge between {cause!r} and {effect!r} has a lag and no direction. "
                "Direct it from the earlier value to the later one."
            )
        if is_directed is False or (is_directed is None and not lag and (effect, cause) in unsaid):
            undirected.append((cause, effect))
            unweighable += [f"{cause} -- {effect}"] * (weight is not None)
            continue
        arrows.append((cause, effect, lag))
        if weight is not None and weights.setdefault(arrows[-1], weight) != weight:
            raise InputError(f"The edge {cause!r} -> {effect!r} has two weights. Keep one.")
    if unweighable:
        notes.info(
            "undirected-weights",
            "The weights of undirected edges were left out.",
            f"Undirected edges keep no weight: left out that of {listed(unweighable, 3)}.",
        )
    return Parts(
        nodes,
        [(a, b) for a, b, lag in arrows if not lag],
        undirected,
        {(a, b): weight for (a, b, lag), weight in weights.items() if not lag},
        [arrow for arrow in arrows if arrow[2]],
        {arrow: weight for arrow, weight in weights.items() if arrow[2]},
    )


def _with_whole_lags(edges: Sequence[Edge], notes: Notes) -> list[Edge]:
    """A `lag` of anything but time steps is an attribute like any other, and is not read."""
    texts = ["" if edge.lag is None else str(edge.lag).strip() for edge in edges]
    found = [_STEPS.fullmatch(text) for text in texts]
    if all(found):
        steps = [int(match["steps"] or 0) for match in found if match]
        return [edge._replace(lag=lag) for edge, lag in zip(edges, steps, strict=True)]
    notes.caution(
        "unread-lags",
        "The lags are not numbers of time steps, and were left out.",
        f"Left out the lags, since {texts[found.index(None)][:40]!r} is not a number of time "
        "steps such as 0, 1 or 2.",
    )
    return [edge._replace(lag=0) for edge in edges]


def _weight(written: Any, cause: str, effect: str) -> float | None:
    try:
        weight = math.nan if written is None or written == "" else float(written)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"The weight of {cause!r} -> {effect!r} is {str(written)[:40]!r}, not a number. "
            "Correct or remove it."
        ) from None
    return None if math.isnan(weight) else weight


def truth(written: Any, cause: str, effect: str) -> bool | None:
    """The value of an edge's `directed` attribute, however it is spelt."""
    if written is None or (word := str(written).strip().lower()) in ("", "nan"):
        return None
    if word not in _TRUTH:
        raise InputError(
            f"'directed' of the edge from {cause!r} to {effect!r} is {word[:40]!r}. "
            "Make it true or false."
        )
    return _TRUTH[word]


def to_networkx(graph: Graph) -> nx.DiGraph:
    edges = edges_of(graph)
    twins = [Edge(b, a, False) for a, b in graph.undirected]
    return with_arcs(graph, [(edge, {}) for edge in edges + twins])


def with_arcs(graph: Graph, arcs: Iterable[tuple[Edge, Mapping[str, Any]]]) -> nx.DiGraph:
    """The graph's nodes in networkx, with an arc for each edge and its further attributes."""
    import networkx as nx

    timed = bool(graph.lagged)
    converted = nx.MultiDiGraph() if timed else nx.DiGraph()
    converted.add_nodes_from(graph.nodes)
    for number, (edge, values) in enumerate(arcs):
        # GraphML makes an arc's key its id, which must be unique in the file.
        own: dict[str, Any] = {"key": number, "lag": edge.lag} if timed else {}
        own |= {} if edge.weight is None else {"weight": edge.weight}
        converted.add_edge(edge.cause, edge.effect, directed=edge.directed, **own, **values)
    return converted


def networkx_edges(graph: nx.Graph, names: dict[Any, str]) -> list[Edge]:
    edges = []
    for source, target, facts in graph.edges(data=True):
        ends = names[source], names[target]
        directed = truth(facts.get("directed"), *ends) if graph.is_directed() else False
        edges.append(Edge(*ends, directed, facts.get("weight"), facts.get("lag")))
    return edges


def from_networkx(graph: nx.Graph) -> Parts:
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"graph must be a networkx graph, not {type(graph).__name__}.")
    names = {node: str(node) for node in graph}
    return assembled(names.values(), networkx_edges(graph, names), Notes())


def to_adjacency(graph: Graph, convention: str) -> pd.DataFrame:
    choice("convention", convention, _CONVENTIONS)
    if graph.lagged:
        raise InputError(
            "A matrix cannot hold lags. Use .unrolled().to_adjacency(), which has a row and a "
            "column for each earlier value, or .to_frame()."
        )
    at = {node: k for k, node in enumerate(graph.nodes)}
    arrows, lines = np.zeros((2, len(at), len(at)), dtype=np.int64)
    for cause, effect in graph.directed:
        arrows[at[cause], at[effect]] = 1
    for a, b in graph.undirected:
        lines[at[a], at[b]] = lines[at[b], at[a]] = 1
    if convention == "lingam":
        matrix = _coefficients(graph, at)
    elif convention == "causal-learn":
        matrix = arrows.T - arrows - lines
    else:
        matrix = lines + (arrows.T if convention == "pcalg" else arrows)
    return pd.DataFrame(matrix, index=graph.nodes, columns=graph.nodes)


def _coefficients(graph: Graph, at: dict[str, int]) -> NDArray[Any]:
    if graph.undirected:
        raise InputError(
            f"A lingam matrix cannot hold the undirected edge between "
            f"{listed(graph.undirected[0])}. Use convention='pcalg' or 'causal-learn'."
        )
    weights = graph.weights
    if zero := [pair for pair, weight in weights.items() if weight == 0]:
        raise InputError(
            f"The edge between {listed(zero[0])} has weight 0, which in a lingam matrix means no "
            "edge. Use another convention."
        )
    if absent := len(graph.directed) - len(weights):
        Notes().caution(
            "missing-weights",
            "Edges without a weight were given 1.",
            f"The lingam matrix has 1 for {counted(absent, 'edge')} without a weight.",
        )
    matrix = np.zeros((len(at), len(at)))
    for cause, effect in graph.directed:
        matrix[at[effect], at[cause]] = weights.get((cause, effect), 1.0)
    return matrix


def from_adjacency(matrix: Any, convention: str, nodes: Sequence[str] | None) -> Parts:
    choice("convention", convention, _CONVENTIONS)
    notes = Notes()
    names, values = _labelled(matrix, nodes, notes)

    def refuse(wrong: NDArray[np.bool_], reason: str) -> None:
        for row, column in np.argwhere(wrong)[:1]:
            place = f"[{names[row]!r}, {names[column]!r}]"
            raise InputError(f"matrix has {values[row, column]:g} at {place}: {reason}.")

    refuse(~np.isfinite(values), "every entry must be a finite number")
    refuse(np.diag(values.diagonal() != 0), "a variable cannot cause itself")
    if allowed := _ENTRIES.get(convention):
        reason = f"a {convention} DAG or CPDAG holds only {listed(allowed)}. Check the convention"
        refuse(~np.isin(values, allowed), reason)
    if convention == "causal-learn":
        refuse((values != 0) & (values.T == 0), "the opposite entry is 0. Check the convention")
        reason = "a CausalGraph has no bidirected edges. Add the hidden common cause as a node"
        refuse((values == 1) & (values.T == 1), reason)
        arcs = 1.0 * (values == -1)
    else:
        arcs = values if convention == "row-to-column" else values.T
    if convention == "row-to-column" and np.isin(values, (-1, 0, 1)).all():
        reason = (
            "opposite entries differ in sign. Pass convention='causal-learn' if it is from there"
        )
        refuse(values * values.T < 0, reason)
    weighted = convention == "lingam" or not np.isin(arcs, (0, 1)).all()
    directed = True if convention == "lingam" else None
    edges = [
        Edge(names[a], names[b], directed, arcs[a, b] if weighted else None)
        for a, b in np.argwhere(arcs)
    ]
    return assembled(names, edges, notes)


def _labelled(
    matrix: Any, nodes: Sequence[str] | None, notes: Notes
) -> tuple[list[str], NDArray[np.float64]]:
    """The names and a square array whose rows are in the order of its columns."""
    if hasattr(matrix, "toarray"):
        matrix = matrix.toarray()
    unnamed = isinstance(matrix, np.ndarray | list) or (
        isinstance(matrix, pd.DataFrame) and isinstance(matrix.columns, pd.RangeIndex)
    )
    if isinstance(matrix, pd.DataFrame) and matrix.shape == (0, 0):
        return [], np.zeros((0, 0))
    frame = as_frame(matrix, notes, "matrix")
    names, rows = list(frame.columns), [str(label) for label in frame.index]
    if len(rows) != len(names):
        raise InputError(f"matrix must be square, but is {len(rows)} by {len(names)}.")
    if sorted(rows) == sorted(names):
        frame = frame.set_axis(rows).loc[names]
    elif not any(frame.index.equals(pd.RangeIndex(k, k + len(rows))) for k in (0, 1)):
        odd = sorted(set(rows) ^ set(names))
        raise InputError(
            f"The rows and columns of matrix differ in {listed(odd)}. Label both alike."
        )
    if nodes is not None:
        given = [str(node) for node in as_list(nodes)]
        if len(given) != len(names):
            raise InputError(f"nodes has {counted(len(given), 'name')} for {len(names)} rows.")
        if not unnamed and given != names:
            raise InputError(f"matrix already has the names {listed(names)}. Leave nodes out.")
        names = given
    try:
        return names, frame.to_numpy(dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("matrix must hold only numbers. Put its row names in the index.") from None
