"""Correlation along the rows, and whether it is that of a time series."""

from __future__ import annotations

import numpy as np

from jupyter_causal.tables.diagnostics.scores import (
    ALARM,
    INFLATION,
    Scores,
    each_of_two,
    top_product,
)

# One series that drifts this slowly is reported even on its own.
_DRIFT = 0.8
# The least autocorrelation of a typical column, for rows with no times to pass for a series.
_MEMORY = 0.3
# Rows five apart differ this much more than neighbours in a series, and no more in a long batch.
_FADING, _FAR = 1.15, 5
_LEAD = 0.2


def autocorrelation(left: Scores) -> tuple[int, np.ndarray]:
    """The lag at which rows are correlated, or 0; and the sizes of the significant correlations."""
    from scipy import fft, special

    z, (n, p) = left.z, left.z.shape
    if not p:
        return 0, np.zeros(0)
    length = fft.next_fast_len(n + n // 2 + 1, real=True)
    spectrum = fft.rfft(z.T.astype(np.float32), length)
    lagged = np.maximum(fft.irfft(spectrum * spectrum.conj(), length)[:, 1 : n // 2 + 1], 0)
    strongest = 1 + int((lagged**2).sum(axis=0).argmax())
    for lag, tries in ((1, 1), (strongest, n // 2)):
        products = z[lag:] * z[:-lag]
        total = products.sum(axis=0)
        # Taking out many group means makes neighbours differ, by arithmetic.
        total = np.abs(total) if lag == 1 and left.dof > 0.9 * n else total
        # Its own terms give the sum's variance where a few of them carry it, as with rare events.
        variance = np.maximum(products.var(axis=0), 1) * (n - lag) * n / left.dof
        tail = special.ndtr(-total / np.sqrt(variance))
        size = np.where(tail < each_of_two(ALARM / 2 / tries, p), np.minimum(total / n, 1), 0)
        drifts = (size > _DRIFT) & (tail < ALARM / tries / p) & (left.levels > 2)
        if 2 * top_product(size) > INFLATION or drifts.any():
            return lag, size
    return 0, np.zeros(p)


def leading_pair(left: Scores) -> tuple[str, str] | None:
    """A column that predicts another in the next row, clearly more than the other way round.

    Batches and sorted rows look the same read backwards, so this asymmetry is a sign of time.
    """
    from scipy.special import ndtri

    before, after, p = left.z[:-1], left.z[1:], len(left.names)
    if p < 2:
        return None
    cross, squares, own = before.T @ after, (before**2).T @ after**2, before * after
    # The sum of each pair's terms is scaled by their own sum of squares, which allows heavy tails.
    spread = np.sqrt(np.maximum(squares + squares.T - 2 * own.T @ own, 1e-9))
    excess = np.abs(cross - cross.T) * (np.abs(cross) > np.abs(cross.T))
    excess[excess < np.maximum(-ndtri(ALARM / p**2) * spread, _LEAD * len(before))] = 0
    first, second = divmod(int(excess.argmax()), p)
    return (left.names[first], left.names[second]) if excess.any() else None


def like_a_series(left: Scores, raw: Scores) -> bool:
    """Whether correlated neighbours are steps in time, rather than rows of one batch or subject.

    In a series most columns have a memory, and it fades. Rows that are sorted by a subject, a
    region or a year repeat its value, which shows in the `raw` scores, before any adjustment.
    """
    z = left.z
    near, far = (np.abs((z[lag:] * z[:-lag]).mean(axis=0)) for lag in (1, _FAR))
    fades = np.median((1 - far) / np.maximum(1 - near, 1e-9)) > _FADING
    runs = ((raw.z[1:] == raw.z[:-1]).mean(axis=0) > 0.5) & (raw.levels > 2)
    lasting = (raw.z[1:] * raw.z[:-1]).mean(axis=0) > 0.5
    return bool(np.median(near) > _MEMORY and fades and not (runs & lasting).any())
