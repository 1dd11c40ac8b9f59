"""Which terms each variable's equation may choose from.

Peeling sees an ancestor only where its instrument shows in the descendant, and takes an instrument
with two targets for an edge. A search over causal orders mends both. It is run on the linear model,
which is fast and near enough to propose; the generalised linear models then decide.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import networkx as nx
import numpy as np

from jupyter_causal.engine.order_search import (
    FREE,
    REQUIRED,
    Factors,
    Network,
    Problem,
    best_network,
    most_factors,
    with_factors,
)
from jupyter_causal.engine.order_search.factors import coefficients, residuals
from jupyter_causal.engine.peeling.glm.first_stage import unit_rows
from jupyter_causal.engine.peeling.glm.sample import Sample
from jupyter_causal.engine.peeling.grades import closure
from jupyter_causal.engine.peeling.structure.ancestors import Structure
from jupyter_causal.engine.regression.families import LOG
from jupyter_causal.engine.regression.gaussian import ebic_penalty
from jupyter_causal.engine.regression.least_squares import residualize
from jupyter_causal.engine.runtime import Job
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.convert.ranks import normal_scores

# A chance second target would cost a variable all its arrows, so it is penalised as if it had been
# sought among this many times more instruments. See benchmarks/ablate_peeling_glm.py.
_RARER = 10.0
# The 95% quantile of the Tracy-Widom law of order 1.
_TRACY_WIDOM = 0.98


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidates:
    """The candidates of the second stage, by position.

    Attributes
    ----------
    parents : bool[p, p]
        Whether the row may be a parent of the column.
    refined : bool
        Whether they come from the order search, which makes each of them likely.
    ancestors : bool[p, p]
    order : int[p]
        The variables, each after all that may be its parents.
    target : int[q]
        The variable that an instrument belongs to, or -1.
    instruments : float[p, q]
        Among how many an instrument was sought that may enter an equation, and otherwise 0. Where
        it is 0 for its target, the instrument is always in that equation.
    dominant : bool[q]
        Whether an instrument holds most of its variable's evidence. It may then take the place of
        that variable in another equation, but cannot stand beside it.
    searched : float[p]
        Among how many each variable was sought as a parent.
    guessed : bool[p]
        Whether the variable's instruments could as well belong to another.
    factors : int
        The hidden factors that the order search allowed for.
    """

    parents: Array
    refined: bool
    ancestors: Array
    order: Array
    target: Array
    instruments: Array
    dominant: Array
    searched: Array
    guessed: Array
    factors: int = 0


def peeled_candidates(structure: Structure, scores: Array) -> Candidates:
    """`scores[variable, instrument]` are those of the first-stage models."""
    parents, target = structure.candidates(), structure.owner
    dominant = _dominant(target, scores)
    order = list(nx.topological_sort(nx.DiGraph(parents)))
    return Candidates(
        parents=parents,
        refined=False,
        ancestors=structure.ancestors,
        order=np.array(order),
        target=target,
        instruments=float(len(target))
        * (structure.moves & ~dominant & ~_assigned(target, len(scores))),
        dominant=dominant,
        searched=sum(scores.shape) / _out_degree(structure),
        guessed=~structure.exclusive,
    )


def _assigned(target: Array, p: int) -> Array:
    return target == np.arange(p)[:, None]


def _dominant(target: Array, scores: Array) -> Array:
    """bool[q]: the instruments that hold most of their target's first-stage evidence.

    No other instrument could show them to be invalid, so the paper's majority rule (Assumption 1B)
    takes them as valid.
    """
    strength = scores[target, np.arange(len(target))] ** 2
    return (target >= 0) & (2 * strength > np.bincount(target + 1, strength)[target + 1])


def _out_degree(structure: Structure) -> Array:
    """int[p]: how many others each variable's instruments move, and at least 1.

    A variable that moves many others is a likelier parent of each, and is penalised less.
    """
    moved = [
        structure.moves[:, structure.owner == k].any(axis=1) for k in range(len(structure.moves))
    ]
    return np.maximum(np.sum(moved, axis=1) - 1, 1)


def refined_candidates(
    sample: Sample, structure: Structure, scores: Array, count: int | None, job: Job
) -> Candidates:
    """The parents that the order search finds beside `count` hidden factors, or as many as show."""
    p, q = scores.shape
    job.report("Causal order")
    used = np.flatnonzero(scores.any(axis=0))
    network, factors = _best_network(sample, structure, used, count)
    acts = np.zeros((p, q), bool)
    acts[:, used] = network.selected[:, : len(used)]

    allowed = acts & (sample.targets | ~sample.targets.any(axis=0))
    target = np.where(allowed.any(axis=0), (allowed * (1 + scores)).argmax(axis=0), -1)
    # An instrument that is too weak for the search has still passed the first stage.
    lost = ~acts.any(axis=0) & ~np.isin(structure.owner, [-1, *target])
    target[lost] = structure.owner[lost]
    dominant = _dominant(target, scores)
    second_target = acts & ~_assigned(target, p)
    for j, i in np.argwhere(second_target & (target >= 0)):
        place = int(used.searchsorted(i))
        second_target[j, i] = _bypasses(factors, sample, place, target[i], j)
    offered = second_target | (acts | structure.moves) & ~dominant
    instruments = np.where(_assigned(target, p), lost, offered * np.where(dominant, _RARER * q, q))

    # Where a strong instrument all but determines its variable, either can stand in for the other.
    graph = nx.DiGraph(network.parents)
    for j, i in np.argwhere(second_target & (target >= 0)).tolist():
        if not nx.has_path(graph, j, target[i]):
            graph.add_edge(int(target[i]), j)
    if factors.count:
        _add_unexplained(graph, scores, np.where(dominant, target, -1))
    parents, order = nx.to_numpy_array(graph) > 0, np.array(list(nx.topological_sort(graph)))
    return Candidates(
        parents=parents,
        refined=True,
        ancestors=closure(parents, order),
        order=order,
        target=target,
        instruments=instruments,
        dominant=dominant,
        # Each of the p variables offers two terms, itself and its residual.
        searched=2 * p / _out_degree(structure),
        guessed=np.zeros(p, bool),
        factors=factors.count,
    )


def _add_unexplained(graph: nx.DiGraph, scores: Array, target: Array) -> None:
    """Offer each instrument's `target` to the variables that it moves, if no path leads there.

    A factor can take the place of a variable with many children. But a hidden cause is independent
    of the instruments, so it cannot explain their effects.
    """
    for i, cause in enumerate(target.tolist()):
        if cause >= 0 and len(moved := np.flatnonzero(scores[:, i])) > 1:
            related = {cause, *nx.descendants(graph, cause), *nx.ancestors(graph, cause)}
            graph.add_edges_from((cause, j) for j in moved.tolist() if j not in related)


def _bypasses(factors: Factors, sample: Sample, place: int, target: int, other: int) -> bool:
    """Whether most of an instrument's effect on `other` does not pass through its `target`.

    Otherwise its own term there may only undo the bias that a confounder or measurement noise gives
    the target's slope.
    """
    assert factors.slopes is not None
    starts = np.cumsum([0, *(len(outcome.columns) for outcome in sample.outcomes)])
    first, second = (factors.slopes[starts[j] : starts[j + 1]].toarray() for j in (target, other))
    through = second[:, -starts[-1] :][:, starts[target] : starts[target + 1]] @ first[:, place]
    return bool(2 * np.linalg.norm(through) < np.linalg.norm(through + second[:, place]))


def _best_network(
    sample: Sample, structure: Structure, used: Array, count: int | None
) -> tuple[Network, Factors]:
    """Search from the peeled order, with the instruments `used` and with hidden factors."""
    (p, q), n = structure.moves.shape, sample.fixed.shape[1]
    columns = [outcome.columns for outcome in sample.outcomes]
    for j, outcome in enumerate(sample.outcomes):
        if outcome.response.link == LOG:
            # A few large counts would otherwise decide the linear fit.
            columns[j] = normal_scores(columns[j].T).T
    values = unit_rows(residualize(np.concatenate(columns), sample.fixed))
    rows = np.concatenate([sample.instruments[used], values]) / np.sqrt(n)
    dof = float(n - len(sample.fixed))
    if dependence := sample.dependence:
        dof /= dependence.inflation(dependence.correlation(values), values).mean()

    rules = np.full((p, len(used) + p), FREE, np.int8)
    stated = (sample.targets.sum(axis=0) == 1) & (structure.owner >= 0)
    rules[structure.owner[used][stated[used]], np.flatnonzero(stated[used])] = REQUIRED
    problem = Problem(
        gram=rows @ rows.T,
        n=dof,
        costs=np.repeat([ebic_penalty(dof, q), ebic_penalty(dof, p)], [len(used), p]),
        fixed=len(used),
        sizes=np.array([1] * len(used) + [len(block) for block in columns]),
        rules=rules,
    )
    plain = best_network(problem, np.argsort(structure.ancestors.sum(axis=0), kind="stable"))
    found = with_factors(problem, rows, plain, count)
    if count is not None:
        return found
    # In binary and count data, a factor that is too faint for BIC still makes false edges. So a
    # component of the residuals whose variance is significant counts too.
    errors = unit_rows(residuals(problem, rows, coefficients(problem, found[0])))
    variances = np.linalg.eigvalsh(errors @ errors.T / n)
    seen = int((variances > _largest_by_chance(len(errors), dof)).sum())
    if (count := min(seen, most_factors(p, dof))) > found[1].count:
        found = with_factors(problem, rows, found[0], count)
    return found


def _largest_by_chance(p: int, n: float) -> float:
    """The 5% critical value of the largest eigenvalue of p independent variables' correlations.

    Johnstone (Annals of Statistics 29, 2001).
    """
    root = math.sqrt(n) + math.sqrt(p)
    return root * (root + _TRACY_WIDOM * (n**-0.5 + p**-0.5) ** (1 / 3)) / n
