"""From estimates by position to a fit by name, for Gaussian and generalised linear models alike."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from jupyter_causal.basics.errors import Notes, counted, listed
from jupyter_causal.engine.peeling.fit import PeelingFit
from jupyter_causal.engine.peeling.grades import EVIDENCE, weak_below
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.matrices import Array
from jupyter_causal.tables.roles import Roles

Matrix = Any
"""An array, dense or SciPy sparse."""

# Past this many instruments, those with no effect get no row: the tables would take gigabytes.
_MOST_ROWS = 25_000
_MOST_NAMED = 100


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """A network in the order of the two lists of names. In each matrix the row is the cause.

    Attributes
    ----------
    direct, interventions, total : matrix
        U, W and V in the user's units.
    standardised : matrix
        U free of units.
    evidence : int[p, p]
        The grade of each edge, as a position in `EVIDENCE`.
    ancestors : bool[p, p]
    own : matrix[q, p]
        The F statistic of each instrument on the variable it belongs to, and otherwise 0.
    guessed : bool[p]
        Whether the variable's instruments could as well belong to another.
    penalty : float or float[p]
        What a variable's instrument had to gain to be selected.
    """

    variables: list[str]
    instruments: list[str]
    direct: Matrix
    standardised: Matrix
    interventions: Matrix
    total: Matrix
    evidence: Array
    ancestors: Array
    own: Matrix
    guessed: Array
    penalty: float | Array


def named_fit(estimates: Estimates, roles: Roles, notes: Notes) -> PeelingFit:
    """The fit, still without options and warnings. Warns of what the instruments leave open."""
    names, instruments = estimates.variables, estimates.instruments
    edges = _edges(estimates)
    sure, unsure = edges[edges["identified"]], edges[~edges["identified"]]
    weights = dict(zip(_pairs(sure), sure["estimate"], strict=True))
    diagnostics = _diagnostics(estimates)
    _warn(diagnostics, len(roles.instruments), float(np.max(weak_below(estimates.penalty))), notes)

    shown = roles.instruments
    if len(shown) > _MOST_ROWS:
        acting = abs(estimates.interventions).sum(axis=1) + abs(estimates.total).sum(axis=1)
        kept = {instruments[i] for i in np.flatnonzero(acting)}
        shown = [name for name in shown if name in kept]

    def frame(matrix: Matrix, rows: list[str], index: list[str]) -> pd.DataFrame:
        entries = sparse.coo_array(matrix)
        entries.eliminate_zeros()
        labels = pd.Index(index), pd.Index(roles.variables)
        values = np.zeros((len(index), len(names)), entries.dtype)
        at = labels[0].get_indexer(rows)[entries.row], labels[1].get_indexer(names)[entries.col]
        values[at] = entries.data
        return pd.DataFrame(values, *labels, copy=False)

    arrows = estimates.evidence == EVIDENCE.index("instrument")
    return PeelingFit(
        graph=CausalGraph(roles.variables, list(weights), _pairs(unsure), weights=weights),
        effects=frame(sparse.coo_array(estimates.direct) * arrows, names, roles.variables),
        interventions=frame(estimates.interventions, instruments, shown),
        instrument_effects=frame(estimates.total, instruments, shown),
        ancestors=frame(estimates.ancestors, names, roles.variables),
        edges=edges,
        diagnostics=diagnostics.loc[roles.variables],
        n=len(roles.frame),
        n_instruments=len(roles.instruments),
        n_imputed=roles.imputed,
        options={},
    )


def _pairs(edges: pd.DataFrame) -> list[tuple[str, str]]:
    return list(zip(edges["cause"], edges["effect"], strict=True))


def _edges(estimates: Estimates) -> pd.DataFrame:
    """A row for each edge: arrows first, and then the strongest."""
    direct = sparse.csr_array(estimates.direct)
    direct.eliminate_zeros()
    direct.sort_indices()
    causes, effects = direct.nonzero()
    unit_free = sparse.csr_array(estimates.standardised)
    standardised = unit_free[causes, effects] if len(causes) else np.empty(0)
    names = np.array(estimates.variables, object)
    evidence = np.array(EVIDENCE, object)[estimates.evidence[causes, effects]]
    edges = pd.DataFrame(
        {
            "cause": names[causes],
            "effect": names[effects],
            "estimate": direct.data,
            "standardised": standardised,
            "identified": evidence == "instrument",
            "evidence": evidence,
        }
    )
    order = np.lexsort([-np.abs(standardised).round(9), evidence != "instrument"])
    return edges.iloc[order].reset_index(drop=True)


def _diagnostics(estimates: Estimates) -> pd.DataFrame:
    own = sparse.csc_array(estimates.own)
    own.eliminate_zeros()
    own.sort_indices()
    strength = own.max(axis=0).toarray().ravel()
    columns = {
        "instruments": [
            tuple(estimates.instruments[i] for i in each)
            for each in np.split(own.indices, own.indptr[1:-1])
        ],
        "strength": strength,
        "weak": (strength > 0) & (strength < weak_below(estimates.penalty)),
        "guessed": estimates.guessed & (strength > 0),
    }
    return pd.DataFrame(columns, pd.Index(estimates.variables, name="variable"))


def _warn(about: pd.DataFrame, q: int, threshold: float, notes: Notes) -> None:
    if len(orphans := about.index[about["strength"] == 0]):
        cause = f"There are fewer instruments ({q}) than variables ({len(about)}). "
        notes.warn(
            f"{cause * (q < len(about))}No instrument of their own was found for "
            f"{counted(len(orphans), 'variable')}: {listed(orphans, 20)}. No arrow can start at "
            "them, and their links do not show that they regulate anything."
        )
    if len(guessed := about.index[about["guessed"]]):
        notes.warn(
            f"The target is a guess for the instruments of {listed(guessed, _MOST_NAMED)}: they "
            "move other variables as well, or rest on few rows. If you know the targets, give them."
        )
    if len(weak := about.index[about["weak"]]):
        notes.warn(
            f"The instruments of {listed(weak)} are weak (F below {threshold:.0f}), so the "
            "effects of those variables are easily missed."
        )
