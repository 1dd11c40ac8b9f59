"""Causal graphs: the class, equivalence classes, metrics and file formats."""
