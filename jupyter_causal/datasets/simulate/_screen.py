"""A pooled screen: cells, each with a guide that turns one gene down."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.options import flag, number, whole_number
from jupyter_causal.basics.seeds import stream
from jupyter_causal.datasets.dataset import Dataset
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array

_EFFECTS, _BACK_EFFECTS = (0.4, 0.9), (0.3, 0.5)
_FACTOR_SHARE = 0.4
# Counts: the change in log mean for one unit, the range of the means, and the spread of log depth.
_LOG_UNIT, _MEAN_COUNTS, _DEPTH = 0.4, (0.1, 5.0), 0.3


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Screen(Dataset):
    """A simulated screen. In `graph`, two genes that act on each other are joined by a line.

    Attributes
    ----------
    targets : dict
        The gene of each guide.
    effects, total_effects : DataFrame
        The true direct and total effects of each gene (row) on each other, before any counting.
    """

    targets: dict[str, str]
    effects: pd.DataFrame
    total_effects: pd.DataFrame


def screen(
    p: int = 20,
    rows: int = 50,
    *,
    targeted: int | None = None,
    controls: int = 500,
    guides: int = 1,
    strength: float = 3.0,
    loops: int = 0,
    factors: int = 0,
    counts: bool = False,
    seed: int = 0,
) -> Screen:
    """Simulate a screen of a linear gene network, with feedback and hidden factors if asked.

    The first column labels each row. With one guide for each gene it is ``target`` and holds the
    gene's name; with more it is ``guide`` and holds names such as ``G1_a``. Untreated rows have
    the label ``control``.

    Parameters
    ----------
    p : int
        Genes. Each has one parent on average, among the targeted genes.
    rows : int
        Rows for each guide.
    targeted : int, optional
        How many genes, from the first, have guides. By default, all.
    controls : int
        Untreated rows.
    guides : int
        Guides for each targeted gene, up to 26. All but the first have half to all of its strength.
    strength : float
        How far a guide lowers its gene, in standard deviations of the gene's own noise.
    loops : int
        Edges that get an edge back, where the network has that many between targeted genes.
    factors : int
        Hidden causes of all genes. Together they carry 40% of the noise.
    counts : bool
        Give Poisson counts, many of them zero, around log means that follow the network.
    seed : int

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> jc.simulate.screen(5, 10, controls=50, guides=2).data.shape
    (150, 6)
    """
    p, rows = whole_number("p", p, 2), whole_number("rows", rows, 1)
    targeted = p if targeted is None else whole_number("targeted", targeted, 1)
    if targeted > p or whole_number("guides", guides, 1) > 26:
        raise InputError(f"targeted can be at most p ({p}), and guides at most 26.")
    rng = stream(seed, "simulate screen")
    genes = [f"G{j + 1}" for j in range(p)]
    direct = _network(p, targeted, whole_number("loops", loops), rng)
    spread = np.linalg.inv(np.eye(p) - direct)

    aims = np.repeat(np.arange(targeted), guides)
    letters = ["_" + chr(ord("a") + k) for k in range(guides)] if guides > 1 else [""]
    names = [gene + letter for gene in genes[:targeted] for letter in letters]
    shares = np.where(np.arange(len(aims)) % guides, rng.uniform(0.5, 1, len(aims)), 1)
    acts = np.zeros((len(aims) + 1, p))
    acts[np.arange(len(aims)), aims] = -number("strength", strength) * shares
    label = np.repeat(
        np.arange(len(acts)), [rows] * len(aims) + [whole_number("controls", controls)]
    )
    label = rng.permutation(label)

    noise = rng.standard_normal((len(label), p))
    if whole_number("factors", factors):
        loadings = rng.standard_normal((factors, p))
        hidden = rng.standard_normal((len(label), factors)) @ (
            loadings / np.linalg.norm(loadings, axis=0)
        )
        noise = np.sqrt(1 - _FACTOR_SHARE) * noise + np.sqrt(_FACTOR_SHARE) * hidden
    values = (acts[label] + noise) @ spread
    if flag("counts", counts):
        low, high = np.log(_MEAN_COUNTS)
        means = rng.uniform(low, high, p) + rng.normal(0, _DEPTH, (len(label), 1))
        values = rng.poisson(np.exp(means + np.minimum(_LOG_UNIT * values, 6)))

    column = "guide" if guides > 1 else "target"
    data = pd.DataFrame(values, columns=genes)
    data.insert(0, column, np.array([*names, "control"])[label])
    edges = {(genes[a], genes[b]): float(direct[a, b]) for a, b in np.argwhere(direct)}
    arrows = {pair: weight for pair, weight in edges.items() if pair[::-1] not in edges}
    return Screen(
        data=data,
        graph=CausalGraph(genes, arrows, edges.keys() - arrows.keys(), weights=arrows),
        instruments=[column],
        interventions=pd.DataFrame(acts[:-1], names, genes),
        targets={name: genes[aim] for name, aim in zip(names, aims, strict=True)},
        effects=pd.DataFrame(direct, genes, genes),
        total_effects=pd.DataFrame(_total(direct, spread), genes, genes),
        description=f"A simulated screen of {targeted} of {p} genes (seed {seed}).",
    )


def _network(p: int, targeted: int, loops: int, rng: np.random.Generator) -> Array:
    """Effects that follow a hidden order, and then some that go back."""
    rank = np.concatenate([rng.permutation(targeted), np.full(p - targeted, targeted)])
    allowed = rank[:, None] < rank
    edges = allowed & (rng.random((p, p)) < min(p / allowed.sum(), 0.5))
    direct = edges * rng.uniform(*_EFFECTS, (p, p)) * rng.choice([-1, 1], (p, p))
    for a, b in rng.permutation(np.argwhere(edges[:, :targeted]))[:loops]:
        direct[b, a] = rng.uniform(*_BACK_EFFECTS) * rng.choice([-1, 1])
    if loops and (radius := np.abs(np.linalg.eigvals(direct[:targeted, :targeted])).max()) > 0.9:
        direct *= 0.9 / radius  # Stronger feedback would have no steady state.
    return direct


def _total(direct: Array, spread: Array) -> Array:
    """Holding a gene fixed cuts the loops through it. With no path the effect is exactly zero."""
    from scipy.sparse.csgraph import shortest_path

    reached = np.isfinite(shortest_path(direct != 0, unweighted=True))
    return np.where(reached, spread / np.diagonal(spread)[:, None], 0)
