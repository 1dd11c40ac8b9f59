"""The joint-IDA estimator (Algorithm 6.1)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.files import PathLike
from jupyter_causal.basics.names import Names, Pair
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import probability, resamples, whole_number
from jupyter_causal.basics.shared_options import (
    Auto,
    CorrelationName,
    Missing,
    Search,
    documented,
)
from jupyter_causal.engine.effects import inputs, question, regressors
from jupyter_causal.engine.effects.delta_method import Problem, estimates_of, scores_of
from jupyter_causal.engine.effects.estimators import Estimator
from jupyter_causal.engine.effects.orders import with_orders
from jupyter_causal.engine.effects.parent_sets import ParentSets
from jupyter_causal.engine.effects.responses import ImpulseResponse, responses_with_bands
from jupyter_causal.engine.effects.result import JointEffects
from jupyter_causal.engine.effects.structure import note_hidden_causes, note_rejection
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.sample.given_graph import GivenGraph
from jupyter_causal.engine.sample.rows import Structure, opened
from jupyter_causal.engine.statistics.correlation import correlation_of
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.convert.transforms import SeriesTransform
from jupyter_causal.tables.roles.arguments import Covariates

_USUAL_LEVEL = 0.95


@documented
def joint_ida(
    data: Data | Covariance,
    interventions: Names,
    outcome: Names,
    *,
    graph: Any = None,
    parents: Mapping[str, Names] | None = None,
    search: Search | None = None,
    required: Iterable[Pair] = (),
    forbidden: Iterable[Pair] = (),
    tiers: Sequence[Names] | PathLike | None = None,
    method: Estimator = "rrc",
    correlation: CorrelationName = "pearson",
    alpha: float = 0.01,
    variables: Names | None = None,
    covariates: Covariates = None,
    time: Names | None = None,
    lags: int | Auto = 0,
    groups: str | None = None,
    trend: bool = False,
    seasons: float | None = None,
    horizon: int | None = None,
    level: float = _USUAL_LEVEL,
    missing: Missing = "error",
    transform: SeriesTransform = None,
    max_parent_sets: int = 10_000,
    n_resamples: int | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> JointEffects | ImpulseResponse:
    """Estimate the possible effects of setting several variables at once.

    Each effect is the change in the outcome for one more unit of one intervention while the
    others are held fixed. Observational data leave some directions open, so there is one answer
    for each choice of the interventions' parents that the graph allows.

    With `lags`, the past of every series is adjusted for, and the effects are those within a time
    step. With `horizon` too, the result follows them over the next steps. That is the impulse
    response of a structural vector autoregression, with no assumed Cholesky order.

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
    search
        By default PC. With `horizon` the default is no graph, but every order within a step that
        `ordering_set` does not rule out, so that the band includes the doubt about the order.
    method
        Recursive regressions, or modified Cholesky decompositions.
    alpha : float
        The level of PC's tests, if the graph is learned, or of the tests of orderings.
    variables
        With `graph` they are its nodes, and with `parents` and no lags those that it needs.
    covariates
        A result passed as `graph` brings its own.
    horizon : int, optional
        Give the response for this many steps after the interventions, which last for one step. An
        outcome may then be an intervention too. It needs `lags`.
    level : float
        With `horizon`, the chance that the band holds the true response at a given step.
    transform
        A result passed as `graph` brings its own.
    n_resamples : int, optional
        Learn the graph anew on this many random halves of the rows, such as 100, so that the
        intervals of `summary` include the doubt about it.

    Returns
    -------
    JointEffects or ImpulseResponse
        The second with `horizon`.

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
        search="pc" if search is None else search,
        required=required,
        forbidden=forbidden,
        tiers=tiers,
        covariates=covariates,
        rows=Structure(time, lags, groups, trend, seasons),
        transform=transform,
        seed=seed,
    ).checked()
    job, notes = Job(n_jobs, progress), Notes(joint_ida)
    if graph is not None and parents is not None:
        raise InputError("Give graph or parents, not both.")
    data, columns = opened(data, notes)
    level = probability("level", level)
    horizon = None if horizon is None else whole_number("horizon", horizon)
    given = None if graph is None else GivenGraph.of(graph)
    pool = question.candidates(data, given, variables, settings)
    causes, outcomes = question.causes_and_outcomes(
        interventions, outcome, columns, pool, horizon is not None
    )
    named = list(dict.fromkeys([*causes, *outcomes]))
    structure = "parents" if parents is not None else "learned" if graph is None else "graph"
    if parents is not None:
        choices, weights, exact = [question.known_parents(parents, causes, columns)], [1.0], True
        named = list(dict.fromkeys(named + [name for own in choices[0].values() for name in own]))
        # The past of every series can be a common cause, and can carry the effect onward.
        variables = named if variables is None and not settings.rows.lags else variables
    ready = inputs.prepared(data, given, variables, named, [*causes, *outcomes], settings, notes)
    if horizon is not None:
        _check_horizon(ready, n_resamples)
    count = None if n_resamples is None else _checked_resamples(n_resamples, ready, structure)
    orders = None
    if structure == "learned" and horizon is not None and search is None:
        ready, orders = with_orders(ready, causes, level, notes, n_jobs, progress)
    if orders is not None:
        structure, choices, weights = "orderings", orders.choices, orders.weights
    elif structure == "learned":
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
        if horizon is not None:
            assert ready.autoregression is not None
            inner = level + (orders.alpha if orders else 0)
            responses, bands, cumulative_bands = responses_with_bands(
                ready.autoregression, choices, outcomes, horizon, inner, settings.seed, job
            )
            return ImpulseResponse(
                interventions=tuple(causes),
                outcomes=tuple(outcomes),
                variables=tuple(ready.variables),
                parents=choices,
                weights=np.array(weights),
                responses=responses,
                bands=bands,
                cumulative_bands=cumulative_bands,
                n_orderings=orders.n_orderings if orders else None,
                orderings=orders.orderings if orders else None,
                graph=ready.given.graph if ready.given else None,
                n=matrix.n,
                ignored=ready.settings.ignored(structure) + ("method",) * (method != "rrc"),
                options=ready.options(structure) | {"horizon": horizon, "level": level},
                _sample=ready.sample.roles,
                **notes.fields(),
            )
        scores, absorbed = scores_of(matrix, at), ready.regressors.absorbed
        problem = Problem(replace(matrix, table=None), scores, method, absorbed)
        estimates, spread = estimates_of(problem, families, outcomes, job, notes)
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
        ignored=settings.ignored(structure) + ("level",) * (level != _USUAL_LEVEL),
        stated=ready.given.stated if ready.given else (),
        _regressors=ready.regressors,
        options=ready.options(structure)
        | {"n_resamples": count, "from_rows": matrix.table is not None},
        _sample=ready.sample.roles,
        **notes.fields(),
    )


def _check_horizon(ready: inputs.Prepared, n_resamples: int | None) -> None:
    if not ready.settings.rows.lags:
        raise InputError(
            "horizon needs lags, through which an effect reaches later steps. Pass lags='auto' or "
            "a number, and name the time column in time=.",
            remedy={"lags": "auto"},
        )
    if n_resamples is not None:
        raise InputError(
            "n_resamples cannot be used with horizon. Leave out search, graph and parents, and the "
            "band includes the doubt about the order.",
            remedy={"n_resamples": None},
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
    for done, found in ready.sample.subsamples(settings.seed).refits(fit, count, job, notes):
        ranges.append(found)
        job.report("Resamples", done, count)
    return np.array(ranges)


def _range(learner: Any, effects: Callable[..., Any], rows: pd.DataFrame) -> Array:
    found = effects(rows, graph=learner(rows).graph).joint_effects
    return np.array([found.min(axis=0), found.max(axis=0)])
