"""A graph that the user passes in, with what its source says about how to read it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.result import SAVED_TYPES, Result
from jupyter_causal.engine.sample.structure import Structure
from jupyter_causal.graphs.graph import CausalGraph, as_graph
from jupyter_causal.graphs.knowledge import checked_knowledge
from jupyter_causal.tables.convert.covariance import Covariance


@dataclass(frozen=True)
class GivenGraph:
    """A bare graph has the defaults.

    Attributes
    ----------
    method : str
        The kind of result, or for a consensus the method that was resampled.
    options : dict
        That method's.
    free_lines : bool
        Its lines only say that the direction is unknown. Unlike a CPDAG's, they may be colliders.
    has_instruments : bool
        Instruments act on its variables, and are not among its nodes.
    n_factors : int
        Nor are this many hidden factors.
    confounded : list of pairs
        The lines whose ends share a hidden cause.
    """

    graph: CausalGraph
    method: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    free_lines: bool = False
    has_instruments: bool = False
    n_factors: int = 0
    confounded: list[Pair] = field(default_factory=list)

    @property
    def stated(self) -> tuple[Pair, ...]:
        """The arrows that are the user's word: as background knowledge, or in a bare graph."""
        if not self.method:
            return tuple(self.graph.directed)
        required, forbidden, tiers = map(self.options.get, ("required", "forbidden", "tiers"))
        nodes = set(self.graph.nodes)  # The knowledge may also name lagged causes.
        required, forbidden = (
            [pair for pair in pairs or () if pair[0] in nodes] for pairs in (required, forbidden)
        )
        knowledge = checked_knowledge(required, forbidden, tiers, self.graph.nodes)
        return tuple(
            pair
            for pair in self.graph.directed
            if pair in knowledge.required or not knowledge.allows(*pair[::-1])
        )

    @staticmethod
    def of(source: Any) -> GivenGraph:
        graph = as_graph(source, "graph")
        if not isinstance(source, Result):
            return GivenGraph(graph)
        instruments, edges = getattr(source, "interventions", None), getattr(source, "edges", None)
        acting = instruments.to_numpy() if isinstance(instruments, pd.DataFrame) else None
        resampled = "method_options" in source.options
        confounded = []
        if isinstance(edges, pd.DataFrame) and "evidence" in edges:
            marked = edges[edges["evidence"] == "confounded"]
            confounded = list(zip(marked["cause"], marked["effect"], strict=True))
        kind = next((name for name, cls in SAVED_TYPES.items() if cls is type(source)), "")
        return GivenGraph(
            graph,
            source.options["method"].replace("-", "_") if resampled else kind,
            source.options.get("method_options", source.options),
            free_lines=acting is not None or resampled or hasattr(source, "feedback"),
            has_instruments=acting is not None and bool(acting.any()),
            n_factors=getattr(source, "n_factors", 0),
            confounded=confounded,
        )

    def covariates(self, given: Any, columns: Collection[str], notes: Notes) -> Any:
        """The user's, or else those that the graph was learned with, as far as data has them."""
        if given is not None:
            return given
        own = self.options.get("covariates") or []
        if absent := [name for name in own if name not in columns]:
            notes.caution(
                "absent-covariates",
                f"The table lacks {listed(absent, 3)}, for which the graph was adjusted.",
                f"The graph was learned net of {listed(absent)}, which data lacks. They can "
                "confound this analysis: pass them as covariates.",
                columns=absent,
            )
        return [name for name in own if name in columns] or None

    def transform(self, given: Any, data: object) -> Any:
        """The user's, or else, if there are rows, the one that the graph was learned with."""
        inherited = given is None and not isinstance(data, Covariance)
        return self.options.get("transform") if inherited else given

    def structure(self, given: Structure) -> Structure:
        """The user's options, and for the others those that the graph was learned with.

        The lags are at least those of the graph's edges.
        """
        stated = {name: value for name, value in given.checked().options.items() if value}
        # The `groups` of a method with instruments are those of a mixed model, and no structure.
        both = Structure.of((self.options if "lags" in self.options else {}) | stated)
        if "lags" in stated and both.lags != "auto" and both.lags < self.graph.max_lag:
            raise InputError(
                f"The graph has an edge of lag {self.graph.max_lag}, but lags={both.lags}.",
                remedy={"lags": self.graph.max_lag},
            )
        return replace(both, lags=both.lags or self.graph.max_lag)
