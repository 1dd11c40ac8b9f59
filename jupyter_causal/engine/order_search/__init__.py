"""The linear network with the best penalised likelihood, by a search over causal orders.

The moves are those of Andrews, Ramsey, Sanchez-Romero, Camchong and Kummerfeld (NeurIPS 2023).
"""

from jupyter_causal.engine.order_search.factors import Factors, most_factors, with_factors
from jupyter_causal.engine.order_search.scoring import FORBIDDEN, FREE, REQUIRED
from jupyter_causal.engine.order_search.search import Network, Problem, best_network

__all__ = [
    "FORBIDDEN",
    "FREE",
    "REQUIRED",
    "Factors",
    "Network",
    "Problem",
    "best_network",
    "most_factors",
    "with_factors",
]
