"""The simulations of Wang, Shen and Pan: binary and count networks with hidden confounders."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.options import choice, flag, whole_number
from jupyter_causal.basics.seeds import stream
from jupyter_causal.datasets.dataset import Dataset
from jupyter_causal.graphs.graph import weighted_graph
from jupyter_causal.tables.convert.matrices import Array

# The coefficients of a root's instrument, of a parent, and of any other instrument.
_COEFFICIENTS = {
    "bernoulli": {"hub": (5, 2.5, 2), "chain": (5, 2.5, 3), "random": (5, 3, 3)},
    "poisson": {"hub": (5, 0.5, 2), "chain": (5, 0.5, 3), "random": (4, 1, 2)},
}
_CORRELATION, _CHAIN, _MEAN_COUNT = 0.95, 4, 5.0


def peeling_glm(
    p: int = 12,
    q: int | None = None,
    n: int = 500,
    *,
    graph: Literal["chain", "hub", "random"] = "chain",
    family: Literal["bernoulli", "poisson"] = "bernoulli",
    confounded: bool = True,
    replicates: int = 1,
    seed: int = 0,
) -> Dataset:
    """Simulate a binary or count network with an instrument and a confounder for each variable.

    Instrument ``Xj`` is standard normal and acts on ``Yj``; those past the first `p` act on
    nothing. The confounders h are standard normal with correlation 0.95.

    A binary root has log odds ``a (X + h)``, and a child ``b sum(parent - 0.5) + c X + h``. A count
    is the Poisson quantile, with mean 5, of the rank of ``b sum(parent) + c X + h + noise``, with
    ``a`` for ``c`` in a root. The graph's weights are ``b``, so for counts they are no log rates.

    Parameters
    ----------
    p, q, n : int
        Variables, instruments (`p` by default) and rows.
    graph : {"chain", "hub", "random"}
        Separate chains of four; ``Y1`` causes all the others; or each edge ``Yk -> Yj`` with
        k < j has probability 1.5 / p.
    family : {"bernoulli", "poisson"}
    confounded : bool
        False sets the confounders to zero.
    replicates : int
        Rows that share their confounders. Above 1, a last column ``group`` numbers them.
    seed : int

    References
    ----------
    Wang, Shen and Pan, "Causal discovery with generalized linear models through peeling
    algorithms", Section 5.1 and Appendix C.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> jc.simulate.peeling_glm(6).graph.directed
    [('Y1', 'Y2'), ('Y2', 'Y3'), ('Y3', 'Y4'), ('Y5', 'Y6')]
    """
    p, n = whole_number("p", p, 2), whole_number("n", n, 1)
    q = p if q is None else whole_number("q", q, 1)
    design = _COEFFICIENTS[choice("family", family, _COEFFICIENTS)]
    of_root, of_parent, of_child = design[choice("graph", graph, design)]
    confounded, replicates = (
        flag("confounded", confounded),
        whole_number("replicates", replicates, 1),
    )
    if n % replicates:
        raise InputError(f"n must be a multiple of replicates ({replicates}), not {n}.")
    rng = stream(seed, "simulate peeling_glm")
    direct = of_parent * _edges(graph, p, rng).astype(float)
    roots = ~direct.any(axis=0)
    targets = np.eye(q, p) * np.where(roots, of_root, of_child)

    x, group = rng.standard_normal((n, q)), np.arange(n) // replicates
    common, own = np.hsplit(rng.standard_normal((n // replicates, p + 1)), [1])
    hidden = (np.sqrt(_CORRELATION) * common + np.sqrt(1 - _CORRELATION) * own)[group] * confounded
    y, moved = np.zeros((n, p), np.int64), x @ targets
    for j in range(p):
        if family == "bernoulli":
            odds = (y - 0.5) @ direct[:, j] + moved[:, j]
            odds += hidden[:, j] * (of_root if roots[j] else 1)
            y[:, j] = rng.random(n) < special.expit(odds)
        else:
            latent = y @ direct[:, j] + moved[:, j] + hidden[:, j] + rng.standard_normal(n)
            shares = (latent.argsort().argsort() + 1) / (n + 1)
            y[:, j] = np.searchsorted(special.pdtr(np.arange(60), _MEAN_COUNT), shares)

    variables, instruments = [f"Y{j + 1}" for j in range(p)], [f"X{j + 1}" for j in range(q)]
    parts = [pd.DataFrame(y, columns=variables), pd.DataFrame(x, columns=instruments)]
    parts += [pd.DataFrame({"group": group + 1})] * (replicates > 1)
    return Dataset(
        data=pd.concat(parts, axis=1),
        graph=weighted_graph(variables, direct),
        instruments=instruments,
        interventions=pd.DataFrame(targets, instruments, variables),
        description=(
            f"A simulated {graph} network of {'binary' if family == 'bernoulli' else 'count'} "
            f"variables {'with' if confounded else 'without'} hidden confounders, in the design "
            f"of Wang, Shen and Pan (seed {seed})."
        ),
    )


def _edges(graph: str, p: int, rng: np.random.Generator) -> Array:
    cause, effect = np.indices((p, p))
    if graph == "hub":
        return (cause == 0) & (effect > 0)
    if graph == "chain":
        return (effect == cause + 1) & (effect % _CHAIN > 0)
    return (cause < effect) & (rng.random((p, p)) < 1.5 / p)
