"""Interactive forms over the public functions."""

from jupyter_causal.panels.api import panel

__all__ = ["panel"]
