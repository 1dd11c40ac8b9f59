"""Kernels that search for the best support of each size.

The problem is to minimise the loss ``total - 2 cross @ b + b @ gram @ b``, a mean squared
residual, over ``b`` with at most K non-zero entries. Every search offers the supports it meets to
one table, which keeps the best of each size: ``losses[K]`` and ``supports[K, :K]``. The first
`forced` columns are in every support, unless one repeats the others.
"""

from __future__ import annotations

import numpy as np

from jupyter_causal.engine.runtime.compiled import kernel, kernel_part
from jupyter_causal.tables.convert.matrices import Array

# A column with less than this share of its variance left is a combination of those before it.
COLLINEAR = 1e-9
# A rival must win by more than rounding, so that a tie goes to the first column in any units.
_TIE = 1e-10
_LOOKAHEAD = 2
_DC_STEPS, _SWEEPS = 6, 60


@kernel_part
def search(
    gram: Array,
    cross: Array,
    total: float,
    n: float,
    penalty: float,
    forced: int,
    least: int,
    losses: Array,
    supports: Array,
    floats: Array,
    order: Array,
) -> int:
    """Fill the table up to size `least` at least, and return the size with the best EBIC.

    `floats` (most + 3 by q + 1) and `order` (q) are work space.
    """
    q, most = len(cross), len(losses) - 1
    for size in range(most + 1):
        losses[size] = np.inf
    if not forced:
        losses[0] = total
    reached = _forward(
        gram, cross, total, n, penalty, forced, least, losses, supports, floats, order
    )
    _backward(gram, cross, total, forced, reached, losses, supports, floats, order)
    size = _best_size(losses, total, n, penalty)

    # The DC algorithm, from the greedy solution and from zero. Both its tuning parameters follow
    # the noise: gamma * tau is three quarters of the universal threshold, and tau half of that.
    level = 0.75 * np.sqrt(max(losses[size], COLLINEAR * total) * 2 * np.log(q + 1.0) / n)
    coefficients, gradient, weights = floats[most, :q], floats[most + 1], floats[most + 2]
    for start in range(2 if size > forced else 1):
        for column in range(q):
            coefficients[column], gradient[column] = 0.0, cross[column]
            weights[column] = 0.0 if column < forced else level
        for position in range(start * size):
            weights[supports[size, position]] = 0.0
        for _ in range(_DC_STEPS):
            _lasso(gram, coefficients, gradient, weights, 0.02 * level)
            count = _by_magnitude(coefficients, forced, order)
            _offer_prefixes(gram, cross, total, forced, count, losses, supports, floats, order)
            settled = True
            for column in range(forced, q):
                weight = level if abs(coefficients[column]) <= level / 2 else 0.0
                settled &= weight == weights[column]
                weights[column] = weight
            if settled:
                break
    return _best_size(losses, total, n, penalty)


@kernel_part
def _best_size(losses: Array, total: float, n: float, penalty: float) -> int:
    best, lowest = 0, np.inf
    for size in range(len(losses)):
        score = n * np.log(max(losses[size], COLLINEAR * total)) + penalty * size
        if score < lowest:
            best, lowest = size, score
    return best


@kernel_part
def _offer(loss: float, size: int, losses: Array, supports: Array, order: Array) -> None:
    if loss + _TIE < losses[size]:
        losses[size] = loss
        for position in range(size):
            supports[size, position] = order[position]


@kernel_part
def _forward(
    gram: Array,
    cross: Array,
    total: float,
    n: float,
    penalty: float,
    forced: int,
    least: int,
    losses: Array,
    supports: Array,
    floats: Array,
    order: Array,
) -> int:
    """Add the column that lowers the loss most, until a few steps have not paid their penalty."""
    q, most = len(cross), len(losses) - 1
    covariance, variance = floats[most], floats[most + 1]
    for column in range(q):
        covariance[column], variance[column] = cross[column], gram[column, column]
    loss, size, lowest, paid = total, 0, n * np.log(total), 0
    for step in range(q):
        if size == most or (step >= forced and size >= max(least, paid + _LOOKAHEAD)):
            break
        chosen, gain = -1, -1.0
        for column in range(step if step < forced else 0, step + 1 if step < forced else q):
            left = variance[column]
            if left > COLLINEAR and covariance[column] ** 2 > (gain + _TIE) * left:
                chosen, gain = column, covariance[column] ** 2 / left
        if chosen >= 0:
            basis = floats[size]
            for column in range(q):
                basis[column] = gram[chosen, column]
            for earlier in range(size):
                share = floats[earlier, chosen]
                for column in range(q):
                    basis[column] -= share * floats[earlier, column]
            scale = 1 / np.sqrt(variance[chosen])
            along = covariance[chosen] * scale
            for column in range(q):
                basis[column] *= scale
                covariance[column] -= along * basis[column]
                variance[column] -= basis[column] ** 2
            order[size], loss, size = chosen, loss - gain, size + 1
        elif step >= forced:
            break
        if step + 1 >= forced:
            _offer(loss, size, losses, supports, order)
        score = n * np.log(max(loss, COLLINEAR * total)) + penalty * size
        if score < lowest or step < forced:
            lowest, paid = score, size
    return size


@kernel_part
def invert(gram: Array, order: Array, size: int, inverse: Array) -> None:
    """Put the inverse of the Gram matrix of ``order[:size]`` in the corner of `inverse`."""
    for a in range(size):
        for b in range(size):
            inverse[a, b] = gram[order[a], order[b]]
    for at in range(size):
        pivot(inverse, size, at, inverse[at, at])


