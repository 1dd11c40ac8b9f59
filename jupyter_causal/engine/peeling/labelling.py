"""From estimates by position to a fit by name, for Gaussian and generalised linear models alike."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.instruments.diagnostics import (
    note_guessed,
    note_uninstrumented,
    note_weak,
)
from jupyter_causal.engine.instruments.first_stage import weak_below
from jupyter_causal.engine.peeling.fit import PeelingFit
from jupyter_causal.engine.peeling.grades import EVIDENCE, GIVEN, INSTRUMENT, Reason
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.roles.assignment import Roles

Matrix = Any
"""An array, dense or SciPy sparse."""

# Past this many instruments, those with no effect get no row: the tables would take gigabytes.
_MOST_ROWS = 25_000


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
    verdicts : dict or None
        By the positions of an edge's ends, its p-value by instruments alone and why it is or is
        not an arrow.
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
    verdicts: dict[tuple[int, int], tuple[float, Reason]] | None = None


def named_fit(estimates: Estimates, roles: Roles, notes: Notes) -> PeelingFit:
    """The fit, still without options and warnings. Warns of what the instruments leave open."""
    names, instruments = estimates.variables, estimates.instruments
    edges = _edges(estimates)
    directed = np.isin(estimates.evidence, [INSTRUMENT, GIVEN])
    pairs = list(zip(edges["cause"], edges["effect"], strict=True))
    arrows = edges["evidence"].isin(["instrument", "given"]).sum()
    weights = dict(zip(pairs[:arrows], edges["estimate"].tolist(), strict=False))
    diagnostics = _diagnostics(estimates)
    threshold = float(np.max(weak_below(estimates.penalty)))
    _note_instruments(diagnostics, len(roles.instruments), threshold, notes)

    shown = roles.instruments
    if len(shown) > _MOST_ROWS:
        acting = abs(estimates.interventions).sum(axis=1) + abs(estimates.total).sum(axis=1)
        kept = {instruments[i] for i in np.flatnonzero(acting)}
        shown = [name for name in shown if name in kept]

    variables, others = _Axis(names, roles.variables), _Axis(instruments, shown)
    return PeelingFit(
        graph=CausalGraph(roles.variables, pairs[:arrows], pairs[arrows:], weights=weights),
        effects=_frame(estimates.direct, variables, variables, directed),
        interventions=_frame(estimates.interventions, others, variables),
        instrument_effects=_frame(estimates.total, others, variables),
        ancestors=_frame(estimates.ancestors, variables, variables),
        edges=edges,
        diagnostics=diagnostics.iloc[variables.places.argsort()],
        n=len(roles.frame),
        n_instruments=len(roles.instruments),
        n_imputed=roles.imputed,
        options={},
    )


class _Axis:
    """Labels in the user's order, and the place among them of each of the `names`."""

    def __init__(self, names: list[str], labels: list[str]) -> None:
        place = {label: index for index, label in enumerate(labels)}
        self.labels, self.places = pd.Index(labels), np.array([place.get(n, -1) for n in names])


def _entries(matrix: Matrix) -> tuple[Array, Array, Array]:
    """The rows, columns and values of what is not zero, row by row."""
    if not sparse.issparse(matrix):
        rows, columns = np.nonzero(matrix)
        return rows, columns, matrix[rows, columns]
    entries = matrix.tocoo()
    kept = np.lexsort([entries.col, entries.row])
    kept = kept[entries.data[kept] != 0]
    return entries.row[kept], entries.col[kept], entries.data[kept]


def _frame(matrix: Matrix, rows: _Axis, columns: _Axis, mask: Array | None = None) -> pd.DataFrame:
    row, column, data = _entries(matrix)
    values = np.zeros((len(rows.labels), len(columns.labels)), data.dtype)
    values[rows.places[row], columns.places[column]] = (
        data if mask is None else np.where(mask[row, column], data, 0)
    )
    return pd.DataFrame(values, rows.labels.copy(), columns.labels.copy(), copy=False)


def _edges(estimates: Estimates) -> pd.DataFrame:
    """A row for each edge: arrows, given directions and links, each with the strongest first."""
    causes, effects, direct = _entries(estimates.direct)
    unit_free = {(j, k): size for j, k, size in zip(*_entries(estimates.standardised), strict=True)}
    standardised = np.array(
        [unit_free.get(pair, 0.0) for pair in zip(causes, effects, strict=True)]
    )
    names = np.array(estimates.variables, object)
    evidence = np.array(EVIDENCE, object)[estimates.evidence[causes, effects]]
    columns = {
        "cause": names[causes],
        "effect": names[effects],
        "estimate": direct,
        "standardised": standardised,
        "identified": evidence == "instrument",
        "evidence": evidence,
    }
    if estimates.verdicts is not None:
        verdicts = [estimates.verdicts[edge] for edge in zip(causes, effects, strict=True)]
        columns["instrument_pvalue"] = np.array([pvalue for pvalue, _ in verdicts], float)
        columns["reason"] = np.array([reason for _, reason in verdicts], object)
    order = np.lexsort(
        [-np.abs(standardised).round(9), evidence != "given", evidence != "instrument"]
    )
    return pd.DataFrame({name: column[order] for name, column in columns.items()})


def _diagnostics(estimates: Estimates) -> pd.DataFrame:
    own: list[list[str]] = [[] for _ in estimates.variables]
    strength = np.zeros(len(own))
    for i, j, size in zip(*_entries(estimates.own), strict=True):
        own[j].append(estimates.instruments[i])
        strength[j] = max(strength[j], size)
    columns = {
        "instruments": list(map(tuple, own)),
        "strength": strength,
        "weak": (strength > 0) & (strength < weak_below(estimates.penalty)),
        "guessed": estimates.guessed & (strength > 0),
    }
    return pd.DataFrame(columns, pd.Index(estimates.variables, name="variable"))


def _note_instruments(about: pd.DataFrame, q: int, threshold: float, notes: Notes) -> None:
    note_uninstrumented(notes, about.index[about["strength"] == 0], len(about), q)
    note_guessed(notes, about.index[about["guessed"]])
    missed = "the effects of those variables are easily missed"
    note_weak(notes, about.index[about["weak"]], missed, threshold)
