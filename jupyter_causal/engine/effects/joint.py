"""The joint-IDA estimator (Algorithm 6.1)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.files import PathLike
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import Names, Pair, as_list, one_name, some_names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import resamples
from jupyter_causal.basics.shared_options import (
    CorrelationName,
    Missing,
    Search,
    documented,
)
from jupyter_causal.engine.effects import estimators, inputs, regressors
from jupyter_causal.engine.effects.delta_method import DeltaMethod, scores_of
from jupyter_causal.engine.effects.estimators import Estimator
from jupyter_causal.engine.effects.parent_sets import Choice, ParentSets
from jupyter_causal.engine.effects.result import JointEffects
from jupyter_causal.engine.effects.structure import note_hidden_causes, note_rejection
from jupyter_causal.engine.runtime import Job, ProgressOption, checkpoint
from jupyter_causal.engine.sample.linear import opened
from jupyter_causal.engine.sample.subsamples import Subsamples
from jupyter_causal.engine.statistics.correlation import Correlation, correlation_of
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.convert.transforms import Transform
from jupyter_causal.tables.roles.arguments import Covariates

_FITS_PER_TASK = 100


@documented
def joint_ida(
    data: Data | Covariance,
    interventions: Names,
    outcome: Names,
    *,
    graph: Any = None,
    parents: Mapping[str, Names] | None = None,
    search: Search = "pc",
    required: Iterable[Pair] = (),
    forbidden: Iterable[Pair] = (),
    tiers: Sequence[Names] | PathLike | None = None,
    method: Estimator = "rrc",
    correlation: CorrelationName = "pearson",
    alpha: float = 0.01,
    variables: Names | None = None,
    covariates: Covariates = None,
    missing: Missing = "error",
    transform: Transform = None,
    max_parent_sets: int = 10_000,
    n_resamples: int | None = None,
    seed: int = 0,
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
        Its covariance matrix will do in place of the rows.
    interventions : str or list of str
        The variables that are set. MCD, and RRC for three or more, depend slightly on their order.
    outcome : str or list of str
        One outcome or several.
    graph : CausalGraph, result, networkx graph or path, optional
        A DAG, a CPDAG or anything between. By default `search` learns it.
    parents : mapping, optional
        In place of a graph, the direct causes of every intervention: ``{"A": ["C"], "B": []}``.
    method
        Recursive regressions, or modified Cholesky decompositions.
    alpha : float
        The level of PC's tests, if the graph is learned.
    variables
        With `graph` they are its nodes, and with `parents` those that it needs.
    covariates
        A result passed as `graph` brings its own.
    transform
        A result passed as `graph` brings its own.
    n_resamples : int, optional
        Learn the graph anew on this many random halves of the rows, such as 100, so that the
        intervals of `summary` include the doubt about it.

    Returns
    -------
    JointEffects

    See Also
    --------
    effect_screen : A ranking of all single or double interventions.
    effect_interval : An interval for one effect that allows for an unknown order.
    check_graph : A full test of the graph.

    Notes
    -----
    The model is linear, with no feedback within a step and no hidden common cause. An effect is
    estimated by regression with adjustment for the intervention's parents, so it is only as good as
    the graph there. The note "graph-rejected" says when the data clearly contradict the graph.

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
    settings = inputs.Settings(
        method=method,
        correlation=correlation,
        alpha=alpha,
        missing=missing,
        max_parent_sets=max_parent_sets,
        search=search,
        required=required,
        forbidden=forbidden,
        tiers=tiers,
        covariates=covariates,
        transform=transform,
        seed=seed,
    ).checked()
    job, notes = Job(n_jobs, progress), Notes(joint_ida)
    if graph is not None and parents is not None:
        raise InputError("Give graph or parents, not both.")
    data, columns = opened(data, notes)
    causes, outcomes = _question(interventions, outcome, columns)
    named = [*causes, *outcomes]
    structure = "parents" if parents is not None else "learned" if graph is None else "graph"
    if parents is not None:
        choices, weights, exact = [_known_parents(parents, causes, columns)], [1.0], True
        named = list(dict.fromkeys(named + [name for own in choices[0].values() for name in own]))
        variables = named if variables is None else variables
    ready = inputs.prepared(data, graph, variables, named, [*causes, *outcomes], settings, notes)
    count = None if n_resamples is None else _checked_resamples(n_resamples, ready, structure)
    if structure == "learned":
        ready = ready.learned(notes, n_jobs, progress)

    with job:
        if ready.given is not None:
            job.report("Parent sets")
            note_hidden_causes(ready.given, causes, notes)
            sets = ParentSets(ready.given.graph, settings.max_parent_sets, ready.given.free_lines)
            (choices, weights), exact = sets.of(causes), sets.exact
            sets.note_inexact_weights(notes)
        matrix = correlation_of(ready.source, correlation, job)
        families = [{a: ready.regressors.of(own) for a, own in c.items()} for c in choices]
        involved = {name for family in families for own in family.values() for name in own}
        at = regressors.check_involved(
            matrix, {*causes, *outcomes, *involved}, notes, learned=structure == "learned"
        )
        if ready.given is not None:
            note_rejection(ready.given, matrix, ready.regressors, causes, notes)
        problem = _Problem(replace(matrix, table=None), scores_of(matrix, at), method)
        estimates, spread = _estimate(problem, families, outcomes, job, notes)
        resampled = _resampled(ready, causes, outcomes, count, job, notes) if count else None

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
        graph=ready.given.graph if ready.given else None,
        covariance=covariance.loc[order, order],
        means=ready.means(matrix),
        n=matrix.n,
        resampled=resampled,
        ignored=settings.ignored(structure == "learned"),
        stated=ready.given.stated if ready.given else (),
        _regressors=ready.regressors,
        options=ready.options(structure)
        | {"n_resamples": count, "from_rows": matrix.table is not None},
        **notes.fields(),
    )


def _checked_resamples(n_resamples: int, ready: inputs.Prepared, structure: str) -> int:
    if not isinstance(ready.data, pd.DataFrame):
        raise InputError("n_resamples needs the rows of the data, but data is a Covariance.")
    if structure != "learned" and ready.learner is None:
        raise InputError(
            "n_resamples learns the graph anew, which needs its search. Leave out graph and "
            "parents, or pass a result of pc or score_search as graph."
        )
    return resamples(n_resamples)


def _resampled(
    ready: inputs.Prepared,
    causes: list[str],
    outcomes: list[str],
    count: int,
    job: Job,
    notes: Notes,
) -> Array:
    """For each resample, the smallest and the largest effects that its own graph allows."""
    assert isinstance(ready.data, pd.DataFrame)
    settings = ready.settings
    effects = partial(
        joint_ida,
        interventions=causes,
        outcome=outcomes,
        method=settings.method,
        correlation=settings.correlation,
        max_parent_sets=settings.max_parent_sets,
        n_jobs=1,
        progress=False,
        **ready.shared,
    )
    fit, ranges = partial(_range, ready.learner, effects), []
    job.report("Resamples", 0, count)
    for done, found in Subsamples(ready.data, settings.seed).refits(fit, count, job, notes):
        ranges.append(found)
        job.report("Resamples", done, count)
    return np.array(ranges)


def _range(learner: Any, effects: Callable[..., JointEffects], rows: pd.DataFrame) -> Array:
    found = effects(rows, graph=learner(rows).graph).joint_effects
    return np.array([found.min(axis=0), found.max(axis=0)])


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
        regressors.note_indefinite(notes)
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
        regressors.require_regular(correlation, columns)
        sigma, repaired = correlation.matrix[np.ix_(columns, columns)], False
        if correlation.kind != "pearson":
            (sigma,), repaired = regressors.made_definite(sigma[None])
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
