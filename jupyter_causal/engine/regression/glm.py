"""A generalised linear model with few terms: the L0 solver inside reweighted least squares.

This is Algorithm 1 of Wang, Shen and Pan. At the current fit the likelihood is approximated by a
weighted sum of squares, and the Gaussian solver proposes a support of each size for it. Each
proposal is refitted exactly, and the best becomes the current fit, until none is better. A term
is one regressor, or all the indicators of one categorical variable.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jupyter_causal.engine.regression.design_effects import (
    Dependence,
    Groups,
)
from jupyter_causal.engine.regression.families import GlmFit, Response, finite_fit, fit_glm
from jupyter_causal.engine.regression.gaussian import (
    FOLDS,
    best_supports,
    cv_budgets,
    largest_support,
)
from jupyter_causal.engine.regression.least_squares import residualize, ridge_solve
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.tables.convert.matrices import Array

Support = tuple[int, ...]

_ROUNDS = 30
# The solver sees the current columns and this many more, so its cost does not grow with q.
_SCREENED = 32
# Cross-validation chooses among these multiples of EBIC's penalties, and so among the budgets.
_STRICTNESS = (4.0, 2.0, 1.4, 1.0, 0.7, 0.5, 0.35, 0.25)
_TIE = 1e-6
# A term whose score promises less than this share of its cost is not worth a fit.
_HOPELESS = 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Regression:
    """A problem of selection. Regressors have a mean square of about 1.

    Attributes
    ----------
    response : Response
    fixed : float[k, n]
        The regressors that are always in, the intercept first.
    columns : float[c, n]
    terms : int[c]
        The term of each column: 0, 1, 2, ... in order.
    searched : float[t]
        Among how many like it each term was sought, for EBIC.
    dependence : Dependence or None
    correlations : float[c] or None
        The columns' `Dependence.correlation`, if it is known already.
    """

    response: Response
    fixed: Array
    columns: Array
    terms: Array
    searched: Array
    dependence: Dependence | None = None
    correlations: Array | None = None

    @cached_property
    def _starts(self) -> list[int]:
        starts: list[int] = self.terms.searchsorted(np.arange(len(self.searched) + 1)).tolist()
        return starts

    def chosen(self, support: Support) -> list[int]:
        """The columns of some terms."""
        starts = self._starts
        return [column for term in support for column in range(starts[term], starts[term + 1])]

    def design(self, support: Support) -> Array:
        return np.concatenate([self.fixed, self.columns.take(self.chosen(support), axis=0)])

    def rows(self, kept: Array) -> Regression:
        groups = self.dependence
        assert groups is None or isinstance(groups, Groups)
        return replace(
            self,
            response=self.response.rows(kept),
            fixed=self.fixed[:, kept],
            columns=self.columns[:, kept],
            dependence=groups and Groups(groups.index[kept]),
            correlations=None,
        )


@dataclass(frozen=True, eq=False)
class Selection:
    """The chosen model.

    `slopes[logit, column]` is zero outside the support. `scores[term]` is the root of the
    likelihood ratio statistic for leaving the term out; Wald's statistic would collapse under
    separation.
    """

    support: Support
    fit: GlmFit
    slopes: Array
    scores: Array
    dispersion: float


def select(regression: Regression, folds: Array | None = None, floor: float = np.inf) -> Selection:
    """Choose terms by EBIC, or by cross-validation over the rows' `folds`.

    If that keeps none, the best single term is kept when its squared score passes `floor`.
    """
    search = _Search(regression)
    support: Support = ()
    for strictness in (1.0,) if folds is None else _validated_path(regression, folds):
        support = search.descend(support, strictness)
    if not support and len(search.fits) > 1:
        single = min((met for met in search.fits if len(met) == 1), key=search.loss, default=())
        if search.scores(single).max() ** 2 > floor:
            support = single
    fit = search.finite(support)
    slopes = np.zeros((len(fit.coefficients), len(regression.columns)))
    slopes[:, regression.chosen(support)] = fit.coefficients[:, len(regression.fixed) :]
    dispersion = regression.response.dispersion(fit.mean, fit.coefficients.size)
    return Selection(support, fit, slopes, search.scores(support), dispersion)


def score_statistics(columns: Array, x: Array, weights: Array, residuals: Array) -> Array:
    """Rao's signed statistic for adding each column to the fit on `x`, at unit dispersion."""
    probes = np.concatenate([x * weights, residuals[None]])
    inside, cross = probes @ x.T, np.empty((len(probes) + 1, len(columns)))
    _moments(np.ascontiguousarray(columns), probes, weights, cross)
    slopes = ridge_solve(inside[:-1], cross[:-2])
    information = np.maximum(cross[-1] - (slopes * cross[:-2]).sum(axis=0), 0)
    return (cross[-2] - inside[-1] @ slopes) / np.sqrt(information + COLLINEAR * weights.sum())


