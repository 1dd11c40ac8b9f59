"""Peeling for binary, count and mixed data with hidden confounders."""

from jupyter_causal.engine.peeling.glm.api import peel_glm
from jupyter_causal.engine.peeling.glm.result import GlmPeelingFit

__all__ = ["GlmPeelingFit", "peel_glm"]
