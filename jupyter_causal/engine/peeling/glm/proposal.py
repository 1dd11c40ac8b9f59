"""Which terms each variable's equation may choose from.

Peeling sees an ancestor only where its instrument shows in the descendant, and takes an instrument
with two targets for an edge. A search over causal orders mends both. It is run on the linear model,
which is fast and near enough to propose; the generalised linear models then decide.
"""

from __future__ import annotations

from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy import sparse, special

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
from jupyter_causal.engine.peeling.glm.pooling import HUB, unit_rows
from jupyter_causal.engine.peeling.glm.sample import Sample
from jupyter_causal.engine.peeling.grades import closure
from jupyter_causal.engine.peeling.structure.ancestors import Structure
from jupyter_causal.engine.regression.families import LOG
from jupyter_causal.engine.regression.gaussian import ebic_penalty
from jupyter_causal.engine.regression.glm import unexplained
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.statistics.ranks import midranks
from jupyter_causal.tables.convert.matrices import Array

# A factor is a component of the residuals with this multiple of the variance that noise can reach,
# and with at least this variance.
_ABOVE_NOISE, _LEAST_FACTOR = 1.05, 1.5
_SMALL = 30
_MOST_EVIDENCE = 0.75
# A chance second target would cost a variable all its arrows, so it must clear a higher bar.
_RARER = 10.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Proposal:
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
    owner : int[q]
        The variable that an instrument belongs to, or -1.
    instruments : float[p, q]
        Among how many an instrument was sought that may enter an equation, and otherwise 0. Where
        it is 0 for its owner, the instrument is always in that equation.
    trusted : bool[q]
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
    owner: Array
    instruments: Array
    trusted: Array
    searched: Array
    guessed: Array
    factors: int = 0


def peeled_proposal(structure: Structure, scores: Array) -> Proposal:
    """`scores[variable, instrument]` are those of the fidelity models."""
    parents, owner = structure.candidates(), structure.owner
    trusted = _trusted(owner, scores)
    order = list(nx.topological_sort(nx.DiGraph(parents)))
    return Proposal(
        parents=parents,
        refined=False,
        ancestors=structure.ancestors,
        order=np.array(order),
        owner=owner,
        instruments=float(len(owner)) * (structure.moves & ~trusted & ~_owned(owner, len(scores))),
        trusted=trusted,
        searched=sum(scores.shape) / _reach(structure),
        guessed=~structure.exclusive,
    )


def _owned(owner: Array, p: int) -> Array:
    return owner == np.arange(p)[:, None]


def _trusted(owner: Array, scores: Array) -> Array:
    """No other instrument could show these to be invalid, so Assumption 1B takes them as valid."""
    strength = scores[owner, np.arange(len(owner))] ** 2
    return (owner >= 0) & (strength >= _MOST_EVIDENCE * np.bincount(owner + 1, strength)[owner + 1])


def _reach(structure: Structure) -> Array:
    """int[p]: how many others each variable's instruments move, and at least 1.

    A variable that moves many others is no chance find as the parent of one of them.
    """
    moved = [
        structure.moves[:, structure.owner == k].any(axis=1) for k in range(len(structure.moves))
    ]
    return np.maximum(np.sum(moved, axis=1) - 1, 1)


