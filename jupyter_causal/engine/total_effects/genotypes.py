"""Slopes on numeric instruments, such as the allele counts of SNPs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.total_effects.assignment import Assignment
from jupyter_causal.engine.total_effects.saddlepoint import resampled_pvalues
from jupyter_causal.engine.total_effects.study import CHECKED_BELOW, Shifts, Study, dense
from jupyter_causal.tables.matrices import Array

# Two SNPs are linked if their correlation is this many standard errors from zero.
_LINKED = 3.0
_LEVELS = 8


@dataclass(frozen=True)
class Design:
    """Each target's SNP, net of the covariates and of the other targets' SNPs linked to it.

    Arrays are ``[row, target]``.

    Attributes
    ----------
    leads : ndarray
        The SNPs net of the covariates alone, at length 1.
    contrasts : ndarray
        The weights that give a slope; zero if nothing of the SNP is left.
    robust : ndarray
        The weights of squared residuals in a slope's variance (HC2).
    first_stage, residuals
        The slope of each target on its SNP, and its residuals.
    weights, counts : ndarray
        ``[target, level]``: the contrasts, rounded to a few levels.
    linked : list of ndarray
        The targets whose SNPs each one is adjusted for.
    """

    study: Study
    targets: Array
    leads: Array
    contrasts: Array
    robust: Array
    dfs: Array
    first_stage: Array
    residuals: Array
    weights: Array
    counts: Array
    linked: list[Array]
    choices: Array
    normal: bool

    @property
    def known(self) -> Array:
        return self.contrasts.any(axis=0)


def genotype_design(study: Study, assignment: Assignment, normal: bool) -> Design:
    chosen, n = np.concatenate(assignment.used), study.n
    snps = study.adjusted(study.doses, chosen)
    before = dense(study.doses, chosen).var(axis=0) * n
    length = np.linalg.norm(snps, axis=0)
    leads = snps / np.where(length**2 > 1e-8 * before, length, np.inf)
    values = study.adjusted(study.values, assignment.targets)
    residuals = values - leads * np.einsum("ij,ij->j", leads, values)
    contrasts, robust = np.zeros((2, *snps.shape))
    weights, counts = np.zeros((2, len(chosen), _LEVELS))
    dfs, linked = np.ones(len(chosen)), []
    nuisance = 1 / n + (study.basis**2).sum(axis=1)
    for j in range(len(chosen)):
        checkpoint()
        linkage = np.abs(leads[:, j] @ leads)
        linkage[j] = 0
        nearest = np.argsort(-linkage, kind="stable")[: (n - study.basis.shape[1]) // 5]
        linked.append(nearest[linkage[nearest] * np.sqrt(n) > _LINKED])
        basis, singular, _ = np.linalg.svd(leads[:, linked[j]], full_matrices=False)
        basis = basis[:, singular > 1e-6]
        own = snps[:, j] - basis @ (basis.T @ snps[:, j])
        if (size := own @ own) <= 1e-8 * before[j]:
            continue
        contrasts[:, j] = own / size
        leverage = nuisance + (basis**2).sum(axis=1) + own**2 / size
        robust[:, j] = contrasts[:, j] ** 2 / np.maximum(1 - leverage, 1 / n)
        # A few carriers of a rare allele give few degrees of freedom (Satterthwaite).
        effective = robust[:, j].sum() ** 2 / (robust[:, j] ** 2).sum()
        dfs[j] = max(effective * (1 - leverage @ own**2 / size), 1)
        weights[j], counts[j] = _levels(contrasts[:, j])
    first_stage = np.einsum("ij,ij->j", contrasts, values)
    return Design(
        study, assignment.targets, leads, contrasts, robust, dfs, first_stage, residuals, weights,
        counts, linked, assignment.choices, normal,
    )  # fmt: skip


def _levels(contrast: Array) -> tuple[Array, Array]:
    counts, edges = np.histogram(contrast, _LEVELS)
    means = np.histogram(contrast, edges, weights=contrast)[0] / np.maximum(counts, 1)
    return means * np.sqrt(contrast @ contrast / (counts @ means**2)), counts


@np.errstate(invalid="ignore", divide="ignore")
def genotype_shifts(design: Design, columns: Array) -> Shifts:
    """A t-test with robust errors, held back to what the shape of the noise supports."""
    values = design.study.adjusted(design.study.values, columns)
    spread = values.std(axis=0)
    # What a variable's own SNP does is no other target's effect, however faint their linkage.
    _, targets, aimed = np.intersect1d(design.targets, columns, return_indices=True)
    values[:, aimed] = design.residuals[:, targets]
    contrasts, robust = design.contrasts, design.robust
    snps = contrasts / (contrasts**2).sum(axis=0)
    shift = contrasts.T @ values
    # The sum of robust * (values - shift * snps) ** 2, for all pairs at once.
    variance = robust.T @ values**2 - 2 * shift * ((robust * snps).T @ values)
    variance += shift**2 * (robust * snps**2).sum(axis=0)[:, None]
    shared = robust * design.residuals
    covariance = shared.T @ values - shift * (shared * snps).sum(axis=0)[:, None]
    shift[targets, aimed] = design.first_stage[targets]
    shift[~design.known] = np.nan
    stderr = np.sqrt(np.maximum(variance, 0))
    pvalue = 2 * stdtr(design.dfs[:, None], -np.abs(shift / stderr))
    if not design.normal:
        checked = np.where(pvalue < CHECKED_BELOW, shift, np.nan)
        rows, none = np.arange(len(values)), np.zeros(len(shift) + 1, np.int64)
        for k in range(len(columns)):
            checkpoint()
            shape = resampled_pvalues(
                values[:, k].copy(), rows, none, none, design.weights, design.counts,
                checked[:, k].copy(),
            )  # fmt: skip
            pvalue[:, k] = np.maximum(pvalue[:, k], shape)
    return Shifts(
        shift, stderr, np.minimum(pvalue * design.choices[:, None], 1), covariance, spread
    )
