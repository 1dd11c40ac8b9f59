"""Ranks and normal scores of columns."""

from __future__ import annotations

import numpy as np


def midranks(values: np.ndarray) -> np.ndarray:
    """Each column's ranks from 1, with ties averaged. A missing value stays missing."""
    order, first, last = sorted_runs(values)
    ranks = unsorted(order, (first + last) / 2 + 1).T
    ranks[np.isnan(values)] = np.nan
    return ranks


def normal_scores(values: np.ndarray, zeros: int = 0) -> np.ndarray:
    """Van der Waerden's scores of a vector, or of each column of a matrix.

    The score is the normal quantile at ``midrank / (n + 1)``, where n counts the values that are
    present. A missing value stays missing.

    For a sparse column, `values` are the stored cells and `zeros` is the number of others. The
    scores are then shifted so that 0 scores 0, which keeps the column sparse.
    """
    from scipy.special import ndtri

    columns = values[:, None] if values.ndim == 1 else values
    if not zeros and not np.isnan(columns).any():
        # All columns share their 2n - 1 possible midranks, so each quantile is computed once.
        order, first, last = sorted_runs(columns)
        quantiles = ndtri((np.arange(2 * len(columns) - 1) / 2 + 1) / (len(columns) + 1))
        return unsorted(order, quantiles[first + last]).T.reshape(values.shape)
    ranks, size = midranks(columns), (~np.isnan(columns)).sum(axis=0) + zeros + 1
    if not zeros:
        return ndtri(ranks / size).reshape(values.shape)
    ranks += zeros * (np.sign(columns) + 1) / 2
    rank_of_zero = (columns < 0).sum(axis=0) + ((columns == 0).sum(axis=0) + zeros + 1) / 2
    return (ndtri(ranks / size) - ndtri(rank_of_zero / size)).reshape(values.shape)


def sorted_runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sorting order ``[column, place]``, and at each place the ends of its run of ties."""
    columns = np.ascontiguousarray(values.T)
    order = np.argsort(columns, axis=1).astype(np.int32)
    ranked = np.take_along_axis(columns, order, axis=1)
    steps = ranked[:, 1:] != ranked[:, :-1]
    n = columns.shape[1]
    places = np.arange(n, dtype=np.int32)
    if steps.all():
        alone = np.broadcast_to(places, order.shape)
        return order, alone.copy(), alone.copy()
    first, last = np.zeros_like(order), np.full_like(order, n - 1)
    first[:, 1:] = np.maximum.accumulate(places[1:] * steps, axis=1)
    ends = np.where(steps, places[:-1], n - 1)
    last[:, :-1] = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
    return order, first, last


def unsorted(order: np.ndarray, by_place: np.ndarray) -> np.ndarray:
    """Values ``[column, place]`` in the `order` of `sorted_runs`, put back in the rows' order."""
    by_row = np.empty(order.shape, by_place.dtype)
    np.put_along_axis(by_row, order, by_place, axis=1)
    return by_row
