"""A covariance matrix in place of rows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import whole_number
from jupyter_causal.tables.convert.frames import Data, as_frame

# On the scale of correlations: what printing a matrix to six or more digits can cost.
_ROUNDING = 1e-6


class Covariance:
    """A covariance or correlation matrix with its sample size, for `pc` and `joint_ida`.

    Parameters
    ----------
    frame : DataFrame, 2-D array or path
        Square, symmetric and positive semidefinite. Labelled rows may be in any order, and
        one triangle may be blank. A file may also hold a lower triangle, or be Tetrad's.
    n : int, optional
        The number of rows it was computed from. It is needed unless the file states it.

    Examples
    --------
    >>> import jupyter_causal as jc
    >>> data = jc.datasets.sachs(log=True).data
    >>> jc.Covariance(data.cov(), len(data))
    Covariance(11 variables, n=7466)
    """

    def __init__(self, frame: Data, n: int | None = None) -> None:
        notes = Notes()
        frame = as_frame(frame, notes, "frame")
        self._n = _sample_size(n, frame.attrs.get("n"), notes)
        frame = _square(frame)
        names = frame.columns
        if text := [name for name, dtype in frame.dtypes.items() if dtype.kind not in "iuf"]:
            raise InputError(f"The covariance matrix is not numeric in {listed(text)}.")
        values = _mirrored(frame.to_numpy(dtype=float, na_value=np.nan))
        if (bad := ~np.isfinite(values).all(axis=0)).any():
            raise InputError(
                f"The covariance matrix has missing or infinite values in {listed(names[bad])}. "
                "Compute it from complete rows."
            )
        if (bad := np.diag(values) <= 0).any():
            raise InputError(
                f"The variance of {listed(names[bad])} is not positive. Leave those variables out."
            )
        scale = np.sqrt(np.diag(values))
        _refuse_impossible(values / scale / scale[:, None], list(names))
        self._frame = pd.DataFrame(values / 2 + values.T / 2, names, names)

    @property
    def frame(self) -> pd.DataFrame:
        """The matrix, labelled by variable."""
        return self._frame.copy()

    @property
    def n(self) -> int:
        """The sample size."""
        return self._n

    def __repr__(self) -> str:
        return f"Covariance({counted(len(self._frame), 'variable')}, n={self._n})"


def _sample_size(given: int | None, stated: object, notes: Notes) -> int:
    if given is None and stated is None:
        raise InputError(
            "Covariance needs n, the number of rows that the matrix was computed from."
        )
    n = whole_number("n", stated if given is None else given, 4)
    if stated is not None and stated != n:
        notes.caution(
            "sample-size",
            "The sample size differs from the file's.",
            f"The file states a sample size of {stated}, but n={n} is used.",
        )
    return n


def _mirrored(values: np.ndarray) -> np.ndarray:
    """Fill a triangle that is blank from the other."""
    below = np.tri(len(values), k=-1, dtype=bool)
    for blank in below, below.T:
        if np.isnan(values[blank]).all():
            return np.where(blank, values.T, values)
    return values


def _square(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its rows in the order of its columns."""
    names = list(frame.columns)
    if len(names) == len(frame) + 1 and set(frame[names[0]].map(str)) == set(names[1:]):
        frame = frame.set_index(names.pop(0))  # A file keeps the row labels in its first column.
    if len(frame) != len(names):
        raise InputError(
            f"A covariance matrix is square, but frame has {counted(len(frame), 'row')} and "
            f"{counted(len(names), 'column')}. For rows of data, use frame.cov()."
        )
    labels = frame.index.map(str)
    if set(labels) == set(names):
        return frame.set_axis(labels, axis=0).loc[names]
    if not frame.index.equals(pd.RangeIndex(len(frame))):
        raise InputError(
            "The rows and columns of the covariance matrix need the same names, but only one "
            f"has {listed(sorted(set(labels) ^ set(names)))}."
        )
    return frame


def _refuse_impossible(correlation: np.ndarray, names: list[str]) -> None:
    for excess, fault in (
        (np.abs(correlation - correlation.T), "is not symmetric"),
        (np.abs(correlation) - 1, "implies a correlation outside -1 to 1"),
    ):
        if excess.max() > _ROUNDING:
            pair = np.unravel_index(excess.argmax(), excess.shape)
            raise InputError(
                f"The covariance matrix {fault} for {listed(names[j] for j in pair)}. "
                "Check those entries."
            )
    try:
        np.linalg.cholesky(correlation + _ROUNDING * np.sqrt(len(names)) * np.eye(len(names)))
    except np.linalg.LinAlgError:
        loadings = np.abs(np.linalg.eigh(correlation)[1][:, 0])
        involved = [names[j] for j in np.flatnonzero(loadings > loadings.max() / 4)]
        raise InputError(
            f"No data have this covariance matrix: it gives a combination of {listed(involved)} a "
            "negative variance. Compute it from complete rows, and do not round it."
        ) from None
