"""What the variables can tell about each other, beyond the paper's one regression at a time.

A confounder that acts on many variables shows in all their residuals, and their weighted sum
measures it far better than one ancestor's residual does. And a pair whose residuals are
correlated, or whose first member has many descendants, is likelier than others to be related, so
its instruments need not pass a bar that was set for a search through all pairs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from jupyter_causal.engine.peeling.ancestors import Structure
from jupyter_causal.engine.peeling.glm.fidelity import Sample
from jupyter_causal.engine.regression.families import IDENTITY, Response, fit_glm
from jupyter_causal.engine.regression.glm import (
    Selection,
    Support,
    score_statistics,
    select,
    unexplained,
)
from jupyter_causal.engine.runtime import Job, checkpoint
from jupyter_causal.tables.matrices import Array

_MOST_FACTORS = 5
_FALSE_DISCOVERIES = 0.05
# Pairs are tested in strata, from these sizes of the statistic for correlated residuals upwards.
_STRATA = (2.0, 3.0, 4.0)
# A variable whose instruments move this many others is a stratum too.
_HUB = 5


@dataclass(frozen=True, eq=False)
class Pool:
    """The fidelity models' standardised residuals, the variable of each, and their loadings."""

    residuals: Array
    variable: Array
    loadings: Array

    def confounders(self, left_out: Array) -> Array:
        """[factor, row]: the shared confounders, as seen in all but the `left_out` variables."""
        loadings = self.loadings * ~left_out[self.variable]
        # What little is left of a factor without them is noise.
        loadings = loadings[(loadings**2).sum(axis=1) > 0.1]
        return unit_rows(loadings @ self.residuals)


def unit_rows(values: Array) -> Array:
    """Rows with mean 0 and mean square 1. One that holds only rounding error stays near 0."""
    centred = values - values.mean(axis=1, keepdims=True)
    return centred / np.sqrt((centred**2).mean(axis=1, keepdims=True) + 1e-18)


def reach(structure: Structure) -> Array:
    """int[p]: how many other variables each one's own instruments move in the fidelity models."""
    moved = [
        structure.moves[:, structure.owner == k].any(axis=1) for k in range(len(structure.moves))
    ]
    return np.maximum(np.sum(moved, axis=1) - 1, 0)


def pooled(sample: Sample, models: list[Selection]) -> Pool:
    """Keep the principal components with twice the variance that noise can reach."""
    parts = [
        outcome.response.residuals(model.fit.mean)
        for outcome, model in zip(sample.outcomes, models, strict=True)
    ]
    residuals = unit_rows(np.concatenate(parts))
    width, n = residuals.shape
    smaller = residuals if width <= n else residuals.T
    last = len(smaller) - 1
    variances, vectors = linalg.eigh(
        smaller @ smaller.T / n, subset_by_index=(max(0, last + 1 - _MOST_FACTORS), last)
    )
    vectors = vectors[:, variances > 2 * (1 + np.sqrt(width / n)) ** 2].T[::-1]
    loadings = vectors if width <= n else vectors @ residuals.T
    loadings = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
    variable = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    # An effect that was missed in many variables adds up in their pool, which would then hide it.
    # A confounder is independent of the instruments, so any that may have got in is taken out.
    leaked = np.count_nonzero([model.scores for model in models], axis=0) > _HUB
    for factor in unit_rows(loadings @ residuals):
        response = Response(IDENTITY, factor[None], np.ones(n), True)
        leaked[list(select(sample.on_instruments(response)).support)] = True
    if len(loadings) and leaked.any() and leaked.sum() < n / 2:
        residuals = unexplained(residuals, sample.instruments[leaked], np.ones(n))
    return Pool(residuals, variable, loadings)


@dataclass(frozen=True, eq=False)
class _Screen:
    """`tested` holds what their own instruments add to the predictors, and then the residuals.

    `alike` is the correlation of the former within groups.
    """

    sample: Sample
    pool: Pool
    tested: Array
    alike: Array | None


