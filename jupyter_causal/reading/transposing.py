"""Files with genes in rows: which columns are samples, and turning the table over."""

from __future__ import annotations

import re
from numbers import Number

import numpy as np
import pandas as pd
import pyarrow as pa

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.limits import require_memory
from jupyter_causal.basics.names import repeated
from jupyter_causal.reading.frames import is_sparse_frame, sparse_frame
from jupyter_causal.reading.ids import as_index
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.spelling import tidy_name

# Annotations stand at the sides of a table, and its first rows show what they are.
_SIDE, _ROWS_SEEN = 15, 500


def transposed(frame: pd.DataFrame, request: Request) -> pd.DataFrame:
    """One column per row of the file. Columns of text, such as descriptions, cannot follow."""
    columns = list(frame.columns)
    unusual = [name for name, dtype in frame.dtypes.items() if dtype.kind not in "biuf"]
    if text := [n for n in unusual if not any(isinstance(v, Number) for v in frame[n].dropna())]:
        if len(text) == frame.shape[1]:
            raise InputError("It has no column of numbers to transpose.")
        request.note(
            "info",
            "text-columns-left-out",
            "Columns of text were left out in transposing.",
            f"left out {listed(text)}: text cannot be an observation of the variables.",
            text,
        )
        frame = frame.drop(columns=text)
    names, labels = _variable_names(frame.index, request), list(frame.columns)
    if is_sparse_frame(frame):
        flipped = sparse_frame(frame.sparse.to_coo().T, names)
    else:
        if request.annotations is None:
            _note_unlike_samples(frame.iloc[:_ROWS_SEEN], columns, request)
        if frame.dtypes.nunique() > 1:
            require_memory(8 * frame.size, "transposing it")
        flipped = frame.T
        flipped.columns = pd.Index(names)
        if flipped.dtypes.iloc[0] == np.dtype(object):
            flipped = flipped.infer_objects()
    numbered = labels == [f"V{k + 1}" for k in range(len(labels))]
    flipped.index = pd.RangeIndex(len(labels)) if numbered else as_index(pa.array(labels), "")
    return flipped


def _variable_names(index: pd.Index, request: Request) -> list[str]:
    if isinstance(index, pd.RangeIndex) and index.name is None:
        names = [f"V{i + 1}" for i in range(len(index))]
        if request.index is None:
            request.note(
                "caution",
                "unnamed-variables",
                "No column names the variables.",
                "no column names the variables, so they are V1, V2, ... If the first does, pass "
                "index=True to read_table.",
            )
    else:
        names = [tidy_name(str(label)).removesuffix(" 00:00:00") for label in index]
    if "" in names:
        raise InputError(f"Variable number {names.index('') + 1} has no name. Give it one.")
    if twice := repeated(names):
        raise InputError(
            f"Several rows are named {listed(twice)}. Rename them in the file, or pass index= to "
            "read_table if another column holds the names."
        )
    return names


def _note_unlike_samples(frame: pd.DataFrame, columns: list[str], request: Request) -> None:
    """Warn of columns that are unlike the samples. `columns` includes those of text."""
    if frame.shape[1] < 5:
        return
    width = frame.shape[1]
    seen = {*range(_SIDE), *range(0, width, width // 50 + 1), *range(width - _SIDE, width)}
    part = frame.iloc[:, sorted(seen & set(range(width)))].select_dtypes("number")
    values = part.to_numpy(np.float64, na_value=np.nan)
    values = np.where(np.isfinite(values), np.abs(values), 0)
    odd = set(_unlike_by_name(columns, list(frame.columns)))
    if values.shape[1] >= 5:
        sizes, whole = np.quantile(values, 0.9, axis=0), (values == np.round(values)).all(axis=0)
        unlike = sizes > 30 * (np.median(sizes) or np.inf)
        if whole.mean() < 0.25 and len(values) >= 3:
            unlike |= whole & values.any(axis=0)
        if np.mean(values.max(axis=0) <= 2) > 0.75 and len(values) >= 3:  # Genotypes or shares.
            unlike |= np.median(values, axis=0) > 2
        odd.update(part.columns[unlike])
    sides = dict.fromkeys([*frame.columns[:_SIDE], *frame.columns[-_SIDE:]])
    if names := [name for name in sides if name in odd]:
        annotations = [*request.annotations_left_out, *names]
        request.note(
            "caution",
            "unlike-samples",
            "Some columns that were read as samples may describe the variables.",
            f"kept {listed(names)} among the samples, though unlike the other columns. To leave "
            f"out columns that describe the variables, pass annotations={annotations} to "
            "read_table.",
            names,
            {"annotations": annotations},
        )


def _unlike_by_name(columns: list[str], samples: list[str]) -> list[str]:
    """Numbers that stand before a leading column of text, or that alone have no serial number."""
    kept = set(samples)
    leading = columns[: min(_SIDE, len(columns) // 2)]
    last_text = max((j for j, name in enumerate(leading) if name not in kept), default=0)
    unnumbered = [name for name in samples if not re.search(r"\d", name)]
    return leading[:last_text] + (unnumbered if 4 * len(unnumbered) <= len(samples) else [])
