"""Anything table-like to checked matrices."""
