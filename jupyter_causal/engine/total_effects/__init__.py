"""Total effects of interventions whose targets are known."""

from jupyter_causal.engine.total_effects.api import total_effects
from jupyter_causal.engine.total_effects.result import TotalEffects

__all__ = ["TotalEffects", "total_effects"]
