"""Peeling for linear Gaussian models, and its refinement by likelihood."""