@kernel_part
def pivot(matrix: Array, size: int, at: int, value: float) -> None:
    """One Gauss-Jordan step on ``matrix[:size, :size]``, with `value` for ``matrix[at, at]``."""
    matrix[at, at], scale = 1.0, 1 / value
    for b in range(size):
        matrix[at, b] *= scale
    for a in range(size):
        if a != at:
            share, matrix[a, at] = matrix[a, at], 0.0
            for b in range(size):
                matrix[a, b] -= share * matrix[at, b]


@kernel_part
def _backward(
    gram: Array,
    cross: Array,
    total: float,
    forced: int,
    size: int,
    losses: Array,
    supports: Array,
    inverse: Array,
    order: Array,
) -> None:
    """Drop the column that is missed least, again and again: an early pick may be obsolete."""
    invert(gram, order, size, inverse)
    while size:
        loss, weakest, cost = total, -1, np.inf
        for a in range(size):
            coefficient = 0.0
            for b in range(size):
                coefficient += inverse[a, b] * cross[order[b]]
            loss -= coefficient * cross[order[a]]
            if order[a] >= forced and coefficient**2 / inverse[a, a] + _TIE < cost:
                weakest, cost = a, coefficient**2 / inverse[a, a]
        if weakest < 0:
            return
        for a in range(size):
            if a != weakest:
                share = inverse[a, weakest] / inverse[weakest, weakest]
                for b in range(size):
                    inverse[a, b] -= share * inverse[weakest, b]
        size -= 1
        order[weakest] = order[size]
        for a in range(size + 1):
            inverse[weakest, a] = inverse[size, a]
        for a in range(size):
            inverse[a, weakest] = inverse[a, size]
        _offer(loss + cost, size, losses, supports, order)


@kernel_part
def _lasso(gram: Array, coefficients: Array, gradient: Array, weights: Array, close: float) -> None:
    """Equation (15) by coordinate descent, keeping ``gradient = cross - gram @ coefficients``."""
    q = len(coefficients)
    for _ in range(_SWEEPS):
        largest = 0.0
        for column in range(q):
            old = coefficients[column]
            if old == 0 and abs(gradient[column]) <= weights[column]:
                continue
            pull = gradient[column] + old * gram[column, column]
            shrunk = max(abs(pull) - weights[column], 0.0) / gram[column, column]
            step = (shrunk if pull > 0 else -shrunk) - old
            coefficients[column] = old + step
            for other in range(q):
                gradient[other] -= step * gram[column, other]
            largest = max(largest, abs(step))
        if largest < close:
            return


@kernel_part
def _by_magnitude(coefficients: Array, forced: int, order: Array) -> int:
    """List the forced columns and then the non-zero ones, largest first."""
    count = 0
    for column in range(len(coefficients)):
        if column < forced or coefficients[column] != 0:
            place = count
            while place > forced and abs(coefficients[order[place - 1]]) < abs(
                coefficients[column]
            ):
                order[place] = order[place - 1]
                place -= 1
            order[place], count = column, count + 1
    return count


@kernel_part
def _offer_prefixes(
    gram: Array,
    cross: Array,
    total: float,
    forced: int,
    count: int,
    losses: Array,
    supports: Array,
    factor: Array,
    order: Array,
) -> None:
    """The L0 projection for every K at once: one Cholesky factor serves all the prefixes."""
    loss, size = total, 0
    for position in range(count):
        if size == len(losses) - 1:
            return
        column = order[position]
        left, along = gram[column, column], cross[column]
        for a in range(size):
            entry = gram[column, order[a]]
            for b in range(a):
                entry -= factor[size, b] * factor[a, b]
            factor[size, a] = entry / factor[a, a]
            left -= factor[size, a] ** 2
            along -= factor[size, a] * factor[a, -1]
        if left > COLLINEAR:
            factor[size, size], factor[size, -1] = np.sqrt(left), along / np.sqrt(left)
            order[size], loss, size = column, loss - along**2 / left, size + 1
        if position + 1 >= forced:
            _offer(loss, size, losses, supports, order)


@kernel
def solve_all(
    gram: Array,
    cross: Array,
    totals: Array,
    n: float,
    penalty: float,
    forced: int,
    budgets: Array,
    losses: Array,
    supports: Array,
    floats: Array,
    order: Array,
    out: Array,
) -> None:
    """For each response, a row of `cross`, put coefficients and t statistics in `out[:2]`.

    A budget of -1 leaves the size to EBIC. The table of the last response stays in place.
    """
    for row in range(len(cross)):
        budget, total = budgets[row], totals[row]
        size = search(
            gram, cross[row], total, n, penalty, forced, budget, losses, supports, floats, order
        )
        if budget >= 0:
            while budget > 0 and losses[budget] == np.inf:
                budget -= 1
            size = budget
        invert(gram, supports[size], size, floats)
        variance = max(losses[size], COLLINEAR * total) / max(n - size, 1.0)
        for a in range(size):
            coefficient = 0.0
            for b in range(size):
                coefficient += floats[a, b] * cross[row, supports[size, b]]
            out[0, row, supports[size, a]] = coefficient
            out[1, row, supports[size, a]] = coefficient / np.sqrt(variance * floats[a, a])
