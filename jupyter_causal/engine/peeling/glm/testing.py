"""Tests of edges through their causes' instruments, which allow for hidden common causes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from scipy import special

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.instruments.diagnostics import note_weak
from jupyter_causal.engine.peeling.glm.intervals import effect_size
from jupyter_causal.engine.peeling.glm.model import GlmModel
from jupyter_causal.engine.peeling.glm.result import GlmPeelingFit
from jupyter_causal.engine.peeling.glm.score_test import (
    Adjustment,
    Scores,
    adjustment,
    edge_scores,
    whitening,
)
from jupyter_causal.engine.runtime import Job


@dataclass(frozen=True, kw_only=True)
class InstrumentTest:
    """The test that some edges are all absent.

    Attributes
    ----------
    pvalue : float
        1 if no edge is testable.
    statistic, df : float, int
        The robust score statistic, and the degrees of freedom of its chi-squared null law.
    estimate, stderr, lower, upper : float
        For one edge with one coefficient, its effect as the instruments measure it, in the units
        of the fit. The interval holds the effects that the test does not reject, and may be
        open-ended.
    reason : str
        Why some or all of the edges could not be tested.
    """

    pvalue: float = 1.0
    statistic: float = 0.0
    df: int = 0
    estimate: float = math.nan
    stderr: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    testable: bool = False
    reason: str = ""
    statistic_name: ClassVar[str] = "score statistic"

    @property
    def null_distribution(self) -> str:
        return f"chi-squared({self.df})"


def model_of(fit: GlmPeelingFit) -> GlmModel:
    if fit._glm_model is None:
        raise InputError(
            "This peel_glm fit was saved by a release that could not test it, and lacks the rows "
            "that the tests need. Fit it again with peel_glm."
        )
    return fit._glm_model


def instrument_tests(
    model: GlmModel, hypotheses: Sequence[Sequence[Pair]], job: Job, alpha: float | None = 0.05
) -> list[InstrumentTest]:
    """Test each list of edges. Intervals have the level 1 - `alpha`; with None there are none."""
    position = {name: index for index, name in enumerate(model.variables)}
    tasks = [([(position[a], position[b]) for a, b in edges], alpha) for edges in hypotheses]
    return list(job.map(_test, model, tasks, stage="Tests"))


def warn_of_assumptions(fit: GlmPeelingFit, edges: Sequence[Pair], notes: Notes) -> None:
    """Repeat those notes of the fit that touch the tested edges."""
    causes, effects = (fit.diagnostics.loc[sorted({edge[end] for edge in edges})] for end in (0, 1))
    consequence = "a large p-value is little evidence that an edge from there is absent"
    note_weak(notes, causes.index[causes["weak"]], consequence)
    if len(separated := effects.index[effects["separated"]]):
        notes.caution(
            "separation",
            "Perfect separation makes some p-values approximate.",
            f"Perfect separation in {listed(separated)}: p-values there are approximate.",
            columns=separated,
        )


def _test(model: GlmModel, task: tuple[list[tuple[int, int]], float | None]) -> InstrumentTest:
    edges, alpha = task
    allowed = {edge: adjustment(model, *edge) for edge in edges}
    reasons = {edge: _reason(model, *edge, allowed[edge]) for edge in edges}
    reason = " ".join(dict.fromkeys(filter(None, reasons.values())))
    if not (tested := [edge for edge in edges if not reasons[edge]]):
        return InstrumentTest(reason=reason)
    scores = Scores.stacked([edge_scores(model, *edge, allowed[edge]) for edge in tested])
    statistics = whitening(scores.covariance(model.dependence)) @ scores.totals
    statistic = float(statistics @ statistics)
    test = InstrumentTest(
        pvalue=float(special.chdtrc(len(statistics), statistic)),
        statistic=statistic,
        df=len(statistics),
        testable=True,
        reason=reason,
    )
    if alpha is None or len(edges) > 1 or model.widths[list(edges[0])].max() > 1:
        return test
    return replace(test, **effect_size(model, *edges[0], allowed[edges[0]], alpha)._asdict())


def _reason(model: GlmModel, cause: int, effect: int, allowed: Adjustment) -> str:
    first, second = model.variables[cause], model.variables[effect]
    if not len(model.instrument_scores[cause]):
        return (
            f"No instrument acts on {first!r} alone, so its effects cannot be told from those of "
            "a hidden common cause."
        )
    if not model.valid(effect)[cause]:
        return f"The instruments of {first!r} act directly on {second!r} too."
    if len(allowed.obstacles):
        return (
            f"An effect of {first!r} on {second!r} may pass through "
            f"{listed(model.variables[k] for k in allowed.obstacles)}, and instruments are "
            "lacking to tell that path from a direct effect."
        )
    return ""
