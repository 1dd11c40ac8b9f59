"""The labels of a table: its column names, and the ids or dates of its rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from numbers import Number

import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.names import one_name, repeated
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.spelling import is_number, is_value, tidy_name

# What pandas, readr and polars call a column that had no name.
_UNNAMED = re.compile(r"|Unnamed: 0|\.\.\.1|__index_level_0__")
_ID_NAME = re.compile(
    r"(?i:#?(.*[ _.-])?(ids?|identifier)|id[ _.-].*|(sample|subject|patient|participant|person"
    r"|individual|row|obs|observation|record|case|gene|probe|feature|respondent|specimen|cell)"
    r"[ _.-]?(id|no\.?|nr\.?|number|names?)|sample|subject|patient|participant|individual|row|obs"
    r"|observation|gene|probe|index|[ife]id|#|no\.|nr\.?|date|datum|year|timestamp|country|name"
    r"|symbol|variable)|.*[a-z](ID|Id)"
)
_TIME = r"([ T]\d\d?:\d\d(:\d\d(\.\d{1,6})?)?)?"
_DATE_FORMATS = {
    rf"\d{{4}}-\d\d-\d\d{_TIME}": ["ISO8601"],
    r"(19|20)\d{6}": ["%Y%m%d"],
    r"\d{4}/\d\d?/\d\d?": ["%Y/%m/%d"],
    r"\d\d?\.\d\d?\.\d{4}": ["%d.%m.%Y"],
    r"\d\d?/\d\d?/\d{4}": ["%d/%m/%Y", "%m/%d/%Y"],
    r"\d\d?-\d\d?-\d{4}": ["%d-%m-%Y", "%m-%d-%Y"],
    r"\d\d? [A-Za-z]{3,9} \d{4}": ["%d %b %Y", "%d %B %Y"],
    r"\d\d?-[A-Za-z]{3}-\d{4}": ["%d-%b-%Y"],
    r"[A-Za-z]{3,9} \d\d?, \d{4}": ["%b %d, %Y", "%B %d, %Y"],
}


def names_ids(name: str) -> bool:
    """Whether a column of this name usually labels the rows."""
    return bool(_ID_NAME.fullmatch(name))


def as_dates(cells: Sequence[str]) -> pd.DatetimeIndex | None:
    """The cells as dates if there is just one way to read them: 01/02/2024 stays text."""
    for pattern, formats in _DATE_FORMATS.items():
        if cells and all(map(re.compile(pattern, re.ASCII).fullmatch, cells)):
            readings = [pd.to_datetime(list(cells), format=f, errors="coerce") for f in formats]
            whole = [dates for dates in readings if not dates.hasnans]
            if whole and whole[0].equals(whole[-1]):
                return whole[0].as_unit("us")
    return None


def id_column(
    names: list[str], first: Callable[[], list[str]], has_header: bool, request: Request
) -> int | None:
    """The position of the column of ids. `first` gives the cells of the first column."""
    if isinstance(request.index, str):
        known = [name or f"V{j + 1}" for j, name in enumerate(names)]
        return known.index(one_name("index", request.index, known))
    if request.index is not None:
        return 0 if request.index else None
    if len(names) < 2:
        return None
    if has_header and _UNNAMED.fullmatch(names[0]):
        return 0
    cells = first()
    unique = len(set(cells)) == len(cells)
    words = sum(not is_value(cell) for cell in cells[:1000])
    if words and words >= sum(map(is_number, cells[:1000])):
        dated = as_dates(cells) is not None
        return 0 if unique or dated or request.transpose or names_ids(names[0]) else None
    if not all(re.fullmatch(r"\d+(\.0)?", cell) for cell in cells if cell):
        return None
    padded = len(set(map(len, cells))) == 1 and any(re.match(r"0\d+$", cell) for cell in cells)
    if unique and (names_ids(names[0]) or padded):
        return 0
    if len(cells) >= 10 and cells in ([str(n + k) for n in range(len(cells))] for k in (0, 1)):
        request.tell(
            "the first column counts the rows, but was kept as a variable. If it holds row ids, "
            "pass index=True to read_table."
        )
    repeats_ids = re.search(r"(?i:(\b|_)id)$", names[0])
    return 0 if repeats_ids or as_dates(cells) is not None else None


def final_names(
    names: list[str], ids_at: int | None, has_header: bool, request: Request
) -> dict[int, str]:
    """The names of the variables, by position."""
    places = [j for j in range(len(names)) if j != ids_at]
    if not places:
        raise InputError("It has no column besides the ids. Check separator= and index=.")
    if not has_header:
        return {j: f"V{k + 1}" for k, j in enumerate(places)}
    final = {j: names[j] or f"V{j + 1}" for j in places}
    if twice := repeated(final.values()):
        raise InputError(f"Several columns are named {listed(twice)}. Rename them in the file.")
    if made_up := [final[j] for j in places if not names[j]]:
        request.tell(f"columns without a name were named by their position: {listed(made_up)}.")
    return final


def as_index(cells: list[str], name: str) -> pd.Index:
    label = None if _UNNAMED.fullmatch(name) else name
    if (dates := as_dates(cells)) is not None:
        return dates.rename(label)
    # Leading zeros are part of an id, so only numbers in their shortest spelling become numbers.
    if all(map(re.compile(r"(0|-?[1-9][0-9]{0,17})(\.0)?").fullmatch, cells)):
        return pd.Index([int(cell.removesuffix(".0")) for cell in cells], name=label)
    return pd.Index([cell if cell.isascii() else tidy_name(cell) for cell in cells], name=label)


def announce(index: pd.Index, request: Request) -> None:
    if request.index is not None or request.transpose:
        return
    column = "the first column" + (f", {index.name!r}," if index.name else "")
    dated = isinstance(index, pd.DatetimeIndex)
    examples = ", ".join(str(label)[:30].removesuffix(" 00:00:00") for label in index[:2])
    request.tell(
        f"{column} holds {'dates' if dated else 'row ids'} ({examples}, ...) and became the "
        "index. To keep it as a column, pass index=False to read_table."
    )


def indexed(frame: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Tidy the names and find the ids of a frame whose columns already have types."""
    stored = frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame)))
    if stored and (request.index is False or isinstance(request.index, str)):
        frame, stored = frame.reset_index(allow_duplicates=True), False
    names = [tidy_name(str(name)) for name in frame.columns]

    def texts(j: int = 0) -> list[str]:
        return [str(value) for value in frame.iloc[:, j]]

    fractional = len(names) and frame.dtypes.iloc[0].kind == "f" and request.index is None
    at = None if stored or fractional else id_column(names, texts, True, request)
    final = final_names(names, at, True, request)
    request.enforce_shape(len(frame), len(final))
    table = frame.iloc[:, list(final)].set_axis(list(final.values()), axis=1)
    if at is not None:
        table.index = as_index(texts(at), names[at])
        announce(table.index, request)
    if request.missing_values:
        numbers = pd.to_numeric(pd.Series(request.missing_values), errors="coerce").dropna()
        table = table.mask(table.isin([*request.missing_values, *numbers]))
    return table


