"""What the text readers hand on: columns of cells, some of them already read as numbers."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from jupyter_causal.reading.delimited import Row

_PLAIN = r"^-?(\d+[.]?\d*|[.]\d+)([eE][-+]?\d+)?$"
_EITHER = r"^-?[1-9]\d{0,2}[.]\d{3}$"


@dataclass(eq=False)
class NumberColumns:
    """Columns read as plain numbers with one decimal mark: `values[k]` is column `columns[k]`.

    A column `fits` if each cell is such a number or missing. It is `marked` if some cell has the
    mark, and `certain` if some cell was seen in which the mark cannot be marking thousands.
    """

    mark: str
    columns: NDArray[np.intp]
    values: NDArray[np.float64]
    fits: NDArray[np.bool_]
    marked: NDArray[np.bool_]
    certain: NDArray[np.bool_]

    @staticmethod
    def empty(mark: str, columns: Any, rows: int) -> NumberColumns:
        count = len(columns)
        fits, marked, certain = np.ones(count, bool), np.zeros(count, bool), np.zeros(count, bool)
        values = np.empty((count, rows))
        return NumberColumns(mark, np.asarray(columns, np.intp), values, fits, marked, certain)

    def read(self, cells: pa.Array, missing: Collection[str], at: slice, rows: slice) -> None:
        """Fill ``values[at, rows]`` from unpadded cells, column after column."""
        target = self.values[at, rows]

        def matrix(array: pa.Array) -> Any:
            return array.to_numpy(zero_copy_only=False).reshape(target.shape)

        plain = pc.match_substring_regex(cells, _PLAIN.replace(".", self.mark))
        fits = matrix(plain)
        if not fits.all():
            fits = fits | matrix(pc.is_in(pc.utf8_lower(cells), pa.array(missing, cells.type)))
        marked = matrix(pc.and_(plain, pc.match_substring(cells, self.mark)))
        if marked.any():
            either = matrix(pc.match_substring_regex(cells, _EITHER.replace(".", self.mark)))
            self.certain[at] |= (marked & ~either).any(axis=1)
        self.fits[at] &= fits.all(axis=1)
        self.marked[at] |= marked.any(axis=1)
        digits = cells if self.mark == "." else pc.replace_substring(cells, ",", ".")
        target[:] = matrix(pc.cast(pc.if_else(plain, digits, None), pa.float64()))


class Grid(Protocol):
    """Unpadded text cells. A name is empty where the header has none."""

    @property
    def names(self) -> list[str]: ...

    @property
    def header(self) -> Row | None: ...

    @property
    def short_header(self) -> bool:
        """Whether the header has no cell for the first column, as R writes it."""

    @property
    def lines(self) -> NDArray[Any]:
        """Each row's line in the file."""

    @property
    def parsed(self) -> NumberColumns | None:
        """The columns that were read as numbers on the way."""

    def column(self, j: int) -> pa.Array: ...

    def opening(self, j: int) -> list[str]:
        """A column's first thousand cells."""

    def fetch(self, columns: Iterable[int]) -> None:
        """Get these columns ready together, since each may cost a pass over the file."""
