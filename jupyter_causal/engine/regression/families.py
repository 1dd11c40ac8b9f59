"""Generalised linear models with canonical links, fitted by Newton's method.

Arrays have the observations last: regressors are ``x[column, row]`` with the intercept first, and
a response is ``y[logit, row]``. Only a multinomial has more than one logit.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from jupyter_causal.engine.regression.least_squares import RIDGE
from jupyter_causal.engine.regression.search import invert
from jupyter_causal.engine.result import saved
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.tables.convert.matrices import Array

IDENTITY, LOG, LOGIT = 0, 1, 2
# A normal prior for each standardised coefficient, with the scale of 2.5 that Gelman, Jakulin,
# Pittau and Su (Annals of Applied Statistics, 2008) give their Cauchy prior.
_PRIOR = 1 / 2.5**2
_STEPS, _HALVINGS, _CLOSE = 100, 40, 1e-7


@saved("glm_response")
@dataclass(frozen=True, eq=False)
class Response:
    """What a regression explains. Under the logit link, `y` holds shares of the `trials`.

    The variance is that of the family times a dispersion, which is estimated if `dispersed`.
    """

    link: int
    y: Array
    trials: Array
    dispersed: bool

    def rows(self, kept: Array) -> Response:
        return replace(self, y=np.ascontiguousarray(self.y[:, kept]), trials=self.trials[kept])

    def weights(self, mean: Array) -> Array:
        """The information about the linear predictor in each row."""
        if self.link == IDENTITY:
            return np.ones_like(mean)
        return np.maximum(mean if self.link == LOG else self.trials * mean * (1 - mean), 1e-12)

    def residuals(self, mean: Array) -> Array:
        """The score of the linear predictor in each row."""
        return self.trials * (self.y - mean)

    def dispersion(self, mean: Array, parameters: int) -> float:
        """Squared residuals over the variance that the family expects, both summed.

        Unlike Pearson's mean of ratios, this is the factor by which the score of an unrelated
        regressor is inflated even when the variance function is wrong.
        """
        if not self.dispersed:
            return 1.0
        n = len(self.trials)
        ratio = (self.residuals(mean) ** 2).sum() / self.weights(mean).sum()
        return max(float(ratio) * n / max(n - parameters, 1), 1e-10)

    def start(self, columns: int) -> Array:
        """The coefficients of the model with an intercept alone."""
        coefficients = np.zeros((len(self.y), columns))
        _intercepts(self.y, self.trials, self.link, coefficients)
        return coefficients

    def mean(self, eta: Array) -> Array:
        """The inverse of the link."""
        return self.predict(eta, np.eye(len(eta)))[0]

    def predict(self, x: Array, coefficients: Array) -> tuple[Array, float]:
        """The means, and minus twice the log-likelihood up to a constant."""
        mean = np.empty_like(self.y)
        x, coefficients = np.ascontiguousarray(x), np.ascontiguousarray(coefficients)
        return mean, _loss(x, self.y, self.trials, self.link, coefficients, mean)


@dataclass(frozen=True, eq=False)
class GlmFit:
    """`loss` is the deviance up to a constant. If `separated`, no finite maximum exists."""

    coefficients: Array
    mean: Array
    loss: float
    separated: bool


def fit_glm(
    response: Response,
    x: Array,
    start: Array | None = None,
    ridge: float = RIDGE,
    *,
    symmetric: bool = False,
) -> GlmFit:
    """Maximise the likelihood, less ``ridge / 2`` times the squares of the slopes.

    If `symmetric`, the penalty is that of a multinomial model in which the reference class has
    slopes too, so that the fitted probabilities do not depend on which class that is.
    """
    coefficients = response.start(len(x)) if start is None else start.copy()
    size = coefficients.size
    x, mean = np.ascontiguousarray(x), np.empty_like(response.y)
    square, order = np.zeros((2, size, size)), np.arange(size, dtype=np.int64)
    penalty = _class_penalty(len(response.y), ridge, symmetric)
    data = x, response.y, response.trials, response.link, penalty
    work = square, np.empty((2, size)), np.empty(x.shape[1]), order
    # Long tables return to Python between steps, so that an interrupt is seen.
    steps = min(_STEPS, 1 + 10**8 // (x.shape[1] * (size**2 + 100)))
    for _ in range(0, _STEPS, steps):
        checkpoint()
        loss, done = _newton(*data, steps, coefficients, mean, *work)
        if done:
            break
    # Along a direction that separates, the ridge supplies much of the curvature.
    separated = response.link != IDENTITY and RIDGE * max(square[1].diagonal().tolist()) > 1e-3
    return GlmFit(coefficients, mean, loss, bool(separated))


@lru_cache
def _class_penalty(logits: int, ridge: float, symmetric: bool) -> Array:
    """float[2, logit, logit]: the quadratic form for the intercepts, and for one regressor."""
    identity = np.eye(logits)
    return np.array([RIDGE * identity, ridge * (identity - symmetric / (logits + 1))])


def finite_fit(response: Response, x: Array, fit: GlmFit) -> GlmFit:
    """`fit`, or under separation the mode with a weak prior, which is fit to be reported."""
    if not fit.separated:
        return fit
    return replace(fit_glm(response, x, ridge=_PRIOR), separated=True)


@kernel
def _intercepts(y: Array, trials: Array, link: int, coefficients: Array) -> None:
    """Put those of the model with an intercept alone in the first column."""
    total, rest = 0.0, 1.0
    for i in range(len(trials)):
        total += trials[i]
    for c in range(len(y)):
        mean = 0.0
        for i in range(len(trials)):
            mean += y[c, i] * trials[i]
        coefficients[c, 0] = mean / total
        rest -= mean / total if link == LOGIT else 0.0
    for c in range(0 if link == IDENTITY else len(y)):
        coefficients[c, 0] = np.log((coefficients[c, 0] + 0.01 / total) / (rest + 0.01 / total))


@kernel
def _loss(x: Array, y: Array, trials: Array, link: int, coefficients: Array, mean: Array) -> float:
    logits, n = y.shape
    for c in range(logits):
        for i in range(n):
            mean[c, i] = 0.0
        for a in range(len(x)):
            slope = coefficients[c, a]
            for i in range(n):
                mean[c, i] += slope * x[a, i]
    loss, product = 0.0, 1.0
    for i in range(n):
        if link == IDENTITY:
            loss += (y[0, i] - mean[0, i]) ** 2
        elif link == LOG:
            eta = mean[0, i] if mean[0, i] < 300 else 300.0
            mean[0, i] = np.exp(eta)
            loss += 2 * (mean[0, i] - y[0, i] * eta)
        else:
            top = matched = 0.0
            for c in range(logits):
                matched += y[c, i] * mean[c, i]
                top = mean[c, i] if mean[c, i] > top else top
            # Only large logits could overflow, and the others need one exponential less.
            top = top if top > 30 else 0.0
            total = np.exp(-top) if top else 1.0
            for c in range(logits):
                mean[c, i] = np.exp(mean[c, i] - top)
                total += mean[c, i]
            scale = 1 / total
            for c in range(logits):
                mean[c, i] *= scale
            loss += 2 * trials[i] * (top - matched)
            if trials[i] != 1:
                loss += 2 * trials[i] * np.log(total)
                continue
            # One logarithm serves many rows.
            product *= total
            if product > 1e200:
                loss, product = loss + 2 * np.log(product), 1.0
    return loss + 2 * np.log(product)


@kernel
def _newton(
    x: Array,
    y: Array,
    trials: Array,
    link: int,
    penalty: Array,
    steps: int,
    coefficients: Array,
    mean: Array,
    square: Array,
    vectors: Array,
    weighted: Array,
    order: Array,
) -> tuple[float, bool]:
    """Improve `coefficients` in place, and leave the inverse information in ``square[1]``."""
    (k, n), size = x.shape, len(order)
    information, inverse, gradient, step = square[0], square[1], vectors[0], vectors[1]
    loss = _loss(x, y, trials, link, coefficients, mean)
    for _ in range(steps):
        for u in range(size):
            c, a = u // k, u % k
            pull, total = penalty[1 if a else 0], 0.0
            for d in range(len(y)):
                total -= pull[c, d] * coefficients[d, a]
            for i in range(n):
                total += trials[i] * (y[c, i] - mean[c, i]) * x[a, i]
            gradient[u] = total
            for d in range(c + 1):
                same = 1.0 if c == d else 0.0
                for i in range(n):
                    weight = 1.0 if link == IDENTITY else mean[c, i]
                    if link == LOGIT:
                        weight *= trials[i] * (same - mean[d, i])
                    weighted[i] = weight * x[a, i]
                for b in range(a + 1 if c == d else k):
                    total = pull[c, d] if a == b else 0.0
                    for i in range(n):
                        total += weighted[i] * x[b, i]
                    information[u, d * k + b] = information[d * k + b, u] = total
            information[u, u] += 1e-13 * information[u, u]
        invert(information, order, size, inverse)
        decrement = 0.0
        for u in range(size):
            step[u] = 0.0
            for v in range(size):
                step[u] += inverse[u, v] * gradient[v]
            decrement += step[u] * gradient[u]
        # Go the whole step, then back by halves until the penalised loss has fallen.
        before, move = loss, 1.0
        for halving in range(_HALVINGS):
            for u in range(size):
                c, a, change = u // k, u % k, move * step[u]
                pull = penalty[1 if a else 0]
                before -= pull[c, c] * change * change
                for d in range(len(y)):
                    before -= 2 * change * pull[c, d] * coefficients[d, a]
                coefficients[c, a] += change
            loss = _loss(x, y, trials, link, coefficients, mean)
            if loss <= before + _CLOSE:
                break
            move = move / 2 if halving else -0.5
        if decrement < _CLOSE:
            return loss, True
    return loss, False