def with_missed_ancestors(
    sample: Sample, models: list[Selection], structure: Structure, pool: Pool, job: Job
) -> Structure:
    """Add the ancestors whose instruments pass a test that controls false discoveries.

    The residuals only sort the pairs into strata. The evidence is the instruments' alone, so a
    confounder cannot supply it.
    """
    p = len(models)
    own = [model.slopes * (structure.owner == j) for j, model in enumerate(models)]
    pushes = unit_rows(np.concatenate(own) @ sample.instruments)
    alike = sample.groups.correlation(pushes) if sample.groups else None
    screen = _Screen(sample, pool, np.concatenate([pushes, pool.residuals]), alike)
    tasks = [(j, model.support) for j, model in enumerate(models)]
    columns = job.map(_evidence, screen, tasks, stage="Missed ancestors")
    pvalues, linked = np.stack(list(columns), axis=2)
    # An instrument that the fidelity model holds has no score left. It is a discovery already.
    for instrument in np.flatnonzero(structure.owner >= 0):
        cause = structure.owner[instrument]
        pvalues[cause, structure.moves[:, instrument] & structure.ancestors[cause]] = 0.0

    tested = structure.instrumented[:, None] & ~np.eye(p, dtype=bool)
    strata = np.digitize(linked, _STRATA)
    found = np.zeros((p, p), bool)
    for stratum in range(1, len(_STRATA) + 1):
        members = tested & (strata == stratum)
        found[members] = _discoveries(pvalues[members])
    for cause in np.flatnonzero(reach(structure) >= _HUB):
        found[cause, tested[cause]] |= _discoveries(pvalues[cause, tested[cause]])

    ancestors, moves = structure.ancestors.copy(), structure.moves.copy()
    orphans = ~structure.instrumented
    pairs = np.argwhere(found & ~ancestors)
    for k, j in pairs[np.argsort(pvalues[tuple(pairs.T)], kind="stable")]:
        if not ancestors[j, k] and not ancestors[k, j]:
            checkpoint()
            above, below = np.flatnonzero(ancestors[:, k]), np.flatnonzero(ancestors[j])
            ancestors[np.ix_([k, *above], [j, *below])] = True
        if orphans[j]:
            # The instruments that reach such a variable are all that can direct its edges.
            moves[j] |= structure.owner == k
    return replace(structure, ancestors=ancestors, moves=moves)


def _evidence(screen: _Screen, task: tuple[int, Support]) -> Array:
    """For every cause of one variable: its instruments' p-value, and its residual's statistic."""
    (j, support), sample, pool = task, screen.sample, screen.pool
    response, p = sample.outcomes[j].response, len(sample.outcomes)
    shared = pool.confounders(np.arange(p) == j)
    x = np.concatenate([sample.fixed, sample.instruments[list(support)], shared])
    mean = fit_glm(response, x).mean
    weights, residuals = response.weights(mean), response.residuals(mean)
    dispersion = response.dispersion(mean, len(x))
    squares = [
        score_statistics(screen.tested, x, *pair) ** 2
        for pair in zip(weights, residuals, strict=True)
    ]
    pushed, linked = np.split(np.max(squares, axis=0) / dispersion, 2)
    if sample.groups and screen.alike is not None:
        pushed /= sample.groups.inflation(screen.alike, residuals)
    starts = np.searchsorted(pool.variable, np.arange(p))
    # Bonferroni's correction for the classes of categorical variables.
    tries = len(weights) * np.bincount(pool.variable)
    pvalues = tries * special.chdtrc(1, np.maximum.reduceat(pushed, starts))
    return np.array([pvalues, np.sqrt(np.maximum.reduceat(linked, starts))])


def _discoveries(pvalues: Array) -> Array:
    """Benjamini and Hochberg's step-up rule."""
    ranked = np.sort(pvalues)
    passed = ranked <= _FALSE_DISCOVERIES * np.arange(1, len(ranked) + 1) / max(len(ranked), 1)
    return pvalues <= ranked[passed].max(initial=-1.0)
