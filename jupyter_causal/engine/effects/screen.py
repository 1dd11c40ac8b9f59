"""Ranking all single or double interventions by their effect on one outcome."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import networkx as nx
import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted
from jupyter_causal.basics.files import PathLike
from jupyter_causal.basics.names import Names, Pair, as_list, one_name, some_names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice, whole_number
from jupyter_causal.basics.shared_options import (
    Auto,
    CorrelationName,
    Missing,
    Search,
    documented,
)
from jupyter_causal.engine.effects import inputs, regressors
from jupyter_causal.engine.effects.estimators import Estimator
from jupyter_causal.engine.effects.experiments import Experiments, all_effects, all_experiments
from jupyter_causal.engine.effects.parent_sets import ParentSets
from jupyter_causal.engine.effects.result import Shifts, checked_shifts, shift_sizes
from jupyter_causal.engine.effects.structure import note_hidden_causes, note_rejection
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.sample.given_graph import GivenGraph
from jupyter_causal.engine.sample.rows import Structure, opened
from jupyter_causal.engine.statistics.correlation import correlation_of
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.convert.covariance import Covariance
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.convert.transforms import SeriesTransform
from jupyter_causal.tables.roles.arguments import Covariates

RankBy = Literal["effect", "epistasis"]


@saved("effect_screen")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EffectScreen(Result):
    """What `effect_screen` returns.

    Attributes
    ----------
    outcome : str
    ranking : DataFrame
        One row per experiment, best first: ``intervention``, or ``first`` and ``second``; the
        change in the outcome as ``min_abs``, ``mean``, ``min`` and ``max`` over the ``choices``
        of parents; and for pairs the same four for epistasis, and each member's part of the mean.
        Without ``has_path`` no edges lead to the outcome, and the estimate is probably noise.
    exact_weights : bool
        Whether the means are weighted by exact shares of the DAGs.
    graph : CausalGraph
    n : int or None
        Rows used. Files from the first release do not say.
    ignored : tuple of str
        The options that were set and played no part.
    """

    outcome: str
    ranking: pd.DataFrame
    exact_weights: bool
    graph: CausalGraph
    n: int | None = None
    ignored: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """A copy of `ranking`."""
        return self.ranking.copy()


@documented
def effect_screen(
    data: Data | Covariance,
    outcome: str,
    *,
    size: int = 1,
    candidates: Names | None = None,
    shifts: Shifts = "sd",
    rank_by: RankBy = "effect",
    graph: Any = None,
    search: Search = "pc",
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
    missing: Missing = "error",
    transform: SeriesTransform = None,
    max_parent_sets: int = 10_000,
    seed: int = 0,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> EffectScreen:
    """Rank all single or double interventions by their effect on an outcome.

    The rank is by the smallest absolute effect over the possible choices of parents, so an
    experiment leads only if it is predicted to work whichever way the undirected edges point. With
    `lags`, the effects are those within a time step.

    Parameters
    ----------
    data : table or Covariance
        Its covariance matrix will do in place of the rows.
    outcome : str
        The variable to be moved.
    size : int
        1 for single interventions, 2 for all pairs.
    candidates : list of str, optional
        The variables that can be set. By default all but the outcome and any categories.
    shifts : {choices} or mapping
        How far each is set from its mean: one standard deviation up, one unit up, down to zero,
        or by the amount given for its name.
    rank_by
        Epistasis is a pair's effect less the sum of its two single effects.
    graph : CausalGraph, result, networkx graph or path, optional
        By default `search` learns it.
    method
        Recursive regressions, or modified Cholesky decompositions with each pair in order of name.
    alpha : float
        The level of PC's tests, if the graph is learned.
    variables
        With `graph` they are its nodes.
    covariates
        A result passed as `graph` brings its own.
    transform
        A result passed as `graph` brings its own.

    Returns
    -------
    EffectScreen

    See Also
    --------
    joint_ida : The effects of chosen interventions, with intervals.
    total_effects : Effects measured in an experiment.

    Notes
    -----
    The ranking has no standard errors, and the largest of many estimates tends to be too large.

    References
    ----------
    Nandy, Maathuis and Richardson (2017), "Estimating the effect of joint interventions from
    observational data in sparse high-dimensional settings", Annals of Statistics 45, Section 6.2.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> example = jc.simulate.joint_ida(n=10_000, graph="example")
    >>> screen = jc.effect_screen(example.data, "X6", shifts="unit", graph=example.graph)
    >>> screen.ranking["intervention"].tolist()
    ['X1', 'X3', 'X5', 'X2', 'X4']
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
        rows=Structure(time, lags, groups, trend, seasons),
        transform=transform,
        seed=seed,
    ).checked()
    job, notes = Job(n_jobs, progress), Notes(effect_screen)
    if (size := whole_number("size", size, 1)) > 2:
        raise InputError(f"size must be 1 or 2, not {size}. For larger sets, use joint_ida.")
    if choice("rank_by", rank_by, RankBy) == "epistasis" and size == 1:
        raise InputError("rank_by='epistasis' is about pairs: pass size=2.")
    data, columns = opened(data, notes)
    if len(outcomes := as_list(outcome)) != 1:
        raise InputError("outcome must be one variable. Run a screen for each.")
    outcome = one_name("outcome", outcomes[0], columns)
    named = [outcome, *some_names("candidates", candidates, columns)]
    given = None if graph is None else GivenGraph.of(graph)
    ready = inputs.prepared(data, given, variables, named, named, settings, notes)
    nodes = set(ready.given.graph.nodes if ready.given else ready.variables)
    nodes -= {outcome, *ready.regressors.indicators}
    pool = sorted(nodes.intersection(ready.variables if candidates is None else named))
    if len(pool) < size:
        raise InputError(f"candidates needs at least {counted(size, 'variable')} besides outcome.")
    shifts = checked_shifts(shifts, pool, ready.has_means)
    if learned := graph is None:
        ready = ready.learned(notes, n_jobs, progress)
    assert ready.given is not None
    graph = ready.given.graph

    with job:
        note_hidden_causes(ready.given, pool, notes)
        sets = ParentSets(graph, settings.max_parent_sets, ready.given.free_lines)
        experiments = all_experiments(sets, pool, size, job)
        sets.note_inexact_weights(notes)
        families = [(name, *ready.regressors.of(own)) for name, *own in experiments.families]
        experiments = replace(experiments, families=families)
        matrix = correlation_of(ready.source, correlation, job)
        involved = {name for family in families for name in family}
        regressors.check_involved(matrix, {outcome, *involved}, notes, learned=learned)
        note_rejection(ready.given, matrix, ready.regressors, (), notes)
        effects = all_effects(experiments, replace(matrix, table=None), outcome, method, job, notes)

    deviations = pd.Series(matrix.scale, matrix.names)
    sizes = shift_sizes(shifts, pool, deviations, ready.means(matrix))
    steps = (sizes * deviations[outcome] / deviations[pool].to_numpy())[experiments.members]
    table = _summaries(experiments, pool, effects[:, :size] * steps, effects[:, size:] * steps)
    upstream = nx.ancestors(graph.to_networkx(), outcome)
    table["has_path"] = table.iloc[:, :size].isin(upstream).any(axis=1)
    prefix = "epistasis_" if rank_by == "epistasis" else ""
    strength = table[[f"{prefix}mean", f"{prefix}min_abs"]].abs().to_numpy().T
    # Rounding lets names, and not the last bits, settle ties.
    order = np.lexsort(-np.round(strength / (strength.max() or 1), 12))
    own = {"size": size, "shifts": shifts, "rank_by": rank_by}
    return EffectScreen(
        outcome=outcome,
        ranking=table.iloc[order].reset_index(drop=True),
        exact_weights=sets.exact,
        graph=graph,
        n=matrix.n,
        ignored=settings.ignored("learned" if learned else "graph"),
        options=own | ready.options("learned" if learned else "graph"),
        _sample=ready.sample.roles,
        **notes.fields(),
    )


def _summaries(
    experiments: Experiments, pool: list[str], joint: Array, alone: Array
) -> pd.DataFrame:
    """Corollary 6.1's summaries of each experiment, from the changes under each of its choices."""
    starts, weights = experiments.starts, experiments.weights

    def summarised(values: Array, prefix: str = "") -> dict[str, Array]:
        return {
            f"{prefix}min_abs": np.minimum.reduceat(np.abs(values), starts),
            f"{prefix}mean": np.add.reduceat(weights * values, starts),
            f"{prefix}min": np.minimum.reduceat(values, starts),
            f"{prefix}max": np.maximum.reduceat(values, starts),
        }

    names = np.array(pool, dtype=object)[experiments.members[starts]].T
    total = joint.sum(axis=1)
    if len(names) == 1:
        columns = {"intervention": names[0], **summarised(total)}
    else:
        parts = np.add.reduceat(weights[:, None] * joint, starts).T
        columns = {"first": names[0], "second": names[1], **summarised(total)}
        columns |= summarised((joint - alone).sum(axis=1), "epistasis_")
        columns |= {"first_mean": parts[0], "second_mean": parts[1]}
    return pd.DataFrame(columns | {"choices": np.diff(starts, append=len(total))})
