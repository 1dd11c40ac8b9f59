"""Recognising a sequencing experiment: its counts, and the columns that describe whole cells."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.tables.convert import blocks
from jupyter_causal.tables.convert.numbers import holds_numbers

# With fewer genes, a cell's depth cannot be told from a few real effects.
FEWEST_GENES = 10
_COMPARED = 30
# The names that Scanpy, Seurat, scater, sceptre and Cell Ranger give to these columns.
_DEPTH = re.compile(
    r"(response.)?(n.?umis?|(n|total|num|umi).?counts?(.rna)?|(total|num).?(umis?|reads)|umis?|"
    r"lib(rary)?.?size|(seq(uencing)?.?|read.?)?depth|size.?factors?)",
    re.IGNORECASE,
)
_MEASURE = re.compile(
    r"(response.|grna.)?(n.?(genes|features?|nonzero|umis|counts?)([\W_].*)?|gene.?counts?|"
    r"(p|pct|percent|frac(tion)?)([\W_].*)?[\W_]?(mt|mito|ribo|hb)|mito(pct|percent)?|"
    r"(pct|log1p|total).counts.*|log1p.n.genes.*|(s|g2m|doublet).score|moi)",
    re.IGNORECASE,
)
_BATCH = re.compile(
    r"(.*[\W_])?(batch|rep|replicate|lane|channel|plate|run|gem.?(group|well))([\W_]?id)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Counts:
    """The columns that hold counts, or with `logged` their log(1 + count)."""

    genes: list[str]
    logged: bool = False


@dataclass(frozen=True)
class ScreenColumns:
    """A table of counts, taken apart.

    Attributes
    ----------
    variables : list of str
        The candidates that do not describe whole cells.
    set_aside : list of str
        Those that do: text, batches, depth and measures of quality.
    depth : str or None
        The column with each row's total count, if there is one.
    batches : list of str
        The columns that are named like batches, and have at least two.
    """

    counts: Counts
    variables: list[str]
    set_aside: list[str]
    depth: str | None
    batches: list[str]


def screen_columns(
    frame: pd.DataFrame, candidates: Sequence[str], *, chosen: bool = False
) -> ScreenColumns | None:
    """Tell genes from descriptions of cells, or None unless most `candidates` are counts.

    Depth and batches are sought in the whole `frame`. Candidates that the user has `chosen` by
    name all stay variables.
    """
    numbers = set(blocks.of_type(frame, blocks.is_numeric))
    named = [
        name
        for name in frame.columns.tolist()
        if _DEPTH.fullmatch(name) or _MEASURE.fullmatch(name) or _BATCH.fullmatch(name)
    ]
    # Gene symbols are in capitals, and some spell such a word: RUN, UMI, MITO.
    named = [name for name in named if not (name.isupper() and name.isalnum() and name in numbers)]
    text = [name for name in candidates if name not in numbers and not holds_numbers(frame[name])]
    coded = blocks.of_type(frame, lambda dtype: isinstance(dtype, pd.CategoricalDtype), candidates)
    aside = set() if chosen else {*named, *text, *coded}
    variables = [name for name in candidates if name not in aside]
    if (counts := counts_among(frame, variables)) is None:
        return None
    kept = set(variables)
    others = [name for name in named if name not in kept]
    depths = [n for n in others if n in numbers and _DEPTH.fullmatch(n) and (frame[n] > 0).all()]
    return ScreenColumns(
        counts,
        variables,
        [name for name in candidates if name in aside],
        min(depths, default=None),
        [name for name in others if _BATCH.fullmatch(name) and frame[name].nunique() > 1],
    )


def counts_among(
    frame: pd.DataFrame, names: Sequence[str], fewest: int = FEWEST_GENES
) -> Counts | None:
    """The counts, if `names` are mostly counts of the kind that sequencing gives.

    Ratings and genotypes are whole numbers too, but share their highest value. Rounded
    measurements are told apart by seldom being zero, and by not all rising and falling together.
    """
    numbers = blocks.of_type(frame, blocks.is_numeric, names)
    fewest = max(fewest, len(names) // 2 + 1)
    if len(numbers) < fewest:
        return None
    found = blocks.extent(frame, numbers)
    for logged, possible in (False, found.low >= 0), (True, found.low == 0):
        possible &= np.isfinite(found.high)
        if possible.sum() < fewest:
            continue
        whole = np.array(
            [ok and _whole(frame[n], logged) for n, ok in zip(numbers, possible, strict=True)]
        )
        high, genes = found.high[whole], [numbers[at] for at in np.flatnonzero(whole)]
        if len(genes) < fewest or np.sum(high == high.max()) > max(1, len(high) / 2):
            continue
        largest = [genes[at] for at in np.lexsort((genes, -high))[:_COMPARED]]
        if np.mean(found.low[whole] == 0) > 0.75 or _share_a_factor(frame, largest):
            return Counts(genes, logged)
    return None


def _share_a_factor(frame: pd.DataFrame, names: list[str]) -> bool:
    """Whether three columns in four correlate with the mean of the others, beyond chance."""
    values = blocks.compact(frame, names).astype(np.float32)
    values = values[~np.isnan(values).any(axis=1)]
    if len(values) < 4:
        return False
    values -= values.mean(axis=0)
    values /= np.maximum(np.linalg.norm(values, axis=0), 1e-30)
    others = values.sum(axis=1, keepdims=True) - values
    correlations = (values * others).sum(axis=0) / np.maximum(np.linalg.norm(others, axis=0), 1e-30)
    return bool(np.mean(correlations > 1 / np.sqrt(len(values))) > 0.75)


def _whole(column: pd.Series, logged: bool) -> bool:
    if column.dtype.kind != "f":
        return not logged
    stored: Any = column.array
    sparse = blocks.is_sparse(column.dtype)
    values = stored.sp_values if sparse else column.to_numpy(float, na_value=np.nan)
    with np.errstate(over="ignore"):
        nearest = np.log1p(np.rint(np.expm1(values))) if logged else np.rint(values)
    # Logarithms are often written to a few decimals.
    return not (np.abs(values - nearest) > 1e-3 * logged).any()
