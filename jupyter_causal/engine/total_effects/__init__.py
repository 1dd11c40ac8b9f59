"""Total effects of interventions whose targets are known."""

from jupyter_causal.engine.total_effects.api import total_effects
from jupyter_causal.engine.total_effects.calibration import Calibration
from jupyter_causal.engine.total_effects.result import DepthAdjustment, TotalEffects

__all__ = ["Calibration", "DepthAdjustment", "TotalEffects", "total_effects"]
