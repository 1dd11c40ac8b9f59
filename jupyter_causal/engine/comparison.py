"""Several results side by side, edge by edge."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import as_list, repeated
from jupyter_causal.basics.naming import variable_name
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.shared_options import (
    documented,
)
from jupyter_causal.engine.result import SAVED_TYPES, Result, saved
from jupyter_causal.graphs.graph import CausalGraph, as_graph
from jupyter_causal.graphs.parts import Lagged

STATUSES = ("contradict", "differ", "compatible", "agree", "unchecked")
_OWN_COLUMNS = ("source", "target", "status")
_FORWARD, _BACKWARD = {"->", "before"}, {"<-", "after"}


@saved("comparison")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """What `compare` returns.

    Attributes
    ----------
    labels : tuple of str
    nodes : tuple of str
        The variables of any result.
    edges : DataFrame
        A row for each pair that some result joins: ``source``, ``target``, ``status``, and under
        each label "->", "<-", "--" (undirected), "none", or "n/a" if it lacks a variable. A set
        of orderings says "before", "after" or "either". If a result has lagged edges, there is
        also a row for each of those, and a column ``lag``.
    """

    labels: tuple[str, ...]
    nodes: tuple[str, ...]
    edges: pd.DataFrame

    @property
    def counts(self) -> dict[str, int]:
        """The number of pairs with each status."""
        return {status: int((self.edges["status"] == status).sum()) for status in STATUSES}

    def to_frame(self) -> pd.DataFrame:
        """A copy of `edges`."""
        return self.edges.copy()


@documented
def compare(*results: Any, labels: Sequence[str] | None = None) -> Comparison:
    """Overlay results, and show edge by edge where they agree, differ or contradict.

    A pair's status is "contradict" if two results direct it in opposite ways, "differ" if one has
    an edge where another has none, "compatible" if one directs what another leaves open, "agree"
    if all say the same, and "unchecked" if only one has both variables.

    Parameters
    ----------
    *results
        Two or more: results with a graph, sets of orderings, datasets with a known graph,
        CausalGraphs, networkx graphs or graph files.
    labels : list of str, optional
        A name for each. By default the variables that hold them.

    Returns
    -------
    Comparison

    See Also
    --------
    CausalGraph.compare : Precision, recall and other scores against a true graph.

    Notes
    -----
    Edges of time series are compared lag by lag, and a result has no say beyond the lags that it
    searched. A graph with no lags does not say when a cause acts, so its edge matches an edge in
    the same direction at any lag, and it has no say on a series' own past.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> known = jc.CausalGraph(["a", "b", "c"], [("a", "b"), ("b", "c")])
    >>> found = jc.CausalGraph(["a", "b", "c"], [("c", "b")], [("a", "b")])
    >>> jc.compare(known, found).to_frame()
      source target      status known found
    0      b      c  contradict    ->    <-
    1      a      b  compatible    ->    --
    """
    if len(results) == 1 and isinstance(results[0], list | tuple):
        results = tuple(results[0])
    if len(results) < 2:
        raise InputError("compare needs at least two results, as in compare(fit, known_graph).")
    names, notes = _labels(results, labels), Notes(compare)
    claims = [_Claims.of(result, name, notes) for result, name in zip(results, names, strict=True)]
    timed = any(lag for claim in claims for *_, lag in claim.marks)
    if timed and "lag" in names:
        names = _labels(results, labels, (*_OWN_COLUMNS, "lag"))
    nodes = list(dict.fromkeys(node for claim in claims for node in claim.nodes))
    for name, claim in zip(names, claims, strict=True):
        others = {node for other in claims if other is not claim for node in other.nodes}
        if len(others & claim.nodes.keys()) < 2:
            raise InputError(
                f"{name!r} shares no pair of variables with the other results: it has "
                f"{listed(claim.nodes, 4)}. Give the variables the same names."
            )
        if lacking := [node for node in nodes if node not in claim.nodes]:
            notes.info(
                "unshared-variables",
                f"{name!r} lacks {listed(lacking, 3)}.",
                f"{name!r} lacks {listed(lacking, 5)}, so it has no say on their edges.",
                columns=lacking,
            )
        if timed and claim.lags is None:
            notes.info(
                "no-lags",
                f"{name!r} has no lags, so its edges match at any lag.",
                f"{name!r} has no lags, so each of its edges is taken to match at any lag.",
                warn=False,
            )
    rows = []
    for a, b, lag in _listed_edges(claims):
        marks = [claim.mark(a, b, lag) for claim in claims]
        if sum(mark in _BACKWARD for mark in marks) > sum(mark in _FORWARD for mark in marks):
            a, b, marks = b, a, [claim.mark(b, a, lag) for claim in claims]
        rows.append((a, b, *[lag] * timed, _status(marks), *marks))
    rows.sort(key=lambda row: STATUSES.index(row[2 + timed]))
    return Comparison(
        labels=tuple(names),
        nodes=tuple(nodes),
        edges=pd.DataFrame(rows, columns=["source", "target", *["lag"] * timed, "status", *names]),
        options={},
        **notes.fields(),
    )


@dataclass(frozen=True)
class _Claims:
    """What one result says of each ordered pair of its nodes, at each lag.

    `lags` is the longest lag on which it has a say, or None if it knows nothing of time.
    """

    nodes: dict[str, None]
    marks: dict[Lagged, str]
    otherwise: str
    lags: float | None

    @staticmethod
    def of(result: Any, name: str, notes: Notes) -> _Claims:
        searched = getattr(result, "options", {}).get("lags")
        lags: float | None
        if hasattr(result, "certain_ancestors"):
            if not result.size:
                notes.caution(
                    "empty-set",
                    f"{name!r} holds no ordering.",
                    f"{name!r} holds no ordering, so it has no say on any edge.",
                )
            graph = CausalGraph(result.variables, result.certain_ancestors)
            forward, backward, otherwise, lags = "before", "after", "either", 0
        else:
            graph = as_graph(result, repr(name))
            forward, backward, otherwise = "->", "<-", "none"
            lags = math.inf if graph.lagged else None
            lags = searched if searched and isinstance(searched, int) else lags
        marks = {(*pair, 0): "--" for a, b in graph.undirected for pair in ((a, b), (b, a))}
        for a, b in graph.directed:
            marks[a, b, 0], marks[b, a, 0] = forward, backward
        marks |= dict.fromkeys(graph.lagged, forward)
        return _Claims(dict.fromkeys(graph.nodes), marks, otherwise, lags)

    def mark(self, a: str, b: str, lag: int) -> str:
        if a not in self.nodes or b not in self.nodes:
            return "n/a"
        if self.lags is not None:
            return self.marks.get((a, b, lag), self.otherwise) if lag <= self.lags else "n/a"
        mark = self.marks.get((a, b, 0), self.otherwise)
        # Across steps b may cause a as well, so the opposite arrow is no contradiction.
        return "n/a" if a == b else "none" if lag and mark == "<-" else mark


def _listed_edges(claims: Sequence[_Claims]) -> list[Lagged]:
    """The edges of any result, once each. One with no lag is not listed beside its lagged match."""
    # Orderings make claims about nearly every pair, so beside a graph only its edges are listed.
    listing = [claim for claim in claims if claim.otherwise == "none"] or claims
    across = {edge[:2] for claim in listing for edge in claim.marks if edge[2]}
    edges = set()
    for claim in listing:
        for (a, b, lag), mark in claim.marks.items():
            ways = {"->": [(a, b)], "<-": [(b, a)]}.get(mark, [(a, b), (b, a)])
            if lag or (a < b and (claim.lags is not None or across.isdisjoint(ways))):
                edges.add((a, b, lag))
    return sorted(edges, key=lambda edge: (edge[2], edge))


def _status(marks: list[str]) -> str:
    said = [mark for mark in marks if mark != "n/a"]
    if len(said) < 2:
        return "unchecked"
    if _FORWARD.intersection(said) and _BACKWARD.intersection(said):
        return "contradict"
    if "none" in said:
        return "differ"
    return "agree" if _FORWARD.issuperset(said) or set(said) == {"--"} else "compatible"


def _labels(
    results: Sequence[Any], labels: Sequence[str] | None, taken: Sequence[str] = _OWN_COLUMNS
) -> list[str]:
    if labels is None:
        names = [_default_label(result) for result in results]
        clash = {*repeated(names), *taken}
        return [f"{name} ({at})" if name in clash else name for at, name in enumerate(names, 1)]
    names = [str(label) for label in as_list(labels)]
    if len(names) != len(results) or repeated([*names, *taken]):
        raise InputError(
            f"labels needs {len(results)} different names other than {listed(taken)}, "
            f"not {listed(names) or 'none'}."
        )
    return names


def _default_label(result: Any) -> str:
    if isinstance(result, str | os.PathLike):
        return os.path.basename(os.fsdecode(result))
    kinds = {kind: name for name, kind in SAVED_TYPES.items()}
    return variable_name(result) or kinds.get(type(result), "graph")
