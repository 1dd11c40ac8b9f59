"""The few instruments worth a place in the model, out of a genome's worth.

Each block of instruments meets all the variables in one product, and only the pairs that stand out
are kept. No two instruments meet unless they stand out for the same variable.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, special

from jupyter_causal.engine.instruments.first_stage import selected_scores
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.runtime import Job, checkpoint
from jupyter_causal.engine.sample.mixed_model import RandomEffect
from jupyter_causal.engine.statistics.residuals import MIN_ROWS, adjusted_columns
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.matrices import Array, numeric_table
from jupyter_causal.tables.roles.assignment import Roles

MOST_UNSCREENED = 2500
# The screen lets about one instrument through by chance for each variable.
_BY_CHANCE = 1.0
_MOST_EACH = 500
_INSTRUMENTS, _VARIABLES = 1024, 64


@dataclass(frozen=True)
class _Screen:
    """`instruments` (q by n) are as stored or whitened, and rows of `variables` have length 1."""

    instruments: Array
    variables: Array
    basis: Array
    dof: int
    centre: bool = True

    def unit_rows(self, which: Array | slice, dtype: type = np.float64) -> Array:
        rows = self.instruments[which].astype(float)
        if self.centre:
            rows -= rows.mean(axis=1, keepdims=True)
        before = np.einsum("ij,ij->i", rows, rows)
        rows -= (rows @ self.basis) @ self.basis.T
        after = np.einsum("ij,ij->i", rows, rows)
        rows /= np.sqrt(np.where(after > COLLINEAR * before, after, np.inf))[:, None]
        return rows.astype(dtype, copy=False)


def screened_instruments(
    roles: Roles,
    variables: list[str],
    instruments: list[str],
    job: Job,
    effect: RandomEffect | None = None,
) -> list[str]:
    """The instruments that some variable selects, among all or among those stated for it."""
    table = numeric_table(blocks.select(roles.frame, variables + roles.covariates), MIN_ROWS)
    values, _, basis = adjusted_columns(table, variables, roles.covariates)
    rows = np.ascontiguousarray(values.T) / np.sqrt(table.n)
    screen = _Screen(roles.compact(instruments).T, rows, basis, table.n - 1 - basis.shape[1])
    if effect is not None:
        screen = _whitened(screen, effect, job)

    q, p = len(instruments), len(variables)
    runs = [slice(first, first + _INSTRUMENTS) for first in range(0, q, _INSTRUMENTS)]
    parts = job.map(_standing_out, screen, runs, stage="Screening the instruments")
    found = sparse.csc_array(sparse.vstack(list(parts)))
    windows: dict[str, list[int]] = {name: [] for name in variables}
    for i, instrument in enumerate(instruments):
        for name in roles.targets.get(instrument, ()):
            windows[name].append(i)
    tasks = []
    for j, name in enumerate(variables):
        span = slice(*found.indptr[j : j + 2])
        strongest = np.argsort(-found.data[span], kind="stable")[:_MOST_EACH]
        tasks.append((j, np.sort(found.indices[span][strongest]), np.array(windows[name], int)))
    groups = [tasks[first : first + _VARIABLES] for first in range(0, p, _VARIABLES)]
    chosen = job.map(_selected, screen, groups, stage="Shortlisting", holds_gil=True)
    return [instruments[i] for i in sorted(set().union(*chosen) or {0})]


def _whitened(screen: _Screen, effect: RandomEffect, job: Job) -> _Screen:
    """Rotated and weighted, so that relatedness neither fills the shortlist nor hides an effect."""
    n = len(screen.basis)
    design, outcomes = (
        effect.rotate(np.c_[np.ones(n), screen.basis]),
        effect.rotate(screen.variables.T),
    )
    weights = effect.weights(effect.shared_heritability(outcomes, design))[:, None]
    basis = np.linalg.qr(design * weights)[0]
    outcomes = outcomes * weights
    outcomes -= basis @ (basis.T @ outcomes)
    # Single precision halves the time and the memory, and only chooses the shortlist.
    single = (
        effect if effect.vectors is None else replace(effect, vectors=effect.vectors.astype("f"))
    )
    instruments = np.empty(screen.instruments.shape, np.float32)
    for first in range(0, len(instruments), _INSTRUMENTS):
        job.report("Rotating the instruments", first, len(instruments))
        run = slice(first, first + _INSTRUMENTS)
        instruments[run] = (single.rotate(screen.unit_rows(run, np.float32).T) * weights).T
    variables = np.ascontiguousarray((outcomes / np.linalg.norm(outcomes, axis=0)).T)
    return _Screen(instruments, variables, basis, screen.dof, centre=False)


def _standing_out(screen: _Screen, run: slice) -> sparse.csr_array:
    """sparse[instrument, variable]: the sizes of the correlations that pass the screen."""
    t = special.stdtrit(screen.dof - 1, _BY_CHANCE / len(screen.instruments) / 2)
    sizes = np.abs(screen.unit_rows(run, np.float32) @ screen.variables.T.astype(np.float32))
    at = np.nonzero(sizes > abs(t) / np.sqrt(screen.dof - 1 + t**2))
    return sparse.csr_array((sizes[at], at), shape=sizes.shape)


def _selected(screen: _Screen, tasks: list[tuple[int, Array, Array]]) -> set[int]:
    """The best candidate stays even if unselected, as it may stand out once parents are known."""
    chosen: set[int] = set()
    for j, screened, window in tasks:
        checkpoint()
        for candidates, searched in (screened, len(screen.instruments)), (window, len(window)):
            if len(candidates):
                rows = screen.unit_rows(candidates)
                sizes = np.abs(rows @ screen.variables[j]).round(10)
                top = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_EACH])
                top = top[sizes[top] > 0]
                if len(top):
                    scores = selected_scores(rows[top], screen.variables[j], screen.dof, searched)
                    chosen.update(candidates[[sizes.argmax(), *top[scores != 0]]].tolist())
    return chosen
