"""Kernels for the local score of one node's regression on one set of causes.

A node is a run of columns of the Gram matrix, ``starts[node]:starts[node + 1]``. Its score is n
times the log determinant of its residual covariance, plus the cost of each coefficient; lower is
better. A set of causes is an array whose first entry counts the nodes that follow.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from jupyter_causal.engine.regression.search import COLLINEAR, pivot
from jupyter_causal.engine.runtime.compiled import kernel_part
from jupyter_causal.tables.convert.matrices import Array

FREE, FORBIDDEN, REQUIRED = 0, 1, 2
# A gain must be more than rounding, so that ties fall the same way in any units.
TIE = 1e-6
# A regression's record is these three numbers, then a node and its net gain for each candidate.
SCORE, WEAKEST, LENGTH, CANDIDATES = range(4)


class Scorer(NamedTuple):
    """The problem, and work space.

    A candidate is tried if it gains half its cost, since it may then replace a cause. `trial` is
    the squared partial correlation at which a single column does. `most` caps the columns in a set.
    The rows of `basis` are orthonormal, and span the columns in `spanned` up to the first -1.
    """

    gram: Array
    diagonal: Array
    n: float
    starts: Array
    costs: Array
    trial: Array
    most: int
    basis: Array
    spanned: Array
    covariance: Array
    variance: Array
    columns: Array
    inverse: Array


@kernel_part
def local_score(scorer: Scorer, node: int, rules: Array, causes: Array, out: Array) -> None:
    """Give the score and the cause that falls most short of its cost. If none does (-1), list
    the candidates, whatever their place in the order."""
    starts, inverse = scorer.starts, scorer.inverse
    width = starts[node + 1] - starts[node]
    size = _list_columns(scorer, causes, node)
    deviance = score = _deviance(scorer, node, size)
    weakest, least = -1, 0.0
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
            loss = _deviance(scorer, node, _list_columns(scorer, causes, cause)) - deviance
        if loss - cost < least - TIE:
            weakest, least = cause, loss - cost
    out[SCORE], out[WEAKEST], out[LENGTH] = score, weakest, CANDIDATES
    if weakest < 0:
        _project(scorer, node, _list_columns(scorer, causes, node))
        _list_candidates(scorer, node, rules, size, deviance, out)


@kernel_part
def _list_columns(scorer: Scorer, causes: Array, skipped: int) -> int:
    size = 0
    for i in range(1, causes[0] + 1):
        if causes[i] != skipped:
            for column in range(scorer.starts[causes[i]], scorer.starts[causes[i] + 1]):
                scorer.columns[size], size = column, size + 1
    return size


@kernel_part
def _deviance(scorer: Scorer, node: int, given: int) -> float:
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
    for at in range(size):
        left = max(inverse[at, at], COLLINEAR)
        if at >= given:
            log_det += math.log(left)
        pivot(inverse, size, at, left)
    return scorer.n * log_det


@kernel_part
def _project(scorer: Scorer, node: int, size: int) -> None:
    """Give every column's variance, and its covariance with the node, given ``columns[:size]``."""
    gram, basis, spanned = scorer.gram, scorer.basis, scorer.spanned
    covariance, variance, response = scorer.covariance, scorer.variance, scorer.starts[node]
    for column in range(len(gram)):
        covariance[column], variance[column] = gram[response, column], scorer.diagonal[column]
    for step in range(size):
        chosen = scorer.columns[step]
        if spanned[step] != chosen:
            spanned[step], spanned[step + 1] = chosen, -1
            scale = 1 / math.sqrt(variance[chosen]) if variance[chosen] > COLLINEAR else 0.0
            for column in range(len(gram)):
                basis[step, column] = gram[chosen, column] * scale
            for earlier in range(step):
                share = basis[earlier, chosen] * scale
                for column in range(len(gram)):
                    basis[step, column] -= share * basis[earlier, column]
        along = basis[step, response]
        for column in range(len(gram)):
            covariance[column] -= along * basis[step, column]
            variance[column] -= basis[step, column] ** 2


@kernel_part
def _list_candidates(
    scorer: Scorer, node: int, rules: Array, size: int, deviance: float, out: Array
) -> None:
    starts, covariance, variance = scorer.starts, scorer.covariance, scorer.variance
    width, left, length = starts[node + 1] - starts[node], variance[starts[node]], CANDIDATES
    blocks = len(rules) < len(scorer.gram)
    for other in range(len(rules)):
        if not (blocks or covariance[other] ** 2 > scorer.trial[other] * left * variance[other]):
            continue
        first, added = starts[other], starts[other + 1] - starts[other]
        usable = other != node and rules[other] != FORBIDDEN and size + added <= scorer.most
        if not (usable and min(left, variance[first]) > COLLINEAR):
            continue
        if width * added == 1:
            share = covariance[first] ** 2 / (left * variance[first])
            gain = -scorer.n * math.log(max(1 - share, COLLINEAR))
        else:
            for offset in range(added):
                scorer.columns[size + offset] = first + offset
            gain = deviance - _deviance(scorer, node, size + added)
        cost = scorer.costs[other] * width * added
        if gain > cost / 2:
            out[length], out[length + 1], length = other, gain - cost, length + 2
    out[LENGTH] = length
