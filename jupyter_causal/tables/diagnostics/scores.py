"""A few columns on a common scale, for the quick checks that every method shares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import listed
from jupyter_causal.tables.convert.blocks import blocks, is_numeric, of_type, select
from jupyter_causal.tables.convert.ranks import normal_scores
from jupyter_causal.tables.convert.schema import layout_of

# The chance of a false alarm in one kind of check.
ALARM = 0.001
# Dependence matters if it adds this share to the variance of a correlation.
INFLATION = 0.2


def some_columns(frame: pd.DataFrame, names: Sequence[str], most: int) -> list[str]:
    """At most `most` numeric columns, spread evenly in order of name."""
    numeric = sorted(of_type(frame, is_numeric, names))
    return (
        numeric
        if len(numeric) <= most
        else [numeric[j * len(numeric) // most] for j in range(most)]
    )


def floats_of(
    frame: pd.DataFrame, names: Sequence[str], rows: np.ndarray | slice = slice(None)
) -> np.ndarray:
    layout = layout_of(frame)
    if layout.floats is not None:
        return layout.floats[rows][:, layout.positions(names)]
    if isinstance(rows, slice) and rows.stop is not None and rows.stop < len(frame):
        frame = select(frame, names).iloc[rows]
    values = np.empty((len(frame if isinstance(rows, slice) else rows), len(names)), order="F")
    for run, block in blocks(frame, names):
        values[:, run] = block[rows]
    return values


def standard_scores(values: np.ndarray) -> np.ndarray:
    """Each column's normal scores with mean 0 and variance 1, and 0 where a value is missing."""
    if not values.size:
        return np.zeros(values.shape)
    scores = normal_scores(values)
    if (absent := np.isnan(scores)).any():
        scores[absent] = 0
        scores -= ~absent * (scores.sum(axis=0) / np.maximum((~absent).sum(axis=0), 1))
    else:
        scores -= scores.mean(axis=0)
    scale = np.sqrt(np.einsum("ij,ij->j", scores, scores) / len(scores))
    return scores / np.where(scale > 1e-12, scale, np.inf)


def count_levels(values: np.ndarray) -> np.ndarray:
    """The number of different values in each column."""
    ranked = np.sort(np.ascontiguousarray(values.T))
    return (ranked[:, 1:] > ranked[:, :-1]).sum(axis=1) + (~np.isnan(ranked[:, :1])).sum(axis=1)


@dataclass(frozen=True)
class Scores:
    """Standardised columns `z`, the number of `levels` that each had, and the freedom left."""

    names: list[str]
    z: np.ndarray
    levels: np.ndarray
    dof: int

    @staticmethod
    def of(names: list[str], values: np.ndarray) -> Scores:
        return Scores(names, standard_scores(values), count_levels(values), len(values) - 1)

    def in_order(self, order: np.ndarray, without: str | None) -> Scores:
        kept = [j for j, name in enumerate(self.names) if name != without]
        names = [self.names[j] for j in kept]
        return Scores(names, self.z[order][:, kept], self.levels[kept], self.dof)

    def net(self, basis: np.ndarray, factors: Sequence[np.ndarray] = ()) -> Scores:
        """The residuals from `basis`, and from the means of the groups that `factors` number."""
        if not basis.shape[1] and not factors and (self.levels > 1).all():
            return self
        both, dof = np.hstack([self.z, basis]), self.dof - sum(int(f.max()) for f in factors)
        for codes in list(factors) * (1 if len(factors) == 1 else 5):
            both -= Groups.of(codes, both).means[codes]
        z, basis = both[:, : len(self.names)], both[:, len(self.names) :]
        if (basis := basis[:, np.abs(basis).max(axis=0) > 1e-6]).shape[1]:
            fit, _, rank, _ = np.linalg.lstsq(basis, z, rcond=1e-8)
            z, dof = z - basis @ fit, dof - int(rank)
        variance = np.einsum("ij,ij->j", z, z) / len(z)
        # A column of which little is left would show only the misfit of that regression.
        kept = np.flatnonzero(variance > 0.05)
        z = z[:, kept] / np.sqrt(variance[kept])
        return Scores([self.names[j] for j in kept], z, self.levels[kept], dof)

    def named(self, sizes: np.ndarray) -> str:
        """The columns whose size is not 0, the largest first."""
        order = np.argsort(-sizes.round(6), kind="stable")
        return listed((self.names[j] for j in order if sizes[j]), 3)


@dataclass(frozen=True)
class Groups:
    """The sizes of groups of rows, and their means ``[group, column]``."""

    sizes: np.ndarray
    means: np.ndarray

    @staticmethod
    def of(codes: np.ndarray, values: np.ndarray) -> Groups:
        """`codes` count from 0, and leave no number out."""
        sizes = np.bincount(codes)
        sums = np.array([np.bincount(codes, column) for column in values.T]).T
        return Groups(sizes, sums / sizes[:, None])

    def beyond(self, basis: np.ndarray) -> tuple[np.ndarray, int]:
        """The sums of squares between groups that `basis` does not explain, and their freedom."""
        weights = np.sqrt(self.sizes)[:, None]
        fit, _, rank, _ = np.linalg.lstsq(basis * weights, self.means * weights)
        return self.sizes @ (self.means - basis @ fit) ** 2, len(self.sizes) - int(rank)


def top_product(sizes: np.ndarray) -> float:
    """The product of the two largest, since dependence harms a pair that both have it."""
    return float(np.prod(np.sort(sizes)[-2:])) if len(sizes) > 1 else 0.0


def each_of_two(level: float, columns: int) -> float:
    """Two columns must pass, but they may be near copies, so each is held to the whole level."""
    return 2 * level / max(columns, 2)


def linear_spline(position: np.ndarray, knots: int) -> np.ndarray:
    """A basis of broken lines in `position`, with knots at its quantiles."""
    places = np.unique(np.quantile(position, np.linspace(0, 1, knots)))
    return np.array([np.interp(position, places, unit) for unit in np.eye(len(places))]).T
