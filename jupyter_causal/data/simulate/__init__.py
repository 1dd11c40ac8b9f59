"""The papers' simulation designs. Each returns a `Dataset` whose graph is the truth."""

from jupyter_causal.data.simulate._peeling import peeling

__all__ = ["peeling"]
