"""The columns that an intervention is regressed on, and the checks that they allow it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from jupyter_causal.basics.errors import InputError, counted, joined, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.result import saved
from jupyter_causal.engine.statistics.correlation import (
    EXACTLY,
    Correlation,
    check_collinearity,
    collinear_groups,
    described_groups,
)
from jupyter_causal.tables.convert.matrices import Array

_SMALLEST_EIGENVALUE = 1e-3
_FEW_VALUES = 10


@saved("effect_regressors")
@dataclass(frozen=True)
class Regressors:
    """A category stands for its `indicators`, and the covariates are parents of everything.

    Group means and lags are removed beforehand, and take `absorbed` degrees of freedom.
    """

    indicators: dict[str, tuple[str, ...]] = field(default_factory=dict)
    covariates: tuple[str, ...] = ()
    absorbed: int = 0

    def of(self, parents: Iterable[str]) -> tuple[str, ...]:
        own = (column for name in parents for column in self.indicators.get(name, (name,)))
        return tuple(dict.fromkeys([*own, *self.covariates]))


def check_involved(
    correlation: Correlation, involved: Iterable[str], notes: Notes, *, learned: bool
) -> list[int]:
    """The positions of the variables that enter a regression, once they are checked."""
    position = {name: at for at, name in enumerate(correlation.names)}
    names = sorted(set(involved))
    if absent := [name for name in names if name not in position]:
        raise InputError(
            f"The graph has {listed(absent)} as possible parents of an intervention, and the "
            "effects must be adjusted for them. Add them to data and to variables."
        )
    at = [position[name] for name in names]
    table = correlation.table and correlation.table.select(names)
    if not learned:  # The search has checked all the columns.
        matrix = correlation.matrix[np.ix_(at, at)]
        check_collinearity(
            replace(correlation, names=tuple(names), matrix=matrix, table=table), notes
        )
    if table is not None and correlation.kind != "pearson":
        levels = 1 + np.count_nonzero(np.diff(np.sort(table.values, axis=0), axis=0), axis=0)
        if (coarse := levels < min(_FEW_VALUES, table.n / 2)).any():
            tied = np.array(names)[coarse].tolist()
            notes.caution(
                "discrete-variables",
                f"Rank correlations are biased by the few distinct values of {joined(tied, 3)}.",
                f"There are few distinct values in {listed(tied)}. Rank "
                "correlations assume continuous variables, so these effects are biased.",
                columns=tied,
            )
    return at


def require_regular(correlation: Correlation, columns: Sequence[int]) -> None:
    """Refuse variables that cannot be regressed on each other."""
    names = [correlation.names[column] for column in columns]
    if correlation.n <= len(columns):
        raise InputError(
            f"Too few rows: {counted(correlation.n, 'row')} cannot estimate a regression among "
            f"{listed(names)}. Use a sparser graph or fewer interventions."
        )
    block = correlation.matrix[np.ix_(columns, columns)]
    if abs(np.linalg.eigvalsh(block)).min() < EXACTLY:
        groups = collinear_groups(block, 10**9, 100 * EXACTLY) or [list(range(len(names)))]
        raise InputError(
            f"Collinear columns: {described_groups(groups, names)}. Their effects cannot be told "
            "apart. Leave one of them out."
        )


def made_definite(blocks: Array) -> tuple[Array, bool]:
    """A stack of rank correlation matrices with no negative eigenvalue, and whether one had any."""
    faulty = np.linalg.eigvalsh(blocks)[:, 0] < -EXACTLY
    if faulty.any():
        values, vectors = np.linalg.eigh(blocks[faulty])
        values[values < -EXACTLY] = _SMALLEST_EIGENVALUE
        lifted = vectors * values[:, None, :] @ vectors.swapaxes(1, 2)
        scale = np.sqrt(np.einsum("bii->bi", lifted))
        blocks = blocks.copy()
        blocks[faulty] = lifted / scale[:, :, None] / scale[:, None, :]
    return blocks, bool(faulty.any())


def note_indefinite(notes: Notes) -> None:
    notes.caution(
        "indefinite-correlations",
        "The rank correlations fit no normal distribution, so some effects are unreliable.",
        "The rank correlations of some interventions, their parents and the outcome fit no normal "
        "distribution, and were moved to the nearest that do. Those effects are unreliable.",
    )
