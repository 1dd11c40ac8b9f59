"""Recognising the columns of a table that hold genotypes."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError
from jupyter_causal.tables.convert import blocks, coding
from jupyter_causal.tables.convert.numbers import other_than_numeric

_MOST_ROWS = 2000
# Fewer columns than these could be ratings, or answers of yes and no.
_FEWEST_COUNTS, _FEWEST_IN_A_CROSS = 3, 50
# About the shortage of heterozygotes in a mixture of continents. Ratings usually have more.
_INBREEDING = 0.1
# With so many counts above 2 expected, one column in 20,000 has none.
_EXPECTED_ABOVE = 10
_NO_CALL = -9


def genotype_columns(frame: pd.DataFrame, names: Sequence[str] | None = None) -> list[str]:
    """Those of `names`, all columns by default, whose values look like genotypes.

    They are calls such as "A/G"; or counts 0, 1 and 2 in about Hardy-Weinberg proportions; or many
    columns of two about equally common values, as a cross gives. A rare variant shows none of this,
    so a column of such numbers also counts if its name starts as theirs do.
    """
    names = frame.columns.tolist() if names is None else list(names)
    rows = np.arange(0, len(frame), max(1, len(frame) // _MOST_ROWS))
    dense = blocks.of_type(frame, lambda dtype: not blocks.is_sparse(dtype), names)
    if not dense or not len(rows):
        return []
    frame = blocks.take_rows(blocks.select(frame, dense), rows)
    numbers = blocks.of_type(frame, blocks.is_numeric)
    counts = np.zeros((3, len(numbers)))
    possible = np.zeros(len(numbers), bool)
    for run, values in blocks.blocks(frame, numbers, np.float32):
        counts[:, run] = [(values == alleles).sum(axis=0) for alleles in range(3)]
        absent = (np.isnan(values) | (values == _NO_CALL)).sum(axis=0)
        possible[run] = counts[:, run].sum(axis=0) + absent == len(values)
    sure = _markers(counts, possible)
    stems = {_stem(numbers[at]) for at in np.flatnonzero(sure)}
    found = {numbers[at] for at in np.flatnonzero(possible) if _stem(numbers[at]) in stems}
    found.update(name for name in other_than_numeric(frame) if _holds_calls(frame[name]))
    return [name for name in names if name in found]


def _markers(counts: np.ndarray, possible: np.ndarray) -> np.ndarray:
    """From each column's numbers of 0s, 1s and 2s."""
    from scipy.special import pdtrc

    n, levels = np.maximum(counts.sum(axis=0), 1), (counts > 0).sum(axis=0) * possible
    frequency = (counts[1] / 2 + counts[2]) / n
    inbreeding = 1 - counts[1] / n / np.maximum(2 * frequency * (1 - frequency), 1e-9)
    # Its standard error in equilibrium is 1 / sqrt(n).
    outbred = (levels == 3) & (np.abs(inbreeding) < _INBREEDING + 2 / np.sqrt(n))
    # A rare gene's reads never exceed 2 either, but Poisson counts with these means would.
    capped = outbred & (n * pdtrc(2, 2 * frequency) > _EXPECTED_ABOVE)
    if capped.any() and outbred.sum() >= max(_FEWEST_COUNTS, (levels == 3).sum() * 2 / 3):
        return outbred
    balanced = (levels == 2) & (counts.max(axis=0) < 0.7 * n)
    return balanced & (balanced.sum() >= max(_FEWEST_IN_A_CROSS, possible.sum() * 2 / 3))


def _stem(name: str) -> str:
    return re.split(r"[\W\d_]", name, maxsplit=1)[0]


def _holds_calls(column: pd.Series) -> bool:
    if not coding.is_categorical(column):
        return False
    try:
        found = coding.categories(column)
    except InputError:  # Its cells are lists.
        return False
    return coding.as_genotypes(str(column.name), found) is not None and len(found.levels) > 1
