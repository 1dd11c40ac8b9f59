"""Frames to checked matrices: numeric, finite, and varying in every column."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.names import Names
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.convert.blocks import blocks
from jupyter_causal.tables.convert.frames import Data
from jupyter_causal.tables.convert.numbers import checked_numbers
from jupyter_causal.tables.convert.schema import remembering_layouts
from jupyter_causal.tables.convert.transforms import Transform
from jupyter_causal.tables.roles.assignment import observed_roles

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Table:
    """A checked float64 matrix, `values[row, column]`, with its columns' names."""

    names: tuple[str, ...]
    values: Array

    @property
    def n(self) -> int:
        return len(self.values)

    def select(self, names: Iterable[str]) -> Table:
        position = {name: column for column, name in enumerate(self.names)}
        names = tuple(names)
        return Table(names, self.values.take([position[name] for name in names], axis=1))

    def by_name(self) -> Table:
        """Columns in order of name, so that no tie or draw depends on the user's order."""
        return self.select(sorted(self.names))


def checked_table(
    data: Data,
    notes: Notes,
    *,
    variables: Names | None = None,
    missing: str = "error",
    transform: Transform = None,
    min_rows: int = 3,
    min_columns: int = 2,
) -> Table:
    """Check the chosen `variables` of `data`, all of them by default."""
    roles = observed_roles(
        data,
        notes,
        variables=variables,
        missing=missing,
        transform=transform,
        min_columns=min_columns,
    )
    return numeric_table(roles.frame, min_rows)


@remembering_layouts()
def numeric_table(frame: pd.DataFrame, min_rows: int = 3) -> Table:
    """Check a frame that has no missing values."""
    n, p = frame.shape
    enforce("max_matrix_bytes", 8 * n * p, f"bytes for {n:,} rows of {p:,} columns")
    frame = checked_numbers(frame, min_rows)
    values = np.empty((n, p))
    for run, block in blocks(frame, frame.columns.tolist()):
        values[:, run] = block
    return Table(tuple(frame.columns), values)


def standardised(values: Array) -> tuple[Array, Array]:
    """Columns with mean 0 and mean square 1, and the standard deviations divided out."""
    centred = values - values.mean(axis=0)
    scale = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(values))
    centred /= scale
    return centred, scale
