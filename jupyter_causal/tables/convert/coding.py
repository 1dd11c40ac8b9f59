"""Text and categories as numbers: allele counts, 0 and 1, ranks, or an indicator for each level."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, joined, listed
from jupyter_causal.basics.limits import enforce
from jupyter_causal.basics.notes import Notes
from jupyter_causal.tables.convert.blocks import beside, select
from jupyter_causal.tables.convert.numbers import holds_numbers, other_than_numeric

_CALL = re.compile(r"([ACGTBDI])[/|: ]?([ACGTBDI])|(\d)[/|](\d)|([Aa])([Aa])")
_NO_CALL = re.compile(r"[-.0N?][/|: ]?[-.0N?]|[-.?]|\d[/|]\.|\.[/|]\d|NA|NC|-9|")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?%?")
# Text that spells more whole numbers than this is a measurement, not a set of labels.
_NUMBERED_LABELS = 20


@dataclass(frozen=True)
class Categories:
    """A column as positions in `levels`, with -1 where it is missing."""

    codes: np.ndarray
    levels: list[str]
    ordered: bool = False


@dataclass(frozen=True)
class Coded:
    """The numbers ``values[row, column]`` for one column, NaN where it is missing."""

    names: list[str]
    values: np.ndarray
    kind: str
    how: str


def is_categorical(column: pd.Series) -> bool:
    """Whether a column holds text, or is a pandas Categorical of anything."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    return column.dtype.kind not in "mMc" and not holds_numbers(column)


def categories(column: pd.Series) -> Categories:
    """The levels that occur: in their own order if they have one, otherwise sorted."""
    try:
        codes, found = pd.factorize(column)
    except TypeError:
        raise InputError(
            f"Not numeric: {str(column.name)!r} holds lists or the like. Leave it out."
        ) from None
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    values = found.tolist()
    spelt = [spelling(value) for value in values]
    if declared or all(isinstance(value, int | float) for value in values):
        levels = list(dict.fromkeys(spelt[at] for at in found.argsort()))
    else:
        levels = sorted(set(spelt))
    position = {level: at for at, level in enumerate(levels)}
    ordered = declared and bool(column.cat.ordered)
    return Categories(np.array([*map(position.get, spelt), -1])[codes], levels, ordered)


def spelling(label: object) -> str:
    """A label as text. A missing value turns whole numbers into floats, which must not show."""
    whole = isinstance(label, float) and label.is_integer()
    return f"{label:.0f}" if whole else str(label).strip()


def as_one_number(name: str, found: Categories) -> Coded | None:
    """Allele counts, 0 and 1, or ranks; None if the levels have no such order."""
    if genotypes := as_genotypes(name, found):
        return genotypes
    levels, ranks = found.levels, np.arange(len(found.levels), dtype=float)
    if len(levels) <= 2:
        how = ", ".join(f"{level!r} = {at}" for at, level in enumerate(levels))
        return Coded([name], _looked_up(ranks, found), "two levels", how)
    if found.ordered:
        how = f"{levels[0]!r} = 0 to {levels[-1]!r} = {len(levels) - 1}"
        return Coded([name], _looked_up(ranks, found), "ranks", how)
    return None


def as_genotypes(name: str, found: Categories) -> Coded | None:
    """The count of the rarer allele, or for calls such as 0/1 of those that are not 0."""
    if len(found.levels) > 20 or (calls := _calls(tuple(found.levels))) is None:
        return None
    counts, alleles = calls
    if not alleles:
        return Coded([name], _looked_up(counts, found), "genotypes", "alleles other than 0")
    values = _looked_up(counts, found)
    if len(alleles) == 2 and np.nanmean(values) > 1:
        return Coded([name], 2 - values, "genotypes", f"copies of {alleles[0]}")
    return Coded([name], values, "genotypes", f"copies of {alleles[-1]}")


def as_written_counts(name: str, found: Categories) -> Coded | None:
    """Allele counts that a sign for "not called" has turned into text."""
    counts = {"0": 0.0, "1": 1.0, "2": 2.0}
    others = set(found.levels) - set(counts)
    if len(others) == len(found.levels) or not all(map(_NO_CALL.fullmatch, others)):
        return None
    numbers = np.array([counts.get(level, np.nan) for level in found.levels])
    return Coded([name], _looked_up(numbers, found), "genotypes", "as written")


@lru_cache(maxsize=1024)
def _calls(levels: tuple[str, ...]) -> tuple[np.ndarray, list[str]] | None:
    """Each level's count of the last allele, and the alleles if they are letters."""
    matches = [_CALL.fullmatch(level) for level in levels]
    if not any(matches) or not all(
        match or _NO_CALL.fullmatch(level) for match, level in zip(matches, levels, strict=True)
    ):
        return None
    pairs = ["".join(match.groups("")) if match else "" for match in matches]
    alleles = sorted(set("".join(pairs)))
    if all(map(str.isdigit, alleles)):
        return np.array([2 - pair.count("0") if pair else np.nan for pair in pairs]), []
    if len(alleles) > 2:
        return None
    return np.array([pair.count(alleles[-1]) if pair else np.nan for pair in pairs]), alleles


