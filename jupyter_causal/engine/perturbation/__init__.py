"""Likelihood ratio tests of edges and pathways in a peeled network."""

from jupyter_causal.engine.perturbation.api import edge_table, edge_test, pathway_test

__all__ = ["edge_table", "edge_test", "pathway_test"]
