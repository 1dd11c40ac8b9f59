"""Real data that ship with the package."""

from jupyter_causal.datasets import simulate as simulate
from jupyter_causal.datasets.real import sachs

__all__ = ["sachs"]
