"""Errors, names, options, seeds, limits and safe file writing."""
