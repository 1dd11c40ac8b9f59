"""Anything table-like as a pandas frame, and frames as checked numbers."""
