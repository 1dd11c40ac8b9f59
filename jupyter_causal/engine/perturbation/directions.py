"""The test by instruments alone beside the likelihood's: whether the two identify an edge."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import counted
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.peeling import grades
from jupyter_causal.engine.peeling.linear.instrument_tests import BothTests
from jupyter_causal.engine.perturbation.hypotheses import arrows
from jupyter_causal.engine.statistics.multiplicity import adjusted

INSTRUMENT_COLUMNS = tuple(
    f"instrument_{name}" for name in ("pvalue", "estimate", "lower", "upper")
)


@dataclass(frozen=True)
class Level:
    """The level of a table's tests, and how its p-values are adjusted."""

    alpha: float
    adjust: str = "none"
    family_size: int = 1


@dataclass(frozen=True)
class Direction:
    """One row's tests of direction, on standardised variables.

    Attributes
    ----------
    tests : BothTests
    unit : float
        What turns a slope into the user's units.
    grade : int
        The fit's grade of the edge.
    judged : bool
        Whether the fit has judged this direction, with an allowance for having searched. The row
        can then be identified only if it is an arrow there.
    """

    tests: BothTests
    unit: float
    grade: int
    judged: bool

    def by_instruments(self, alpha: float) -> tuple[float, ...]:
        if (test := self.tests.by_instruments) is None:
            return (math.nan,) * len(INSTRUMENT_COLUMNS)
        return test.pvalue, *(self.unit * size for size in (test.estimate, *test.interval(alpha)))


def direction_columns(
    table: pd.DataFrame, directions: list[Direction], level: Level
) -> pd.DataFrame:
    """`table` has the likelihood's test of each row, or the joint one of them all."""
    alpha, rows = level.alpha, []
    own = np.array([direction.tests.pvalue for direction in directions], float)
    passes = adjusted(own, level.family_size, level.adjust) <= alpha
    for direction, pvalue, passed in zip(directions, table["pvalue"], passes, strict=True):
        tests, grade = direction.tests, direction.grade
        if direction.judged:
            passed = grade == grades.INSTRUMENT and tests.pvalue <= alpha
        if pvalue > alpha:
            tests, passed = replace(tests, regression_pvalue=pvalue), False
        if passed:
            grade, reason = grades.INSTRUMENT, "confirmed"
        elif grade == grades.CONFOUNDED and direction.judged:
            reason = "slope rejected"
        else:
            reason = tests.reason(alpha)
            grade = {grades.INSTRUMENT: grades.LIKELIHOOD, grades.NO_EDGE: grades.OPEN}.get(
                grade, grade
            )
        rows.append((*direction.by_instruments(alpha), passed, grades.EVIDENCE[grade], reason))
    kinds = dict.fromkeys(INSTRUMENT_COLUMNS, float) | {"identified": bool}
    columns = [*kinds, "evidence", "reason"]
    return pd.DataFrame(rows, table.index, columns).astype(kinds)


def note_disagreements(
    table: pd.DataFrame, directions: list[Direction], alpha: float, notes: Notes
) -> None:
    """Name the assumption in doubt, where the instruments reject the likelihood's estimate.

    One test may well be significant without the other for lack of power, which is no disagreement.
    """
    pvalues = np.full(len(table), np.nan)
    for row, (direction, estimate) in enumerate(zip(directions, table["estimate"], strict=True)):
        if direction.tests.by_instruments is not None and not math.isnan(estimate):
            pvalues[row] = direction.tests.by_instruments.pvalue_at(estimate / direction.unit)
    apart = adjusted(pvalues, int(np.isfinite(pvalues).sum()), "holm") <= alpha
    linked, moved = table["pvalue"] <= alpha, table["instrument_pvalue"] <= alpha
    same_sign = table["estimate"] * table["instrument_estimate"] > 0
    kinds = (
        (
            "likelihood-in-doubt",
            linked & ~(moved & same_sign),
            "Measurement noise, feedback or a hidden cause may explain {count}.",
            "The likelihood finds {edges}, but the instruments rule out an effect of that size. In "
            "doubt is the likelihood's assumption that no mediator or common cause is hidden or "
            "measured with noise, and that there is no feedback.",
        ),
        (
            "instruments-in-doubt",
            moved & ~linked,
            "For {count} the instruments may act by another route.",
            "The instruments find {edges}, but the likelihood does not. In doubt is the assumption "
            "that they reach the effect only through the cause: pleiotropy, linkage or an "
            "off-target effect would do this. So would a cause that is measured very badly.",
        ),
        (
            "estimates-differ",
            linked & moved & same_sign,
            "For {count} the two tests differ on the size of the effect.",
            "Both tests find {edges}, but differ on the size. Measurement noise or a hidden cause "
            "biases the likelihood's estimate, and pleiotropy that of the instruments. If the "
            "instruments act on the cause alone, use their interval.",
        ),
    )
    for code, kind, summary, detail in kinds:
        if edges := table.loc[apart & kind, ["cause", "effect"]].to_numpy().tolist():
            notes.caution(
                code,
                summary.format(count=counted(len(edges), "edge")),
                detail.format(edges=arrows(edges)),
                columns=dict.fromkeys(end for edge in edges for end in edge),
            )
