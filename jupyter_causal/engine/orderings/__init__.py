"""Confidence sets of causal orderings (Wang, Kolar and Drton), and what follows from them."""

from jupyter_causal.engine.orderings.confidence_set import OrderingSet
from jupyter_causal.engine.orderings.goodness_of_fit import (
    OrderingTest,
    RegressionTest,
    ordering_test,
    regression_test,
)
from jupyter_causal.engine.orderings.intervals import EffectInterval, effect_interval
from jupyter_causal.engine.orderings.inversion import ordering_set

__all__ = [
    "EffectInterval",
    "OrderingSet",
    "OrderingTest",
    "RegressionTest",
    "effect_interval",
    "ordering_set",
    "ordering_test",
    "regression_test",
]
