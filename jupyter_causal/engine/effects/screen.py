"""Ranking all single or double interventions by their effect on one outcome."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, Notes, counted
from jupyter_causal.basics.names import Names, as_list, one_name, some_names
from jupyter_causal.basics.options import choice, whole_number
from jupyter_causal.engine.effects import inputs
from jupyter_causal.engine.effects.experiments import Experiments, all_effects, all_experiments
from jupyter_causal.engine.effects.parent_sets import ParentSets
from jupyter_causal.engine.effects.shifts import Shifts, checked_shifts, shift_sizes
from jupyter_causal.engine.result import Result, saved
from jupyter_causal.engine.runtime import Job, ProgressOption
from jupyter_causal.engine.statistics.correlation import checked_source, correlation_of
from jupyter_causal.graphs.graph import CausalGraph
from jupyter_causal.tables.covariance import Covariance
from jupyter_causal.tables.frames import Data
from jupyter_causal.tables.matrices import Array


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
    """

    outcome: str
    ranking: pd.DataFrame
    exact_weights: bool
    graph: CausalGraph

    def to_frame(self) -> pd.DataFrame:
        """A copy of `ranking`."""
        return self.ranking.copy()


def effect_screen(
    data: Data,
    outcome: str,
    *,
    size: int = 1,
    candidates: Names | None = None,
    shifts: Shifts = "sd",
    rank_by: str = "effect",
    graph: Any = None,
    method: str = "rrc",
    correlation: str = "pearson",
    alpha: float = 0.01,
    variables: Names | None = None,
    missing: str = "error",
    max_parent_sets: int = 10_000,
    n_jobs: int = -1,
    progress: ProgressOption = None,
) -> EffectScreen:
    """Rank all single or double interventions by their effect on an outcome.

    The rank is by the smallest absolute effect over the possible choices of parents, so an
    experiment leads only if it is predicted to work whichever way the undirected edges point.

    Parameters
    ----------
    data : table or Covariance
        Observational rows, or their covariance matrix.
    outcome : str
        The variable to be moved.
    size : int
        1 for single interventions, 2 for all pairs.
    candidates : list of str, optional
        The variables that can be set. By default all but the outcome.
    shifts : {"sd", "unit", "knockout"} or mapping
        How far each is set from its mean: one standard deviation up, one unit up, down to zero,
        or by the amount given for its name.
    rank_by : {"effect", "epistasis"}
        Epistasis is a pair's effect less the sum of its two single effects.
    graph : CausalGraph, result, networkx graph or path, optional
        By default `pc` learns it.
    method : {"rrc", "mcd"}
        Recursive regressions, or modified Cholesky decompositions with each pair in order of name.
    correlation : {"pearson", "spearman", "kendall"}
        With ranks, shifts and effects are in standard deviations of latent normal variables.
    alpha : float
        The level of PC's tests, if the graph is learned.
    variables : list of str, optional
        The columns to use. By default all, or the nodes of `graph`.
    missing : {"error", "drop"}
        Refuse missing values, or leave their rows out.
    max_parent_sets : int
        Refuse if one experiment has more choices of parents than this.
    n_jobs : int
        Workers; -1 uses every core.
    progress : bool or callable, optional
        False for no progress bar, or a callback.

    Returns
    -------
    EffectScreen

    References
    ----------
    Nandy, Maathuis and Richardson (2017), Annals of Statistics 45, Section 6.2.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> example = jc.simulate.joint_ida(n=10_000, graph="example")
    >>> screen = jc.effect_screen(example.data, "X6", shifts="unit", graph=example.graph)
    >>> screen.ranking["intervention"].tolist()
    ['X1', 'X3', 'X5', 'X2', 'X4']
    """
    options = inputs.checked_options(method, correlation, alpha, missing, max_parent_sets)
    job, notes = Job(n_jobs, progress), Notes()
    if (size := whole_number("size", size, 1)) > 2:
        raise InputError(f"size must be 1 or 2, not {size}. For larger sets, use joint_ida.")
    if choice("rank_by", rank_by, ("effect", "epistasis")) == "epistasis" and size == 1:
        raise InputError("rank_by='epistasis' is about pairs: pass size=2.")
    data, columns = inputs.opened(data, notes)
    if len(outcomes := as_list(outcome)) != 1:
        raise InputError("outcome must be one variable. Run a screen for each.")
    outcome = one_name("outcome", outcomes[0], columns)
    learned = graph is None
    graph = None if learned else inputs.given_graph(graph, notes)
    named = some_names("candidates", candidates, columns)
    chosen = inputs.chosen_variables(variables, columns, graph, [outcome, *named])
    nodes = set(chosen if graph is None else graph.nodes)
    pool = sorted(nodes.intersection(chosen if candidates is None else named) - {outcome})
    if len(pool) < size:
        raise InputError(f"candidates needs at least {counted(size, 'variable')} besides outcome.")
    has_means = correlation == "pearson" and not isinstance(data, Covariance)
    shifts = checked_shifts(shifts, pool, has_means)
    source = checked_source(data, notes, kind=correlation, variables=chosen, missing=missing)
    issued: tuple[str, ...] = ()
    if graph is None:
        graph, issued = inputs.learned_graph(source, options, n_jobs, progress)

    with job:
        sets = ParentSets(graph, options["max_parent_sets"])
        experiments = all_experiments(sets, pool, size, job)
        sets.note_doubts(notes)
        matrix = correlation_of(source, correlation, job)
        involved = {name for family in experiments.families for name in family}
        inputs.check_involved(matrix, {outcome, *involved}, notes, learned=learned)
        effects = all_effects(experiments, replace(matrix, table=None), outcome, method, job, notes)

    deviations = pd.Series(matrix.scale, matrix.names)
    sizes = shift_sizes(shifts, pool, deviations, inputs.means_of(matrix))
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
        options=own | options | {"structure": "learned" if learned else "graph"},
        warnings=(*issued, *notes),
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
