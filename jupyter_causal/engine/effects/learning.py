"""The search that gives joint-IDA its graph, in a form that can be run again on resamples."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from jupyter_causal.engine.pc import pc
from jupyter_causal.engine.runtime import ProgressOption
from jupyter_causal.engine.sample.given_graph import GivenGraph
from jupyter_causal.engine.score_search import score_search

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
