"""Every class that can be saved. A class registers itself when its module loads."""

from jupyter_causal.engine import (  # noqa: F401
    advice,
    comparison,
    effects,
    graph_check,
    orderings,
    pc,
    perturbation,
    score_search,
    stability,
    total_effects,
)
from jupyter_causal.engine.peeling import glm  # noqa: F401
from jupyter_causal.engine.result import SAVED_TYPES

__all__ = ["SAVED_TYPES"]
