"""One result to a `Report`. Each module registers its functions with `report_of`."""

from dataclasses import replace

from jupyter_causal.views.report import Report, description_of
from jupyter_causal.views.report import report_of as _findings_of
from jupyter_causal.views.reports import (  # noqa: F401
    advice,
    comparison,
    effects,
    effects_responses,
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

__all__ = ["description_of", "report_of"]


def report_of(result: object) -> Report:
    """What a result has to say, with the assumptions of its description."""
    assumptions = [*filter(None, description_of(result).assumptions)]
    return replace(_findings_of(result), assumptions=assumptions)
