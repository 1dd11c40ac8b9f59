"""Baselines and variances from the summaries of groups, however few rows each has.

Arrays are ``[group, variable]``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from jupyter_causal.tables.convert.matrices import Array

# With fewer residual degrees of freedom a group says next to nothing about its own variance.
REPLICATED = 1.5
# A mean this many standard errors out is trimmed: Iglewicz and Hoaglin's (1993) bound for outliers.
OUTLYING = 3.5
ROUNDS = 6
_PRIOR_DFS = (20, 12, 8, 5, 3, 2, 1)


class Groups(NamedTuple):
    """Each group's mean, residual sum of squares, rows and residual degrees of freedom.

    `free` is false where the group's intervention is aimed at the variable itself.
    """

    means: Array
    squares: Array
    sizes: Array
    dfs: Array
    free: Array


class Consensus(NamedTuple):
    """For each group, what the other groups say of a variable that nothing has moved.

    Its mean, the rows behind that mean, its variance and the variance's degrees of freedom.
    """

    centre: Array
    rows: Array
    variance: Array
    df: Array


def consensus(groups: Groups, centred: bool) -> Consensus:
    """A trimmed mean: the half nearest the median, and all groups within noise of them.

    Unless the result must be `centred`, replicates alone can give all that is needed.
    """
    if not centred and groups.sizes[groups.dfs < REPLICATED].sum() < 0.1 * groups.sizes.sum():
        return pooled(groups, groups.free & (groups.dfs >= REPLICATED))
    untrimmed = pooled(groups, groups.free)
    means = np.where(groups.free, groups.means, np.nan)
    distance = np.abs(means - np.nanmedian(means, axis=0)) * np.sqrt(groups.sizes)
    core = distance <= np.nanmedian(distance, axis=0)
    quiet = core
    for _ in range(ROUNDS):
        found = pooled(groups, quiet)
        error = np.sqrt(found.variance * (1 / groups.sizes + 1 / found.rows))
        # Student's quantile to first order: a variance from few groups must not shut out the rest.
        error *= 1 + (OUTLYING**2 + 1) / (4 * found.df)
        quiet = core | groups.free & ~(np.abs(groups.means - found.centre) > OUTLYING * error)
    found = pooled(groups, quiet)
    # Of counts that are mostly zero, trimming can leave nothing but the zeros.
    kept = found.variance > 1e-12 * untrimmed.variance
    return Consensus(*(np.where(kept, *both) for both in zip(found, untrimmed, strict=True)))


def pooled(groups: Groups, quiet: Array) -> Consensus:
    """For each group, the mean and pooled variance of the other groups that are `quiet`."""

    def others(parts: Array) -> Array:
        return parts.sum(axis=0) - parts

    weights = quiet * groups.sizes
    rows = np.maximum(others(weights), 1e-9)
    centre = others(weights * groups.means) / rows
    # Rows without replicates give the variance by their distance from the centre.
    replicated = groups.dfs >= REPLICATED
    lone = weights * ~replicated
    between = others(lone * groups.means**2) - centre * (
        2 * others(lone * groups.means) - centre * others(lone)
    )
    within = groups.free & (replicated | quiet)
    own = within & replicated
    squares = others(within * groups.squares) + own * groups.squares + np.maximum(between, 0)
    df = others(within * groups.dfs + (lone > 0)) + own * groups.dfs - others(lone) / rows
    return Consensus(centre, rows, squares / df, df)


def moderated(groups: Groups, common: Consensus) -> tuple[Array, Array]:
    """Each group's variance and its degrees of freedom, shrunk towards the common variance.

    This is Smyth's (2004) moderation, across groups. The prior degrees of freedom are the most for
    which no more variance ratios pass the F distribution's 99th percentile than chance allows.
    """
    replicated = groups.dfs >= REPLICATED
    ratios = groups.squares / groups.dfs / common.variance
    judged = replicated & groups.free & np.isfinite(ratios)
    expected = 0.01 * judged.sum()
    for prior in _PRIOR_DFS:
        excess = judged & (ratios > fdtri(groups.dfs, prior, 0.99))
        if excess.sum() <= expected + 2 * np.sqrt(expected):
            break
    # A variable's own intervention may well change its variance.
    weight = np.minimum(np.where(groups.free, prior, 1), common.df)
    df = weight + groups.dfs
    variance = (weight * common.variance + groups.squares) / df
    return np.where(replicated, variance, common.variance), np.where(replicated, df, common.df)
