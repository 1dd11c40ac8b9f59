"""Simulation designs. Each returns a `Dataset` whose graph is the truth."""

from jupyter_causal.datasets.simulate._additive import additive
from jupyter_causal.datasets.simulate._cohort import cohort
from jupyter_causal.datasets.simulate._genetics import genetics
from jupyter_causal.datasets.simulate._glm import peeling_glm
from jupyter_causal.datasets.simulate._joint_ida import joint_ida
from jupyter_causal.datasets.simulate._orderings import orderings
from jupyter_causal.datasets.simulate._peeling import peeling
from jupyter_causal.datasets.simulate._screen import screen
from jupyter_causal.datasets.simulate._series import series

__all__ = [
    "additive",
    "cohort",
    "genetics",
    "joint_ida",
    "orderings",
    "peeling",
    "peeling_glm",
    "screen",
    "series",
]
