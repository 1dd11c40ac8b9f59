"""Peeling for linear Gaussian models."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from jupyter_causal.basics.errors import InputError, Notes
from jupyter_causal.basics.names import Names
from jupyter_causal.basics.options import choice, flag, whole_number
from jupyter_causal.basics.seeds import checked_seed, stream
from jupyter_causal.engine.order_search import Network, most_factors
from jupyter_causal.engine.peeling import diagnostics
from jupyter_causal.engine.peeling.columns import Columns, coordinates, prepared
from jupyter_causal.engine.peeling.fit import GaussianModel, PeelingFit
from jupyter_causal.engine.peeling.labelling import Estimates, named_fit
from jupyter_causal.engine.peeling.plain import Peeled, direct_effects, peeled
from jupyter_causal.engine.peeling.refine import refined
from jupyter_causal.engine.peeling.summary import Summary, of_peeling, of_refinement
from jupyter_causal.engine.peeling.targets import Targets, warn_of_targets
from jupyter_causal.engine.regression.gaussian import FOLDS
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.frames import Data
from jupyter_causal.tables.roles import assign_roles
from jupyter_causal.tables.transforms import Transform

_MOST_LIVE_EDGES = 200


def peel(
    data: Data,
    instruments: Any,
    *,
    targets: Any = None,
    control: Any = None,
    refine: bool = True,
    factors: int | str = "auto",
    variables: Names | None = None,
    covariates: Any = None,
    transform: Transform = None,
    tuning: str = "ebic",
    missing: str = "error",
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> PeelingFit:
    """Estimate a linear network from interventions, whose targets may be unknown.

    Each variable is regressed on the instruments, and those total effects are peeled from the
    leaves up. The network is then refined by likelihood, and an edge gets an arrow only if its
    cause's own instruments confirm the direction.

    Parameters
    ----------
    data : table
        A pandas or polars frame, a 2-D array or a path.
    instruments : names or table
        Column names, a glob such as "snp*", a second table with the same rows, or a column of
        labels.
    targets : mapping, table or "labels", optional
        The variable, or the candidates, that all or some instruments act on: a mapping, two
        columns or their file, or "labels" where each label names its target.
    control : label or list of labels, optional
        The untreated rows, in a column of labels.
    refine : bool
        False for the paper's algorithm alone, which needs very strong instruments.
    factors : "auto" or int
        Hidden causes of many variables, such as batches. "auto" counts them by BIC.
    variables : names, optional
        The variables of the network. By default, all other columns.
    covariates : names or table, optional
        Columns to regress out first, such as age or batch.
    transform : {"log", "log1p", "normal-scores"}, optional
        Applied to the variables first; or a mapping from names to these.
    tuning : {"ebic", "cv"}
        How many effects peeling keeps: by the extended BIC, or by five-fold cross-validation.
        The refinement always uses the first.
    missing : {"error", "drop", "impute"}
        Refuse missing values, drop their rows, or fill in those of instruments and covariates.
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
    Andrews and others, "Fast scalable and accurate discovery of DAGs using the best order score
    search and grow-shrink trees".

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> truth = jc.simulate.peeling(4, graph="hub")
    >>> jc.peel(truth.data, "X*").graph.directed
    [('Y1', 'Y2'), ('Y1', 'Y3'), ('Y1', 'Y4')]
    """
    options = {
        "refine": flag("refine", refine),
        "factors": _checked_factors(factors),
        "tuning": choice("tuning", tuning, ("ebic", "cv")),
        "seed": checked_seed(seed),
    }
    notes, count = Notes(), None if factors == "auto" else int(factors)
    if count and not refine:
        notes.warn(
            f"factors={count} was ignored: with refine=False the model has no hidden causes."
        )
    with Job(n_jobs, progress) as job:
        roles = assign_roles(
            data,
            instruments,
            variables,
            covariates,
            missing,
            notes,
            targets=targets,
            control=control,
            transform=transform,
            numeric=True,
        )
        columns = prepared(roles, job, notes)
        n, q, dof = len(columns.values), len(columns.instruments), columns.dof
        rows = coordinates(columns.values, columns.removed) / np.sqrt(n)
        known = Targets.of(rows, columns, roles.targets)
        folds = stream(seed, "folds").permutation(n) % FOLDS if tuning == "cv" else None
        first = peeled(columns, known, folds, job)
        if refine:
            _refuse_too_many(count, columns)
            job.report("Refining the network")
            watch = _Live(job, columns.variables)
            summary = of_refinement(refined(rows, dof, first.structure, known, count, watch))
        else:
            summary = of_peeling(direct_effects(columns, first, folds, job), first, known)
        job.report("Checking the residuals")
        errors = columns.values[:, q:] - (summary.equations @ columns.values.T).T
        fit = named_fit(_estimates(columns, first, summary, known), roles, notes)
        if roles.targets:
            warn_of_targets(
                summary.slopes[:, :q].astype(bool).toarray(),
                known.stated,
                lambda j, i: rows[q + j] @ rows[i] * dof**0.5,
                columns.variables,
                columns.instruments,
                notes,
            )
        checks = diagnostics.residual_checks(
            errors, summary.loadings, columns.variables, dof, notes
        )
        held = summary.equations.astype(bool).toarray()
        unexplained = np.maximum(1 - checks["r_squared"].to_numpy(), 0)
        model = GaussianModel(
            variables=tuple(columns.variables),
            scale=columns.scale[q:],
            noise=np.sqrt(unexplained * dof / (dof - held.sum(axis=1))),
            factor=rows * np.sqrt(dof),
            dof=dof,
            penalty=known.penalty,
            budgets=None if folds is None else first.budgets,
            structure=first.structure,
            selected=held,
            refinement=summary.refinement,
        )
    stated = {"targets": dict(roles.targets) or None, "control": roles.control or None}
    return replace(
        fit,
        diagnostics=fit.diagnostics.join(checks),
        n_factors=summary.loadings.shape[1],
        _model=model,
        options=options | roles.options | stated,
        warnings=tuple(notes),
    )


def _checked_factors(factors: object) -> str | int:
    if isinstance(factors, str):
        if factors != "auto":
            raise InputError(f"factors must be 'auto' or a whole number, not {factors!r}.")
        return factors
    return whole_number("factors", factors)


def _refuse_too_many(count: int | None, columns: Columns) -> None:
    if (count or 0) > (most := most_factors(len(columns.variables), columns.dof)):
        raise InputError(
            f"factors can be at most {most} with {len(columns.variables):,} variables and "
            f"{len(columns.values):,} rows, not {count}."
        )


class _Live:
    """Shows the links found so far. They have no arrows, since none is graded yet."""

    def __init__(self, job: Job, names: list[str]) -> None:
        self._job, self._names = job, names

    def __call__(self, network: Network) -> None:
        count, graph = int(network.parents.sum()), None
        if count <= _MOST_LIVE_EDGES:
            links = [(self._names[j], self._names[k]) for j, k in np.argwhere(network.parents)]
            graph = CausalGraph(self._names, undirected=links)
        self._job.report("Refining the network", note=f"{count:,} links", graph=graph)


def _estimates(columns: Columns, first: Peeled, summary: Summary, known: Targets) -> Estimates:
    q, scale = len(columns.instruments), columns.scale

    def block(
        matrix: sparse.coo_array, first: int, last: int, units: bool = True
    ) -> sparse.coo_array:
        """The causes from `first` to `last`, as rows."""
        kept = (matrix.col >= first) & (matrix.col < last)
        cause, effect, data = matrix.col[kept], matrix.row[kept], matrix.data[kept]
        data = data * scale[q + effect] / scale[cause] if units else data
        return sparse.coo_array(
            (data, (cause - first, effect)), shape=(last - first, len(scale) - q)
        )

    slopes = summary.slopes.tocoo()
    return Estimates(
        variables=columns.variables,
        instruments=columns.instruments,
        direct=block(slopes, q, len(scale)),
        standardised=block(slopes, q, len(scale), units=False),
        interventions=block(slopes, 0, q),
        total=block(first.total.tocoo(), 0, q),
        evidence=summary.evidence,
        ancestors=summary.ancestors,
        own=summary.own.T,
        guessed=summary.guessed,
        penalty=known.penalties,
    )
