"""Dependence that the bootstrap test cannot see: of a residual's spread or shape on a regressor.

The test of an ordering reads only the residuals' means. A wrong direction can leave those flat, and
on real data often does.
"""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.seeds import stream
from jupyter_causal.engine.orderings.regressions import ModelMatrix
from jupyter_causal.engine.runtime.job import checkpoint
from jupyter_causal.tables.convert.matrices import Array

_LEVEL = 0.01
# More rows would cost time, and would flag dependence too slight to matter.
_MOST_ROWS = 5000
_FEWEST_ROWS, _BATCH = 40, 50
_QUARTILES = np.array([0.25, 0.5, 0.75])


def check_independence(
    design: ModelMatrix,
    names: tuple[str, ...],
    members: Array,
    responses: Array,
    subject: str,
    notes: Notes,
) -> None:
    """Cross the quartiles of each residual with those of each of its regressors, `members`.

    With skewed noise the error of the fitted slopes inflates chi-squared, so a regression is
    flagged only if it also beats refits to its shuffled noise.
    """
    if design.n < _FEWEST_ROWS:
        return
    size, rng = design.basis_size, stream(0, "spread and shape")
    rows = np.sort(rng.permutation(design.n)[:_MOST_ROWS])
    columns = design.columns[rows, : design.n_basis].astype(float)
    bins = _quartile_bins(columns[:, ::size].T)
    for marked, response in zip(members, responses, strict=True):
        checkpoint()
        regressors = np.column_stack([np.ones(len(rows)), columns[:, np.repeat(marked, size)]])
        basis, lengths, _ = np.linalg.svd(regressors, full_matrices=False)
        basis = basis[:, lengths > 1e-8 * lengths[0]]
        residual = columns[:, response * size]
        residual = residual - basis @ (basis.T @ residual)
        observed = _chi_squared(residual[None], bins[marked])[0]
        if chdtrc(9, observed.max()) * members.sum() > _LEVEL:
            continue
        noise = _median_residual(residual, basis)
        for _ in range(round(len(responses) / _LEVEL / _BATCH)):
            checkpoint()
            shuffled = rng.permuted(np.tile(noise, (_BATCH, 1)), axis=1)
            refitted = shuffled - shuffled @ basis @ basis.T
            if _chi_squared(refitted, bins[marked]).max() >= observed.max():
                break
        else:
            cause = names[np.flatnonzero(marked)[observed.argmax()]]
            notes.invalid(
                "dependent-noise",
                f"The noise of {names[response]} is not independent of {cause}.",
                f"In {subject}, the spread or shape of the residual of {names[response]!r} changes "
                f"with {cause!r}, which the test cannot see. So either that direction is wrong or "
                "the noise is not independent, and then the test can reject the true order and "
                "keep a false one. Do not rely on it. A transform or a basis may fit better.",
                columns=[names[response], cause],
            )
            return


def _median_residual(residual: Array, basis: Array) -> Array:
    """Of a least-absolute-deviations fit, which blurs a sharp peak far less than least squares."""
    for _ in range(15):
        checkpoint()
        sizes = np.abs(residual)
        weighted = basis.T / (sizes + 1e-3 * sizes.mean())
        residual = residual - basis @ np.linalg.solve(weighted @ basis, weighted @ residual)
    return residual


def _quartile_bins(rows: Array) -> Array:
    """Indicators ``[row, bin, observation]``. Ties stay together, so a bin can be empty."""
    ordered = np.sort(rows, axis=1)
    places = (_QUARTILES * (rows.shape[1] - 1)).astype(int)
    cuts = ordered[:, places, None]
    # A run of ties at a quartile joins the side where it lies, so the sign makes no difference.
    middles = ((ordered[:, None] < cuts).sum(axis=2) + (ordered[:, None] <= cuts).sum(axis=2)) / 2
    upper = (middles > _QUARTILES * rows.shape[1])[:, :, None]
    codes = np.where(upper, rows[:, None] >= cuts, rows[:, None] > cuts).sum(axis=1)
    return (codes[:, None] == np.arange(4)[:, None]).astype(np.float32)


def _chi_squared(residuals: Array, bins: Array) -> Array:
    """Pearson's statistic for each residual (a row) and each regressor (a column)."""
    n = residuals.shape[1]
    own, other = _quartile_bins(residuals).reshape(-1, n), bins.reshape(-1, n)
    expected = np.outer(own.sum(axis=1), other.sum(axis=1)) / n
    terms = (own @ other.T - expected) ** 2 / np.maximum(expected, 1e-9)
    return terms.reshape(len(residuals), 4, len(bins), 4).sum(axis=(1, 3))
