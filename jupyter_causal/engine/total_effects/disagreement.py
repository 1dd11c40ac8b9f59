"""A test of overidentification: do the instruments of one target imply the same effect?

If they act through the target alone, each shifts a variable in proportion to how it shifts the
target (Sargan's test). With a single instrument nothing can be checked: its acting on a second
variable looks just like an edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from jupyter_causal.engine.total_effects.instrument_assignment import Assignment
from jupyter_causal.engine.total_effects.study import Study, dense
from jupyter_causal.tables.convert.matrices import Array

_MOST_INSTRUMENTS, _REFERENCE_ROWS, _VARIABLES_AT_ONCE = 20, 2000, 500


class Disagreement(NamedTuple):
    """The instrument that moves `variable` most beyond its share, and a p-value for that."""

    target: int
    variable: int
    instrument: int
    pvalue: float


def disagreements(
    study: Study, assignment: Assignment, row: int, effects: Array
) -> list[Disagreement]:
    """Check the `effects` of the target in `row` of the assignment."""
    target = int(assignment.targets[row])
    own = np.flatnonzero(assignment.target == target)
    own = own[np.argsort(-np.abs(assignment.score[own]), kind="stable")][:_MOST_INSTRUMENTS]
    if len(own) < 2 or target >= len(study.variables):
        return []
    rows = _rows(study, own)
    nuisance = np.column_stack([np.ones(len(rows)), study.basis[rows]])

    def adjusted(values: Array) -> Array:
        return values - nuisance @ np.linalg.lstsq(nuisance, values)[0]

    doses = adjusted(dense(study.doses, own, rows))
    cause = adjusted(dense(study.values, [target], rows))[:, 0]
    predicted = doses @ np.linalg.lstsq(doses, cause)[0]
    if not predicted @ cause > 0:
        return []
    # What is left of each instrument once its effect on the target is allowed for.
    surplus = doses - np.outer(predicted, predicted @ doses / (predicted @ predicted))
    squares = surplus**2
    telling = squares.sum(axis=0) > 1e-6 * (doses**2).sum(axis=0)
    if not telling.any():
        return []
    own, doses, surplus, squares = own[telling], *(x[:, telling] for x in (doses, surplus, squares))
    df = len(rows) - nuisance.shape[1] - 1
    found = []
    for run in np.array_split(effects, -(-len(effects) // _VARIABLES_AT_ONCE)):
        values = adjusted(dense(study.values, run, rows))
        left = values - np.outer(cause, predicted @ values / (predicted @ cause))
        plain = np.outer(squares.sum(axis=0), (left**2).sum(axis=0) / df)
        with np.errstate(invalid="ignore", divide="ignore"):
            scores = np.nan_to_num(
                surplus.T @ left / np.sqrt(np.maximum(plain, squares.T @ left**2))
            )
        pvalues = np.minimum(2 * len(own) * stdtr(df, -np.abs(scores).max(axis=0)), 1)
        # Two instruments have the same score. The one whose shift exceeds its share is named.
        shifts = np.linalg.lstsq(doses, values)[0] * np.linalg.norm(doses, axis=0)[:, None]
        blamed = (scores * shifts).argmax(axis=0)
        found += [
            Disagreement(target, int(variable), int(instrument), float(pvalue))
            for variable, instrument, pvalue in zip(run, own[blamed], pvalues, strict=True)
        ]
    return found


def _rows(study: Study, own: Array) -> Array:
    """Of labelled rows, those with these labels and some to compare them with."""
    if study.control is None:
        return np.arange(study.n)
    treated = study.rows_of(own)
    others = study.control if len(study.control) else np.delete(np.arange(study.n), treated)
    return np.union1d(treated, others[:: -(-max(len(others), 1) // _REFERENCE_ROWS)])
