"""The result of peeling, for Gaussian and generalised linear models alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jupyter_causal.engine.instruments.related_rows import RelatedRows
from jupyter_causal.engine.peeling.structure.ancestors import Structure
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array


@saved("peeling_refinement")
@dataclass(frozen=True, kw_only=True, eq=False)
class Refinement:
    """The refined equations of the standardised variables.

    Attributes
    ----------
    order : int[p]
        Causes before their effects.
    held : bool[p, q + p]
        The instruments and parents in each equation, also those too faint to be reported.
    slopes : float[held.sum()]
        Their coefficients.
    loadings, noise : float[p, k], float[p]
        The hidden factors' part in the errors, and the variance of the rest. For the second of a
        confounded pair, that is in its error net of the first one's.
    confounded : int[m, 2]
        Pairs whose errors correlate. The first one's error is in the second one's equation.
    own, valid : bool[p, q]
        Each variable's instruments, and those of them that can confirm a direction.
    misplaced : bool[p]
        Whether a valid instrument may really be that of a neighbour, so that it gives no arrow.
    evidence : int8[p, p]
        The grade of each reported edge, and -1 elsewhere.
    ancestors : bool[p, p]
        Through the reported edges whose direction is not open.
    """

    order: Array
    held: Array
    slopes: Array
    loadings: Array
    noise: Array
    confounded: Array
    own: Array
    valid: Array
    misplaced: Array
    evidence: Array
    ancestors: Array


@saved("peeling_model")
@dataclass(frozen=True, kw_only=True, eq=False)
class GaussianModel:
    """All that a test needs of the data and the fit, with columns in order of name.

    Attributes
    ----------
    variables : tuple of str
    scale : float[p]
        The standard deviations that were divided out.
    noise : float[p]
        The errors' standard deviations, on that scale.
    factor : float[q + p, r]
        Instruments, then variables, as rows in an orthonormal basis of their span: it has the
        inner products of the standardised data, and none of its rows. With `related` the basis is
        that one's, and the data are whitened.
    dof : int
        Rows, less the mean and the covariates.
    penalty : float
    budgets : int[p] or None
        The sizes that cross-validation chose.
    structure : Structure
    selected : bool[p, q + p]
        The interventions and parents in each variable's equation.
    refinement : Refinement or None
    related : RelatedRows or None
    """

    variables: tuple[str, ...]
    scale: Array
    noise: Array
    factor: Array
    dof: int
    penalty: float
    budgets: Array | None
    structure: Structure
    selected: Array
    refinement: Refinement | None = None
    related: RelatedRows | None = None


@saved("peeling_fit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PeelingFit(Result):
    """A network estimated by peeling. In each matrix the row is the cause.

    Attributes
    ----------
    graph : CausalGraph
        An edge is undirected where the instruments do not confirm its direction, and no
        background knowledge gives it.
    effects : DataFrame
        Direct effects among the variables (U), for the directed edges.
    interventions : DataFrame
        Direct effects of the instruments on the variables (W).
    instrument_effects : DataFrame
        Total effects of the instruments on the variables (V).
    ancestors : DataFrame of bool
    edges : DataFrame
        One row per edge, as `to_frame` gives it. An edge that is not `identified` has the
        coefficient that it would have in the direction listed. `evidence` is "instrument" for an
        arrow, "given" for a direction from background knowledge, and "likelihood", "open" or
        "confounded" for a line. `instrument_pvalue` is that of the test by instruments alone, and
        `reason` says why the edge is or is not an arrow.
    diagnostics : DataFrame
        One row per variable: its instruments, their strength, and checks of its residuals.
    n : int
        Rows used.
    n_instruments : int
        Those given. Past 25,000, the two tables of their effects leave out those with none.
    n_factors : int
        The hidden factors in the model.
    n_imputed : int
        Missing values that were filled in.
    heritability : float or None
        With `kinship` or `groups`, the share of the noise that the search put down to them.
    """

    graph: CausalGraph
    effects: pd.DataFrame
    interventions: pd.DataFrame
    instrument_effects: pd.DataFrame
    ancestors: pd.DataFrame
    edges: pd.DataFrame
    diagnostics: pd.DataFrame
    n: int
    n_instruments: int = 0
    n_factors: int = 0
    n_imputed: int = 0
    _model: GaussianModel | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if "evidence" not in self.edges:  # The fit was saved before edges had grades.
            self.edges["evidence"] = np.where(self.edges["identified"], "instrument", "open")
        if not self.n_instruments:
            object.__setattr__(self, "n_instruments", len(self.interventions))

    @property
    def heritability(self) -> float | None:
        related = self._model.related if self._model else None
        return related.heritability if related else None

    @property
    def layers(self) -> list[list[str]]:
        """The variables from the top down: each has its ancestors in earlier layers."""
        above = self.ancestors.to_numpy()
        depth = np.zeros(len(above), int)
        for variable in np.argsort(above.sum(axis=0)):
            depth[variable] = depth[above[:, variable]].max(initial=-1) + 1
        return [list(self.ancestors.index[depth == d]) for d in range(depth.max() + 1)]

    def to_frame(self) -> pd.DataFrame:
        return self.edges.copy()
