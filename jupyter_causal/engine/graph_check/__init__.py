"""Tests of the conditional independences that a graph implies."""

from jupyter_causal.engine.graph_check.api import check_graph
from jupyter_causal.engine.graph_check.result import GraphCheck

__all__ = ["GraphCheck", "check_graph"]
