"""The warning that the data clearly reject the graph that PC found in them."""

from __future__ import annotations

import numpy as np

from jupyter_causal.basics.errors import Notes
from jupyter_causal.engine.pc.mixed.residuals import Kind
from jupyter_causal.engine.pc.partial import PartialCorrelationTest
from jupyter_causal.engine.pc.plugin import IndependenceTest
from jupyter_causal.engine.pc.sample import Sample
from jupyter_causal.engine.statistics.correlation import EXACTLY
from jupyter_causal.engine.statistics.graph_fit import warn_if_rejected
from jupyter_causal.engine.statistics.ranks import normal_scores
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.matrices import Array, Table


def check_fit(graph: CausalGraph, test: IndependenceTest, sample: Sample, notes: Notes) -> None:
    """The check is linear, so it says nothing of an additive search or a user's own test.

    With gaps it reads the complete rows, since correlations from different rows need not agree.
    """
    if isinstance(test, PartialCorrelationTest):
        warn_if_rejected(graph, test.matrix, test.n, test.names, notes)
    elif isinstance(table := sample.source, Table) and sample.test != "additive":
        p = len(test.names)
        values = table.values[~np.isnan(table.values).any(axis=1)]
        if len(values) < len(table.names) + 10:
            return
        if sample.test in ("spearman", "kendall"):
            values[:, :p] = normal_scores(values[:, :p])
        parts = [
            _coded(column, sample.kinds.get(name, "number"))
            for name, column in zip(table.names, values.T, strict=True)
        ]
        owners = np.repeat(test.names, [part.shape[1] for part in parts[:p]])
        own, held = np.hstack(parts[:p]), np.hstack([np.ones((len(values), 1)), *parts[p:]])
        slopes, _, rank, _ = np.linalg.lstsq(held, own)
        left = own - held @ slopes
        lengths = np.linalg.norm(left, axis=0)
        varies = lengths**2 > EXACTLY * len(values)
        if {*owners[varies]} == {*test.names}:
            left = left[:, varies] / lengths[varies]
            n = len(values) - int(rank) + 1
            warn_if_rejected(graph, left.T @ left, n, owners[varies].tolist(), notes)


def _coded(column: Array, kind: Kind) -> Array:
    """A number in units of its spread, or an indicator for each level."""
    if kind == "number":
        return (column - column.mean())[:, None] / (column.std() or 1)
    return (column[:, None] == np.unique(column)).astype(float)
