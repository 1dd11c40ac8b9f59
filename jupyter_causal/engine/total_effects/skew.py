"""Taking the skew out of variables whose tails cannot be seen.

With no replicates and few controls, an outlier and an effect look the same, so only the middle of
a distribution tells of its noise. That shows skew. It is taken to be Tukey's g: the noise is
``(exp(g * z) - 1) / g`` for a normal z, which is a lognormal if g is not 0.
"""

from __future__ import annotations

import numpy as np

from jupyter_causal.tables.convert.matrices import Array

# Three slices of the sorted values. The outer two lie one standard deviation out, if normal.
_SLICES = ((0.05, 0.3), (0.35, 0.65), (0.7, 0.95))
# The sampling variance of g for normal values, times the rows (by simulation).
_VARIANCE = 2.8


def symmetrised(values: Array) -> list[Array]:
    """Two symmetric versions of the variables, which span the doubt about g."""
    n, ranked = len(values), np.sort(values, axis=0)
    low, middle, high = (ranked[int(a * n) : n - int((1 - b) * n)].mean(axis=0) for a, b in _SLICES)
    skews = np.log((high - middle) / (middle - low))
    # Each skew is shrunk towards the mean of all, as far as they differ by no more than chance.
    error = _VARIANCE / n
    trust = (
        1 - min(1, (len(skews) - 3) * error / (len(skews) * skews.var())) if len(skews) > 3 else 1
    )
    doubt = np.sqrt(error * (trust + (1 - trust) / len(skews)))
    skews = skews.mean() + trust * (skews - skews.mean())
    versions = []
    for g in skews - doubt, skews + doubt:
        scaled = (values - middle) * 2 * np.sinh(g) / (high - low)
        versions.append(np.log1p(np.maximum(scaled, -0.95)) / g)
    return versions
