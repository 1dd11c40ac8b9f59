"""The %causal magic: a router and one parser over the public functions."""

from jupyter_causal.magics.router import register

__all__ = ["register"]