def as_indicators(name: str, found: Categories) -> Coded:
    """A 0/1 column named ``name=level`` for each level but the commonest."""
    refuse_measurements(name, found)
    n, k = len(found.codes), len(found.levels)
    if k > max(n / 2, 2):
        raise InputError(
            f"Not numeric: {name!r} has {counted(k, 'different label')} in {n:,} rows, such as "
            f"{found.levels[0][:40]!r}, which is too many for categories. Leave it out, or if "
            "it tells subjects apart, name it in groups=."
        )
    enforce("max_matrix_bytes", 8 * n * k, f"bytes for the {k:,} indicators of {name!r}")
    baseline = int(np.bincount(found.codes[found.codes >= 0]).argmax())
    others = np.delete(np.arange(k), baseline)
    values = (found.codes[:, None] == others).view(np.int8)
    if (absent := found.codes < 0).any():
        values = np.where(absent[:, None], np.float32("nan"), values)
    names = [f"{name}={found.levels[at]}" for at in others]
    how = f"{counted(k - 1, 'indicator')} against {found.levels[baseline]!r}"
    return Coded(names, values, "indicators", how)


def refuse_measurements(name: str, found: Categories) -> None:
    """Numbers that a stray word has turned into text must not become labels."""
    numbers = [level for level in found.levels if _NUMBER.fullmatch(level)]
    words = [level for level in found.levels if not _NUMBER.fullmatch(level)]
    numbered = all(map(str.isdigit, numbers)) and (not words or len(numbers) <= _NUMBERED_LABELS)
    if len(numbers) > len(words) and not numbered:
        raise InputError(
            f"Not numeric: {name!r} holds numbers as text, such as {(words or numbers)[0][:40]!r}. "
            "Read the file with missing_values= or decimal=, or correct those cells."
        )


def code_categories(
    frame: pd.DataFrame, names: Sequence[str], notes: Notes, *, indicators: bool = True
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Code the categorical columns among `names`, and say how.

    Returns the frame, and the columns that now stand for each of `names`. Without `indicators`
    only what fits in one column is coded, and numbers are left as they are.
    """
    coded: dict[str, Coded] = {}
    for name in other_than_numeric(frame, names):
        column = frame[name]
        if not is_categorical(column) or (not indicators and holds_numbers(column)):
            continue
        found = categories(column)
        one = as_one_number(name, found)
        if indicators and (one is None or one.kind == "ranks"):
            one = as_indicators(name, found)
        if one:
            coded[name] = one
    groups = {name: coded[name].names if name in coded else [name] for name in names}
    return with_coded(frame, coded, notes), groups


def with_coded(frame: pd.DataFrame, coded: dict[str, Coded], notes: Notes) -> pd.DataFrame:
    """The frame with the new columns at its end, in place of those that they stand for."""
    if not coded:
        return frame
    for kind, phrase in _PHRASES.items():
        if own := [f"{name!r} ({one.how})" for name, one in coded.items() if one.kind == kind]:
            names = [name for name, one in coded.items() if one.kind == kind]
            notes.info(
                "coded-categories",
                f"Coded {listed(names, 3)} as {phrase}.",
                f"Coded as {phrase}: {joined(own, 4)}.",
                columns=names,
            )
    parts = []
    for dtype in dict.fromkeys(one.values.dtype for one in coded.values()):
        alike = [one for one in coded.values() if one.values.dtype == dtype]
        names = [name for one in alike for name in one.names]
        values = np.vstack([one.values.T for one in alike]).T
        parts.append(pd.DataFrame(values, columns=names, copy=False))
    return extended(select(frame, [name for name in frame.columns if name not in coded]), parts)


def extended(frame: pd.DataFrame, parts: list[pd.DataFrame]) -> pd.DataFrame:
    frame = beside([frame, *parts])
    if len(twice := frame.columns[frame.columns.duplicated()]):
        raise InputError(f"{listed(twice)} names both a column and an indicator. Rename it.")
    return frame


_PHRASES = {
    "genotypes": "allele counts",
    "two levels": "0 and 1",
    "ranks": "equally spaced ranks",
    "indicators": "an indicator for each level but the commonest",
}


def _looked_up(numbers: np.ndarray, found: Categories) -> np.ndarray:
    values = np.append(numbers, np.nan).astype(np.float32)[found.codes, None]
    small = len(numbers) < 128 and not np.isnan(values).any()
    return values.astype(np.int8) if small else values
