"""From a peeled network to the most likely one, with a grade for every edge.

Peeling sees an ancestor only if that ancestor's instrument is selected in the descendant's
regression. With ordinary instruments it misses many, so here it only supplies the first order.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from jupyter_causal.engine import order_search
from jupyter_causal.engine.instruments.targets import Targets
from jupyter_causal.engine.peeling import grades
from jupyter_causal.engine.peeling.fit import Refinement
from jupyter_causal.engine.peeling.linear.anderson_rubin import graded
from jupyter_causal.engine.peeling.linear.equations import Equations
from jupyter_causal.engine.peeling.linear.instrument_assignment import guesses, with_instruments
from jupyter_causal.engine.peeling.structure.ancestors import Structure
from jupyter_causal.engine.regression.gaussian import ebic_penalty
from jupyter_causal.tables.convert.matrices import Array

_MOST_MOVED_EARLY = 400


@dataclass(frozen=True)
class Refined:
    """The equations, and what is reported of them.

    Attributes
    ----------
    slopes : sparse[p, q + p]
        The reported coefficients, confounded links included.
    strength : sparse[p, q]
        The squared t statistics of the reported instruments.
    guessed : bool[p]
        Whether one of a variable's instruments could as well belong to another.
    """

    equations: Equations
    slopes: sparse.csr_array
    strength: sparse.csr_array
    guessed: Array


def refined(
    rows: Array,
    dof: int,
    structure: Structure,
    targets: Targets,
    factors: int | None = None,
    watch: order_search.search.Watcher | None = None,
) -> Refined:
    """Refine. `rows` are the instruments and then the variables, as vectors of length 1."""
    network = _searched(rows, dof, structure, targets, factors, watch)
    equations = with_instruments(Equations(rows, dof, network), targets)
    evidence, share = graded(equations)
    links = sparse.csr_array(network.held.shape)
    if len(pairs := np.argwhere(evidence == grades.CONFOUNDED)):
        at = pairs[:, 1], equations.q + pairs[:, 0]
        links = sparse.csr_array((equations.fitted.slopes[at], at), shape=links.shape)
        equations = with_instruments(_with_correlated_errors(equations, pairs, targets), targets)
        evidence, _ = graded(equations, share)

    q, network, fitted = equations.q, equations.network, equations.fitted
    reported = _reported(equations, targets)
    guessed, misplaced = guesses(equations, structure, reported, targets)
    evidence[misplaced[:, None] & (evidence == grades.INSTRUMENT)] = grades.LIKELIHOOD
    settled = grades.compelled(network.held, network.order)
    evidence[~settled & (evidence == grades.LIKELIHOOD)] = grades.OPEN
    evidence[~reported[:, q:].T] = grades.NO_EDGE
    evidence[*pairs.T] = grades.CONFOUNDED
    ordered = (evidence == grades.LIKELIHOOD) | (evidence == grades.INSTRUMENT)
    ancestors = grades.closure(ordered, network.order)
    equations.network = replace(
        network, misplaced=misplaced, evidence=evidence, ancestors=ancestors
    )
    slopes = sparse.csr_array(fitted.slopes * reported + links)
    strength = sparse.csr_array(fitted.scores[:, :q] ** 2 * reported[:, :q])
    return Refined(equations, slopes, strength, guessed)


def _searched(
    rows: Array,
    dof: int,
    structure: Structure,
    targets: Targets,
    factors: int | None,
    watch: order_search.search.Watcher | None,
) -> Refinement:
    p, q = structure.moves.shape
    rules = np.zeros((p, q + p), np.int8)
    rules[:, :q][targets.certain] = order_search.REQUIRED
    costs = np.repeat([targets.penalty, ebic_penalty(dof, p)], [q, p])
    problem = order_search.Problem(gram=rows @ rows.T, n=dof, costs=costs, fixed=q, rules=rules)
    peeled = np.argsort(structure.ancestors.sum(axis=0), kind="stable")
    # While factors are missing, most pairs are linked and a sweep's time grows with p cubed.
    move = p <= _MOST_MOVED_EARLY
    plain = order_search.best_network(problem, peeled, move=move, watch=watch)
    found, hidden = order_search.with_factors(problem, rows, plain, factors, watch, move=move)
    assert hidden.slopes is not None
    return Refinement(
        order=found.order,
        held=found.selected,
        slopes=hidden.slopes.data,
        loadings=hidden.loadings,
        noise=hidden.noise,
        confounded=np.empty((0, 2), np.int64),
        own=np.zeros((p, q), bool),
        valid=np.zeros((p, q), bool),
        misplaced=np.zeros(p, bool),
        evidence=np.zeros((p, p), np.int8),
        ancestors=np.zeros((p, p), bool),
    )


def _with_correlated_errors(equations: Equations, pairs: Array, targets: Targets) -> Equations:
    """Put the cause's error in its place, and drop what was there only to make up for the edge."""
    q, changes = equations.q, {}
    network = replace(equations.network, confounded=pairs)
    equations = Equations(equations.rows, equations.dof, network)
    penalties = targets.penalty, ebic_penalty(equations.dof, len(network.order))
    for k in np.unique(pairs[:, 1]).tolist():
        columns = [c for c in equations.causes(k) if c - q not in equations.partners(k)]
        while columns:
            needed = [0 if c < q and targets.certain[k, c] else penalties[c >= q] for c in columns]
            surplus = equations.equation(k, columns).scores[: len(columns)] ** 2 - needed
            if surplus.min() >= 0:
                break
            del columns[surplus.argmin()]
        changes[k] = columns
    return equations.changed(changes)


def _reported(equations: Equations, targets: Targets) -> Array:
    """bool[p, q + p]: the terms that stand out among all pairs, not only within one equation.

    A variable's best instrument, and those stated for it, are reported in any case.
    """
    q, dof, network = equations.q, equations.dof, equations.network
    scores = equations.fitted.scores
    p, entries = len(network.order), sparse.coo_array(scores)
    k, column = entries.row, entries.col
    gains = dof * np.log1p(entries.data**2 / (dof - network.held.sum(axis=1)[k]))
    needed = targets.penalty + 2 * math.log(p), ebic_penalty(dof, p * (p - 1) // 2)
    reported = np.zeros(network.held.shape, bool)
    reported[k, column] = gains > np.where(column < q, *needed)
    best = np.ravel(sparse.csr_array(abs(scores[:, :q]) * network.own).argmax(axis=1))
    reported[np.arange(p), best] |= network.own[np.arange(p), best]
    reported[:, :q] |= network.own & targets.stated
    return reported
