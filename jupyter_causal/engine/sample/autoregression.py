"""Each variable regressed on its fixed causes: covariates, group means and the past of all.

With lags this is a reduced-form vector autoregression, ``y[t] = sum(y[t - l] @ A[l]) + u[t]``. Its
residuals, the innovations, follow the structural model within a step.

Least squares within groups is biased by the order of one over their length (Nickell, 1981), because
a group's mean holds the innovations that its later lags depend on. The expected value of the normal
equations is known, so it is subtracted from them. That is the bias-corrected method of moments of
Breitung, Kripfganz and Hayakawa (2022), here for several series and with gaps.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array, Table

# A column is determined by others when they leave less than this share of its variance.
_COLLINEAR = 1e-10
# Innovations this many steps apart add nothing to the bias that the sampling error does not hide.
_MEMORY = 200
_ITERATIONS, _TOLERANCE = 200, 1e-5
# Cluster-robust variances are too small with few clusters (Cameron and Miller, 2015). Then single
# rows are used, whose scores are uncorrelated in the long series that such data have.
_FEWEST_CLUSTERS = 30


@dataclass(frozen=True, eq=False)
class Projection:
    """Removes the means of `groups`, a code for each row, and the orthonormal columns `basis`."""

    groups: Array
    basis: Array

    @cached_property
    def membership(self) -> csr_array:
        """``[group, row]``"""
        n = len(self.groups)
        return csr_array((np.ones(n), (self.groups, np.arange(n))))

    @property
    def rank(self) -> int:
        """The degrees of freedom that it takes, besides that of an intercept."""
        return int(self.groups.max()) + self.basis.shape[1]

    def residuals(self, values: Array) -> Array:
        means = self.membership @ values / np.bincount(self.groups)[:, None]
        values = values - means[self.groups]
        return values - self.basis @ (self.basis.T @ values)

    def including(self, columns: Array) -> Projection:
        """One that also removes these columns."""
        spread = columns.std(axis=0)
        left = self.residuals(columns / np.where(spread > 0, spread, 1))
        basis, lengths, _ = np.linalg.svd(left, full_matrices=False)
        basis = basis[:, lengths**2 > _COLLINEAR * len(left)]
        return replace(self, basis=np.hstack([self.basis, basis]))


@dataclass(frozen=True, eq=False)
class Autoregression:
    """A fit. Its variables are those of `table`, and its arrays are in their units.

    Attributes
    ----------
    table : Table
        The variables at the present step.
    innovations : array of shape (rows, variables)
    projection : Projection
        What the innovations are orthogonal to. After a correction of bias, the past is not in it.
    rank : int
        The degrees of freedom that the fixed causes take, besides that of an intercept.
    corrected : bool
        The bias of least squares within groups was corrected.
    converged : bool
        False if the corrected equations have no solution, and the nearest point was taken.
    """

    table: Table
    innovations: Array
    projection: Projection
    rank: int
    corrected: bool
    converged: bool
    _equations: _NormalEquations
    _solution: Array
    _scale: Array

    @property
    def lags(self) -> int:
        return len(self._solution) // len(self._scale)

    @property
    def coefficients(self) -> Array:
        """``[lag - 1, cause, effect]``"""
        return self._in_units(self._solution[None])[0]

    @property
    def covariance(self) -> Array:
        """Of the innovations."""
        return self.innovations.T @ self.innovations / (self.table.n - 1 - self.rank)

    def draws(self, count: int, seed: int) -> tuple[Array, Array]:
        """Draws of `coefficients` and `covariance` from their joint sampling distribution.

        This is a score bootstrap (Kline and Santos, 2012): each row's or group's term in the
        estimating equations gets a normal multiplier, and they are solved again. It allows for
        errors of any shape and of changing spread. A covariance need not be positive definite.
        """
        equations, solution = self._equations, self._solution
        errors, p = self.innovations / self._scale, len(self._scale)
        instruments = equations.past + errors @ equations.bias(solution[None])[0].T / equations.dof
        columns = np.hstack([instruments, errors])
        groups = self.projection.groups
        clustered = groups.max() + 1 >= _FEWEST_CLUSTERS
        # As in the HC2 variance, a row's residual is scaled up by its leverage.
        own = Projection(groups, np.empty((len(groups), 0))).including(columns).basis
        errors = errors / np.sqrt((1 - np.square(own).sum(axis=1, keepdims=True)).clip(_COLLINEAR))
        if not clustered:
            errors *= np.sqrt(len(groups) / equations.dof)
        rng, noise = stream(seed, "score bootstrap"), np.zeros((count, columns.shape[1] * p))
        units = np.arange(len(groups))
        membership = self.projection.membership if clustered else None
        n_units = len(groups) if membership is None else membership.shape[0]
        for first in range(0, n_units, 256):
            checkpoint()
            part = None if membership is None else membership[first : first + 256]
            rows = units[first : first + 256] if part is None else part.indices
            scores = (columns[rows, :, None] * errors[rows, None, :]).reshape(len(rows), -1)
            scores = scores if part is None else part[:, rows] @ scores
            noise += rng.standard_normal((count, len(scores))) @ scores
        moved, spread = np.split(noise.reshape(count, -1, p), [len(solution)], axis=1)
        drawn = equations.solved(np.broadcast_to(solution, moved.shape), moved)[0]
        covariance = (
            equations.covariance(drawn) + (spread + spread.swapaxes(1, 2)) / 2 / equations.dof
        )
        return self._in_units(drawn), covariance * np.outer(self._scale, self._scale)

    def _in_units(self, stack: Array) -> Array:
        p = len(self._scale)
        return stack.reshape(len(stack), self.lags, p, p) * (self._scale / self._scale[:, None])


def autoregression(
    present: Table,
    covariates: Array,
    past: Array | None = None,
    groups: Array | None = None,
    times: Array | None = None,
) -> Autoregression:
    """Fit the variables of `present`. `past` holds them all at lag 1, then all at lag 2, and so on.

    `groups` has codes from 0 with none left out. With lags, the rows of a group lie together in the
    order of `times`, which counts steps.
    """
    n, p = present.values.shape
    past = np.empty((n, 0)) if past is None else past
    codes = np.zeros(n, np.intp) if groups is None else groups
    exogenous = Projection(codes, np.empty((n, 0))).including(covariates)
    whole, scale = exogenous.including(past), present.values.std(axis=0)
    if whole.rank and n < whole.rank + 4:
        raise InputError(
            f"Too few rows: covariates, groups and lags take {whole.rank:,} degrees of freedom, "
            f"and there are {n:,} rows. Use fewer of them."
        )
    if (gone := np.square(whole.residuals(present.values / scale)).mean(axis=0) < _COLLINEAR).any():
        causes = "past, groups and covariates" if past.size or codes.any() else "covariates"
        raise InputError(
            f"The {causes} determine {listed(np.array(present.names)[gone])} exactly, which leaves "
            "nothing to analyse. Leave out those columns or the covariates."
        )
    y = exogenous.residuals(present.values / scale)
    x = exogenous.residuals(past / np.tile(scale, past.shape[1] // p))
    corrected = bool(past.size and codes.any())
    pairs = _pairs_by_distance(codes, times) if corrected and times is not None else np.empty(0)
    equations = _NormalEquations(x, x.T @ x, x.T @ y, y.T @ y, pairs, n - 1 - exogenous.rank)
    (solution,), converged = equations.solved(np.zeros((1, x.shape[1], p)), np.zeros((1, 1, 1)))
    projection = exogenous if corrected else whole
    innovations = (y - x @ solution) * scale
    return Autoregression(
        present,
        innovations,
        projection,
        whole.rank,
        corrected,
        converged,
        equations,
        solution,
        scale,
    )


def impulse_responses(coefficients: Array, horizon: int, series: Sequence[int]) -> Array:
    """``[..., step, innovation, series]``: the moving-average form, from step 0 to `horizon`."""
    *stack, lags, p, _ = coefficients.shape
    responses = np.zeros((*stack, horizon + 1, p, len(series)))
    responses[..., 0, :, :] = np.eye(p)[:, series]
    for step in range(1, horizon + 1):
        for lag in range(1, min(step, lags) + 1):
            responses[..., step, :, :] += (
                coefficients[..., lag - 1, :, :] @ responses[..., step - lag, :, :]
            )
    return responses


@dataclass(frozen=True, eq=False)
class _NormalEquations:
    """Of the present y on the past x, both net of covariates and group means.

    Methods take a stack of coefficients ``[member, column of x, effect]``. `pairs` is that of
    `_pairs_by_distance`, or empty for least squares.
    """

    past: Array
    xx: Array
    xy: Array
    yy: Array
    pairs: Array
    dof: int

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.pinv(self.xx, _COLLINEAR, hermitian=True)

    def covariance(self, stack: Array) -> Array:
        explained = stack.swapaxes(1, 2) @ (self.xy - self.xx @ stack / 2)
        return (self.yy - explained - explained.swapaxes(1, 2)) / self.dof

    def bias(self, stack: Array) -> Array:
        """C, such that x'u has the expected value -C times the covariance of the innovations."""
        count, width, p = stack.shape
        lags, total = width // p, np.zeros((count, width, p))
        # The moving-average matrices of the last `lags` steps, side by side, newest first.
        recent = np.tile(np.eye(p, width), (count, 1, 1))
        for step in range(len(self.pairs) - 1):
            for lag, weight in enumerate(self.pairs[step + 1 : step + 1 + lags]):
                total[:, lag * p : (lag + 1) * p] += weight * recent[:, :, :p].swapaxes(1, 2)
            recent = np.concatenate([recent @ stack, recent[:, :, :-p]], axis=2)
        return total

    def solved(self, start: Array, noise: Array) -> tuple[Array, bool]:
        """The solutions with `noise` added to the equations, and whether all have one.

        Each iteration is least squares, corrected by the bias at the last estimate. Near a unit
        root there may be no solution. The iteration then stops where it moves least, as Dhaene and
        Jochmans (2016) propose.
        """
        if not len(self.pairs):
            return self._inverse @ (self.xy + noise), True
        stack = start.copy() if start.any() else self._inverse @ self.xy[None]
        weights = np.linalg.inv(self.covariance(stack[:1])[0])
        active, last, converged = np.arange(len(stack)), np.full(len(stack), np.inf), True
        for _ in range(_ITERATIONS):
            checkpoint()
            now = stack[active]
            moments = (
                self.xy - self.xx @ now + self.bias(now) @ self.covariance(now) + noise[active]
            )
            steps = self._inverse @ moments
            # The squared length of a step, in standard errors of least squares.
            sizes = np.einsum("bij,bij->b", moments @ weights, steps)
            closer = sizes < last[active]
            converged &= bool(closer.all())
            stack[active[closer]] += steps[closer]
            last[active] = sizes
            if not len(active := active[closer & (sizes > _TOLERANCE)]):
                break
        return stack, converged


def _pairs_by_distance(groups: Array, times: Array) -> Array:
    """For each number of steps, the pairs of rows in a group that far apart, each over its size."""
    sizes, pairs = np.bincount(groups), np.zeros(_MEMORY + 1)
    for offset in range(1, min(sizes.max(), _MEMORY + 1)):
        distances = times[offset:] - times[:-offset]
        kept = (groups[offset:] == groups[:-offset]) & (distances <= _MEMORY)
        pairs += np.bincount(distances[kept], 1 / sizes[groups[offset:][kept]], _MEMORY + 1)
    return np.trim_zeros(pairs, "b")
