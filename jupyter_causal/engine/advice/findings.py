"""The survey and the diagnostics in sentences."""

from __future__ import annotations

import pandas as pd

from jupyter_causal.basics.errors import counted, joined, listed
from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.advice.columns import MOST_PAIRED, Survey
from jupyter_causal.engine.advice.diagnostics import MIN_ROWS, Diagnostics

Finding = tuple[bool, str]


def findings(found: Survey, seen: Diagnostics) -> pd.DataFrame:
    """One row per topic: whether anything was found, and what."""
    topics = {
        "columns": _columns(found),
        "missing values": _missing(found),
        "collinearity": _collinearity(found),
    }
    if len(seen.shape):
        topics["non-Gaussianity"] = _shapes(seen)
        topics["nonlinearity"] = _curves(seen)
        topics["independent rows"] = _serial(seen)
        if (found.columns["role"] == "instrument").any():
            topics["instrument strength"] = _strength(found, seen)
    else:
        topics["size"] = True, f"The other checks need a variable with {MIN_ROWS} complete rows."
    if len(found.variables.names) > MOST_PAIRED:
        topics["size"] = (
            True,
            f"Collinearity and curves were sought among the first {MOST_PAIRED:,} names only.",
        )
    rows = [(topic, *finding) for topic, finding in topics.items()]
    return pd.DataFrame(rows, columns=["topic", "flagged", "finding"])


def _columns(found: Survey) -> Finding:
    reasons = found.columns.loc[found.columns["left_out"] != "", "left_out"]
    if reasons.empty:
        return False, "Every column is numeric and varies."
    parts = [f"{listed(own.index, 5)} ({reason})" for reason, own in reasons.groupby(reasons)]
    return True, f"The advice leaves out {'; '.join(parts)}."


def _missing(found: Survey) -> Finding:
    counts = found.columns["missing"]
    gaps = counts[counts > 0].sort_values(ascending=False, kind="stable")
    if gaps.empty:
        return False, "No value is missing."
    sentence = f"Missing: {counted(int(gaps.sum()), 'value')} in {listed(gaps.index, 5)}."
    if found.variables.n < found.rows:
        sentence += (
            f" {found.variables.n:,} of {found.rows:,} rows are complete in the columns used. "
            "Dropping the rest biases the answer if the values themselves decide what is missing."
        )
    return True, sentence


def _collinearity(found: Survey) -> Finding:
    parts = [
        f"{how} collinear: {_groups(groups)}."
        for how, groups in (("Exactly", found.collinear), ("Nearly", found.nearly_collinear))
        if groups
    ]
    if not parts:
        wide = len(found.variables.names) + 10 > found.variables.n
        return False, "No two variables are copies." if wide else "No variables are collinear."
    return True, " ".join([*parts, "Their effects cannot be told apart."])


def _shapes(seen: Diagnostics) -> Finding:
    if not seen.non_gaussian:
        return False, "No variable is clearly non-Gaussian."
    share = f"{len(seen.non_gaussian):,} of {len(seen.shape):,}"
    sentence = f"Clearly non-Gaussian ({share}): {listed(seen.non_gaussian, 5)}."
    if skewed := [name for name in seen.non_gaussian if seen.shape.at[name, "skewness"] > 2]:
        sentence += f" A long right tail in {listed(skewed, 3)} suggests trying logarithms."
    return True, sentence


def _curves(seen: Diagnostics) -> Finding:
    if seen.rank_curves:
        return True, f"Curved, also after ranking: {_groups(seen.rank_curves)}."
    if seen.curves:
        return True, f"Curved, but straight after ranking: {_groups(seen.curves)}."
    return False, "No pair of variables is clearly curved."


def _serial(seen: Diagnostics) -> Finding:
    if not seen.serial:
        return False, "Neighbouring rows are not alike."
    return True, (
        f"Neighbouring rows are alike in {listed(seen.serial, 5)}. If that comes from time or "
        "batches and not just from sorting, every method's p-values are too small."
    )


def _strength(found: Survey, seen: Diagnostics) -> Finding:
    if seen.strength.empty:
        return True, "No instrument is usable."
    f, total = seen.strength["f_statistic"], len(found.variables.names)
    sentence = (
        f"{seen.instrumented:,} of {total:,} variables can each be given a strong instrument "
        f"(F above {seen.strong_f:.0f}). The median of their best F is {f.median():,.1f}."
    )
    if len(weak := f[f < seen.strong_f].sort_values(kind="stable").index):
        sentence += f" None is strong for {listed(weak, 5)}."
    return seen.instrumented < total, sentence


def _groups(groups: list[list[str]] | list[Pair]) -> str:
    return joined((listed(group, 5) for group in groups), 4, "; ")
