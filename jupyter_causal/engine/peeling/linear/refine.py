"""From the most likely network to a grade for every edge."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from scipy import sparse

from jupyter_causal.engine.instruments.targets import Targets
from jupyter_causal.engine.peeling import grades
from jupyter_causal.engine.peeling.linear.equations import Equations
from jupyter_causal.engine.peeling.linear.instrument_assignment import guesses, with_instruments
from jupyter_causal.engine.peeling.linear.instrument_tests import BothTests, both_tests
from jupyter_causal.engine.peeling.linear.likelihood_search import Constraints
from jupyter_causal.engine.peeling.structure.ancestors import Structure
from jupyter_causal.engine.regression.gaussian import ebic_penalty
from jupyter_causal.tables.convert.matrices import Array

Edge = tuple[int, int]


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
    verdicts : dict
        For each reported edge, its p-value by instruments alone and why it is or is not an arrow.
    """

    equations: Equations
    slopes: sparse.csr_array
    strength: sparse.csr_array
    guessed: Array
    verdicts: dict[Edge, tuple[float, grades.Reason]]


def refined(
    equations: Equations, structure: Structure, targets: Targets, constraints: Constraints
) -> Refined:
    """Assign the instruments, set the confounded pairs apart, and test the other edges."""
    equations, q = with_instruments(equations, targets), equations.q
    tests = _tested(equations, equations.network.held[:, q:].T)
    confounded = _contradicted(equations, tests, constraints)
    links = sparse.csr_array(equations.network.held.shape)
    if confounded:
        pairs = np.array(confounded)
        at = pairs[:, 1], q + pairs[:, 0]
        links = sparse.csr_array((equations.fitted.slopes[at], at), shape=links.shape)
        equations = _with_correlated_errors(equations, pairs, targets, constraints.required)
        equations = with_instruments(equations, targets)

    network, fitted = equations.network, equations.fitted
    reported = _reported(equations, targets)
    reported[:, q:] |= constraints.required.T
    guessed, misplaced = guesses(equations, structure, reported, targets)
    edges = reported[:, q:].T
    if confounded:
        tests = _tested(equations, edges)
    tests = {
        edge: replace(test, guessed=misplaced[edge[0]])
        for edge, test in tests.items()
        if edges[edge]
    }
    arrows = grades.discoveries(np.array([test.pvalue for test in tests.values()]), len(confounded))

    evidence = np.full(edges.shape, grades.NO_EDGE, np.int8)
    evidence[edges] = grades.OPEN
    evidence[edges & grades.compelled(network.held, network.order)] = grades.LIKELIHOOD
    evidence[edges & constraints.one_way] = grades.GIVEN
    verdicts: dict[Edge, tuple[float, grades.Reason]] = {}
    for (edge, test), arrow in zip(tests.items(), arrows, strict=True):
        evidence[edge] = grades.INSTRUMENT if arrow else evidence[edge]
        verdicts[edge] = test.instrument_pvalue, "confirmed" if arrow else test.reason(grades.LEVEL)
    ancestors = grades.closure(edges & (evidence != grades.OPEN), network.order)
    for edge in confounded:
        evidence[edge] = grades.CONFOUNDED
        verdicts[edge] = both_tests(equations, *edge).instrument_pvalue, "slope rejected"
    equations.network = replace(
        network, misplaced=misplaced, evidence=evidence, ancestors=ancestors
    )
    slopes = sparse.csr_array(fitted.slopes * reported + links)
    strength = sparse.csr_array(fitted.scores[:, :q] ** 2 * reported[:, :q])
    return Refined(equations, slopes, strength, guessed, verdicts)


def _tested(equations: Equations, edges: Array) -> dict[Edge, BothTests]:
    return {(j, k): both_tests(equations, j, k) for j, k in np.argwhere(edges).tolist()}


def _contradicted(
    equations: Equations, tests: dict[Edge, BothTests], constraints: Constraints
) -> list[Edge]:
    """The edges whose slope the instruments reject, as in Hausman's test of exogeneity."""
    pvalues = [
        test.misfit_pvalue(equations.causes(k)[equations.q + j]) for (j, k), test in tests.items()
    ]
    rejected = compress(tests, grades.discoveries(np.array(pvalues)))
    return [
        edge
        for edge in rejected
        if not (constraints.required[edge] or tests[edge].pvalue <= grades.LEVEL)
    ]


def _with_correlated_errors(
    equations: Equations, pairs: Array, targets: Targets, required: Array
) -> Equations:
    """Put the cause's error in its place, and drop what was there only to make up for the edge."""
    q, changes = equations.q, {}
    equations = equations.of(replace(equations.network, confounded=pairs))
    penalties = targets.penalty, ebic_penalty(equations.dof, len(required))
    for k in np.unique(pairs[:, 1]).tolist():
        columns = [c for c in equations.causes(k) if c - q not in equations.partners(k)]
        fixed = np.r_[targets.certain[k], required[:, k]]
        while columns:
            needed = [0 if fixed[c] else penalties[c >= q] for c in columns]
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
