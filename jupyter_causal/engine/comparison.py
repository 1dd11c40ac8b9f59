"""Several results side by side, edge by edge."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Pair, as_list, repeated
from jupyter_causal.basics.naming import variable_name
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.shared_options import (
    documented,
)
from jupyter_causal.engine.result import SAVED_TYPES, Result, saved
from jupyter_causal.graphs.graph import CausalGraph, as_graph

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
        of orderings says "before", "after" or "either".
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
    nodes = list(dict.fromkeys(node for claim in claims for node in claim.nodes))
    for name, claim in zip(names, claims, strict=True):
        others = {node for other in claims if other is not claim for node in other.nodes}
        if len(others & claim.nodes.keys()) < 2:
            raise InputError(
                f"{name!r} shares no pair of variables with the other results: it has "
                f"{listed(claim.nodes, 4)}. Give the variables the same names."
            )
        if lacking := [node for node in nodes if node not in claim.nodes]:
            notes.warn(f"{name!r} lacks {listed(lacking, 5)}, so it has no say on their edges.")
    # Orderings make claims about nearly every pair, so beside a graph only its edges are listed.
    listing = [claim for claim in claims if claim.otherwise == "none"] or claims
    rows = []
    for a, b in sorted({pair for claim in listing for pair in claim.marks if pair[0] < pair[1]}):
        marks = [claim.mark(a, b) for claim in claims]
        if sum(mark in _BACKWARD for mark in marks) > sum(mark in _FORWARD for mark in marks):
            a, b, marks = b, a, [claim.mark(b, a) for claim in claims]
        rows.append((a, b, _status(marks), *marks))
    rows.sort(key=lambda row: STATUSES.index(row[2]))
    return Comparison(
        labels=tuple(names),
        nodes=tuple(nodes),
        edges=pd.DataFrame(rows, columns=[*_OWN_COLUMNS, *names]),
        options={},
        **notes.fields(),
    )


@dataclass(frozen=True)
class _Claims:
    """What one result says of each ordered pair of its nodes."""

    nodes: dict[str, None]
    marks: dict[Pair, str]
    otherwise: str

    @staticmethod
    def of(result: Any, name: str, notes: Notes) -> _Claims:
        if hasattr(result, "certain_ancestors"):
            if not result.size:
                notes.warn(f"{name!r} holds no ordering, so it has no say on any edge.")
            graph = CausalGraph(result.variables, result.certain_ancestors)
            forward, backward, otherwise = "before", "after", "either"
        else:
            graph = as_graph(result, repr(name))
            forward, backward, otherwise = "->", "<-", "none"
        marks = {pair: "--" for a, b in graph.undirected for pair in ((a, b), (b, a))}
        for a, b in graph.directed:
            marks[a, b], marks[b, a] = forward, backward
        return _Claims(dict.fromkeys(graph.nodes), marks, otherwise)

    def mark(self, a: str, b: str) -> str:
        known = a in self.nodes and b in self.nodes
        return self.marks.get((a, b), self.otherwise) if known else "n/a"


def _status(marks: list[str]) -> str:
    said = [mark for mark in marks if mark != "n/a"]
    if len(said) < 2:
        return "unchecked"
    if _FORWARD.intersection(said) and _BACKWARD.intersection(said):
        return "contradict"
    if "none" in said:
        return "differ"
    return "agree" if _FORWARD.issuperset(said) or set(said) == {"--"} else "compatible"


def _labels(results: Sequence[Any], labels: Sequence[str] | None) -> list[str]:
    if labels is None:
        names = [_default_label(result) for result in results]
        clash = {*repeated(names), *_OWN_COLUMNS}
        return [f"{name} ({at})" if name in clash else name for at, name in enumerate(names, 1)]
    names = [str(label) for label in as_list(labels)]
    if len(names) != len(results) or repeated([*names, *_OWN_COLUMNS]):
        raise InputError(
            f"labels needs {len(results)} different names other than {listed(_OWN_COLUMNS)}, "
            f"not {listed(names) or 'none'}."
        )
    return names


def _default_label(result: Any) -> str:
    if isinstance(result, str | os.PathLike):
        return os.path.basename(os.fsdecode(result))
    kinds = {kind: name for name, kind in SAVED_TYPES.items()}
    return variable_name(result) or kinds.get(type(result), "graph")
