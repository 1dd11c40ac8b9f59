"""Slopes on numeric instruments, such as the allele counts of SNPs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.total_effects.instrument_assignment import Assignment
from jupyter_causal.engine.total_effects.saddlepoint import column_pvalues
from jupyter_causal.engine.total_effects.study import CHECKED_BELOW, Shifts, Study, dense
from jupyter_causal.tables.convert.matrices import Array

# Two SNPs are linked if their correlation is this many standard errors from zero.
_LINKED = 3.0
_LEVELS = 8
# Where a few rows decide a slope, the variance of all rows counts for this many more.
_PRIOR_DF = 10
_NOTHING_LEFT = 1e-8


@dataclass(frozen=True)
class Slope:
    """A target's SNP, net of the covariates and of the other targets' SNPs that are linked to it.

    Attributes
    ----------
    held : ndarray
        Orthonormal columns that span those other SNPs.
    snp : ndarray
        What is left of this one.
    robust : ndarray
        The weights of squared residuals in a slope's variance (HC2).
    df, robust_df : float
        The residual degrees of freedom, and those of that variance (Satterthwaite).
    weights, counts : ndarray
        The slope's weights on the rows, rounded to a few levels.
    residuals : ndarray
        The target's own.
    """

    held: Array
    snp: Array
    robust: Array
    df: float
    robust_df: float
    weights: Array
    counts: Array
    residuals: Array


@dataclass(frozen=True)
class Design:
    """`leads` are the targets' SNPs at length 1. A slope is None if nothing of its SNP is left.

    `closest` is the greatest squared correlation of each SNP with one that it is adjusted for.
    """

    study: Study
    assignment: Assignment
    leads: Array
    slopes: list[Slope | None]
    closest: Array
    normal: bool

    @property
    def known(self) -> Array:
        return np.array([slope is not None for slope in self.slopes])


def genotype_design(study: Study, assignment: Assignment, normal: bool) -> Design:
    chosen, n = np.concatenate(assignment.used), study.n
    snps = np.asfortranarray(study.adjusted(study.doses, chosen))
    before = dense(study.doses, chosen).var(axis=0) * n
    length = np.linalg.norm(snps, axis=0)
    leads = snps / np.where(length**2 > _NOTHING_LEFT * before, length, np.inf)
    slopes, closest = [], np.zeros(len(chosen))
    for j, target in enumerate(assignment.targets):
        checkpoint()
        linkage = np.abs(leads[:, j] @ leads)
        linkage[j] = 0
        linked = np.flatnonzero(linkage * np.sqrt(n) > _LINKED)
        linked = linked[np.argsort(-linkage[linked], kind="stable")]
        linked = linked[: (n - study.basis.shape[1]) // 5]
        closest[j] = linkage[linked].max(initial=0) ** 2
        held, singular, _ = np.linalg.svd(leads[:, linked], full_matrices=False)
        held = held[:, singular > 1e-6]
        snp = _without(snps[:, j], held)
        slopes.append(
            _slope(study, target, snp, held) if snp @ snp > _NOTHING_LEFT * before[j] else None
        )
    return Design(study, assignment, leads, slopes, closest, normal)


def _without(values: Array, held: Array) -> Array:
    return values - held @ (held.T @ values)


def _slope(study: Study, target: int, snp: Array, held: Array) -> Slope:
    size, df = snp @ snp, study.n - 2 - study.basis.shape[1] - held.shape[1]
    contrast = snp / size
    leverage = 1 / study.n + (study.basis**2).sum(axis=1) + (held**2).sum(axis=1) + snp * contrast
    robust = contrast**2 / np.maximum(1 - leverage, 1 / study.n)
    robust_df = robust.sum() ** 2 / (robust @ robust) * (1 - leverage @ (snp * contrast))
    counts, edges = np.histogram(contrast, _LEVELS)
    weights = np.histogram(contrast, edges, weights=contrast)[0] / np.maximum(counts, 1)
    weights /= np.sqrt(size * counts @ weights**2)
    values = _without(study.adjusted(study.values, [target])[:, 0], held)
    residuals = values - snp * (contrast @ values)
    return Slope(held, snp, robust, df, max(robust_df, 0), weights, 1.0 * counts, residuals)


@np.errstate(invalid="ignore", divide="ignore")
def genotype_shifts(design: Design, columns: Array) -> Shifts:
    """A t-test with robust errors, held back to what the shape of the noise supports."""
    values = design.study.adjusted(design.study.values, columns)
    # What a variable's own SNP does is no other target's effect, however faint their linkage.
    _, targets, aimed = np.intersect1d(design.assignment.targets, columns, return_indices=True)
    others, own = values.copy(), design.leads[:, targets]
    others[:, aimed] -= own * np.einsum("ij,ij->j", own, values[:, aimed])
    shift, stderr, pvalue, covariance = np.full((4, len(design.slopes), len(columns)), np.nan)
    for j, slope in enumerate(design.slopes):
        checkpoint()
        if slope is None:
            continue
        unexplained, itself = _without(others, slope.held), aimed[targets == j]
        unexplained[:, itself] = _without(values[:, itself], slope.held)
        size = slope.snp @ slope.snp
        shift[j] = slope.snp @ unexplained / size
        residuals = unexplained - np.outer(slope.snp, shift[j])
        covariance[j] = (slope.robust * slope.residuals) @ residuals
        residuals *= residuals
        robust, plain = slope.robust @ residuals, residuals.sum(axis=0) / (slope.df * size)
        df = slope.robust_df + _PRIOR_DF
        stderr[j] = np.sqrt(robust + np.maximum(plain - robust, 0) * _PRIOR_DF / df)
        pvalue[j] = 2 * stdtr(min(df, slope.df), -np.abs(shift[j] / stderr[j]))
        if not design.normal:
            low = np.flatnonzero(pvalue[j] < CHECKED_BELOW)
            sample = np.ascontiguousarray(unexplained[:, low].T)
            shape = column_pvalues(sample, slope.weights, slope.counts, shift[j, low])
            pvalue[j, low] = np.maximum(pvalue[j, low], shape)
    pvalue = np.minimum(pvalue * design.assignment.choices[:, None], 1)
    return Shifts(shift, stderr, pvalue, covariance, values.std(axis=0))