def refined_proposal(sample: Sample, structure: Structure, scores: Array, job: Job) -> Proposal:
    p, q = scores.shape
    job.report("Causal order")
    used = np.flatnonzero(scores.any(axis=0))
    network, factors = _best_network(sample, structure, used)
    assert factors.slopes is not None
    acts = np.zeros((p, q), bool)
    acts[:, used] = network.selected[:, : len(used)]

    allowed = acts & (sample.targets | ~sample.targets.any(axis=0))
    owner = np.where(allowed.any(axis=0), (allowed * (1 + scores)).argmax(axis=0), -1)
    # An instrument that is too weak for the search has still passed the first stage.
    lost = ~acts.any(axis=0) & ~np.isin(structure.owner, [-1, *owner])
    owner[lost] = structure.owner[lost]
    trusted = _trusted(owner, scores)
    second_target = acts & ~_owned(owner, p)
    for j, i in np.argwhere(second_target & (owner >= 0)):
        second_target[j, i] = _bypasses(
            factors.slopes, sample, int(used.searchsorted(i)), owner[i], j
        )
    offered = second_target | (acts | structure.moves) & ~trusted
    instruments = np.where(_owned(owner, p), lost, offered * np.where(trusted, _RARER * q, q))

    # Where a strong instrument all but determines its variable, either can stand in for the other.
    graph = nx.DiGraph(network.parents)
    for j, i in np.argwhere(second_target & (owner >= 0)).tolist():
        if not nx.has_path(graph, j, owner[i]):
            graph.add_edge(int(owner[i]), j)
    # A factor can swallow a hub. But no hidden cause answers to an instrument, so the hub is
    # offered wherever its instrument has an effect that the network leaves unexplained.
    reach = _reach(structure)
    for i in np.flatnonzero(trusted & (reach[owner] > HUB)):
        hub = int(owner[i])
        explained = {hub, *nx.descendants(graph, hub), *nx.ancestors(graph, hub)}
        moved = np.flatnonzero(scores[:, i]).tolist()
        graph.add_edges_from((hub, j) for j in moved if j not in explained)
    parents, order = nx.to_numpy_array(graph) > 0, np.array(list(nx.topological_sort(graph)))
    return Proposal(
        parents=parents,
        refined=True,
        ancestors=closure(parents, order),
        order=order,
        owner=owner,
        instruments=instruments,
        trusted=trusted,
        searched=2 * _searched(p) / reach,
        guessed=np.zeros(p, bool),
        factors=factors.count,
    )


def _searched(p: int) -> int:
    """In a large network an edge costs more, so that chance edges do not grow in number."""
    return p * max(1, p // _SMALL)


def _bypasses(slopes: sparse.csr_array, sample: Sample, place: int, owner: int, other: int) -> bool:
    """Whether under half of an instrument's effect on `other` passes through its `owner`.

    Otherwise its own term there may only undo what a confounder adds to the owner's slope.
    """
    starts = np.cumsum([0, *(len(outcome.columns) for outcome in sample.outcomes)])
    first, second = (slopes[starts[j] : starts[j + 1]].toarray() for j in (owner, other))
    through = second[:, -starts[-1] :][:, starts[owner] : starts[owner + 1]] @ first[:, place]
    return bool(2 * np.linalg.norm(through) < np.linalg.norm(through + second[:, place]))


def _best_network(sample: Sample, structure: Structure, used: Array) -> tuple[Network, Factors]:
    """Search from the peeled order, with the instruments `used` and with hidden factors."""
    (p, q), n = structure.moves.shape, sample.fixed.shape[1]
    columns = [outcome.columns for outcome in sample.outcomes]
    for j, outcome in enumerate(sample.outcomes):
        if outcome.response.link == LOG:
            # A few large counts would otherwise decide the linear fit.
            columns[j] = special.ndtri(midranks(columns[j].T).T / (n + 1))
    values = unit_rows(unexplained(np.concatenate(columns), sample.fixed, np.ones(n)))
    rows = np.concatenate([sample.instruments[used], values]) / np.sqrt(n)
    dof = float(n - len(sample.fixed))
    if groups := sample.groups:
        dof /= groups.inflation(groups.correlation(values), values).mean()

    rules = np.full((p, len(used) + p), FREE, np.int8)
    stated = (sample.targets.sum(axis=0) == 1) & (structure.owner >= 0)
    rules[structure.owner[used][stated[used]], np.flatnonzero(stated[used])] = REQUIRED
    problem = Problem(
        gram=rows @ rows.T,
        n=dof,
        costs=np.repeat([ebic_penalty(dof, q), ebic_penalty(dof, _searched(p))], [len(used), p]),
        fixed=len(used),
        sizes=np.array([1] * len(used) + [len(block) for block in columns]),
        rules=rules,
    )
    plain = best_network(problem, np.argsort(structure.ancestors.sum(axis=0), kind="stable"))
    found = with_factors(problem, rows, plain, None)
    # Binary and count data show a factor too faintly for BIC, yet well enough to make false edges.
    errors = unit_rows(residuals(problem, rows, coefficients(problem, found[0])))
    noise = max(_ABOVE_NOISE * (1 + np.sqrt(len(errors) / dof)) ** 2, _LEAST_FACTOR)
    seen = int((np.linalg.eigvalsh(errors @ errors.T / n) > noise).sum())
    if (count := min(seen, most_factors(p, dof))) > found[1].count:
        found = with_factors(problem, rows, found[0], count)
    return found
