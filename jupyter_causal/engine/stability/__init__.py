"""How often a method finds each edge in resamples of the rows."""

from jupyter_causal.engine.stability.api import stability
from jupyter_causal.engine.stability.result import Stability

__all__ = ["Stability", "stability"]
