"""What the engine tells a progress callback."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.names import Pair
from jupyter_causal.engine import dispatch
from jupyter_causal.graphs.graph import CausalGraph


@dataclass(frozen=True)
class Progress:
    """Where an analysis stands. The callback may raise to stop it.

    Attributes
    ----------
    stage : str
    done, total : int
        Steps within the stage. `total` is None when it is not known.
    note : str
        For instance the running p-value.
    graph : CausalGraph or None
        The graph so far, in a search that has one.
    support : mapping or None
        For each edge of `graph`, the share of the resamples so far that hold it.
    """

    stage: str
    done: int = 0
    total: int | None = None
    note: str = ""
    graph: CausalGraph | None = None
    support: Mapping[Pair, float] | None = None


Callback = Callable[[Progress], object]
ProgressOption = Callback | bool | None


class Cancelled(Exception):
    """Raised in a callback or a task to stop the analysis."""


def listening(progress: ProgressOption) -> AbstractContextManager[Callback | None]:
    """The callback that a `progress` argument stands for."""
    if progress is None or progress is True:
        return dispatch.progress_bars().default_bar(progress)
    if progress is False:
        return nullcontext(None)
    if not callable(progress):
        raise InputError(f"progress must be None, True, False or a function, not {progress!r}.")
    return nullcontext(progress)
