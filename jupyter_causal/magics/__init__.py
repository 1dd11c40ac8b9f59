"""The %causal magic."""
