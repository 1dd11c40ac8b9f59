"""The two tests behind an arrow, which fail for different reasons.

The test by instruments alone survives measurement noise, feedback and hidden causes, but not an
instrument that acts on the effect directly. The regression that holds the instruments fixed is the
other way round. The larger of the two p-values is valid if either is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from jupyter_causal.engine.instruments.anderson_rubin import AndersonRubin
from jupyter_causal.engine.peeling.grades import Reason
from jupyter_causal.engine.peeling.linear.equations import Equations, regress
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.tables.convert.matrices import Array


@dataclass(frozen=True)
class BothTests:
    """The tests of one edge.

    Attributes
    ----------
    by_instruments : AndersonRubin or None
        None if the cause has no valid instrument.
    slope, regression_pvalue : float
        Those of the cause in the effect's equation, with the instruments of both held fixed.
    guessed : bool
        Whether the cause's instruments could as well be a neighbour's.
    """

    by_instruments: AndersonRubin | None = None
    slope: float = math.nan
    regression_pvalue: float = math.nan
    guessed: bool = False

    @property
    def instrument_pvalue(self) -> float:
        return math.nan if self.by_instruments is None else self.by_instruments.pvalue

    @property
    def pvalue(self) -> float:
        """That of the arrow: NaN if there can be none, and 1 if the tests differ in sign."""
        if self.by_instruments is None or self.guessed:
            return math.nan
        agree = self.by_instruments.estimate * self.slope > 0
        return max(self.instrument_pvalue, self.regression_pvalue) if agree else 1.0

    def misfit_pvalue(self, slope: float) -> float:
        """Whether the instruments reject a fitted slope, in favour of no effect."""
        if (test := self.by_instruments) is None:
            return math.nan
        return at_slope if (at_slope := test.pvalue_at(slope)) < test.pvalue else 1.0

    def reason(self, level: float) -> Reason:
        """Why the edge is no arrow, given that it is none."""
        if self.by_instruments is None:
            return "no instrument"
        if self.guessed:
            return "guessed target"
        if self.instrument_pvalue > level:
            return "instruments not significant"
        if self.regression_pvalue > level:
            return "regression not significant"
        return "opposite signs" if self.pvalue > level else "multiple testing"


def both_tests(equations: Equations, j: int, k: int) -> BothTests:
    checkpoint()
    if (by_instruments := instrument_test(equations, j, k)) is None:
        return BothTests()
    weighted, cause = equations.weighting(k), equations.q + j
    held = {*equations.causes(k), *equations.instruments[j], *equations.instruments[k]} - {cause}
    regressors = weighted(equations.controls(k, [cause, *sorted(held)], [j]))
    fit = regress(weighted(equations.rows[equations.q + k]), regressors, equations.dof)
    dof = weighted.degrees_of_freedom(
        regressors[0], regressors[1:], equations.dof - len(regressors)
    )
    pvalue = float(2 * special.stdtr(max(dof, 1), -abs(fit.scores[0])))
    return BothTests(by_instruments, fit.slopes[0], pvalue, bool(equations.network.misplaced[j]))


def instrument_test(equations: Equations, j: int, k: int) -> AndersonRubin | None:
    """The subset Anderson-Rubin test of j -> k.

    Every variable that may carry the effect of `j`'s instruments to `k` is endogenous, with its own
    instruments. Under feedback the search may show such a parent as a child of `k`, or only by its
    instrument in the equation of `k`, so those count too. The other parents only lower the
    variance, and are held fixed with their instruments.

    A parent with no instrument is held fixed. If it descends from `j`, it must be if its edge is
    real, and must not be if a hidden cause makes that edge. The larger p-value of the two counts.
    """
    if not equations.instruments[j]:
        return None
    q, columns, weighted = equations.q, equations.causes(k), equations.weighting(k)
    parents, partners = {c - q for c in columns if c >= q} - {j}, equations.partners(k)
    near, below = equations.neighbours[j], equations.upstream[j]
    owners = {equations.owner[i] for i in columns if i in equations.owner} - {j, k}
    between = {m for m in (*parents, *partners, *owners) if below[m] or m in near}
    between |= near & equations.neighbours[k]
    endogenous = [j, *sorted(m for m in between if equations.instruments[m])]
    exogenous = parents - set(endogenous)
    direct = {i for i in columns if i < q} | {
        i for m in exogenous for i in equations.instruments[m]
    }
    direct -= {i for m in endogenous for i in equations.instruments[m]}
    variables = weighted(equations.rows[[q + m for m in (k, *endogenous)]])
    scores = weighted(equations.instrument_scores[endogenous])

    def given(exogenous: set[int]) -> AndersonRubin:
        held = sorted(direct | {q + m for m in exogenous})
        controls = weighted(equations.controls(k, held, [j, *partners]))
        test = AndersonRubin.of(variables, scores, controls, equations.dof)
        beside = np.concatenate([scores[1:], controls])
        return replace(test, null_dof=weighted.degrees_of_freedom(scores[0], beside, test.dof))

    if (test := given(exogenous)).df < 1:
        return None
    if mediators := {m for m in exogenous if below[m]}:
        return max(test, given(exogenous - mediators), key=lambda each: each.pvalue)
    return test


def reduced_form(equations: Equations, j: int, k: int) -> tuple[Array, Array]:
    """The response and the controls for a regression on the instrument score of `j`.

    It tests a confounded pair in a form that can be perturbed. A parent of `k` that descends from
    `j` would bring hidden causes in as a control, so its fitted effect is subtracted instead.
    """
    q, rows, below = equations.q, equations.rows, equations.upstream[j]
    response, columns = rows[q + k], set(equations.causes(j)) - {q + k}
    for column, slope in equations.causes(k).items():
        if column >= q and below[column - q]:
            response = response - slope * rows[column]
        elif column != q + j:
            columns.add(column)
    columns -= set(equations.instruments[j])
    # Under feedback a partner's equation can hold these instruments, and so its error would too.
    carriers = equations.network.held[:, equations.instruments[j]].any(axis=1) | below
    apart = [j, *(m for m in equations.partners(k) if carriers[m])]
    return response, equations.controls(k, sorted(columns), apart)
