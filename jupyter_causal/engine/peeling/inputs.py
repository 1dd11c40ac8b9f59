"""Instruments that cannot be told apart."""

from __future__ import annotations

import numpy as np

from jupyter_causal.basics.errors import Notes, joined, listed
from jupyter_causal.engine.regression.search import COLLINEAR
from jupyter_causal.tables.matrices import Array


def distinct_instruments(gram: Array, names: list[str], rows: float, notes: Notes) -> Array:
    """The positions of the instruments that do not repeat an earlier one, up to unit and sign.

    `gram` is their correlation matrix. Warns of such copies, and of any other collinearity.
    """
    first = (np.abs(gram) > 1 - COLLINEAR).argmax(axis=0)
    while (first[first] != first).any():
        first = first[first]
    if len(copies := np.flatnonzero(first != np.arange(len(names)))):
        pairs = [f"{names[first[copy]]!r} = {names[copy]!r}" for copy in copies]
        notes.warn(
            f"Some instruments are identical, so which of them acts is not identified: "
            f"{joined(pairs)}. Their effect is listed under the first."
        )
    kept = np.unique(first)
    # With more instruments than rows some are collinear by arithmetic, and sparsity must decide.
    if len(kept) < rows and (involved := _collinear(gram[np.ix_(kept, kept)])).any():
        notes.warn(
            f"The instruments {listed(names[i] for i in kept[involved])} are collinear, so their "
            "separate effects are not identified. With one indicator for each condition, leave "
            "out the baseline."
        )
    return kept


def _collinear(gram: Array) -> Array:
    from scipy.linalg import lapack, solve_triangular

    factor, pivots, rank, _ = lapack.dpstrf(gram, tol=COLLINEAR)
    involved = np.zeros(len(gram), bool)
    if rank < len(gram):
        weights = solve_triangular(factor[:rank, :rank], factor[:rank, rank:])
        involved[pivots[rank:] - 1] = True
        involved[pivots[:rank] - 1] = np.abs(weights).max(axis=1) > 1e-6
    return involved