@kernel
def _moments(columns: Array, probes: Array, weights: Array, out: Array) -> None:
    """Each column's product with each probe, and last its weighted square, in one pass."""
    for c in range(len(columns)):
        for a in range(len(probes)):
            total = 0.0
            for i in range(len(weights)):
                total += columns[c, i] * probes[a, i]
            out[a, c] = total
        total = 0.0
        for i in range(len(weights)):
            total += columns[c, i] * columns[c, i] * weights[i]
        out[len(probes), c] = total


def _validated_path(regression: Regression, folds: Array) -> tuple[float, ...]:
    """The strictnesses down to the one that predicts as well as the best."""
    if not len(regression.columns):
        return ()
    errors = np.full((FOLDS, 1, len(_STRICTNESS)), np.inf)
    searches = [_Search(regression.rows(folds != fold)) for fold in range(FOLDS)]
    held_out = [regression.rows(folds == fold) for fold in range(FOLDS)]
    supports: list[Support] = [()] * FOLDS
    for position, strictness in enumerate(_STRICTNESS):
        for fold, (search, test) in enumerate(zip(searches, held_out, strict=True)):
            supports[fold] = support = search.descend(supports[fold], strictness)
            coefficients = search.finite(support).coefficients
            errors[fold, 0, position] = test.response.predict(test.design(support), coefficients)[1]
        totals = errors.sum(axis=(0, 1))
        # Once chance terms have begun to hurt, laxer fits are only larger and slower.
        if strictness < 1 and totals[position] > totals.min() + _TIE:
            break
    return _STRICTNESS[: 1 + cv_budgets(errors.round(6))[0]]


