"""What `score_search` returns."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from jupyter_causal.engine.result import Result, saved
from jupyter_causal.graphs.graph import CausalGraph


@saved("score_search")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ScoreResult(Result):
    """The graph with the best score that the search found.

    Attributes
    ----------
    graph : CausalGraph
        The CPDAG: an edge is directed where all DAGs that fit equally, and follow the background
        knowledge, agree.
    edges : DataFrame
        As `to_frame` gives it.
    score : float
        Twice the log-likelihood less the penalty, beyond that of the graph with no edges.
    cost : float
        The penalty for one coefficient.
    loadings : DataFrame
        A column for each hidden factor: its direct effects, in standard deviations. They are fixed
        only up to a rotation.
    n : int
    """

    graph: CausalGraph
    edges: pd.DataFrame
    score: float
    cost: float
    loadings: pd.DataFrame
    n: int

    @property
    def n_factors(self) -> int:
        return self.loadings.shape[1]

    def to_frame(self) -> pd.DataFrame:
        """One row per edge, strongest first.

        `correlation` is that of the two ends given the effect's other causes; with a category of
        three or more levels it has no sign. `gain` is what the score would lose without the edge.
        For a line, both are those of the direction listed. An arrow is `stated` if the background
        knowledge gives its direction.

        With lags there is a column `lag`, 0 within a step. A lagged edge has the `pvalue` of its
        test given the effect's other causes and the past of both series. `adjusted_pvalue` allows
        for all the lagged edges that the search could have chosen. `evidence` is "supported",
        "not significant", or "confounded" if a hidden common driver could explain the edge.
        """
        return self.edges.copy()