def transposed(frame: pd.DataFrame, request: Request) -> pd.DataFrame:
    """One column per row of the file. Columns of text, such as descriptions, cannot follow."""
    unusual = [name for name, dtype in frame.dtypes.items() if dtype.kind not in "biuf"]
    if text := [n for n in unusual if not any(isinstance(v, Number) for v in frame[n].dropna())]:
        if len(text) == frame.shape[1]:
            raise InputError("It has no column of numbers to transpose.")
        request.tell(f"left out {listed(text)}: text cannot be an observation of the variables.")
        frame = frame.drop(columns=text)
    if isinstance(frame.index, pd.RangeIndex) and frame.index.name is None:
        names = [f"V{i + 1}" for i in range(len(frame))]
        if request.index is None:
            request.tell(
                "no column names the variables, so they are V1, V2, ... If the first does, pass "
                "index=True to read_table."
            )
    else:
        names = [tidy_name(str(label)).removesuffix(" 00:00:00") for label in frame.index]
    if "" in names:
        raise InputError(f"Variable number {names.index('') + 1} has no name. Give it one.")
    if twice := repeated(names):
        raise InputError(f"Several rows are named {listed(twice)}. Rename them in the file.")
    labels = list(frame.columns)
    flipped = frame.T.set_axis(names, axis=1).infer_objects()
    if labels == [f"V{k + 1}" for k in range(len(labels))]:
        return flipped.reset_index(drop=True)
    return flipped.set_axis(as_index(labels, ""), axis=0)
