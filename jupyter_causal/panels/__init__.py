"""Interactive forms over the public functions."""

from jupyter_causal.panels.workbench import panel

__all__ = ["panel"]
