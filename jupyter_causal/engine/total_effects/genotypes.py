"""Shifts by numeric instruments, such as the allele counts of SNPs.

A target's instrument is tested with the linked instruments of other targets held fixed, so that it
gets no credit for their effects.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtr

from jupyter_causal.basics.limits import require_memory
from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.sample.mixed_model import MixedDesign, RandomEffect
from jupyter_causal.engine.total_effects.allele_scores import (
    NOTHING_LEFT,
    AlleleScores,
    allele_scores,
)
from jupyter_causal.engine.total_effects.conditional_lr import ReducedForm, score_strength
from jupyter_causal.engine.total_effects.instrument_assignment import Assignment
from jupyter_causal.engine.total_effects.saddlepoint import column_pvalues
from jupyter_causal.engine.total_effects.snp_regression import (
    LeastSquares,
    RelatedOutcomes,
    RotatedColumns,
    Slopes,
)
from jupyter_causal.engine.total_effects.study import CHECKED_BELOW, Shifts, Study
from jupyter_causal.tables.convert.matrices import Array

# The closest linked instruments are held fixed, up to this many, which bounds time and memory.
# Among relatives most SNPs are correlated, and the random effect carries the others.
_MOST_HELD, _MOST_HELD_IF_RELATED = 50, 10


@dataclass(frozen=True)
class TargetModel:
    """The regression on one target's instrument.

    Attributes
    ----------
    held : int array
        The targets whose allele scores are held fixed.
    length : float
        What they leave of this score's length of 1.
    components : float[n, k] or None
        With several SNPs, an orthonormal basis of what is left of them, and then the target's
        values. They are rotated if the rows are related.
    first_stage, first_stderr : float
        The target's own slope. With several SNPs it is net of what fitting the score adds.
    """

    least_squares: LeastSquares
    held: Array
    length: float
    mixed: MixedDesign | None = None
    components: Array | None = None
    first_stage: float = 0.0
    first_stderr: float = 0.0


@dataclass(frozen=True)
class GenotypeDesign:
    """A target has no model if nothing of its SNPs is left. `marginal` holds no others fixed."""

    study: Study
    assignment: Assignment
    instruments: AlleleScores
    related: RotatedColumns | None
    normal: bool
    models: list[TargetModel | None]
    marginal: bool = False

    @property
    def known(self) -> Array:
        return np.array([model is not None for model in self.models])

    @property
    def closest(self) -> Array:
        return self.instruments.closest


def genotype_design(
    study: Study, assignment: Assignment, normal: bool, effect: RandomEffect | None = None
) -> GenotypeDesign:
    instruments, related = allele_scores(study, assignment), None
    if effect is not None:
        columns = np.column_stack([instruments.scores, np.ones(study.n), study.basis])
        targets = study.adjusted(study.values, assignment.targets)
        related = RotatedColumns(effect, effect.rotate(columns), effect.rotate(targets))
    design = GenotypeDesign(study, assignment, instruments, related, normal, [])
    linked = [
        each[: _MOST_HELD_IF_RELATED if related else _MOST_HELD] for each in instruments.linked
    ]
    require_memory(
        8 * study.n * sum(len(each) + 4 for each in linked),
        f"the regressions on the SNPs of {len(linked):,} targets",
        "Use fewer targets",
    )
    return replace(design, models=[_model(design, *item) for item in enumerate(linked)])


def marginal_design(design: GenotypeDesign) -> GenotypeDesign:
    models = [
        _model(design, j, linked[:0]) if len(linked) else design.models[j]
        for j, linked in enumerate(design.instruments.linked)
    ]
    return replace(design, models=models, marginal=True)


@np.errstate(invalid="ignore", divide="ignore")
def _model(design: GenotypeDesign, j: int, linked: Array) -> TargetModel | None:
    checkpoint()
    study, scores, related = design.study, design.instruments.scores, design.related
    independent, held = _independent(scores[:, linked])
    score = scores[:, j] - held @ (held.T @ scores[:, j])
    if score @ score <= NOTHING_LEFT:
        return None
    length = float(np.linalg.norm(score))
    target = study.adjusted(study.values, [design.assignment.targets[j]])[:, 0]
    fit = LeastSquares.of(np.column_stack([score / length, held]), study.basis, target)
    model = TargetModel(fit, linked[independent], length)
    if related:
        columns = related.columns[:, related.positions(np.r_[j, model.held])]
        model = replace(model, mixed=MixedDesign.of(related.effect, columns))
        assert model.mixed
        rotated = related.targets[:, [j]]
        own = model.mixed.coefficient(
            related.effect.products(columns, rotated), related.effect.precisions @ rotated**2
        )
        slope, stderr = length * own.estimate[0], length * own.stderr[0]
    else:
        found = fit.slopes(target[:, None], target[:, None] ** 2, target @ target)
        slope, stderr = found.slope[0], found.stderr[0]
    components = design.instruments.components[j]
    if components.shape[1] > 1:
        components = _independent(components - held @ (held.T @ components))[1]
    if (k := components.shape[1]) > 1:
        # The fitted score takes k degrees of freedom from the residuals, not one.
        explained = np.nan_to_num((slope / stderr) ** 2) * (fit.df - k + 1) / fit.df
        slope = stderr * np.sqrt(score_strength(explained, k))
        components = np.column_stack([components, target])
        model = replace(
            model, components=related.effect.rotate(components) if related else components
        )
    return replace(model, first_stage=slope, first_stderr=stderr)


def _independent(columns: Array) -> tuple[Array, Array]:
    """The columns that the earlier ones do not determine, and an orthonormal basis of them."""
    basis, triangle = np.linalg.qr(columns)
    kept = np.flatnonzero(triangle.diagonal() ** 2 > NOTHING_LEFT)
    return kept, basis if len(kept) == len(triangle) else np.linalg.qr(columns[:, kept])[0]


class _Outcomes:
    """A block of adjusted variables, with what the regressions on all targets share."""

    def __init__(self, design: GenotypeDesign, values: Array) -> None:
        self._design, self.values, self._squares = design, values, values**2
        self._totals = self._squares.sum(axis=0)
        self._related = design.related and RelatedOutcomes(design.related, values)

    def slopes(self, j: int, model: TargetModel) -> Slopes:
        """On what is left of the score, at length 1."""
        if not (self._related and self._design.related and model.mixed):
            return model.least_squares.slopes(self.values, self._squares, self._totals)
        positions = self._design.related.positions(np.r_[j, model.held])
        found = self._related.coefficient(model.mixed, positions)
        stderr = found.stderr * model.length
        correlation = model.least_squares.correlations(self.values, self._totals)
        return Slopes(found.estimate * model.length, stderr, stderr, found.df, correlation)

    def reduced_form(self, model: TargetModel) -> ReducedForm:
        assert model.components is not None
        components, target = model.components[:, :-1], model.components[:, -1]
        if self._related and self._design.related:
            held = self._design.related.positions(model.held)
            return self._related.reduced_form(held, components, target)
        return model.least_squares.reduced_form(components, self.values, self._totals)


@np.errstate(invalid="ignore", divide="ignore")
def genotype_shifts(design: GenotypeDesign, columns: Array) -> Shifts:
    """The slopes of these variables on every target's instrument, and their p-values."""
    values = design.study.adjusted(design.study.values, columns)
    _, targets, aimed = np.intersect1d(design.assignment.targets, columns, return_indices=True)
    # What a variable's own SNP does is no other target's effect, however faint their linkage.
    others, own = values.copy(), design.instruments.scores[:, targets]
    if not design.marginal:
        others[:, aimed] -= own * np.einsum("ij,ij->j", own, values[:, aimed])
    outcomes = _Outcomes(design, others)
    shift, stderr, pvalue, covariance = np.full((4, len(design.models), len(columns)), np.nan)
    for j, model in enumerate(design.models):
        checkpoint()
        if model is None:
            continue
        found = outcomes.slopes(j, model)
        shift[j], stderr[j] = found.slope, found.stderr
        if model.components is None:
            pvalue[j] = 2 * stdtr(found.df, -np.abs(found.slope / found.stderr))
            deviation = found.slope / found.usual_stderr
        else:
            reduced = outcomes.reduced_form(model)
            pvalue[j] = reduced.pvalues(found.df, (found.stderr / found.usual_stderr) ** 2)
            if model.first_stderr > 0:  # An unmeasured target has only its first component.
                shift[j] = np.nan_to_num(reduced.estimates()) * model.first_stage
            deviation = np.copysign(ndtri(pvalue[j] / 2), found.slope)
        if not design.normal:
            low = np.flatnonzero(pvalue[j] < CHECKED_BELOW)
            shape = _resampling_pvalues(model.least_squares, others[:, low], deviation[low])
            pvalue[j, low] = np.fmax(pvalue[j, low], shape)
        itself = aimed[targets == j]
        shift[j, itself], stderr[j, itself] = model.first_stage, model.first_stderr
        covariance[j] = found.correlation * found.stderr * model.first_stderr
        unit = design.instruments.units[j] * model.length
        shift[j] /= unit
        stderr[j] /= unit
        covariance[j] /= unit**2
    return Shifts(shift, stderr, pvalue, covariance, values.std(axis=0))


def _resampling_pvalues(fit: LeastSquares, values: Array, deviations: Array) -> Array:
    """The chance of slopes this many standard errors out, if rows were drawn from `values`."""
    if not len(deviations):
        return deviations
    held = fit.basis[:, 1:]
    sample = np.ascontiguousarray((values - held @ (held.T @ values)).T)
    totals = (sample**2).sum(axis=1)
    # The slope that has this t statistic in least squares.
    deviations = np.clip(deviations, -1e6, 1e6)
    slopes = deviations * np.sqrt(totals / (fit.df + deviations**2))
    return column_pvalues(sample, *fit.classes, slopes)
