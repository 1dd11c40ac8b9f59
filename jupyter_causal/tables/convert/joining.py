"""Two tables as one: the data, and instruments or covariates that come separately.

Rows that are paired wrongly give a wrong answer with no sign of it. So no message here offers a
way out that would match rows by position while the tables hold ids.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, counted, listed
from jupyter_causal.basics.names import repeated
from jupyter_causal.basics.notes import Notes
from jupyter_causal.reading.ids import plink_ids
from jupyter_causal.tables.convert.blocks import beside, is_sparse, take_rows
from jupyter_causal.tables.convert.coding import spelling

# Ids are sought in this many columns, and made of at most this many.
_MOST_SEARCHED, _MOST_KEYS = 10, 3
_TRANSPOSE = "with .T, or read {} with transpose=True"


class UnsharedRows(InputError):
    """Two tables could be joined, if some of their rows were left out."""


def plink_columns(frame: pd.DataFrame) -> list[str]:
    """The columns of family and individual ids with which PLINK's tables begin, or none."""
    first = frame.columns[:2].tolist()
    if [str(name).upper() for name in first] in (["FID", "IID"], ["#FID", "IID"]):
        return first
    return first[:1] if first[:1] in (["IID"], ["#IID"]) else []


def with_plink_ids(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame under the ids that its PLINK columns give, unless it has ids of its own."""
    names = plink_columns(frame)
    if not names or any(frame.index.names) or frame.index.inferred_type == "string":
        return frame
    families, people = (list(map(spelling, frame[name])) for name in (names[0], names[-1]))
    frame = frame.copy(deep=False)
    frame.index = pd.Index(plink_ids(families, people) if names[1:] else people, name="IID")
    return frame


def side_by_side(
    first: pd.DataFrame,
    second: pd.DataFrame,
    argument: str,
    notes: Notes | None = None,
    partly: bool = False,
) -> pd.DataFrame:
    """Join `second` to `first`: by id if both have row ids, otherwise by position.

    With `partly`, tables that share most of their ids are joined on those. `notes` hears of the
    rows left out, and of it if one table's ids have to be ignored.
    """
    if has_ids(second.index) and not first.index.equals(second.index):
        named = second.index.name is not None or second.index.inferred_type == "string"
        first = with_plink_ids(first) if named else first
    if shared := second.columns[second.columns.isin(first.columns)].tolist():
        raise InputError(
            f"data and {argument} both have columns named {listed(shared)}. "
            + _advice_on_shared(first, second, shared, argument)
        )
    for (label, own), other in ((argument, second), first), (("data", first), second):
        crossed = other.index.inferred_type == "string" and not own.index.isin(other.index).any()
        if crossed and own.columns.isin(other.index).mean() > 0.5:
            raise InputError(
                f"The columns of {label} are the samples of the other table. Transpose {label} "
                f"{_TRANSPOSE.format('its file')}."
            )
    if first.index.equals(second.index):
        pass
    elif has_ids(first.index) and has_ids(second.index):
        first, second = _matched(first, second, argument, notes if partly else None)
    elif len(first) == len(second) and set(first.index) == set(second.index):
        # One frame was shuffled or sorted and kept its row numbers: they are its ids.
        first, second = _matched(first, second, argument, None)
    else:
        _check_positions(first, second, argument, notes)
    joined = beside([first, second]).copy(deep=False)
    joined.attrs = first.attrs
    return joined


def has_ids(index: pd.Index) -> bool:
    return index.name is not None or not index.equals(pd.RangeIndex(len(index)))


def _as_text(ids: pd.Index | pd.Series) -> pd.Index:
    return pd.Index(list(map(spelling, ids.tolist())), dtype=object)


def _may_be_ids(column: pd.Series) -> bool:
    if is_sparse(column.dtype) or column.dtype.kind == "b":
        return False
    return column.dtype.kind != "f" or bool((column.dropna() % 1 == 0).all())


def _mostly_shared(own: pd.Index, other: pd.Index) -> bool:
    own, other = own.unique(), other.unique()
    return bool(2 * own.isin(other).sum() > min(len(own), len(other)))


def _advice_on_shared(
    first: pd.DataFrame, second: pd.DataFrame, shared: list[str], argument: str
) -> str:
    """Shared names may be samples, ids, copies or different measurements. Each has its remedy."""
    widths = first.shape[1], second.shape[1]
    labels = [_row_labels(frame) for frame in (first, second)]
    if labels[0] is not None and labels[1] is not None:
        other_rows = not _mostly_shared(labels[0], labels[1])
    else:
        other_rows = len(first) != len(second)
    if other_rows and len(shared) > _MOST_KEYS and 2 * len(shared) > max(widths):
        return (
            "Their rows differ, so the columns seem to be the samples. With the variables' "
            f"names as the index, transpose both {_TRANSPOSE.format('the files')}."
        )
    if keys := _shared_ids(first, second, shared):
        if first.duplicated(keys).any() or second.duplicated(keys).any():
            return (
                f"{listed(keys)} holds ids that repeat. Join the tables with data.merge("
                f"{argument}, on={keys!r}), name the {argument} among its columns, and pass "
                f"groups={keys[0]!r}."
            )
        reading = f", or read the files with index={keys[0]!r}" if len(keys) == 1 else ""
        return (
            f"The rows can be matched by {listed(keys)}: use .set_index({keys!r}) on both{reading}."
        )
    if len(first) == len(second) and all(
        _as_text(first[name]).equals(_as_text(second[name])) for name in shared[:_MOST_SEARCHED]
    ):
        return f"They hold the same values. Drop them from {argument}."
    return (
        "If they are ids, make them the index of both tables. If they are samples, transpose "
        "both. If they are different measurements on the same rows, rename them in one table."
    )


def _row_labels(frame: pd.DataFrame) -> pd.Index | None:
    """The row ids, or a first column of text that could be them."""
    if has_ids(frame.index):
        return _as_text(frame.index)
    column = frame.iloc[:, 0]
    return _as_text(column) if column.dtype.kind in "OU" else None


def _shared_ids(first: pd.DataFrame, second: pd.DataFrame, shared: list[str]) -> list[str]:
    """The first shared columns that tell the rows of one table apart, and recur in the other."""
    names = [
        name
        for name in shared[:_MOST_SEARCHED]
        if _may_be_ids(first[name]) and _may_be_ids(second[name])
    ]
    tries: list[Sequence[str]] = [[name] for name in names]
    tries += [names[:size] for size in range(2, min(len(names), _MOST_KEYS) + 1)]
    for keys in map(list, tries):
        own, other = (
            pd.MultiIndex.from_arrays([_as_text(frame[key]) for key in keys])
            for frame in (first, second)
        )
        if (own.is_unique or other.is_unique) and _mostly_shared(own, other):
            return keys
    return []


def _check_positions(
    first: pd.DataFrame, second: pd.DataFrame, argument: str, notes: Notes | None
) -> None:
    """At most one table has row ids. Refuse to go by position if the other's columns gainsay it."""
    for (label, own), other in (("data", first), second), ((argument, second), first):
        if has_ids(own.index) or not has_ids(other.index):
            continue
        ids = _as_text(other.index)
        for name in own.columns[:_MOST_SEARCHED]:
            # A measurement may happen to run through the row numbers of a filtered frame.
            named = other.index.name is not None or other.index.inferred_type == "string"
            if not (named and _may_be_ids(own[name])):
                continue
            if (column := _as_text(own[name])).equals(ids):
                continue
            if column.is_unique and _mostly_shared(column, ids):
                raise InputError(
                    f"The column {name!r} of {label} holds the other table's row ids, but not in "
                    f"the same order. Use .set_index({name!r}) on {label}, or read its file with "
                    f"index={name!r}."
                )
    if len(first) != len(second):
        raise InputError(
            f"data has {counted(len(first), 'row')} but {argument} has {len(second):,}. "
            "The two tables need the same rows, or row ids by which to match them."
        )
    if notes is not None:
        notes.caution(
            "matched-by-position",
            "The two tables' rows were matched by position.",
            f"Only one of data and {argument} has row ids, so their rows are matched by position. "
            "Give both ids to have the match checked.",
        )


def _matched(
    first: pd.DataFrame, second: pd.DataFrame, argument: str, notes: Notes | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables on the same ids. Rows may be left out only if there are `notes` to say so."""
    ids = {"data": _as_text(first.index), argument: _as_text(second.index)}
    alone = []
    for (label, own), other in zip(ids.items(), reversed(ids.values()), strict=True):
        if twice := repeated(own):
            raise InputError(
                f"{label} has the row ids {listed(twice)} twice. Give each row an id of its own. "
                f"For repeated measurements, use data.join({argument}), name the {argument} among "
                "its columns, and pass the ids as groups=."
            )
        if len(extra := own.difference(other, sort=False)):
            alone.append((label, extra))
    partners = ids[argument].get_indexer(ids["data"])
    shared = np.flatnonzero(partners >= 0)
    if not alone:
        return first, take_rows(second, partners)
    mismatch = f"The rows of data and {argument} do not match: only {alone[0][0]} has the ids "
    mismatch += listed(alone[0][1], 5)
    if 2 * len(shared) <= min(len(first), len(second)):
        others = "".join(f", and only {label} has {listed(ids, 5)}" for label, ids in alone[1:])
        raise InputError(f"{mismatch}{others}. Give both the same ids, spelt alike.")
    if notes is None:
        raise UnsharedRows(
            f"{mismatch}. Pass missing='drop' to use the {len(shared):,} rows that they share.",
            remedy={"missing": "drop"},
        )
    left = (f"{len(extra):,} that only {label} has ({listed(extra, 3)})" for label, extra in alone)
    notes.info(
        "unshared-rows",
        f"Used the {counted(len(shared), 'row')} that both tables have.",
        f"Used the {counted(len(shared), 'row')} that data and {argument} share, and left out "
        f"{' and '.join(left)}.",
    )
    return take_rows(first, shared), take_rows(second, partners[shared])
