"""The joint-IDA estimator (Algorithm 6.1)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, Notes, listed
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import Names, as_list, one_name, some_names
from jupyter_causal.engine.effects import estimators, inputs
from jupyter_causal.engine.effects.parent_sets import Choice, ParentSets
from jupyter_causal.engine.effects.result import JointEffects
from jupyter_causal.engine.effects.sampling import DeltaMethod, scores_of
from jupyter_causal.engine.runtime import Job, ProgressOption, checkpoint
from jupyter_causal.engine.statistics.correlation import Correlation, checked_source, correlation_of
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.frames import Data
from jupyter_causal.tables.matrices import Array

_FITS_PER_TASK = 100


def joint_ida(
    data: Data,
    interventions: Names,
    outcome: Names,
    *,
    graph: Any = None,
    parents: Mapping[str, Names] | None = None,
    method: str = "rrc",
    correlation: str = "pearson",
    alpha: float = 0.01,
    variables: Names | None = None,
    missing: str = "error",
    max_parent_sets: int = 10_000,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> JointEffects:
    """Estimate the possible effects of setting several variables at once.

    Each effect is the change in the outcome for one more unit of one intervention while the
    others are held fixed. Observational data leave some directions open, so there is one answer
    for each choice of the interventions' parents that the graph allows.

    Parameters
    ----------
    data : table or Covariance
        Observational rows, or their covariance matrix.
    interventions : str or list of str
        The variables that are set. MCD, and RRC for three or more, depend slightly on their order.
    outcome : str or list of str
        One outcome or several.
    graph : CausalGraph, result, networkx graph or path, optional
        A DAG, a CPDAG or anything between. By default `pc` learns it.
    parents : mapping, optional
        In place of a graph, the direct causes of every intervention: ``{"A": ["C"], "B": []}``.
    method : {"rrc", "mcd"}
        Recursive regressions, or modified Cholesky decompositions.
    correlation : {"pearson", "spearman", "kendall"}
        With ranks, the variables may be any increasing functions of normal ones, and effects are
        in standard deviations of those.
    alpha : float
        The level of PC's tests, if the graph is learned.
    variables : list of str, optional
        The columns to use. By default all, or the nodes of `graph`, or those that `parents` needs.
    missing : {"error", "drop"}
        Refuse missing values, or leave their rows out.
    max_parent_sets : int
        Refuse a question with more choices of parents than this.
    n_jobs : int
        Workers; -1 uses every core.
    progress : bool or callable, optional
        False for no progress bar, or a callback.

    Returns
    -------
    JointEffects

    References
    ----------
    Nandy, Maathuis and Richardson (2017), "Estimating the effect of joint interventions from
    observational data in sparse high-dimensional settings", Annals of Statistics 45.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> example = jc.simulate.joint_ida(n=100_000, graph="example")
    >>> result = jc.joint_ida(example.data, ["X1", "X2"], "X6", graph=example.graph)
    >>> result.parents
    [{'X1': ('X5',), 'X2': ('X3', 'X4')}]
    >>> result.effects.round(1)
        X1   X2
    0  1.0  0.4
    """
    options = inputs.checked_options(method, correlation, alpha, missing, max_parent_sets)
    job, notes = Job(n_jobs, progress), Notes()
    if graph is not None and parents is not None:
        raise InputError("Give graph or parents, not both.")
    data, columns = inputs.opened(data, notes)
    causes, outcomes = _question(interventions, outcome, columns)
    named = [*causes, *outcomes]
    structure = "parents" if parents is not None else "learned" if graph is None else "graph"
    if parents is not None:
        choices, weights, exact = [_known_parents(parents, causes, columns)], [1.0], True
        named = list(dict.fromkeys(named + [name for own in choices[0].values() for name in own]))
        variables = named if variables is None else variables
    elif graph is not None:
        graph = inputs.given_graph(graph, notes)
    chosen = inputs.chosen_variables(variables, columns, graph, named)
    source = checked_source(data, notes, kind=correlation, variables=chosen, missing=missing)
    issued: tuple[str, ...] = ()
    if structure == "learned":
        graph, issued = inputs.learned_graph(source, options, n_jobs, progress)

    with job:
        if graph is not None:
            job.report("Parent sets")
            sets = ParentSets(graph, options["max_parent_sets"])
            (choices, weights), exact = sets.of(causes), sets.exact
            sets.note_doubts(notes)
        matrix = correlation_of(source, correlation, job)
        involved = {name for choice in choices for own in choice.values() for name in own}
        at = inputs.check_involved(
            matrix, {*named, *involved}, notes, learned=structure == "learned"
        )
        problem = _Problem(replace(matrix, table=None), scores_of(matrix, at), method)
        estimates, spread = _estimate(problem, choices, outcomes, job, notes)

    k, order = len(causes), list(matrix.columns)
    covariance = pd.DataFrame(
        matrix.matrix * np.outer(matrix.scale, matrix.scale), matrix.names, matrix.names
    )
    return JointEffects(
        interventions=tuple(causes),
        outcomes=tuple(outcomes),
        parents=choices,
        weights=np.array(weights),
        exact_weights=exact,
        joint_effects=estimates[..., :k].copy(),
        single_effects=estimates[..., k:].copy(),
        sampling_covariance=spread,
        graph=graph,
        covariance=covariance.loc[order, order],
        means=inputs.means_of(matrix),
        n=matrix.n,
        options=options | {"structure": structure, "from_rows": matrix.table is not None},
        warnings=(*issued, *notes),
    )


def _question(interventions: Names, outcome: Names, columns: list[str]) -> tuple[list[str], ...]:
    # A glob expands in order of name, because the order of interventions can move an estimate.
    known = sorted(columns)
    causes = some_names("interventions", interventions, known)
    outcomes = some_names("outcome", outcome, known)
    if both := [name for name in map(str, as_list(outcome)) if name in causes]:
        raise InputError(f"outcome has {listed(both)}, which is also in interventions.")
    outcomes = [name for name in outcomes if name not in causes]
    for argument, names in ("interventions", causes), ("outcome", outcomes):
        if not names:
            raise InputError(f"{argument} must name at least one variable of its own.")
    return causes, outcomes


def _known_parents(parents: object, causes: list[str], columns: list[str]) -> Choice:
    if not isinstance(parents, Mapping):
        raise InputError(
            "parents must map each intervention to its direct causes, as in "
            f"{{{causes[0]!r}: ['C']}}, not {parents!r}."
        )
    given = {one_name("parents", name, columns): own for name, own in parents.items()}
    if absent := [name for name in causes if name not in given]:
        raise InputError(f"parents has no entry for {listed(absent)}. Use [] for no parents.")
    choice = {
        name: tuple(sorted(some_names(f"parents[{name!r}]", given[name], columns)))
        for name in causes
    }
    try:
        CausalGraph(columns, [(parent, name) for name in causes for parent in choice[name]])
    except InputError as error:
        raise InputError(f"parents: {str(error).removeprefix('directed: ')}") from None
    return choice


@dataclass(frozen=True)
class _Problem:
    correlation: Correlation
    scores: dict[int, Array]
    method: str


def _estimate(
    problem: _Problem, choices: list[Choice], outcomes: list[str], job: Job, notes: Notes
) -> tuple[Array, Array]:
    """By choice and outcome: the k joint and k single effects, and their sampling covariance."""
    size = 32 * len(choices) * len(outcomes) * (len(choices[0]) ** 2 + 16)
    enforce("max_matrix_bytes", size, "bytes for the effects of every choice on every outcome")
    fits = list(product(choices, outcomes))
    tasks = [fits[at : at + _FITS_PER_TASK] for at in range(0, len(fits), _FITS_PER_TASK)]
    # With few rows the time goes to Python, not to the products over rows.
    parts = job.map(
        _fit_some, problem, tasks, stage="Effects", holds_gil=problem.correlation.n < 20_000
    )
    rows = [row for part in parts for row in part]
    estimates, spread, repaired = map(np.array, zip(*rows, strict=True))
    if repaired.any():
        notes.warn(inputs.INDEFINITE)
    shape = len(choices), len(outcomes), estimates.shape[1]
    return estimates.reshape(shape), spread.reshape(*shape, -1)


def _fit_some(
    problem: _Problem, fits: Sequence[tuple[Choice, str]]
) -> list[tuple[Array, Array, bool]]:
    correlation = problem.correlation
    position = {name: at for at, name in enumerate(correlation.names)}
    delta = DeltaMethod(correlation.kind, correlation.n, problem.scores)
    rows = []
    for choice, outcome in fits:
        checkpoint()
        k = len(choice)
        names = list(
            dict.fromkeys([*choice, outcome, *(a for own in choice.values() for a in own)])
        )
        columns = [position[name] for name in names]
        parents = [[names.index(name) for name in own] for own in choice.values()]
        inputs.require_regular(correlation, columns)
        sigma, repaired = correlation.matrix[np.ix_(columns, columns)], False
        if correlation.kind != "pearson":
            (sigma,), repaired = inputs.made_definite(sigma[None])
        singles = estimators.SingleEffects(sigma, parents)
        alone, slopes = singles.on_outcome()
        if problem.method == "rrc":
            joint, gradients = estimators.rrc(singles)
        else:
            joint, gradients = estimators.mcd(sigma, parents)
        spread = delta.covariance(columns, sigma, np.concatenate([gradients, slopes]))
        units = np.tile(correlation.scale[columns[k]] / correlation.scale[columns[:k]], 2)
        rows.append((np.r_[joint, alone] * units, spread * np.outer(units, units), repaired))
    return rows
