"""One result to a `Report`. Each module registers its functions with `report_of`."""

from jupyter_causal.views.report import report_of
from jupyter_causal.views.reports import (  # noqa: F401
    advice,
    comparison,
    effects,
    effects_screen,
    graph_check,
    orderings,
    orderings_effects,
    orderings_tests,
    pc,
    peeling,
    peeling_glm,
    perturbation,
    score_search,
    stability,
    total_effects,
)

__all__ = ["report_of"]
