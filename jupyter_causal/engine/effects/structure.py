"""The graph behind an effect: the search that learns it, and what speaks against it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from jupyter_causal.basics.errors import counted, joined, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.effects.regressors import Regressors
from jupyter_causal.engine.pc import pc
from jupyter_causal.engine.runtime import ProgressOption
from jupyter_causal.engine.sample.given_graph import GivenGraph
from jupyter_causal.engine.score_search import score_search
from jupyter_causal.engine.statistics import graph_fit
from jupyter_causal.engine.statistics.correlation import Correlation
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.graphs.markov import extending_order, implied_independences

SEARCHES: dict[str, Callable[..., Any]] = {"pc": pc, "score": score_search}
_KINDS = {"pc": "pc", "score_search": "score"}


@dataclass(frozen=True)
class Learner:
    """`options` may hold more than the search takes."""

    search: str
    options: dict[str, Any]

    @staticmethod
    def of(given: GivenGraph, shared: dict[str, Any]) -> Learner | None:
        """The search that found a result's graph, if it can be repeated."""
        if given.method not in _KINDS or given.options.get("test") == "custom":
            return None
        return Learner(_KINDS[given.method], given.options | shared)

    def __call__(self, data: Any, n_jobs: int = 1, progress: ProgressOption = False) -> Any:
        function = SEARCHES[self.search]
        taken = inspect.signature(function).parameters
        options = {name: value for name, value in self.options.items() if name in taken}
        return function(data, **options, n_jobs=n_jobs, progress=progress)


def note_hidden_causes(given: GivenGraph, moved: Collection[str], notes: Notes) -> None:
    """Adjusting for parents is not enough where the graph's source knows of other common causes."""
    if given.has_instruments:
        notes.caution(
            "omitted-instruments",
            "The graph leaves out its instruments, which can confound these effects.",
            "The graph leaves out its instruments. Those that are correlated, or act on several "
            "variables, confound these effects: to adjust for them, name them in parents= or "
            "covariates=.",
        )
    if given.n_factors:
        notes.invalid(
            "hidden-factors",
            "The effects are not adjusted for the hidden factors of the fit.",
            f"The fit behind the graph has {counted(given.n_factors, 'hidden factor')}. These "
            "effects are not adjusted for hidden factors, so they are confounded.",
        )
    if pairs := [pair for pair in given.confounded if {*pair} & {*moved}]:
        notes.invalid(
            "hidden-common-cause",
            "An intervention has a hidden common cause, which no choice of parents removes.",
            f"The fit finds a hidden common cause of {joined(map(listed, pairs), 4, '; ')}. No "
            "choice of parents removes it, so the true effects can lie outside these ranges.",
            columns=sorted({name for pair in pairs for name in pair}),
        )


def note_rejection(
    given: GivenGraph,
    correlation: Correlation,
    regressors: Regressors,
    moved: Collection[str],
    notes: Notes,
) -> None:
    """Test the independences that the graph implies (Shipley, 2000), and note a clear failure.

    Adjusting for parents is valid if the graph is right at the interventions, so one failure that
    involves a variable in `moved` is enough. Elsewhere it takes many, as for a learned graph.
    """
    # The whole past is adjusted for, so only the edges within a step matter.
    graph = CausalGraph(given.graph.nodes, given.graph.directed, given.graph.undirected)
    position = {name: at for at, name in enumerate(correlation.names)}
    names = sorted(graph.nodes)
    owned = [regressors.indicators.get(name, (name,)) for name in names]
    columns = [column for own in owned for column in own]
    # These graphs do not claim that variables with no edge are independent given their parents.
    hidden = given.has_instruments or given.n_factors or given.confounded
    if hidden or (given.free_lines and graph.undirected) or not position.keys() >= {*columns}:
        return
    owner = np.full(len(position), -1)
    for at, own in enumerate(owned):
        owner[[position[column] for column in own]] = at
    held = [position[name] for name in regressors.covariates]
    n = correlation.n - regressors.absorbed
    worst = graph_fit.LinearClaims(correlation.matrix, n, owner, held).worst

    # The search that learned the graph may have said so already.
    if not any(note.code == "graph-rejected" for note in notes.fields()["notes"]):
        graph_fit.warn_of_failures(graph, names, worst, notes)
    if not moved:
        return
    is_moved = np.isin(names, list(moved))
    claims = [
        claim
        if is_moved[claim.variable]
        else claim._replace(others=claim.others[is_moved[claim.others]])
        for claim in implied_independences(graph, extending_order(graph), names)
    ]
    failures = [(*found, c.variable) for c in claims if len(c.others) and (found := worst(c))]
    if failures:
        size, *ends = max(failures)
        pair = sorted(names[end] for end in ends)
        notes.invalid(
            "graph-rejected",
            f"The data reject the graph at an intervention: it does not link {joined(pair)}.",
            f"The data reject this graph at an intervention: {listed(pair)} depend on each other "
            f"in a way that it rules out (partial correlation {size:.2f}). An edge is missing or "
            "misdirected there, which can bias these effects. A check of the graph lists the "
            "failures.",
            columns=pair,
        )
