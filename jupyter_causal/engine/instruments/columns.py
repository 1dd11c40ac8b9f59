"""The standardised columns of a Gaussian fit, with the instruments first."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from jupyter_causal.basics.limits import enforce, require_memory
from jupyter_causal.basics.notes import Notes
from jupyter_causal.engine.instruments.marginal_screening import (
    MOST_UNSCREENED,
    screened_instruments,
)
from jupyter_causal.engine.instruments.redundancy import distinct_with_targets
from jupyter_causal.engine.instruments.related_rows import RelatedRows
from jupyter_causal.engine.runtime import Job, checkpoint
from jupyter_causal.engine.sample.mixed_model import RandomEffect
from jupyter_causal.engine.statistics.residuals import MIN_ROWS, adjusted_columns
from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.matrices import Array, numeric_table
from jupyter_causal.tables.roles.assignment import Roles


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Instruments and variables in order of name, net of the covariates.

    Attributes
    ----------
    values : float[n, q + p]
    scale : float[q + p]
        The standard deviations that were divided out.
    dof : int
        Rows, less the mean and the covariates.
    gram : float[q, q]
        The correlations of the instruments.
    stated : bool[p, q]
        Each instrument's stated targets, with those of its copies.
    searched : int
        The number of instruments, also those that were screened out.
    rows : float[q + p, r]
        The columns of `values` with length 1, in as few coordinates as keep their inner products.
    related : RelatedRows or None
        With a random effect, what those coordinates are. All the arrays are then whitened.
    """

    variables: list[str]
    instruments: list[str]
    values: Array
    scale: Array
    dof: int
    gram: Array
    stated: Array
    searched: int
    rows: Array
    related: RelatedRows | None


def prepared(roles: Roles, job: Job, notes: Notes, effect: RandomEffect | None = None) -> Columns:
    names, candidates = sorted(roles.variables), sorted(roles.instruments)
    if len(candidates) > MOST_UNSCREENED:
        _refuse_too_large(len(roles.frame), len(names), 0)
        roles.check(MIN_ROWS)
        candidates = screened_instruments(roles, names, candidates, job, effect)
    _refuse_too_large(len(roles.frame), len(names), len(candidates))
    # Of identical instruments the first is kept, and that should be one with a stated target.
    candidates.sort(key=lambda name: name not in roles.targets)
    used = blocks.select(roles.frame, names + candidates + roles.covariates)
    table, q = numeric_table(used, MIN_ROWS), len(candidates)
    values, scale, basis = adjusted_columns(table, candidates + names, roles.covariates)
    removed = np.hstack([np.ones((table.n, 1)), basis])
    gram = values[:, :q].T @ values[:, :q] / table.n
    kept, stated = distinct_with_targets(
        gram, roles, names, candidates, table.n - removed.shape[1], notes
    )
    if len(kept) < q:
        columns = np.r_[kept, q : len(scale)]
        values, scale, gram = values[:, columns], scale[columns], gram[np.ix_(kept, kept)]
    if effect is None:
        rows, related = coordinates(values, removed) / np.sqrt(table.n), None
    else:
        job.report("Fitting the mixed model")
        q = len(kept)
        values, spread, rows, related = _whitened(values, removed, q, effect)
        scale, gram = scale * spread, rows[:q] @ rows[:q].T
    return Columns(
        variables=names,
        instruments=[candidates[i] for i in kept],
        values=values,
        scale=scale,
        dof=table.n - removed.shape[1],
        gram=gram,
        stated=stated,
        searched=len(roles.instruments) - (len(candidates) - len(kept)),
        rows=rows,
        related=related,
    )


def _whitened(
    values: Array, removed: Array, q: int, effect: RandomEffect
) -> tuple[Array, Array, Array, RelatedRows]:
    """The whitened `values` with variance 1, the spreads divided out, and their coordinates."""
    n, width = values.shape
    rotated, design = effect.rotate(values), effect.rotate(removed)
    # A variable's own instrument is heritable too, but is in its equation and not in its noise.
    cross = values[:, :q].T @ values[:, q:] / n
    best = np.abs(cross).round(10).argmax(axis=0)
    noise = rotated[:, q:] - rotated[:, best] * cross[best, np.arange(width - q)]
    heritability = effect.shared_heritability(noise, design)

    weights = effect.weights(heritability)[:, None]
    basis = np.linalg.qr(design * weights)[0]
    rotated *= weights
    rotated -= basis @ (basis.T @ rotated)
    spread = np.sqrt(np.einsum("ij,ij->j", rotated, rotated) / n)
    rotated /= spread

    _, spaces = np.unique(effect.eigenvalues.round(9), return_inverse=True)
    members = np.split(np.argsort(spaces, kind="stable"), np.bincount(spaces).cumsum()[:-1])
    parts = [
        coordinates(np.hstack([rotated[each] / np.sqrt(n), basis[each]]), np.empty((len(each), 0)))
        for each in members
    ]
    used, spare = zip(
        *(np.split(each, [part.shape[1]]) for each, part in zip(members, parts, strict=True)),
        strict=True,
    )
    rows = np.hstack(parts)
    related = RelatedRows(
        eigenvalues=effect.eigenvalues[np.concatenate(used + spare)],
        heritability=heritability,
        covariates=rows[width:].copy(),
    )
    return effect.unrotate(rotated), spread, rows[:width], related


def _refuse_too_large(n: int, p: int, q: int) -> None:
    size = p + q
    enforce("max_matrix_bytes", 8 * size**2, f"bytes for the Gram matrix of {size:,} columns")
    require_memory(
        8 * (size**2 + q**2 + 2 * p * size + 4 * n * size),
        f"peeling {p:,} variables",
        way_out="Use fewer variables",
    )


def coordinates(values: Array, removed: Array) -> Array:
    """Coordinates of the columns in a basis that is orthogonal to the `removed` directions."""
    triangle: Any = np.empty((0, removed.shape[1] + values.shape[1]))
    step = max(4 * triangle.shape[1], 20_000)
    for start in range(0, len(values), step):
        checkpoint()
        rows = np.hstack([removed[start : start + step], values[start : start + step]])
        triangle = np.linalg.qr(np.vstack([triangle, rows]), mode="r")
    # The signs of a QR factor are arbitrary, and would change which noise meets which row.
    triangle *= np.where(np.diag(triangle) < 0, -1.0, 1.0)[:, None]
    return np.ascontiguousarray(triangle[removed.shape[1] :, removed.shape[1] :].T)
