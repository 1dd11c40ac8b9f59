"""pandas objects as arrays, lists and dicts, in terms that no release of pandas can change."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

Parts = dict[str, Any]

_NULLABLE = re.compile(r"U?Int(8|16|32|64)|Float(32|64)|boolean|string")


def frame_parts(frame: pd.DataFrame) -> Parts:
    dtypes = set(frame.dtypes)
    if len(dtypes) == 1 and _is_plain(dtypes.pop()):
        values: Any = frame.to_numpy()
    else:
        values = [_column(column) for _, column in frame.items()]
    return {"index": _index(frame.index), "columns": _index(frame.columns), "values": values}


def frame_from(index: Parts, columns: Parts, values: Any) -> pd.DataFrame:
    rows, names = _index_from(index), _index_from(columns)
    if isinstance(values, np.ndarray):
        return pd.DataFrame(values, index=rows, columns=names)
    series = {j: _column_from(column).set_axis(rows) for j, column in enumerate(values)}
    return pd.DataFrame(series, index=rows).set_axis(names, axis=1)


def series_parts(series: pd.Series) -> Parts:
    return {"index": _index(series.index), "name": series.name, "values": _column(series)}


def series_from(index: Parts, name: Any, values: Any) -> pd.Series:
    series = _column_from(values).set_axis(_index_from(index))
    series.name = name
    return series


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind != "O"


def _column(column: pd.Series | pd.Index) -> Any:
    dtype = column.dtype
    if _is_plain(dtype):
        return column.to_numpy()
    if isinstance(dtype, np.dtype):
        return {"type": "object", "items": column.tolist()}
    if isinstance(dtype, pd.CategoricalDtype):
        return {
            "type": "category",
            "codes": np.array(column.array.codes),
            "categories": _index(dtype.categories),
            "ordered": bool(dtype.ordered),
        }
    if isinstance(dtype, pd.DatetimeTZDtype):
        moments = column.array.tz_convert(None).to_numpy()
        return {"type": "zoned", "utc": moments, "zone": str(dtype.tz)}
    if isinstance(dtype, pd.PeriodDtype):
        return {"type": "period", "ordinals": column.array.asi8, "unit": column.array.freqstr}
    if dtype.name == "str" or _NULLABLE.fullmatch(dtype.name):
        return {"type": dtype.name, "items": [None if pd.isna(v) else v for v in column.tolist()]}
    raise TypeError(f"A column of {dtype} cannot be saved.")


def _column_from(parts: Any) -> pd.Series:
    if isinstance(parts, np.ndarray):
        return pd.Series(parts)
    match parts["type"]:
        case "object":
            return pd.Series(np.fromiter(parts["items"], dtype=object), dtype=object)
        case "str":
            # pandas 3 infers its text type; pandas 2 has none and keeps objects.
            text = pd.Series([""]).dtype
            return pd.Series([np.nan if v is None else v for v in parts["items"]], dtype=text)
        case "category":
            categories = _index_from(parts["categories"])
            return pd.Series(
                pd.Categorical.from_codes(parts["codes"], categories, parts["ordered"])
            )
        case "zoned" if re.fullmatch(r"(?!dateutil)[A-Z][\w/+:-]*", parts["zone"]):
            return pd.Series(parts["utc"]).dt.tz_localize("UTC").dt.tz_convert(parts["zone"])
        case "period":
            return pd.Series(pd.PeriodIndex.from_ordinals(parts["ordinals"], freq=parts["unit"]))
        case name if _NULLABLE.fullmatch(name):
            return pd.Series(parts["items"], dtype=name)
    raise ValueError(f"a column has the type {parts['type']!r}")


def _index(index: pd.Index) -> Parts:
    if isinstance(index, pd.RangeIndex):
        return {"names": [index.name], "range": [index.start, index.stop, index.step]}
    levels = [_column(index.get_level_values(k)) for k in range(index.nlevels)]
    key = "levels" if isinstance(index, pd.MultiIndex) else "labels"
    return {"names": list(index.names), key: levels if key == "levels" else levels[0]}


def _index_from(parts: Parts) -> pd.Index:
    if "levels" in parts:
        levels = [_labels(level, None) for level in parts["levels"]]
        return pd.MultiIndex.from_arrays(levels, names=parts["names"])
    [name] = parts["names"]
    if "range" in parts:
        return pd.RangeIndex.from_range(range(*parts["range"]), name=name)
    return _labels(parts["labels"], name)


def _labels(parts: Any, name: Any) -> pd.Index:
    column = _column_from(parts)
    return pd.Index(column.array, dtype=column.dtype, tupleize_cols=False).set_names([name])
