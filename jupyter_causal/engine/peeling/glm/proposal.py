"""Which terms each variable's equation may choose from.

Peeling sees an ancestor only where its instrument shows in the descendant, and takes an instrument
with two targets for an edge. A search over causal orders mends both. It is run on the linear model,
which is fast and near enough to propose; the generalised linear models then decide.
"""

from __future__ import annotations

from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy import special

from jupyter_causal.engine.order_search import (
    FREE,
    REQUIRED,
    Factors,
    Network,
    Problem,
    best_network,
    with_factors,
)
from jupyter_causal.engine.peeling.ancestors import Structure
from jupyter_causal.engine.peeling.glm.fidelity import Sample
from jupyter_causal.engine.peeling.glm.pooling import reach, unit_rows
from jupyter_causal.engine.peeling.grades import closure
from jupyter_causal.engine.regression.families import LOG
from jupyter_causal.engine.regression.gaussian import ebic_penalty
from jupyter_causal.engine.regression.glm import unexplained
from jupyter_causal.engine.runtime import Job
from jupyter_causal.engine.statistics.ranks import midranks
from jupyter_causal.tables.matrices import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Proposal:
    """The candidates of the second stage, by position.

    Attributes
    ----------
    parents : bool[p, p]
        Whether the row may be a parent of the column.
    likely : bool[p, p]
        Those of them that the order search kept.
    ancestors : bool[p, p]
    order : int[p]
        The variables, each after all that may be its parents.
    owner : int[q]
        The variable in whose equation an instrument always is, or -1.
    instruments : float[p, q]
        For any other instrument that may enter an equation, among how many it was sought; else 0.
    reach : int[p]
        How many other variables each one's instruments move.
    guessed : bool[p]
        Whether the variable's instruments could as well belong to another.
    factors : int
        The hidden factors that the order search allowed for.
    """

    parents: Array
    likely: Array
    ancestors: Array
    order: Array
    owner: Array
    instruments: Array
    reach: Array
    guessed: Array
    factors: int = 0


def peeled_proposal(structure: Structure) -> Proposal:
    parents, owner = structure.candidates(), structure.owner
    order = list(nx.topological_sort(nx.DiGraph(parents)))
    return Proposal(
        parents=parents,
        likely=np.zeros_like(parents),
        ancestors=structure.ancestors,
        order=np.array(order),
        owner=owner,
        instruments=len(owner) * (structure.moves & _dispensable(owner)).astype(float),
        reach=reach(structure),
        guessed=~structure.exclusive,
    )


def _dispensable(owner: Array) -> Array:
    """bool[q]. A variable's only instrument is valid by Assumption 1B; any other may not be."""
    return (owner < 0) | (np.bincount(owner + 1)[owner + 1] > 1)


def refined_proposal(sample: Sample, structure: Structure, scores: Array, job: Job) -> Proposal:
    """`scores[variable, instrument]` are those of the fidelity models."""
    p, q = scores.shape
    job.report("Causal order")
    used = np.flatnonzero(scores.any(axis=0))
    network, factors = _best_network(sample, structure, used)
    acts = np.zeros((p, q), bool)
    acts[:, used] = network.selected[:, : len(used)]

    allowed = acts & (sample.targets | ~sample.targets.any(axis=0))
    owner = np.where(allowed.any(axis=0), (allowed * (1 + scores)).argmax(axis=0), -1)
    # Beside the variable it belongs to, an instrument only undoes the effect of a confounder.
    second_target = acts & ~network.parents[owner].T
    instruments = q * (second_target | (acts | structure.moves) & _dispensable(owner)).astype(float)
    # An instrument that is too weak for the search has still passed the first stage.
    lost = np.flatnonzero(~acts.any(axis=0) & (structure.owner >= 0))
    lost = lost[~np.isin(structure.owner[lost], owner)]
    instruments[structure.owner[lost], lost] = 1.0

    rank = np.argsort(network.order)
    parents = network.parents | structure.ancestors & (rank[:, None] < rank)
    return Proposal(
        parents=parents,
        likely=network.parents,
        ancestors=closure(parents, network.order),
        order=network.order,
        owner=owner,
        instruments=instruments,
        reach=reach(structure),
        guessed=np.zeros(p, bool),
        factors=factors.count,
    )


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
        costs=np.repeat([ebic_penalty(dof, q), ebic_penalty(dof, p)], [len(used), p]),
        fixed=len(used),
        sizes=np.array([1] * len(used) + [len(block) for block in columns]),
        rules=rules,
    )
    plain = best_network(problem, np.argsort(structure.ancestors.sum(axis=0), kind="stable"))
    return with_factors(problem, rows, plain, None)
