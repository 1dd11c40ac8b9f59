"""Each target's SNPs as one instrument, and the other targets' that are linked to it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from jupyter_causal.engine.runtime import checkpoint
from jupyter_causal.engine.total_effects.instrument_assignment import Assignment
from jupyter_causal.engine.total_effects.study import Study, dense
from jupyter_causal.tables.convert.matrices import Array

# Instruments are linked if their correlation is significant at this level: three standard errors.
_LINKED = 0.0027
# The share of their variance that the principal components of linked SNPs keep (Burgess, Zuber,
# Valdes-Marquez, Sun and Hopewell, 2017).
_KEPT_VARIANCE = 0.99
_ROWS_PER_REGRESSOR = 5
NOTHING_LEFT = 1e-8


@dataclass(frozen=True)
class AlleleScores:
    """The instruments of all targets, net of the covariates.

    Attributes
    ----------
    scores : float[n, targets]
        The SNP, or the target's fitted values from its several SNPs, at length 1. A column is 0
        where the covariates leave nothing.
    units : float[targets]
        The length of a score in the unit of its shifts: an allele, or a standard deviation.
    components : list of float[n, k]
        Orthonormal principal components of each target's SNPs. No outcome enters their choice.
    linked : list of int array
        For each target, the others whose scores are correlated with its SNPs, closest first.
    closest : float[targets]
        The greatest of those squared correlations.
    """

    scores: Array
    units: Array
    components: list[Array]
    linked: list[Array]
    closest: Array


def allele_scores(study: Study, assignment: Assignment) -> AlleleScores:
    n, count = study.n, len(assignment.targets)
    most = max((n - study.basis.shape[1]) // _ROWS_PER_REGRESSOR, 1)
    scores, units, components = np.zeros((n, count), order="F"), np.ones(count), []
    for j, (target, own) in enumerate(zip(assignment.targets, assignment.used, strict=True)):
        checkpoint()
        snps = study.adjusted(study.doses, own)
        length = np.linalg.norm(snps, axis=0)
        varies = length**2 > NOTHING_LEFT * n * dense(study.doses, own).var(axis=0)
        basis = _principal_components(snps[:, varies] / length[varies])[:, :most]
        if basis.shape[1] > 1:
            fitted = basis @ (basis.T @ study.adjusted(study.values, [target])[:, 0])
            size = np.linalg.norm(fitted)
            scores[:, j], units[j] = fitted / size if size else basis[:, 0], np.sqrt(n)
        elif basis.shape[1]:
            scores[:, j], units[j] = basis[:, 0], length[varies][0]
        components.append(basis)

    linked, closest = [], np.zeros(count)
    for j, basis in enumerate(components):
        checkpoint()
        shared = ((basis.T @ scores) ** 2).sum(axis=0)
        shared[j] = 0
        others = np.flatnonzero(n * shared > chdtri(max(basis.shape[1], 1), _LINKED))
        linked.append(others[np.argsort(-shared[others], kind="stable")][:most])
        closest[j] = shared[others].max(initial=0)
    return AlleleScores(scores, units, components, linked, closest)


def _principal_components(snps: Array) -> Array:
    """Of columns at length 1. Each is signed to agree with the first SNP."""
    if snps.shape[1] < 2:
        return snps
    variances, axes = np.linalg.eigh(snps.T @ snps)
    variances, axes = variances[::-1], axes[:, ::-1]
    count = 1 + np.searchsorted(np.cumsum(variances), _KEPT_VARIANCE * variances.sum())
    axes = axes[:, :count] * np.where(axes[0, :count] < 0, -1, 1)
    return snps @ (axes / np.sqrt(variances[:count]))
