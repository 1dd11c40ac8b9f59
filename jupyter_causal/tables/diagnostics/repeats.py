"""Rows that repeat one another, exactly or nearly, with no id to tell of it."""

from __future__ import annotations

import numpy as np
import pandas as pd

_SHARE, _FEWEST = 0.04, 5
_PROBES, _NEIGHBOURS, _GAP = 128, 24, 1.8


def copied_rows(values: np.ndarray) -> int:
    """How many rows copy an earlier one, or 0 if chance explains them or they are too few to harm.

    Columns with few values give equal rows by chance, but then they also give rows that differ in
    just one column, and more of them. Copying gives none of those.
    """
    n, p = values.shape
    weights = np.random.default_rng(0).integers(0, 2**63, p, np.uint64) | np.uint64(1)

    def hashed(j: int, rows: slice | np.ndarray) -> np.ndarray:
        return pd.util.hash_array(values[rows, j] + 0.0) * weights[j]

    if len(pd.unique(values[:, 0])) > (1 - _SHARE) * n:
        return 0
    whole = np.zeros(n, np.uint64)
    for j in range(p):
        whole += hashed(j, slice(None))
    patterns, first, counts = np.unique(whole, return_index=True, return_counts=True)
    copies, repeated = n - len(patterns), int((counts > 1).sum())
    if copies < _SHARE * n or repeated < _FEWEST:
        return 0
    near = np.zeros(len(patterns), bool)
    for j in range(p):
        near |= pd.Index(patterns - hashed(j, first)).duplicated(keep=False)
    return copies if 4 * near[counts > 1].sum() < repeated else 0


def twin_rows(z: np.ndarray) -> int:
    """The size of the tight sets in which the rows of continuous columns come, or 0.

    For independent rows from any smooth distribution, k log(d[k + 1] / d[k]) has about the same
    mean for every k, where d[k] is the distance to the kth nearest row (Levina and Bickel, 2004).
    Sets of m rows leave a gap after the (m - 1)th.
    """
    n, p = z.shape
    # Sets so large that there are only a few of them are kinds of row, not repeats.
    most = min(_NEIGHBOURS, n // 12)
    if p < 3 or most < 6:
        return 0
    z = z.astype(np.float32)
    probes = np.linspace(0, n - 1, min(_PROBES, n)).astype(int)
    squares = np.einsum("ij,ij->i", z, z)
    distances = (-2 * z[probes]) @ z.T
    distances += squares
    distances.partition(most, axis=1)
    nearest = np.sort(distances[:, : most + 1], axis=1)[:, 1:] + squares[probes, None]
    gaps = np.diff(np.log(np.maximum(nearest, 1e-4)), axis=1) * np.arange(1, most)
    # Capped, since a few copied rows would carry the mean.
    means = np.minimum(gaps, 6 * np.median(gaps)).mean(axis=0)
    return int(means.argmax()) + 2 if means.max() > _GAP * np.median(means) > 0 else 0
