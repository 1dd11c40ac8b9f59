"""L0-constrained regression."""
