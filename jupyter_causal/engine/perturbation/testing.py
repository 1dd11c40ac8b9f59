"""From hypotheses to p-values."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from jupyter_causal.basics import options
from jupyter_causal.basics.errors import InputError, Notes
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import Pair
from jupyter_causal.basics.seeds import checked_seed
from jupyter_causal.engine.peeling.fit import GaussianModel
from jupyter_causal.engine.perturbation.hypotheses import arrows, as_terms
from jupyter_causal.engine.perturbation.perturb import Plan, null_ratios
from jupyter_causal.engine.perturbation.ratios import (
    MIN_DOF,
    Ratios,
    likelihood_ratios,
    null_law,
    tail,
)
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.engine.runtime import Job
from jupyter_causal.tables.matrices import Array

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
            options.choice("method", method, ("perturbation", "asymptotic")),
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

    `estimate` and `stderr`, in the user's units, are given for a single edge.
    """

    pvalue: float = 1.0
    statistic: float = 0.0
    null: Array = field(default_factory=lambda: np.empty(0))
    law: tuple[float, float, float] | None = None
    estimate: float = math.nan
    stderr: float = math.nan


def run_tests(
    model: GaussianModel,
    hypotheses: Sequence[Sequence[Pair]],
    settings: Settings,
    job: Job,
    notes: Notes,
    running: Callable[[Array], str],
) -> list[Outcome]:
    """Test each set of testable edges, on one set of perturbations.

    `running` words the p-values so far for the progress bar.
    """
    if not hypotheses:
        return []
    groups: list[list[Pair]] = []
    starts = []
    for edges in hypotheses:
        starts.append(len(groups))
        effects = sorted({effect for _, effect in edges})
        groups += [[edge for edge in edges if edge[1] == effect] for effect in effects]
    terms = as_terms(groups, model)
    plan = Plan.of(model, terms, settings.perturbation_size, settings.seed)
    responses = model.factor[len(model.structure.owner) :]
    seen = likelihood_ratios(model.factor, responses, plan.pins | plan.needed, terms, model.dof)
    _refuse_degenerate(seen, groups)
    statistics = np.add.reduceat(seen.statistic, starts)

    nulls = np.empty((0, len(hypotheses)))
    if settings.method == "perturbation":
        nulls = _perturb(plan, starts, statistics, settings.n_resamples, job, running)

    outcomes = []
    for index, (start, end) in enumerate(zip(starts, [*starts[1:], len(groups)], strict=True)):
        statistic, null = float(statistics[index]), nulls[~np.isnan(nulls[:, index]), index]
        law = null_law(seen.tested[start:end], seen.dof[start:end])
        pvalue = tail(statistic, law)
        if settings.method == "perturbation":
            pvalue = float(_pvalues(np.sum(null >= statistic), len(null)))
        unit = math.nan
        if len(hypotheses[index]) == 1:
            unit = model.scale[terms.effects[start]] / model.scale[terms.causes[start].argmax()]
        slope, stderr = float(seen.slope[start] * unit), float(seen.stderr[start] * unit)
        outcomes.append(Outcome(pvalue, statistic, null, law, slope, stderr))
    if settings.method == "perturbation":
        _warn_few_usable(hypotheses, outcomes, settings, notes)
    return outcomes


def _pvalues(exceeding: Any, usable: Any) -> Array:
    return np.where(usable > 0, (1 + exceeding) / (1 + usable), np.nan)


def _perturb(
    plan: Plan,
    starts: list[int],
    statistics: Array,
    count: int,
    job: Job,
    running: Callable[[Array], str],
) -> Array:
    what = f"bytes for {count:,} perturbations of {len(starts):,} edges"
    enforce("max_matrix_bytes", 16 * count * len(starts), what)
    nulls, done = np.empty((count, len(starts))), 0
    exceeding, usable = np.zeros((2, len(starts)))
    job.report("Perturbations", 0, count)
    for block in null_ratios(plan, count, job):
        # A NaN for any tested variable makes the perturbation unusable for its hypothesis.
        sums = nulls[done : done + len(block)] = np.add.reduceat(block, starts, axis=1)
        done += len(block)
        exceeding += (sums >= statistics).sum(axis=0)
        usable += np.isfinite(sums).sum(axis=0)
        job.report("Perturbations", done, count, running(_pvalues(exceeding, usable)))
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
        notes.warn(
            f"No perturbation was usable for {named(counts == 0)}, so there is no p-value. "
            + way_out.replace("The others", "All")
        )
    few = (counts > 0) & (
        (counts < min(_FEW, settings.n_resamples / 2)) | (10 * counts < settings.n_resamples)
    )
    if few.any():
        notes.warn(
            f"As few as {counts[few].min():,} of {settings.n_resamples:,} perturbations were "
            f"usable for {named(few)}. {way_out}"
        )
    if (1 + settings.n_resamples) * settings.alpha < 1:
        notes.warn(
            f"With n_resamples={settings.n_resamples} no p-value can reach {settings.alpha:g}. "
            "Raise n_resamples."
        )
