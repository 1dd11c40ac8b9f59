"""From hypotheses to p-values."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from itertools import compress, pairwise
from typing import Any, Literal

import numpy as np
from scipy import special

from jupyter_causal.basics import options
from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.seeds import checked_seed
from jupyter_causal.engine.peeling.fit import GaussianModel
from jupyter_causal.engine.perturbation.hypotheses import arrows
from jupyter_causal.engine.perturbation.perturb import PeeledTests
from jupyter_causal.engine.perturbation.ratios import (
    MIN_DOF,
    Ratios,
    law_in_words,
    null_law,
    tail,
)
from jupyter_causal.engine.perturbation.refined import RefinedTests
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.runtime import Job
from jupyter_causal.tables.convert.matrices import Array

Method = Literal["perturbation", "asymptotic"]
# Under this many usable perturbations, a p-value of 0.05 has a standard error above 0.02.
_FEW = 100


@dataclass(frozen=True)
class Settings:
    method: str
    n_resamples: int
    perturbation_size: float
    alpha: float
    seed: int

    @classmethod
    def checked(
        cls, method: str, n_resamples: int, size: float, alpha: float, seed: int
    ) -> Settings:
        if options.number("perturbation_size", size, above=0) > 1:
            raise InputError(f"perturbation_size must be at most 1, not {size!r}.")
        return cls(
            options.choice("method", method, Method),
            options.resamples(n_resamples),
            float(size),
            options.probability("alpha", alpha),
            checked_seed(seed),
        )

    def as_options(self, **more: Any) -> dict[str, Any]:
        return asdict(self) | more


@dataclass(frozen=True)
class Outcome:
    """The test of one hypothesis. The defaults are those of one that is not testable.

    The estimate, its error and its interval, in the user's units, are given for a single edge.
    `reason` says why some or all of the edges were not tested.
    """

    pvalue: float = 1.0
    statistic: float = 0.0
    null: Array = field(default_factory=lambda: np.empty(0))
    law: tuple[float, float, float] | None = None
    estimate: float = math.nan
    stderr: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    testable: bool = False
    reason: str = ""
    standardised: float = math.nan
    statistic_name: str = "log-likelihood ratio"
    null_distribution: str = ""


def run_tests(
    model: GaussianModel,
    tests: PeeledTests | RefinedTests,
    settings: Settings,
    job: Job,
    notes: Notes,
    running: Callable[[Array], str],
) -> list[Outcome]:
    """The outcome of each hypothesis. `running` words the p-values so far for the progress bar."""
    seen, spans = tests.seen, list(pairwise([*tests.starts, len(tests.groups)]))
    hypotheses = [[edge for group in tests.groups[a:b] for edge in group] for a, b in spans]
    _refuse_degenerate(seen, tests.groups)
    dofs = tests.null_dof
    statistics = np.add.reduceat(seen.statistic, tests.starts)
    nulls = np.empty((0, len(hypotheses)))
    if settings.method == "perturbation":
        nulls = _perturb(tests, statistics, settings.n_resamples, job, running)

    outcomes, scale = [], dict(zip(model.variables, model.scale, strict=True))
    for edges, (start, end), statistic, null in zip(
        hypotheses, spans, statistics.tolist(), nulls.T, strict=True
    ):
        null, law = null[~np.isnan(null)], null_law(seen.tested[start:end], dofs[start:end])
        pvalue = tail(statistic, law)
        if settings.method == "perturbation":
            pvalue = float(_pvalues(np.sum(null >= statistic), len(null)))
        unit = scale[edges[0][1]] / scale[edges[0][0]] if len(edges) == 1 else math.nan
        slope, stderr = float(seen.slope[start] * unit), float(seen.stderr[start] * unit)
        reach = float(-special.stdtrit(dofs[start], settings.alpha / 2)) * stderr
        outcomes.append(
            Outcome(
                pvalue=pvalue,
                statistic=statistic,
                null=null,
                law=law,
                estimate=slope,
                stderr=stderr,
                lower=slope - reach,
                upper=slope + reach,
                standardised=slope / unit,
                testable=True,
                null_distribution=law_in_words(law, len(null)),
            )
        )
    if settings.method == "perturbation":
        _warn_few_usable(hypotheses, outcomes, settings, notes)
    return outcomes


def beyond_resolution(outcome: Outcome, needed: float) -> float | None:
    """A p-value from the tail of the F law, where counting perturbations cannot go low enough.

    It applies if no perturbation reached the statistic and the count's floor is above `needed`.
    The law is widened if the perturbations were wider on average, and never narrowed.
    """
    if outcome.law is None or not len(outcome.null):
        return None
    if outcome.pvalue <= needed or outcome.null.max() >= outcome.statistic:
        return None
    scale, _, nu = outcome.law
    widening = max(1.0, float(outcome.null.mean()) * (nu - 2) / (scale * nu))
    return min(outcome.pvalue, tail(outcome.statistic / widening, outcome.law))


def _pvalues(exceeding: Any, usable: Any) -> Array:
    return np.where(usable > 0, (1 + exceeding) / (1 + usable), np.nan)


def _perturb(
    tests: PeeledTests | RefinedTests,
    statistics: Array,
    count: int,
    job: Job,
    running: Callable[[Array], str],
) -> Array:
    what = f"bytes for {count:,} perturbations of {len(statistics):,} edges"
    enforce("max_matrix_bytes", 16 * count * len(statistics), what)
    nulls, done = np.empty((count, len(statistics))), 0
    exceeding, usable = np.zeros((2, len(statistics)))
    job.report("Perturbations", 0, count)
    for batch in tests.perturbed(count, job):
        nulls[batch.perturbations, batch.hypotheses] = batch.statistics
        exceeding[batch.hypotheses] += (batch.statistics >= statistics[batch.hypotheses]).sum(
            axis=0
        )
        usable[batch.hypotheses] += np.isfinite(batch.statistics).sum(axis=0)
        done += batch.statistics.size
        note = running(_pvalues(exceeding, usable))
        job.report("Perturbations", done // len(statistics), count, note)
    return nulls


def _refuse_degenerate(seen: Ratios, groups: Sequence[Sequence[Pair]]) -> None:
    for group, tested, dof, left in zip(
        groups, seen.tested, seen.dof, seen.unexplained, strict=True
    ):
        if dof < MIN_DOF:
            raise InputError(
                f"Too few rows to test {arrows(group)}: the regression for {group[0][1]!r} leaves "
                f"{max(dof, 0):.0f} degrees of freedom and needs {MIN_DOF}. Test fewer edges."
            )
        if not tested or left < 10 * COLLINEAR:
            raise InputError(
                f"{arrows(group)} cannot be tested, because other columns determine "
                f"{'the cause' if not tested else repr(group[0][1])} exactly. Leave out copies and "
                "computed columns, and fit again."
            )


def _warn_few_usable(
    hypotheses: Sequence[Sequence[Pair]], outcomes: list[Outcome], settings: Settings, notes: Notes
) -> None:
    counts = np.array([len(outcome.null) for outcome in outcomes])

    def named(chosen: Array) -> str:
        return arrows([edge for edges in compress(hypotheses, chosen) for edge in edges])

    way_out = (
        "The others lost an ancestor or an intervention that the fit has, so its structure is "
        "fragile. Lower perturbation_size, raise n_resamples, or use method='asymptotic'."
    )
    if (counts == 0).any():
        notes.caution(
            "no-usable-perturbations",
            "No perturbation was usable for some edges, so they have no p-value.",
            f"No perturbation was usable for {named(counts == 0)}, so there is no p-value. "
            + way_out.replace("The others", "All"),
            remedy={"method": "asymptotic"},
        )
    few = (counts > 0) & (
        (counts < min(_FEW, settings.n_resamples / 2)) | (10 * counts < settings.n_resamples)
    )
    if few.any():
        notes.caution(
            "few-usable-perturbations",
            "Few perturbations were usable, so some p-values are rough.",
            f"As few as {counts[few].min():,} of {settings.n_resamples:,} perturbations were "
            f"usable for {named(few)}. {way_out}",
            remedy={"method": "asymptotic"},
        )
    if (1 + settings.n_resamples) * settings.alpha < 1:
        notes.caution(
            "too-few-resamples",
            f"There are too few perturbations for a p-value to reach {settings.alpha:g}.",
            f"With n_resamples={settings.n_resamples} no p-value can reach {settings.alpha:g}. "
            "Raise n_resamples.",
            remedy={"n_resamples": math.ceil(10 / settings.alpha)},
        )
