"""Missing values: refused, dropped with their rows, or filled in with the column's mean."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.notes import Notes
from jupyter_causal.basics.options import literal_values
from jupyter_causal.basics.shared_options import Missing
from jupyter_causal.tables.convert.blocks import blocks, extent, is_sparse, of_type, replaced

MISSING = literal_values(Missing)
# A column that is filled in for more than this share of its rows is named.
MUCH_MISSING = 0.2
_FEWEST_LEFT = 10
# What PLINK and its kin write for a genotype that was not called. -1 is too often a value.
_NO_CALLS = (-9, -99, -127, -128, -999)


def kept_rows(
    frame: pd.DataFrame, names: list[str], missing: str, notes: Notes, fillable: Sequence[str] = ()
) -> np.ndarray:
    """The positions of the rows complete in `names`. `fillable` columns could have been imputed."""
    found = extent(frame, names)
    if not (lost := int(found.incomplete.sum())):
        return np.arange(len(frame))
    columns = pd.Index(names)
    gaps = columns[found.missing > 0]
    _refuse_empty(columns[found.missing == len(frame)])
    hint = ""
    if gaps.isin(fillable).any():
        hint = " missing='impute' fills in instruments and covariates, and keeps their rows."
    if missing == "error":
        raise InputError(
            f"Missing values (NaN) in {listed(gaps)}, in {counted(lost, 'row')}. "
            f"Pass missing='drop' to leave those rows out.{hint}",
            remedy={"missing": "drop"},
        )
    if hint and len(frame) - lost < min(_FEWEST_LEFT, lost):
        raise InputError(
            f"Too few rows: {len(frame) - lost} of {len(frame):,} have no missing value in "
            f"{listed(gaps, 4)}.{hint}"
        )
    notes.info(
        "dropped-rows",
        f"Left out {lost:,} of {len(frame):,} rows that have missing values.",
        f"Dropped {lost:,} of {len(frame):,} rows for missing values in {listed(gaps)}.{hint}",
        columns=gaps,
        remedy={"missing": "impute"} if hint else None,
    )
    return np.flatnonzero(~found.incomplete)


def imputed(frame: pd.DataFrame, source: dict[str, str], notes: Notes) -> tuple[pd.DataFrame, int]:
    """Fill the gaps in the columns that `source` maps to the user's, and count the user's cells."""
    names = list(source)
    found = extent(frame, names)
    gaps = {name: int(count) for name, count in zip(names, found.missing, strict=True) if count}
    if not gaps:
        return frame, 0
    cells = {source[name]: count for name, count in gaps.items()}
    _refuse_empty([name for name, count in cells.items() if count == len(frame)])
    parts = []
    for part, values in _widened(frame, list(gaps)):
        np.copyto(values, np.nanmean(values, axis=0, dtype=float), where=np.isnan(values))
        parts.append(pd.DataFrame(values, columns=part, copy=False))
    total = sum(cells.values())
    much = [name for name, count in cells.items() if count > MUCH_MISSING * len(frame)]
    (notes.caution if much else notes.info)(
        "imputed",
        f"Filled in {counted(total, 'missing value')} with the column's mean.",
        f"Imputed {counted(total, 'missing value')} with the column's mean, in {listed(cells, 4)}."
        + (
            f" Over {MUCH_MISSING:.0%} of {listed(much, 4)} is imputed, which weakens an "
            "instrument, and leaves part of a covariate's confounding in place."
            if much
            else ""
        ),
        columns=much or cells,
    )
    return replaced(frame, parts), total


def no_call_codes(frame: pd.DataFrame, names: Sequence[str]) -> dict[str, int]:
    """The columns of allele counts that also hold a code for "not called", with that code."""
    if not (names := of_type(frame, lambda dtype: not is_sparse(dtype), names)):
        return {}
    found = extent(frame, names)
    suspect = (found.low[:, None] == _NO_CALLS).any(axis=1) & (found.high <= 2) & (found.high > 0)
    suspects, low = [names[at] for at in np.flatnonzero(suspect)], found.low[suspect]
    codes: dict[str, int] = {}
    for run, values in blocks(frame, suspects, np.float32):
        alone = ~((values < 0) & (values != low[run])).any(axis=0)
        alone &= (values < 0).mean(axis=0) < 0.5
        codes |= {suspects[run.start + at]: int(low[run][at]) for at in np.flatnonzero(alone)}
    return codes


def without_no_calls(
    frame: pd.DataFrame, names: Sequence[str], impute: bool, notes: Notes, fillable: bool = True
) -> pd.DataFrame:
    """Warn of such codes; if values are to be imputed, take them for missing.

    Only instruments and covariates are `fillable`.
    """
    if not (codes := no_call_codes(frame, names)):
        return frame
    seen = (
        f"{' and '.join(map(str, sorted({*codes.values()})))} stands among values from 0 to 2 in "
        f"{listed(codes, 4)}, like a code for a missing genotype."
    )
    if not impute:
        notes.caution(
            "no-call-codes",
            f"A code for a missing genotype may be used as a number in {listed(codes, 2)}.",
            f"{seen} It is used as a number, which can spoil the result. Replace it with NaN, or "
            "pass missing='impute', which fills it in for instruments and covariates.",
            columns=codes,
            remedy={"missing": "impute"} if fillable else None,
        )
        return frame
    notes.info(
        "no-call-codes",
        f"A code in {listed(codes, 2)} was taken for a missing genotype.",
        f"{seen} It is taken as missing.",
        columns=codes,
    )
    parts = [
        pd.DataFrame(np.where(values < 0, np.nan, values), columns=part, copy=False)
        for part, values in _widened(frame, list(codes))
    ]
    return replaced(frame, parts)


def _widened(frame: pd.DataFrame, names: list[str]) -> Iterator[tuple[list[str], np.ndarray]]:
    """Blocks as floats: single precision for the columns that it holds exactly."""
    small, large = (
        of_type(frame, _is_small, names),
        of_type(frame, lambda t: not _is_small(t), names),
    )
    for own, dtype in ((small, np.float32), (large, np.float64)):
        for run, values in blocks(frame, own, dtype):
            yield own[run], values


def _is_small(dtype: Any) -> bool:
    return str(dtype).lower() in ("int8", "uint8", "float16", "float32")


def _refuse_empty(names: Collection[str]) -> None:
    if len(names):
        raise InputError(f"Every value of {listed(names)} is missing. Leave those columns out.")
