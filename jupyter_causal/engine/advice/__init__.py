"""Advice on a table: what is wrong with it, and which methods it suits."""

from jupyter_causal.engine.advice.api import Advice, check
from jupyter_causal.engine.advice.recommendations import Recommendation

__all__ = ["Advice", "Recommendation", "check"]
