"""Real data that ship with the package."""

from jupyter_causal.datasets import simulate as simulate
from jupyter_causal.datasets.real import macro, sachs

__all__ = ["macro", "sachs"]
