"""The graph of observational data with the best penalised likelihood."""

from jupyter_causal.engine.score_search.api import score_search
from jupyter_causal.engine.score_search.result import ScoreResult

__all__ = ["ScoreResult", "score_search"]
