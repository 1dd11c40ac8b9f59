"""The result of peeling, for Gaussian and generalised linear models alike."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import Notes, counted, listed
from jupyter_causal.engine.peeling.ancestors import Structure
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.matrices import Array
from jupyter_causal.tables.roles import Roles

# The usual rule of thumb for a first-stage F statistic.
_WEAK = 10.0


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
        inner products of the standardised data, and none of its rows.
    dof : int
        Rows, less the mean and the covariates.
    penalty : float
    budgets : int[p] or None
        The sizes that cross-validation chose.
    structure : Structure
    selected : bool[p, q + p]
        The interventions and parents in each variable's equation.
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


@saved("peeling_fit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PeelingFit(Result):
    """A network estimated by peeling. In each matrix the row is the cause.

    Attributes
    ----------
    graph : CausalGraph
        An edge is undirected where the instruments do not identify its direction.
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
        arrow, and "likelihood", "open" or "confounded" for a line.
    diagnostics : DataFrame
        One row per variable: its instruments, their strength, and checks of its residuals.
    n : int
        Rows used.
    n_factors : int
        The hidden factors in the model.
    """

    graph: CausalGraph
    effects: pd.DataFrame
    interventions: pd.DataFrame
    instrument_effects: pd.DataFrame
    ancestors: pd.DataFrame
    edges: pd.DataFrame
    diagnostics: pd.DataFrame
    n: int
    n_factors: int = 0
    _model: GaussianModel | None = None

    def __post_init__(self) -> None:
        if "evidence" not in self.edges:  # The fit was saved before edges had grades.
            self.edges["evidence"] = np.where(self.edges["identified"], "instrument", "open")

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


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """Coefficients in the user's units, causes in rows, in the order of the two lists of names.

    `standardised` is `direct` free of units, and `scores[variable, instrument]` holds the t
    statistics that were peeled.
    """

    variables: list[str]
    instruments: list[str]
    direct: Array
    standardised: Array
    interventions: Array
    total: Array
    scores: Array


def labelled(
    estimates: Estimates, structure: Structure, penalty: float, roles: Roles, notes: Notes
) -> dict[str, Any]:
    """The fields of a `PeelingFit` that any model has. Warns of what is not identified."""
    names, instruments = estimates.variables, estimates.instruments
    identified = structure.identified()
    causes, effects = np.nonzero(estimates.direct)
    edges = pd.DataFrame(
        {
            "cause": [names[k] for k in causes],
            "effect": [names[j] for j in effects],
            "estimate": estimates.direct[causes, effects],
            "standardised": estimates.standardised[causes, effects],
            "identified": identified[causes, effects],
        }
    )
    edges = edges.iloc[np.argsort(-edges["standardised"].abs().to_numpy().round(9), kind="stable")]
    rows = list(edges.itertuples(index=False, name=None))
    weights = {(cause, effect): value for cause, effect, value, _, sure in rows if sure}
    undirected = [(cause, effect) for cause, effect, _, _, sure in rows if not sure]
    _warn_unidentified(names, len(instruments), structure, notes)

    def frame(values: Array, index: list[str], order: list[str], fill: Any = 0.0) -> pd.DataFrame:
        table = pd.DataFrame(values, index, names)
        return table.reindex(index=order, columns=roles.variables, fill_value=fill)

    owned = structure.owner == np.arange(len(names))[:, None]
    strength = (owned * estimates.scores**2).max(axis=1)
    weak = (strength > 0) & (strength < max(_WEAK, penalty))
    if weak.any():
        notes.warn(
            f"The instruments of {listed(names[j] for j in np.flatnonzero(weak))} are weak "
            f"(F below {max(_WEAK, penalty):.0f}), so their descendants are easily missed."
        )
    diagnostics = pd.DataFrame(
        {
            "instruments": [tuple(instruments[i] for i in np.flatnonzero(own)) for own in owned],
            "strength": strength,
            "weak": weak,
        },
        pd.Index(names, name="variable"),
    )
    return {
        "graph": CausalGraph(roles.variables, list(weights), undirected, weights=weights),
        "effects": frame(np.where(identified, estimates.direct, 0.0), names, roles.variables),
        "interventions": frame(estimates.interventions, instruments, roles.instruments),
        "instrument_effects": frame(estimates.total, instruments, roles.instruments),
        "ancestors": frame(structure.ancestors, names, roles.variables, False),
        "edges": edges.reset_index(drop=True),
        "diagnostics": diagnostics.loc[roles.variables],
        "n": len(roles.frame),
    }


def _warn_unidentified(names: list[str], q: int, structure: Structure, notes: Notes) -> None:
    orphans = [names[j] for j in np.flatnonzero(~structure.instrumented)]
    if orphans:
        cause = f"There are fewer instruments ({q}) than variables ({len(names)}). "
        notes.warn(
            f"{cause * (q < len(names))}No instrument of their own was found for "
            f"{counted(len(orphans), 'variable')}: {listed(orphans, 20)}. The direction of their "
            "edges is not identified unless other instruments settle it; such edges are undirected."
        )
    if len(doubtful := np.flatnonzero(structure.instrumented & ~structure.exclusive)):
        notes.warn(
            f"Every instrument of {listed(names[j] for j in doubtful)} also moves variables that "
            "are not their descendants, so its target is a guess. Edges whose direction rests on "
            "that guess are not identified, and are undirected."
        )
