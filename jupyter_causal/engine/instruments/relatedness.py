"""Whether the rows are relatives or come from several populations, as their genotypes show.

Unlinked markers are uncorrelated among unrelated individuals, so n r^2 is chi-squared with one
degree of freedom for most pairs of markers. Its median over pairs, divided by that distribution's,
is an inflation factor as in genomic control (Devlin and Roeder, 1999). The median passes over the
few pairs that are linked. Markers with the same stated target are expected to be, and do not count.
"""

from __future__ import annotations

import numpy as np
from scipy.special import bdtrc, chdtri

from jupyter_causal.basics.notes import Note, Notes
from jupyter_causal.engine.statistics.residuals import MIN_ROWS
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.matrices import Array
from jupyter_causal.tables.roles.assignment import Roles

_MEDIAN = chdtri(1, 0.5)
_MOST_MARKERS, _MOST_CELLS = 200, 4_000_000
# The usual bound on r^2 in pruning markers for linkage.
_LINKED = 0.1
# The inflation must be significant, and more than linkage leaves in unrelated samples (up to 1.14
# in real ones). benchmarks/validate_relatives.py measures the false alarms and the power.
_LEVEL, _INFLATED = 0.005, 1.25


def note_relatedness(roles: Roles, notes: Notes) -> None:
    """For a method that was given neither `kinship` nor `groups`."""
    if note := relatedness(roles):
        notes.add(note)


def relatedness(roles: Roles) -> Note | None:
    if (scores := _pair_scores(roles)) is None:
        return None
    inflation, above = np.median(scores**2) / _MEDIAN, int((scores**2 > _MEDIAN).sum())
    if inflation < _INFLATED or bdtrc(above - 1, len(scores), 0.5) > _LEVEL:
        return None
    return Note(
        "related-rows",
        "invalid",
        "The rows are related, so the p-values are too small.",
        f"The instruments are correlated {inflation:.1f} times as much as in unrelated rows, as "
        "happens with relatives, mixed populations or repeated subjects. Whatever those share then "
        "looks like an effect, and the p-values are too small. Pass kinship=, a matrix from "
        "genome-wide markers such as jc.kinship(genotypes), or 'instruments' to estimate it from "
        "these.",
        remedy={"kinship": "instruments"},
    )


def _pair_scores(roles: Roles) -> Array | None:
    """The correlations of pruned markers net of the covariates, in standard errors."""
    n, names = len(roles.frame), sorted(set(roles.instruments) - set(roles.labels))
    most = min(_MOST_MARKERS, max(_MOST_CELLS // n, 20))
    names = names[:: max(-(-len(names) // most), 1)]
    if len(names) < 3 or n - len(roles.covariates) < MIN_ROWS:
        return None
    values = blocks.compact(roles.frame, names).astype(float)
    levels = 1 + np.count_nonzero(np.diff(np.sort(values, axis=0), axis=0), axis=0)
    dosages = (values.min(axis=0) >= 0) & (values.max(axis=0) <= 2)
    markers = (levels > 1) & ((levels <= 3) | dosages) & np.isfinite(values).all(axis=0)
    values = values[:, markers] - values[:, markers].mean(axis=0)
    before = np.linalg.norm(values, axis=0)
    if roles.covariates:
        covariates = blocks.compact(roles.frame, roles.covariates).astype(float)
        covariates -= covariates.mean(axis=0)
        covariates /= np.maximum(np.linalg.norm(covariates, axis=0), 1e-300)
        values -= covariates @ np.linalg.lstsq(covariates, values)[0]
    length = np.linalg.norm(values, axis=0)
    left = length > 1e-6 * before
    values = values[:, left] / length[left]
    regions = np.array([str(roles.targets.get(name, name)) for name in names])[markers][left]
    correlations = values.T @ values
    kept: list[int] = []
    dof = n - 1 - len(roles.covariates)
    # With few rows, pruning must not cut away correlations that are mere chance.
    bound = max(_LINKED, chdtri(1, _LEVEL) / dof)
    for marker, row in enumerate(correlations):
        if not (row[kept] ** 2 > bound).any():
            kept.append(marker)
    apart = np.triu(np.not_equal.outer(regions[kept], regions[kept]))
    if not apart.any():
        return None
    scores = correlations[np.ix_(kept, kept)][apart] * np.sqrt(dof)
    # Indicators of treatments exclude or attract each other, all with one sign. Alleles do not.
    if levels[markers].max() == 2 and not 0.25 < np.mean(scores > 0) < 0.75:
        return None
    return scores
