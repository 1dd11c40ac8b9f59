"""Kernels that choose one node's causes among the nodes of lower rank.

A node is a run of columns of the Gram matrix, ``starts[node]:starts[node + 1]``. Its score is n
times the log determinant of its residual covariance, plus the cost of each coefficient; lower is
better. A set of causes is an array whose first entry counts the nodes that follow.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.tables.matrices import Array

FREE, FORBIDDEN, REQUIRED = 0, 1, 2
# A gain must be more than rounding, so that ties fall the same way in any units.
TIE = 1e-6


class Scorer(NamedTuple):
    """The problem, and work space.

    A candidate is tried if it gains half its cost, since it may then replace a cause. `trial` is
    the squared partial correlation at which a single column does. `most` caps the columns in a set.
    """

    gram: Array
    diagonal: Array
    n: float
    starts: Array
    costs: Array
    trial: Array
    rank: Array
    most: int
    basis: Array
    covariance: Array
    variance: Array
    columns: Array
    inverse: Array
    backup: Array


@kernel
def select(scorer: Scorer, node: int, rules: Array, causes: Array, wanted: Array) -> float:
    """Improve `causes` by forward and backward steps, and return the score.

    `wanted` is set for each node, of any rank, that is worth trying beside the final causes.
    """
    count = 0
    for i in range(1, causes[0] + 1):
        if scorer.rank[causes[i]] < scorer.rank[node]:
            count += 1
            causes[count] = causes[i]
    causes[0] = count
    score = _prune(scorer, node, rules, causes)
    projected: Any = np.int64(0)  # A literal would compile `_project` twice.
    while True:
        projected = _project(scorer, node, causes, projected)
        candidate = _best_candidate(scorer, node, rules, projected, wanted)
        if candidate < 0:
            return score
        count = causes[0]
        copy_set(causes, scorer.backup)
        causes[0], causes[count + 1] = count + 1, candidate
        tried = _prune(scorer, node, rules, causes)
        if tried > score - TIE:
            copy_set(scorer.backup, causes)
            return score
        score = tried
        if causes[0] <= count:
            projected = 0


@kernel
def copy_set(source: Array, target: Array) -> None:
    for i in range(source[0] + 1):
        target[i] = source[i]


@kernel
def _list_columns(scorer: Scorer, causes: Array, skipped: int) -> int:
    size = 0
    for i in range(1, causes[0] + 1):
        if causes[i] != skipped:
            for column in range(scorer.starts[causes[i]], scorer.starts[causes[i] + 1]):
                scorer.columns[size], size = column, size + 1
    return size


@kernel
def _misfit(scorer: Scorer, node: int, given: int) -> float:
    """n log det of the node's covariance given ``columns[:given]``.

    It leaves the inverse Gram matrix of those columns, and then the node's, in `inverse`.
    """
    columns, inverse, size = scorer.columns, scorer.inverse, given
    for column in range(scorer.starts[node], scorer.starts[node + 1]):
        columns[size], size = column, size + 1
    for a in range(size):
        for b in range(size):
            inverse[a, b] = scorer.gram[columns[a], columns[b]]
    log_det = 0.0
    for pivot in range(size):
        left = max(inverse[pivot, pivot], COLLINEAR)
        if pivot >= given:
            log_det += math.log(left)
        inverse[pivot, pivot], scale = 1.0, 1 / left
        for b in range(size):
            inverse[pivot, b] *= scale
        for a in range(size):
            if a != pivot:
                share, inverse[a, pivot] = inverse[a, pivot], 0.0
                for b in range(size):
                    inverse[a, b] -= share * inverse[pivot, b]
    return scorer.n * log_det


@kernel
def _prune(scorer: Scorer, node: int, rules: Array, causes: Array) -> float:
    """Drop the cause that pays least, until all pay their cost. Return the score."""
    starts, inverse = scorer.starts, scorer.inverse
    width = starts[node + 1] - starts[node]
    while True:
        size = _list_columns(scorer, causes, node)
        misfit = score = _misfit(scorer, node, size)
        weakest, least = 0, 0.0
        for i in range(1, causes[0] + 1):
            cause = causes[i]
            cost = scorer.costs[cause] * width * (starts[cause + 1] - starts[cause])
            score += cost
            if rules[cause] == REQUIRED:
                continue
            if width == 1 and size == causes[0]:
                share = inverse[i - 1, size] ** 2 / (inverse[i - 1, i - 1] * inverse[size, size])
                loss = -scorer.n * math.log(max(1 - share, COLLINEAR))
            else:
                loss = _misfit(scorer, node, _list_columns(scorer, causes, cause)) - misfit
            if loss - cost < least - TIE:
                weakest, least = i, loss - cost
        if not weakest:
            return score
        causes[weakest] = causes[causes[0]]
        causes[0] -= 1


@kernel
def _project(scorer: Scorer, node: int, causes: Array, done: int) -> int:
    """Give every column's variance, and its covariance with the node, given the causes.

    The first `done` columns of the causes are already taken out. Return their number now.
    """
    gram, basis, diagonal = scorer.gram, scorer.basis, scorer.diagonal
    covariance, variance = scorer.covariance, scorer.variance
    size, response = _list_columns(scorer, causes, node), scorer.starts[node]
    if not done:
        for column in range(len(gram)):
            covariance[column], variance[column] = gram[response, column], diagonal[column]
    for step in range(done, size):
        chosen = scorer.columns[step]
        row, source = basis[step], gram[chosen]
        scale = 1 / math.sqrt(variance[chosen]) if variance[chosen] > COLLINEAR else 0.0
        for column in range(len(gram)):
            row[column] = source[column] * scale
        for earlier in range(step):
            above, share = basis[earlier], basis[earlier, chosen] * scale
            for column in range(len(gram)):
                row[column] -= share * above[column]
        along = row[response]
        for column in range(len(gram)):
            covariance[column] -= along * row[column]
            variance[column] -= row[column] ** 2
    return size


@kernel
def _best_candidate(scorer: Scorer, node: int, rules: Array, size: int, wanted: Array) -> int:
    """Mark the nodes worth trying, and return the best of lower rank, or -1."""
    starts, covariance, variance = scorer.starts, scorer.covariance, scorer.variance
    width, left = starts[node + 1] - starts[node], variance[starts[node]]
    blocks, misfit = len(wanted) < len(scorer.gram), 0.0
    if blocks:
        misfit = _misfit(scorer, node, size)
        for other in range(len(wanted)):
            wanted[other] = variance[starts[other]] > COLLINEAR
    else:
        for other in range(len(wanted)):
            wanted[other] = covariance[other] ** 2 > scorer.trial[other] * left * variance[other]
    best, highest = -1, -math.inf
    for other in range(len(wanted)):
        if not wanted[other]:
            continue
        first, added = starts[other], starts[other + 1] - starts[other]
        usable = other != node and rules[other] != FORBIDDEN and size + added <= scorer.most
        if not (usable and min(left, variance[first]) > COLLINEAR):
            wanted[other] = False
            continue
        if not blocks and scorer.rank[other] > scorer.rank[node]:
            continue
        if width * added == 1:
            share = covariance[first] ** 2 / (left * variance[first])
            gain = -scorer.n * math.log(max(1 - share, COLLINEAR))
        else:
            for offset in range(added):
                scorer.columns[size + offset] = first + offset
            gain = misfit - _misfit(scorer, node, size + added)
        cost = scorer.costs[other] * width * added
        wanted[other] = gain > cost / 2
        if wanted[other] and scorer.rank[other] < scorer.rank[node] and gain - cost > highest + TIE:
            best, highest = other, gain - cost
    return best
