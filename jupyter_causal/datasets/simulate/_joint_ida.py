"""Linear structural equation models, as in Nandy, Maathuis and Richardson."""

from __future__ import annotations

import networkx as nx
import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.options import choice, flag, number, whole_number
from jupyter_causal.basics.seeds import stream
from jupyter_causal.datasets.dataset import Dataset
from jupyter_causal.graphs.graph import CausalGraph, weighted_graph

_FIGURE_1 = {
    ("X5", "X1"): 0.2,
    ("X3", "X2"): 0.6,
    ("X4", "X2"): 0.5,
    ("X1", "X3"): 1.1,
    ("X1", "X4"): 0.3,
    ("X3", "X4"): 0.8,
    ("X5", "X4"): 0.7,
    ("X2", "X6"): 0.4,
    ("X3", "X6"): 0.9,
}
# Each has mean 0 and variance 1.
_ERRORS = {
    "gaussian": lambda rng, shape: rng.standard_normal(shape),
    "skewed": lambda rng, shape: rng.standard_exponential(shape) - 1,
    "uniform": lambda rng, shape: rng.uniform(-(3**0.5), 3**0.5, shape),
}


def joint_ida(
    p: int | None = None,
    n: int = 1000,
    *,
    graph: str | CausalGraph = "random",
    neighbours: float = 2.0,
    errors: str = "gaussian",
    nonparanormal: bool = False,
    seed: int = 0,
) -> Dataset:
    """Simulate a linear network with independent errors of variance 1 and no hidden variables.

    Parameters
    ----------
    p : int, optional
        The number of variables in a random graph, 10 by default.
    n : int
        Rows.
    graph : {"random", "example"} or CausalGraph
        A random DAG with coefficients of size 0.3 to 1 and either sign; the six variables of the
        paper's Figure 1; or a DAG with a weight for every edge.
    neighbours : float
        The expected number of neighbours of a variable in a random graph.
    errors : {"gaussian", "skewed", "uniform"}
        Skewed errors are centred exponentials.
    nonparanormal : bool
        Observe the exponential of each standardised variable.
    seed : int

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> jc.simulate.joint_ida(graph="example").graph.weights["X1", "X3"]
    1.1
    """
    n = whole_number("n", n, 2)
    draw = _ERRORS[choice("errors", errors, _ERRORS)]
    rng = stream(seed, "simulate joint_ida")
    truth = _truth(p, graph, number("neighbours", neighbours, 0), rng)
    columns = dict(zip(truth.nodes, draw(rng, (len(truth.nodes), n)), strict=True))
    weights, dag = truth.weights, nx.DiGraph(truth.directed)
    for effect in nx.topological_sort(dag):
        for cause in dag.predecessors(effect):
            columns[effect] += weights[cause, effect] * columns[cause]
    data = pd.DataFrame(columns)
    description = f"A simulated linear network with {errors} errors (seed {seed})."
    if flag("nonparanormal", nonparanormal):
        data = np.exp(data / data.std())
        description += " Each column is the exponential of its standardised variable."
    return Dataset(data=data, graph=truth, description=description)


def _truth(
    p: int | None, graph: str | CausalGraph, neighbours: float, rng: np.random.Generator
) -> CausalGraph:
    if not isinstance(graph, CausalGraph):
        if choice("graph", graph, ("random", "example")) == "random":
            p = whole_number("p", 10 if p is None else p, 2)
            edges = np.triu(rng.random((p, p)) < neighbours / (p - 1), 1)
            direct = np.zeros((p, p))
            direct[edges] = rng.uniform(0.3, 1, edges.sum()) * rng.choice([-1, 1], edges.sum())
            return weighted_graph([f"X{j + 1}" for j in range(p)], direct)
        graph = CausalGraph([f"X{j + 1}" for j in range(6)], _FIGURE_1, weights=_FIGURE_1)
    if graph.undirected or len(graph.weights) < len(graph.directed):
        raise InputError("graph must be a DAG with a weight for every edge.")
    if p is not None and p != len(graph.nodes):
        raise InputError(f"This graph has {len(graph.nodes)} variables, not p={p!r}. Leave p out.")
    return graph
