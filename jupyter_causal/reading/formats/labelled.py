"""Columns of statistics packages: numbers that may have labels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import joined, listed
from jupyter_causal.reading.missing_codes import with_missing_values
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.selection import distinct


@dataclass(frozen=True)
class Labels:
    """What a column's codes stand for."""

    texts: Mapping[Any, str] = field(default_factory=dict)
    ordered: bool = False


def with_labels(
    frame: pd.DataFrame, labels: Mapping[str, Labels], request: Request
) -> pd.DataFrame:
    """Categories where every value has a label; elsewhere numbers, whole ones as integers."""
    frame = with_missing_values(frame, request)
    columns, named, partly = [], [], {}
    for name, column in frame.items():
        known = labels.get(name, Labels())
        values = column.dropna().unique() if known.texts else []
        used = sorted(value for value in values if value in known.texts)
        if request.value_labels is False or not used:
            columns.append(_as_whole(column))
        elif len(used) == len(values):
            texts = distinct([known.texts[code] for code in used])
            codes = pd.Index(used).get_indexer(column)
            columns.append(pd.Categorical.from_codes(codes, texts, known.ordered))
            named.append(name)
        else:
            examples = [f"{_shown(code)} is {known.texts[code]!r}" for code in used]
            partly[name] = f"{name!r} ({joined(examples, 4)})"
            columns.append(_as_whole(column))
    if named:
        request.note(
            "info",
            "value-labels",
            "Columns with value labels became categories.",
            f"{listed(named)} became categories, named by their value labels. For the codes, pass "
            "value_labels=False to read_table.",
            named,
        )
    if partly:
        request.note(
            "caution",
            "partial-value-labels",
            "Labelled codes were kept as numbers, and may mean missing.",
            f"only some values have labels in {joined(partly.values(), 4, '; ')}, so the numbers "
            "were kept. If one stands for a missing value, pass missing_values= to "
            "read_table.",
            partly,
        )
    table = pd.DataFrame(dict(enumerate(columns)), frame.index)
    table.columns = frame.columns
    return table


def _shown(code: Any) -> str:
    return repr(code) if isinstance(code, str) else f"{code:g}"


def _as_whole(column: pd.Series) -> Any:
    if column.dtype.kind == "f":
        values = column.to_numpy()
        if ((np.abs(values) < 2**53) & (values == np.rint(values))).all():
            return values.astype(np.int64)
    return column.array