class _Search:
    """The supports met so far, each fitted once."""

    def __init__(self, regression: Regression) -> None:
        self.regression, self.response = regression, regression.response
        self.n = n = regression.fixed.shape[1]
        self.fits: dict[Support, GlmFit] = {}
        self._explored: set[Support] = set()
        self._noise: dict[Support, Array] = {}
        logits, count = len(self.response.y), len(regression.searched)
        self._widths = np.bincount(regression.terms, minlength=count)
        self._sizes = logits * self._widths
        self._penalties = self._sizes * math.log(n) + 2 * np.log(regression.searched)
        self._most = largest_support((n - len(regression.fixed)) / logits, len(regression.columns))
        self._cheapest = float(self._penalties.min(initial=np.inf))
        self._unequal = bool((self._penalties > self._cheapest).any())
        if regression.dependence:
            if (alike := regression.correlations) is None:
                alike = regression.dependence.correlation(regression.columns)
            self._alike = np.bincount(regression.terms, alike, count) / self._widths

    def fit(self, support: Support, near: Support | None = None) -> GlmFit:
        if support not in self.fits:
            x, start = self.regression.design(support), None
            if near is not None and set(near) <= set(support) and not self.fits[near].separated:
                first, chosen = len(self.regression.fixed), self.regression.chosen(support)
                known = [first + chosen.index(column) for column in self.regression.chosen(near)]
                start = np.zeros((len(self.response.y), len(x)))
                start[:, [*range(first), *known]] = self.fits[near].coefficients
            self.fits[support] = fit_glm(self.response, x, start)
        return self.fits[support]

    def finite(self, support: Support) -> GlmFit:
        return finite_fit(self.response, self.regression.design(support), self.fit(support))

    def loss(self, support: Support) -> float:
        return self.fit(support).loss

    def noise(self, support: Support) -> Array:
        """By term: the factor by which a fall in the loss overstates the evidence."""
        if support not in self._noise:
            fit, response = self.fit(support), self.response
            noise = np.full(len(self._sizes), response.dispersion(fit.mean, fit.coefficients.size))
            if dependence := self.regression.dependence:
                noise *= dependence.inflation(self._alike, response.residuals(fit.mean))
            self._noise[support] = noise
        return self._noise[support]

    def scores(self, support: Support) -> Array:
        scores, noise = np.zeros(len(self._sizes)), self.noise(support)
        for term in support:
            gain = (self.loss(_without(support, term)) - self.loss(support)) / noise[term]
            # Each further coefficient gains 1 by chance.
            scores[term] = math.sqrt(max(gain - (self._sizes[term] - 1), _TIE))
        return scores

    def descend(self, support: Support, strictness: float) -> Support:
        """Move to the best support met, until it stays the best under its own dispersion."""
        visited: list[Support] = []
        # Below EBIC's penalty, each chance term lowers the dispersion and lets the next one in.
        rounds = _ROUNDS if strictness >= 1 else 1
        while support not in visited and len(visited) < rounds and len(self._sizes):
            visited.append(support)
            costs = strictness * self._penalties * self.noise(support)
            if support not in self._explored:
                self._explore(support, costs)
            values = {met: fit.loss + _total(costs, met) for met, fit in self.fits.items()}
            # Ties go to the fewest and then the first terms, in any units.
            bar = min(values.values()) + _TIE * costs.min()
            support = min((met for met in values if values[met] <= bar), key=lambda s: (len(s), s))
        return support

    def _explore(self, support: Support, costs: Array) -> None:
        regression, fit = self.regression, self.fit(support)
        for term in support:
            self.fit(_without(support, term))
        x, inside = regression.design(support), regression.chosen(support)
        weights, residuals = self.response.weights(fit.mean), self.response.residuals(fit.mean)
        squares = [
            score_statistics(regression.columns, x, *pair) ** 2
            for pair in zip(weights, residuals, strict=True)
        ]
        gains = np.bincount(regression.terms, sum(squares[1:], squares[0]), len(costs))
        # The commonest end: the solver has preferred one term to its rivals, and no other helps.
        if len(support) == 1 and (gains < _HOPELESS * costs).all():
            return
        self._explored.add(support)
        larger, lowest = [], fit.loss + _total(costs, support)
        logits = zip(squares, weights, residuals, fit.coefficients @ x, strict=True)
        for gain, weight, residual, eta in logits:
            gain[inside] = np.inf
            screened = np.sort((-gain).argsort(kind="stable")[: len(inside) + _SCREENED])
            failures = 0
            for proposal in self._proposals(screened, len(inside), weight, residual, eta):
                value = self.fit(proposal, support).loss + _total(costs, proposal)
                failures = 0 if value < lowest else failures + (len(proposal) > len(support))
                lowest = min(lowest, value)
                larger += [proposal] * (0 < len(proposal) - len(support) <= 2)
                if failures == 2:
                    break
        # The solver counts columns and knows nothing of their costs, so also try the term that
        # promises most for its cost, and the larger supports with each term left out.
        if len(support) < len(costs) and len(inside) < self._most:
            gains[list(support)] = -np.inf
            larger.append(tuple(sorted((*support, int((gains - costs).argmax())))))
            self.fit(larger[-1], support)
        if self._unequal:
            for proposal in larger:
                # Leaving a term out saves its cost at most.
                excess = self.loss(proposal) + _total(costs, proposal) - lowest
                for term in proposal:
                    if costs[term] > excess:
                        self.fit(_without(proposal, term), support)

    def _proposals(
        self, screened: Array, size: int, weights: Array, residuals: Array, eta: Array
    ) -> Iterator[Support]:
        """The Gaussian solver's supports for the working response, from about `size` upwards."""
        regression = self.regression
        stacked = np.concatenate([regression.columns[screened], [eta + residuals / weights]])
        left = residualize(stacked, regression.fixed, weights)
        gram = (left * weights) @ left.T
        varies = gram.diagonal() > COLLINEAR * weights.sum()
        if not (varies[-1] and varies[:-1].any()):
            return
        gram = gram if varies.all() else gram[varies][:, varies]
        scale = np.sqrt(gram.diagonal())
        gram = gram / scale / scale[:, None]
        terms, most = regression.terms[screened[varies[:-1]]], min(2 * size + 4, self._most)
        penalty = self._cheapest
        for columns in best_supports(gram[:-1, :-1], gram[-1, :-1], 1.0, self.n, penalty, most):
            if len(columns) >= size - 1:
                yield tuple(sorted(set(terms[columns].tolist())))


def _total(costs: Array, support: Support) -> float:
    return float(sum(map(costs.item, support)))


def _without(support: Support, term: int) -> Support:
    return tuple(other for other in support if other != term)
