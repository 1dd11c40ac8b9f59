"""The regression basis and the test functions, for one standardised column at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import ndtri

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import choice, whole_number
from jupyter_causal.tables.convert.matrices import Array

TestFunctions = Sequence[Callable[[Array], Array]]

# What is left of a unit-sized column below this size is rounding.
NEGLIGIBLE = 1e-8
ROWS_PER_COEFFICIENT = 5
_SMALLEST_SPLINE = 3
_DEFAULT_SIZES = {"polynomial": 5, "bspline": 20}
# The paper draws ten normal frequencies. Their deciles need no seed, and signs do not matter.
_FREQUENCIES = ndtri(0.5 + (np.arange(10) + 0.5) / 20)


@dataclass(frozen=True)
class BasisExpansion:
    """Checked options. `size` is the paper's K, the number of columns for each regressor.

    A spline of the default size `shrinks` to what the rows, and each column's values, can carry.
    """

    basis: str | None
    size: int
    functions: TestFunctions | None
    shrinks: bool = False

    @property
    def n_functions(self) -> int:
        return len(self.functions) if self.functions else 30 if self.basis else 7

    @property
    def options(self) -> dict[str, Any]:
        return {
            "basis": self.basis,
            "basis_size": self.size if self.basis else None,
            "test_functions": self.functions and [_label(h) for h in self.functions],
        }

    def for_rows(self, n: int, p: int, notes: Notes) -> BasisExpansion:
        """The model for `n` rows, when one of `p` variables is regressed on the rest."""
        size = max(_SMALLEST_SPLINE, (n // ROWS_PER_COEFFICIENT - 1) // (p - 1))
        if not self.shrinks or size >= self.size:
            return self
        notes.caution(
            "small-basis",
            f"With so few rows the splines have {size} degrees of freedom, not {self.size}.",
            f"With {n:,} rows, basis_size is {size} instead of {self.size}. A basis too small for "
            "the relations can reject the true ordering.",
        )
        return replace(self, size=size)

    def expand(self, y: Array, name: str) -> Array:
        """Centred, orthogonal columns of mean square 1 that span the basis. The first is `y`.

        A spline that has shrunk has fewer than `size`.
        """
        if self.basis is None:
            return y[:, None]
        columns = (_powers if self.basis == "polynomial" else _splines)(y, self.size)
        if columns is None and self.shrinks:
            return _tied_splines(y, self.size)
        if columns is None:
            raise InputError(
                f"{name!r} has too few distinct values, or too many ties, for a {self.basis} basis "
                f"of size {self.size}. Lower basis_size, pass basis=None, or leave the column out."
            )
        return columns

    def evaluate(self, y: Array, name: str) -> Array:
        """The centred test functions of `y`, a column for each."""
        if self.functions is not None:
            return _scaled([_applied(h, y, name) for h in self.functions])
        square = y * y
        moments = [square, square * y, y * np.abs(y) ** 1.5]
        if self.basis is None:
            waves = np.column_stack([np.sin(y), np.cos(y), np.sin(2 * y), np.cos(2 * y)])
            return np.hstack([_scaled(moments), waves - waves.mean(axis=0)])
        others = [np.tanh(y)]
        for wave in (np.sin, np.cos):
            others += [wave(frequency * y) for frequency in _FREQUENCIES]
            others += [wave(square), wave(y) * y, wave(square) * y]
        return _scaled(moments + others)


def checked_expansion(basis: object, basis_size: object, test_functions: object) -> BasisExpansion:
    functions = None if test_functions is None else as_list(test_functions)
    if functions is not None and not (functions and all(map(callable, functions))):
        raise InputError(
            "test_functions must be a list of functions of an array, such as "
            f"[np.tanh, np.square], not {test_functions!r}."
        )
    if basis is None:
        if basis_size is not None:
            raise InputError("basis_size needs a basis. Pass basis='polynomial' or 'bspline' too.")
        return BasisExpansion(None, 1, functions)
    kind = choice("basis", basis, _DEFAULT_SIZES)
    size = _DEFAULT_SIZES[kind] if basis_size is None else basis_size
    size = whole_number("basis_size", size, _SMALLEST_SPLINE if kind == "bspline" else 2)
    return BasisExpansion(kind, size, functions, shrinks=kind == "bspline" and basis_size is None)


def _label(function: object) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def _applied(function: Callable[[Array], Array], y: Array, name: str) -> Array:
    where = f"test_functions: {_label(function)!r}"
    rule = "It gets the standardised column as an array, and must return a finite number per row."
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(y.copy()))
    except Exception as error:
        raise InputError(f"{where} failed on {name!r} ({error}). {rule}") from error
    if values.shape != y.shape or values.dtype.kind not in "biuf" or not np.isfinite(values).all():
        raise InputError(f"{where} gave unusable values for {name!r}. {rule}")
    return values.astype(float)


def _scaled(columns: list[Array]) -> Array:
    """Mean 0 and variance 1, or all zeros where a column is constant."""
    values = np.array(columns)
    values /= np.abs(values).max(axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
    values -= values.mean(axis=1, keepdims=True)
    spread = values.std(axis=1, keepdims=True)
    return (values / np.where(spread > NEGLIGIBLE, spread, np.inf)).T


def _powers(y: Array, degree: int) -> Array | None:
    # Orthogonalising as the degree grows stays accurate where raw powers of heavy tails do not.
    rows = np.ones((degree + 1, len(y)))
    rows[1] = y
    for k in range(2, degree + 1):
        column = y * rows[k - 1]
        for _ in range(2):
            column -= (rows[:k] @ column / len(y)) @ rows[:k]
        if (spread := column.std()) < NEGLIGIBLE:
            return None
        rows[k] = column / spread
    return rows[1:].T


def _tied_splines(y: Array, most: int) -> Array:
    """Knots go by the distinct values, and one degree of freedom among those is left to test."""
    values = np.unique(y)
    for size in range(min(most, len(values) - 2), 1, -1):
        columns = _splines(y, size, values) if size >= _SMALLEST_SPLINE else _powers(y, size)
        if columns is not None:
            return columns
    return y[:, None]


def _splines(y: Array, size: int, values: Array | None = None) -> Array | None:
    knots = np.quantile(y if values is None else values, np.linspace(0, 1, size - 1))
    if np.diff(knots).min() < NEGLIGIBLE:
        return None
    splines = BSpline.design_matrix(y, np.pad(knots, 3, mode="edge"), 3).toarray()
    splines -= splines.mean(axis=0)
    splines -= np.outer(y, y @ splines / len(y))
    curves, lengths, _ = np.linalg.svd(splines, full_matrices=False)
    if lengths[size - 2] < NEGLIGIBLE * np.sqrt(len(y)):
        return None
    return np.column_stack([y, curves[:, : size - 1] * np.sqrt(len(y))])
