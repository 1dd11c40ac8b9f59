"""The warning that the data clearly reject the graph that PC found in them."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.lagged.window import Past
from jupyter_causal.engine.pc.plugin import IndependenceTest
from jupyter_causal.engine.pc.scans import is_compiled
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.statistics.graph_fit import (
    CLEAR_LEVEL,
    CLEAR_SIZE,
    warn_if_rejected,
    warn_of_failures,
)
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.graphs.markov import Claim


def check_fit(graph: CausalGraph, test: IndependenceTest, notes: Notes, past: Past) -> None:
    """Judge the graph by the test that made it, which must have `correlations`."""
    if is_compiled(test):
        warn_if_rejected(graph, test.matrix, test.n, test.names, notes, past)
    else:
        warn_of_failures(graph, test.names, partial(_worst, test), notes, past)


def _worst(test: Any, claim: Claim) -> tuple[float, int] | None:
    checkpoint()
    others = np.asarray(claim.others)
    if len(claim.given) > test.largest_set:
        return None
    x, y = np.minimum(claim.variable, others), np.maximum(claim.variable, others)
    given = np.tile(np.array(claim.given, np.intp), (len(others), 1))
    sizes, level = np.abs(test.correlations(x, y, given)), CLEAR_LEVEL / len(test.names) ** 2
    if not len(large := np.flatnonzero(sizes > CLEAR_SIZE)):
        return None
    clear = large[~test.decide(x[large], y[large], given[large], level).separated]
    return max(zip(sizes[clear], others[clear], strict=True), default=None)
