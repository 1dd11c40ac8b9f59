"""P-values smaller than a count of perturbations can give."""

from __future__ import annotations

from jupyter_causal.engine.perturbation.ratios import tail
from jupyter_causal.engine.perturbation.testing import Outcome


def beyond_resolution(outcome: Outcome, needed: float) -> float | None:
    """A p-value from the tail of the F law, where counting perturbations cannot go low enough.

    It applies if no perturbation reached the statistic and the count's floor is above `needed`.
    The law is widened if the perturbations were wider on average, and never narrowed.
    """
    if outcome.law is None or not len(outcome.null):
        return None
    if outcome.pvalue <= needed or outcome.null.max() >= outcome.statistic:
        return None
    scale, _, nu = outcome.law
    widening = max(1.0, float(outcome.null.mean()) / (scale * nu / (nu - 2)))
    return min(outcome.pvalue, tail(outcome.statistic / widening, outcome.law))
