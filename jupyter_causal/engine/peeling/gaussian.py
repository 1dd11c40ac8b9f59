"""Peeling for linear Gaussian models."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jupyter_causal.basics.errors import Notes
from jupyter_causal.basics.names import Names
from jupyter_causal.basics.options import choice
from jupyter_causal.basics.seeds import checked_seed, stream
from jupyter_causal.engine.peeling import diagnostics
from jupyter_causal.engine.peeling.ancestors import Structure, peel_structure
from jupyter_causal.engine.peeling.fit import Estimates, GaussianModel, PeelingFit, labelled
from jupyter_causal.engine.peeling.inputs import distinct_instruments
from jupyter_causal.engine.peeling.total_effects import total_effects
from jupyter_causal.engine.regression.gaussian import (
    FOLDS,
    cv_budgets,
    ebic_penalty,
    held_out_losses,
    sparse_fit,
)
from jupyter_causal.engine.runtime import Job, ProgressOption, checkpoint
from jupyter_causal.engine.statistics.covariates import MIN_ROWS, adjusted_columns
from jupyter_causal.tables.frames import Data
from jupyter_causal.tables.matrices import Array, numeric_table
from jupyter_causal.tables.roles import assign_roles

_BLOCK = 64


def peel(
    data: Data,
    instruments: Any,
    *,
    variables: Names | None = None,
    covariates: Any = None,
    tuning: str = "ebic",
    missing: str = "error",
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> PeelingFit:
    """Estimate a linear network from interventions whose targets are unknown.

    Each variable is regressed on the instruments. Those total effects give the ancestors, peeled
    from the leaves up, and each variable's parents are then selected among its ancestors.

    Parameters
    ----------
    data : table
        A pandas or polars frame, a 2-D array or a path.
    instruments : names or table
        Column names, a glob such as "snp*", or a second table with the same rows.
    variables : names, optional
        The variables of the network. By default, all other columns.
    covariates : names or table, optional
        Columns to regress out first, such as age or batch.
    tuning : {"ebic", "cv"}
        How many effects to keep: by the extended BIC, or by five-fold cross-validation.
    missing : {"error", "drop"}
        What to do with rows that have missing values.
    seed : int
        Decides the folds of cross-validation.
    n_jobs : int
        Workers; -1 for one per core.
    progress : bool or function, optional
        False for no bar, or a callback.

    Returns
    -------
    PeelingFit

    References
    ----------
    Li, Shen and Pan, "Inference for a large directed graphical model with interventions".

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> truth = jc.simulate.peeling(4, graph="hub")
    >>> jc.peel(truth.data, "X*").graph.directed
    [('Y1', 'Y2'), ('Y1', 'Y3'), ('Y1', 'Y4')]
    """
    options = {"tuning": choice("tuning", tuning, ("ebic", "cv")), "seed": checked_seed(seed)}
    notes = Notes()
    with Job(n_jobs, progress) as job:
        roles = assign_roles(data, instruments, variables, covariates, missing, notes)
        table = numeric_table(roles.frame, MIN_ROWS)
        names, candidates = sorted(roles.variables), sorted(roles.instruments)
        values, scale, basis = adjusted_columns(table, candidates + names, roles.covariates)
        removed = np.hstack([np.ones((table.n, 1)), basis])
        dof = table.n - removed.shape[1]
        gram = values.T @ values / table.n

        q = len(candidates)
        kept = distinct_instruments(gram[:q, :q], candidates, dof, notes)
        if len(kept) < q:
            columns = np.r_[kept, q : len(gram)]
            values, scale, gram = values[:, columns], scale[columns], gram[np.ix_(columns, columns)]
            candidates, q = [candidates[i] for i in kept], len(kept)

        folds = stream(seed, "folds").permutation(table.n) % FOLDS if tuning == "cv" else None
        problem = _Problem(
            gram, gram[:q, :q].copy(), dof, None if folds is None else (values, folds)
        )
        blocks = [range(j, min(j + _BLOCK, len(names))) for j in range(0, len(names), _BLOCK)]
        parts = job.map(_total_effects, problem, blocks, stage="Effects of the instruments")
        total, scores, budgets = map(np.concatenate, zip(*parts, strict=True))
        structure = peel_structure(scores, problem.penalty)
        problem = replace(problem, structure=structure, candidates=structure.candidates())
        direct = np.concatenate(list(job.map(_direct_effects, problem, blocks, stage="Parents")))

        units = scale[q:] / scale[:, None]
        estimates = Estimates(
            variables=names,
            instruments=candidates,
            direct=direct.T[q:] * units[q:],
            standardised=direct.T[q:],
            interventions=direct.T[:q] * units[:q],
            total=total.T * units[:q],
            scores=scores,
        )
        fields = labelled(estimates, structure, problem.penalty, roles, notes)
        checks = diagnostics.residual_checks(values[:, q:] - values @ direct.T, names, dof, notes)
        unexplained = np.maximum(1 - checks["r_squared"].to_numpy(), 0)
        fields["diagnostics"] = fields["diagnostics"].join(checks)
        model = GaussianModel(
            variables=tuple(names),
            scale=scale[q:],
            noise=np.sqrt(unexplained * dof / (dof - np.count_nonzero(direct, axis=1))),
            factor=_factor(values, removed) * np.sqrt(dof / table.n),
            dof=dof,
            penalty=problem.penalty,
            budgets=None if folds is None else budgets,
            structure=structure,
            selected=direct != 0,
        )
    options |= {"covariates": roles.covariates, "missing": missing}
    return PeelingFit(**fields, _model=model, options=options, warnings=tuple(notes))


@dataclass(frozen=True)
class _Problem:
    """`gram` has the instruments first. `cv` holds the standardised rows and their folds."""

    gram: Array
    instrument_gram: Array
    dof: int
    cv: tuple[Array, Array] | None
    structure: Structure | None = None
    candidates: Array | None = None

    @property
    def penalty(self) -> float:
        return ebic_penalty(self.dof, len(self.instrument_gram))

    def budgets(self, regressors: Any, responses: Any, penalty: float, forced: int = 0) -> Array:
        if self.cv is None:
            return np.full(len(responses), -1)
        values, folds = self.cv
        x, y = values[:, regressors], values[:, responses]
        errors = [held_out_losses(x, y, folds == fold, penalty, forced) for fold in range(FOLDS)]
        return cv_budgets(np.array(errors))


def _total_effects(problem: _Problem, block: range) -> tuple[Array, Array, Array]:
    """Equation (14) for some variables: V, its t statistics, and the budgets."""
    q = len(problem.instrument_gram)
    rows = q + np.array(block)
    budgets = problem.budgets(slice(q), rows, problem.penalty)
    cross, totals = problem.gram[rows, :q], np.ones(len(rows))
    fit = total_effects(
        problem.instrument_gram, cross, totals, problem.dof, problem.penalty, budgets
    )
    return fit.coefficients, fit.scores, budgets


def _direct_effects(problem: _Problem, block: range) -> Array:
    """Equation (16) for some variables: a row of W and U side by side for each."""
    structure, gram, q = problem.structure, problem.gram, len(problem.instrument_gram)
    assert structure is not None and problem.candidates is not None
    # The candidates were screened from all the columns, so the penalty counts all of them.
    penalty = ebic_penalty(problem.dof, len(gram))
    direct = np.zeros((len(block), len(gram)))
    for row, j in enumerate(block):
        checkpoint()
        own = structure.owner == j
        forced = np.flatnonzero(own)
        parents = q + np.flatnonzero(problem.candidates[:, j])
        columns = np.concatenate(
            [forced, parents, np.flatnonzero(structure.interventions(j) & ~own)]
        )
        if len(columns):
            direct[row, columns] = sparse_fit(
                gram[columns[:, None], columns],
                gram[None, q + j, columns],
                np.ones(1),
                problem.dof,
                penalty,
                forced=len(forced),
                budgets=problem.budgets(columns, [q + j], penalty, len(forced)),
            ).coefficients[0]
    return direct


def _factor(values: Array, removed: Array) -> Array:
    """Coordinates of the columns in a basis that is orthogonal to the `removed` directions."""
    triangle: Any = np.empty((0, removed.shape[1] + values.shape[1]))
    step = max(4 * triangle.shape[1], 20_000)
    for start in range(0, len(values), step):
        checkpoint()
        rows = np.hstack([removed[start : start + step], values[start : start + step]])
        triangle = np.linalg.qr(np.vstack([triangle, rows]), mode="r")
    # The signs of a QR factor are arbitrary, and would change which noise meets which row.
    triangle *= np.where(np.diag(triangle) < 0, -1.0, 1.0)[:, None]
    return np.ascontiguousarray(triangle[removed.shape[1] :, removed.shape[1] :].T)
