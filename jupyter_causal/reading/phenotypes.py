"""Tables of phenotypes or covariates in PLINK's form, whose rows are known by FID and IID."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import listed
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.spelling import is_value

# PLINK 1 and GCTA write these with no header.
_SUFFIX = re.compile(r"\.(phe|phen|pheno|q?cov|q?covar|eigenvec|fam)(\.\w+)?$", re.IGNORECASE)


def id_places(
    names: list[str], opening: Callable[[int], list[str]], has_header: bool, request: Request
) -> dict[str, int]:
    """Where the table has IID, FID and SID. Empty if it is not of this form.

    `opening` gives a column's first cells.
    """
    if request.index is not None or request.transpose:
        return {}
    if has_header:
        places = {name.removeprefix("#").upper(): j for j, name in enumerate(names)}
        found: dict[str, int] = {name: places[name] for name in ("FID", "IID") if name in places}
        if "IID" in found and places.get("SID") == found["IID"] + 1:
            found["SID"] = places["SID"]
        is_plink = "IID" in found and ("FID" in found or found["IID"] == 0)
        return found if is_plink and len(found) < len(names) else {}
    if len(names) < 3:
        return {}
    families, people = opening(0), opening(1)
    labels = all(cell.isdigit() or not is_value(cell) for cell in people)
    if not labels or len(set(zip(families, people, strict=True))) < len(people):
        return {}
    unrelated = len(people) >= 10 and (families == people or set(families) == {"0"})
    return {"FID": 0, "IID": 1} if unrelated or _SUFFIX.search(request.path.name) else {}


def blank_missing_code(frame: pd.DataFrame, request: Request) -> None:
    """PLINK writes -9 for a missing value. It is kept in a column that reaches -8 or less."""
    blanked: list[str] = []
    kept: list[str] = []
    for name, dtype in frame.dtypes.items():
        if isinstance(dtype, np.dtype) and dtype.kind in "if":
            values = frame[name].to_numpy()
            if (coded := values == -9).any():
                (kept if (values[~coded] <= -8).any() else blanked).append(name)
    if blanked:
        frame[blanked] = frame[blanked].mask(frame[blanked] == -9)
        request.note(
            "info",
            "plink-missing-code",
            "-9 was read as a missing value, as PLINK reads it.",
            f"read -9 in {listed(blanked)} as missing, as PLINK does. For the table as it "
            "stands, pass index=False to read_table.",
            blanked,
        )
    if kept:
        spellings = [*request.missing_values, "-9"]
        request.note(
            "caution",
            "missing-value-code",
            "-9 may stand for a missing value.",
            f"kept -9 in {listed(kept)}, where other values are as low, though PLINK reads it as "
            f"missing. If it is, pass missing_values={spellings} to read_table.",
            kept,
            {"missing_values": spellings},
        )
