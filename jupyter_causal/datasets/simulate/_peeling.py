"""Simulations 1 and 2 of Li, Shen and Pan."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from jupyter_causal.basics.names import Pair, name_pairs
from jupyter_causal.basics.options import choice, number, whole_number
from jupyter_causal.basics.seeds import stream
from jupyter_causal.datasets.dataset import Dataset
from jupyter_causal.graphs.graph import weighted_graph


def peeling(
    p: int = 10,
    q: int | None = None,
    n: int = 300,
    *,
    graph: str = "random",
    effects: Mapping[Pair, float] | None = None,
    seed: int = 0,
) -> Dataset:
    """Simulate a linear Gaussian network with one instrument for each variable.

    Instrument ``Xj`` is -1 or 1 and adds to ``Yj``; those past the first `p` act on nothing. The
    instruments are correlated through one latent variable. Error variances run from 0.5 to 1.

    Parameters
    ----------
    p, q, n : int
        Variables, instruments (`p` by default) and rows.
    graph : {"random", "hub"}
        Each edge ``Yk -> Yj`` with k < j has probability 1/p, or ``Y1`` causes all the others.
        Every edge has coefficient 1.
    effects : mapping from (cause, effect) to float, optional
        Coefficients that replace the design's; 0 removes an edge.
    seed : int

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> jc.simulate.peeling(3, graph="hub", effects={("Y1", "Y2"): 0}).graph.directed
    [('Y1', 'Y3')]
    """
    p, n = whole_number("p", p, 2), whole_number("n", n, 1)
    q = p if q is None else whole_number("q", q, 1)
    variables = [f"Y{j + 1}" for j in range(p)]
    instruments = [f"X{j + 1}" for j in range(q)]
    rng = stream(seed, "simulate peeling")
    direct = np.zeros((p, p))
    if choice("graph", graph, ("random", "hub")) == "hub":
        direct[0, 1:] = 1
    else:
        direct[np.triu(rng.random((p, p)) < 1 / p, 1)] = 1
    for pair, value in (effects or {}).items():
        cause, effect = name_pairs("effects", [pair], variables)[0]
        direct[variables.index(cause), variables.index(effect)] = number("effects", value)
    truth = weighted_graph(variables, direct)

    chance = 1 / (1 + np.exp(-rng.standard_normal((n, 1))))
    x = np.where(rng.random((n, q)) < chance, 1.0, -1.0)
    targets = np.eye(q, p)
    errors = rng.standard_normal((n, p)) * np.sqrt(np.linspace(0.5, 1, p))
    y = np.linalg.solve(np.eye(p) - direct.T, (x @ targets + errors).T).T
    return Dataset(
        data=pd.DataFrame(np.hstack([y, x]), columns=variables + instruments),
        graph=truth,
        instruments=instruments,
        interventions=pd.DataFrame(targets, instruments, variables),
        description=f"A simulated {graph} network in the design of Li, Shen and Pan (seed {seed}).",
    )
