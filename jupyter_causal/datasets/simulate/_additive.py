"""The linear and quadratic models of Lee, Liu, Li and Zhao."""

from __future__ import annotations

from numbers import Real

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.options import choice, whole_number
from jupyter_causal.basics.seeds import stream
from jupyter_causal.datasets.dataset import Dataset
from jupyter_causal.graphs.graph import weighted_graph


def additive(
    p: int = 10, n: int = 300, *, model: str = "quadratic", density: float = 0.1, seed: int = 0
) -> Dataset:
    """Simulate a random network whose variables are sums of their parents, or of their squares.

    Each edge ``Xj -> Xi`` with j < i has probability `density` and a coefficient drawn uniformly
    from 0.1 to 1. Errors are standard normal. Squares of squares have very heavy tails, so a
    quadratic network with long paths has extreme values.

    Parameters
    ----------
    p, n : int
        Variables and rows.
    model : {"quadratic", "linear"}
        Both have the same graph for the same seed.
    density : float
    seed : int

    References
    ----------
    Lee, Liu, Li and Zhao (2020), "Learning causal networks via additive faithfulness", JMLR 21,
    Section 8.1.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> jc.simulate.additive(3, density=1).graph.directed
    [('X1', 'X2'), ('X1', 'X3'), ('X2', 'X3')]
    """
    p, n = whole_number("p", p, 2), whole_number("n", n, 1)
    power = 2 if choice("model", model, ("quadratic", "linear")) == "quadratic" else 1
    if isinstance(density, bool) or not isinstance(density, Real) or not 0 <= density <= 1:
        raise InputError(f"density must be a number from 0 to 1, not {density!r}.")
    rng = stream(seed, "simulate additive")
    effects = np.triu(rng.random((p, p)) < density, 1) * rng.uniform(0.1, 1, (p, p))
    values = rng.standard_normal((p, n))
    for child in range(p):
        parents = np.flatnonzero(effects[:, child])
        values[child] += effects[parents, child] @ values[parents] ** power
        if np.abs(values[child]).max() > 1e100:
            raise InputError(
                f"With p={p} and density={density:g}, the values of 'X{child + 1}' pass 1e100. "
                "Lower the density."
            )
    names = [f"X{j + 1}" for j in range(p)]
    return Dataset(
        data=pd.DataFrame(values.T, columns=names),
        graph=weighted_graph(names, effects),
        description=f"A simulated {model} network in the design of Lee et al. (seed {seed}).",
    )
