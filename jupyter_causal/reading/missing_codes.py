"""Numbers that may stand for a missing value, such as -999."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jupyter_causal.basics.errors import listed
from jupyter_causal.reading.request import Request

_CODES = (-9999, -999, -99.99, -99, -9, 999, 9999)
_CELLS_AT_ONCE = 2**17


def missing_code(values: NDArray[Any]) -> float | None:
    """A customary code, such as PLINK's -9, that does not belong with the other values."""
    for end in (float(np.fmin.reduce(values)), float(np.fmax.reduce(values))):
        if end not in _CODES:
            continue
        coded = values == end
        rest = values[~coded & np.isfinite(values)].astype(float)
        if len(rest) < 2:
            continue
        gap, spread = np.abs(rest - end).min(), np.ptp(rest)
        if gap > 2 * spread:
            return end
        # Among ages, -9 is no outlier. It stands out as the only negative or repeated value.
        alone_negative = end < 0 <= rest.min() and len(rest) >= 20
        piled_up = coded.sum() > 2 and (gap > spread / 4 or len(np.unique(rest)) == len(rest) > 20)
        if alone_negative or piled_up:
            return end
    return None


def note_missing_codes(frame: pd.DataFrame, request: Request) -> None:
    """Warn of such codes. They are kept, since only the user knows what they mean."""
    plain = [isinstance(dtype, np.dtype) and dtype.kind in "if" for dtype in frame.dtypes]
    places, step = np.flatnonzero(plain), max(1, _CELLS_AT_ONCE // len(frame))
    found: dict[float, list[str]] = {}
    for start in range(0, len(places), step):
        part = frame.iloc[:, places[start : start + step]]
        values = np.asfortranarray(part.to_numpy())
        ends = np.isin([np.fmin.reduce(values), np.fmax.reduce(values)], _CODES)
        for k in np.flatnonzero(ends.any(axis=0)):
            if (code := missing_code(values[:, k])) is not None:
                found.setdefault(code, []).append(part.columns[k])
    for code, names in found.items():
        spellings = [*request.missing_values, f"{code:g}"]
        request.note(
            "caution",
            "missing-value-code",
            f"{code:g} may stand for a missing value.",
            f"{code:g} lies far from the other values of {listed(names)}. If it stands for a "
            f"missing value, pass missing_values={spellings} to read_table.",
            names,
            {"missing_values": spellings},
        )


def with_missing_values(frame: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Apply `missing_values` to a frame whose columns already have types."""
    if not request.missing_values:
        return frame
    numbers = pd.to_numeric(pd.Series(request.missing_values), errors="coerce").dropna()
    return frame.mask(frame.isin([*request.missing_values, *numbers]))
