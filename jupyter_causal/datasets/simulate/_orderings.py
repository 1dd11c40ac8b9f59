"""The simulations of Wang, Kolar and Drton: Section 6 and Appendix B."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.options import choice, number, whole_number
from jupyter_causal.basics.seeds import stream
from jupyter_causal.datasets.dataset import Dataset
from jupyter_causal.graphs.graph import CausalGraph, weighted_graph
from jupyter_causal.tables.convert.matrices import Array

_WEIBULL_MEAN = math.gamma(1 + 1 / 0.75)
_WEIBULL_SD = math.sqrt(math.gamma(1 + 2 / 0.75) - _WEIBULL_MEAN**2)
_LOGNORMAL_SD = math.sqrt(math.e * (math.e - 1))

# Each has mean 0 and variance 1. The paper names the families; the shapes are those of the
# authors' R package, cdcs.
_LAWS: dict[str, Callable[[np.random.Generator, int], Array]] = {
    "gamma": lambda rng, n: rng.standard_exponential(n) - 1,
    "laplace": lambda rng, n: rng.laplace(0, math.sqrt(0.5), n),
    "lognormal": lambda rng, n: (rng.lognormal(size=n) - math.exp(0.5)) / _LOGNORMAL_SD,
    "uniform": lambda rng, n: rng.uniform(-math.sqrt(3), math.sqrt(3), n),
    "weibull": lambda rng, n: (rng.weibull(0.75, n) - _WEIBULL_MEAN) / _WEIBULL_SD,
    "gaussian": lambda rng, n: rng.standard_normal(n),
}
_SIZES: dict[str, Callable[[np.random.Generator, int, tuple[int, int]], Array]] = {
    "shrinking": lambda rng, n, shape: rng.standard_gamma(n**-0.1, shape),
    "gamma": lambda rng, n, shape: rng.standard_gamma(0.5, shape),
    "moderate": lambda rng, n, shape: rng.uniform(0.1, 0.95, shape),
    "uniform": lambda rng, n, shape: rng.random(shape),
}


def orderings(
    p: int = 10,
    n: int = 1000,
    *,
    errors: str = "gamma",
    functions: str = "linear",
    coefficients: str | None = None,
    edge_probability: float = 1 / 3,
    seed: int = 0,
) -> Dataset:
    """Simulate a model with additive noise whose only causal ordering is Y1, Y2, ...

    Each variable causes the next, and each later one with probability `edge_probability`.

    Parameters
    ----------
    p, n : int
        Variables and rows.
    errors : {"gamma", "laplace", "lognormal", "uniform", "weibull", "mixed", "gaussian"}
        The law of the noise. "mixed" picks one of the first five for each variable. Standard
        deviations are uniform on (0.8, 1) in a linear model. Otherwise they are uniform on
        (0.2, 0.28), and five times that for Y1.
    functions : {"linear", "polynomial", "sigmoid"}
        How a variable depends on each parent. A polynomial has degree 5.
    coefficients : {"shrinking", "gamma", "moderate", "uniform"}, optional
        Sizes of the linear coefficients, whose signs are random: Gamma(n^-0.1) as in Figure 2
        (the default), Gamma(1/2) as in Table 2, uniform on (0.1, 0.95) as in Table 1, or uniform
        on (0, 1) as in the timings of Figure 2.
    edge_probability : float
        The paper has 1/2 in Table 1 and 1/3 elsewhere.
    seed : int

    References
    ----------
    Wang, Kolar and Drton, "Confidence sets for causal orderings", Section 6 and Appendix B.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> jc.simulate.orderings(3, errors="laplace", edge_probability=0).graph.directed
    [('Y1', 'Y2'), ('Y2', 'Y3')]
    """
    p, n = whole_number("p", p, 2), whole_number("n", n, 2)
    choice("errors", errors, [*_LAWS, "mixed"])
    choice("functions", functions, ("linear", "polynomial", "sigmoid"))
    if coefficients is not None and functions != "linear":
        raise InputError(f"coefficients is for functions='linear', not {functions!r}.")
    sizes = choice("coefficients", "shrinking" if coefficients is None else coefficients, _SIZES)
    if not 0 <= number("edge_probability", edge_probability) <= 1:
        raise InputError(f"edge_probability must be from 0 to 1, not {edge_probability!r}.")

    rng, names = stream(seed, "simulate orderings"), [f"Y{j + 1}" for j in range(p)]
    edges = np.triu(rng.random((p, p)) < edge_probability, 2) | np.eye(p, k=1, dtype=bool)
    laws = rng.choice(list(_LAWS)[:5], p) if errors == "mixed" else [errors] * p
    if functions == "linear":
        direct = edges * rng.choice([-1, 1], (p, p)) * _SIZES[sizes](rng, n, (p, p))
        scales, truth = rng.uniform(0.8, 1, p), weighted_graph(names, direct)
    else:
        scales = rng.uniform(0.2, math.sqrt(2) / 5, p) * np.where(edges.any(axis=0), 1, 5)
        truth = CausalGraph(names, [(names[u], names[v]) for u, v in np.argwhere(edges)])

    values = np.array([_LAWS[law](rng, n) for law in laws]) * scales[:, None]
    for v, u in np.argwhere(edges.T):
        if functions == "linear":
            values[v] += direct[u, v] * values[u]
        elif functions == "polynomial":
            values[v] += _polynomial(rng, values[u]) / edges[:, v].sum()
        else:
            values[v] += _sigmoid(rng, values[u])
    return Dataset(
        data=pd.DataFrame(values.T, columns=names),
        graph=truth,
        description=(
            f"A simulated {functions} model with {errors} errors in the design of Wang, Kolar and "
            f"Drton (seed {seed})."
        ),
    )


def _polynomial(rng: np.random.Generator, y: Array) -> Array:
    curve = sum(rng.standard_normal() * y**w / math.factorial(w) for w in range(1, 6))
    return (curve - np.mean(curve)) / np.std(curve)


def _sigmoid(rng: np.random.Generator, y: Array) -> Array:
    height, slope = 1 + rng.exponential(1 / 4), rng.choice([-1, 1]) * rng.uniform(0.5, 2)
    shifted = slope * (y + rng.uniform(-2, 2))
    return height * shifted / (1 + np.abs(shifted))
