"""A table together with what is known about it."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.frames import Carrier


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Dataset(Carrier):
    """Bundled or simulated data.

    Attributes
    ----------
    data : DataFrame
        One row per observation: the variables, and any instruments or their labels.
    graph : CausalGraph
        The truth of a simulation, with its coefficients as weights, or the accepted network.
    instruments : list of str
        The columns of `data` that are interventions.
    description : str
    interventions : DataFrame or None
        A simulation's true effects of instruments (rows) on variables (columns).
    feedback : list of (cause, effect)
        A simulation's reverse edges, which close loops with those of `graph`.
    markers : DataFrame or None
        Genome-wide genotypes of related rows, for `kinship`.
    families : Series or None
        Each row's family.
    """

    data: pd.DataFrame
    graph: CausalGraph
    description: str
    instruments: list[str] = field(default_factory=list)
    interventions: pd.DataFrame | None = None
    feedback: list[tuple[str, str]] = field(default_factory=list)
    markers: pd.DataFrame | None = None
    families: pd.Series | None = None

    def __repr__(self) -> str:
        return (
            f"Dataset of {len(self.data):,} rows, {len(self.graph.nodes)} variables and "
            f"{len(self.instruments)} instruments.\n{self.description}"
        )
