"""The paper's two regressions: equation (14) before peeling, and equation (16) after it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from jupyter_causal.engine.instruments.columns import Columns
from jupyter_causal.engine.instruments.first_stage import total_effects
from jupyter_causal.engine.instruments.targets import Targets
from jupyter_causal.engine.peeling.structure.ancestors import Structure, peel_structure
from jupyter_causal.engine.regression.gaussian import (
    FOLDS,
    cv_budgets,
    ebic_penalty,
    held_out_losses,
    sparse_fit,
)
from jupyter_causal.engine.runtime import Job, checkpoint
from jupyter_causal.tables.convert.matrices import Array

_BLOCK = 64


@dataclass(frozen=True)
class Peeled:
    """V and its t statistics (sparse[p, q]), the sizes from cross-validation, and the peel."""

    total: sparse.csr_array
    scores: sparse.csr_array
    budgets: Array
    structure: Structure


@dataclass(frozen=True)
class _Problem:
    """`values` has the `q` instruments first, and `gram` is theirs or that of all the columns."""

    values: Array
    gram: Array
    q: int
    dof: int
    penalty: float
    folds: Array | None

    def budgets(self, regressors: Array | slice, responses: Array, forced: int = 0) -> Array:
        if self.folds is None:
            return np.full(len(responses), -1)
        x, y = self.values[:, regressors], self.values[:, responses]
        held = [self.folds == fold for fold in range(FOLDS)]
        return cv_budgets(np.array([held_out_losses(x, y, h, self.penalty, forced) for h in held]))


def peeled(columns: Columns, targets: Targets, folds: Array | None, job: Job) -> Peeled:
    q = len(columns.instruments)
    problem = _Problem(columns.values, columns.gram, q, columns.dof, targets.penalty, folds)
    parts = job.map(_total_effects, problem, _blocks(columns), stage="Effects of the instruments")
    total, found, budgets = zip(*parts, strict=True)
    scores = sparse.vstack(found).toarray()
    # A stated effect need not stand out among all the instruments.
    stated = targets.on_target.tocoo()
    scores[stated.row, stated.col] = stated.data
    structure = peel_structure(scores, targets.penalty, targets.stated)
    total = sparse.vstack(total, format="csr")
    return Peeled(total, sparse.csr_array(scores), np.concatenate(budgets), structure)


def direct_effects(
    columns: Columns, first: Peeled, folds: Array | None, job: Job
) -> sparse.csr_array:
    """sparse[p, q + p]: a row of W and U side by side for each variable."""
    values, q = columns.values, len(columns.instruments)
    # The candidates were screened from all the columns, so the penalty counts all of them.
    penalty = ebic_penalty(columns.dof, columns.searched + len(columns.variables))
    problem = _Problem(values, values.T @ values / len(values), q, columns.dof, penalty, folds)
    shared = problem, first.structure, first.structure.candidates()
    parts = job.map(_direct_effects, shared, _blocks(columns), stage="Parents")
    return sparse.vstack(list(parts), format="csr")


def _blocks(columns: Columns) -> list[range]:
    p = len(columns.variables)
    return [range(j, min(j + _BLOCK, p)) for j in range(0, p, _BLOCK)]


def _total_effects(
    problem: _Problem, block: range
) -> tuple[sparse.csr_array, sparse.csr_array, Array]:
    values, rows = problem.values, problem.q + np.array(block)
    budgets = problem.budgets(slice(problem.q), rows)
    cross = values[:, rows].T @ values[:, : problem.q] / len(values)
    totals = np.ones(len(rows))
    fit = total_effects(problem.gram, cross, totals, problem.dof, problem.penalty, budgets)
    return sparse.csr_array(fit.coefficients), sparse.csr_array(fit.scores), budgets


def _direct_effects(shared: tuple[_Problem, Structure, Array], block: range) -> sparse.csr_array:
    problem, structure, candidates = shared
    gram, q = problem.gram, problem.q
    direct = np.zeros((len(block), len(gram)))
    for row, j in enumerate(block):
        checkpoint()
        own = structure.owner == j
        forced, parents = np.flatnonzero(own), q + np.flatnonzero(candidates[:, j])
        others = np.flatnonzero(structure.interventions(j) & ~own)
        if len(columns := np.concatenate([forced, parents, others])):
            direct[row, columns] = sparse_fit(
                gram[columns[:, None], columns],
                gram[None, q + j, columns],
                np.ones(1),
                problem.dof,
                problem.penalty,
                forced=len(forced),
                budgets=problem.budgets(columns, np.array([q + j]), len(forced)),
            ).coefficients[0]
    return sparse.csr_array(direct)
