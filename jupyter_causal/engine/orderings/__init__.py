"""Confidence sets of causal orderings (Wang, Kolar and Drton), and what follows from them."""

from jupyter_causal.engine.orderings.confidence_set import OrderingSet
from jupyter_causal.engine.orderings.goodness_of_fit import ordering_test, regression_test
from jupyter_causal.engine.orderings.intervals import effect_interval
from jupyter_causal.engine.orderings.inversion import ordering_set
from jupyter_causal.engine.orderings.results import EffectInterval, OrderingTest, RegressionTest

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
