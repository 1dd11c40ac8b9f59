"""The test of each claim: by a robust partial correlation, or by one of PC's tests."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from jupyter_causal.engine.pc.plugin import IndependenceTest
from jupyter_causal.engine.sample.linear import LinearSample
from jupyter_causal.engine.sample.short_panel import Bootstrap
from jupyter_causal.engine.statistics.graph_fit import partial
from jupyter_causal.graphs.markov import Claim
from jupyter_causal.tables.convert.matrices import Array

_CELLS = 1_000_000


class Findings(NamedTuple):
    """For each of a claim's other variables. The p-value is NaN where there is no answer."""

    correlation: Array
    statistic: Array
    pvalue: Array

    @staticmethod
    def none(count: int) -> Findings:
        return Findings(*np.full((3, count), np.nan))


def robust_findings(
    sample: LinearSample, claim: Claim, bootstrap: Bootstrap | None = None
) -> Findings:
    """The t test, with the larger of the usual and the heteroscedasticity-robust standard error.

    An adjustment for many tests reaches far into the tails. With skewed errors the usual
    statistic is too large in one tail and the robust one in the other, so neither will do alone.
    In a short panel, the standard error is also at least that of the `bootstrap`.
    """
    given = np.array(claim.given, dtype=np.intp)
    if (spare := sample.correlation.n - len(given) - 2) < 1:
        return Findings.none(len(claim.others))
    found = partial(sample.correlation.matrix, np.array([claim.variable]), claim.others, given)
    inflation = np.ones(len(claim.others))
    if (scores := sample.scores) is not None:
        held, slopes = scores[given], found.coefficients.T
        own = (scores[claim.variable] - slopes[0] @ held) ** 2 / found.variances[0]
        step = max(1, _CELLS // sample.n)
        for run in (slice(at, at + step) for at in range(0, len(claim.others), step)):
            squares = (scores[claim.others[run]] - slopes[1:][run] @ held) ** 2
            inflation[run] = squares @ own / sample.n / found.variances[1:][run]
    (correlation,) = found.correlations
    with np.errstate(divide="ignore"):
        t = correlation * np.sqrt(spare / np.maximum(1 - correlation**2, 0) / inflation.clip(1))
    if bootstrap:
        slopes = correlation * np.sqrt(found.variances[0] / found.variances[1:])
        drawn = slopes / np.sqrt(bootstrap.variances(claim.variable, claim.others, given))
        t, spare = np.where(np.abs(drawn) < np.abs(t), drawn, t), min(spare, int(bootstrap.freedom))
    return Findings(correlation, t, 2 * stdtr(spare, -np.abs(t)))


def findings_by(test: IndependenceTest, claim: Claim) -> Findings:
    if len(claim.given) > test.largest_set:
        return Findings.none(len(claim.others))
    question = (
        np.minimum(claim.others, claim.variable),
        np.maximum(claim.others, claim.variable),
        np.tile(np.array(claim.given, dtype=np.intp), (len(claim.others), 1)),
    )
    sized = getattr(test, "correlations", None)
    correlation = sized(*question) if sized else np.full(len(claim.others), np.nan)
    return Findings(correlation, *test.measure(*question))
