"""The survey and the diagnostics in sentences."""

from __future__ import annotations

import pandas as pd

from jupyter_causal.basics.errors import counted, joined, listed
from jupyter_causal.basics.names import Pair
from jupyter_causal.engine.advice.collinearity import MOST_PAIRED
from jupyter_causal.engine.advice.columns import Survey
from jupyter_causal.engine.advice.design import Experiments
from jupyter_causal.engine.advice.diagnostics import MIN_ROWS, Diagnostics
from jupyter_causal.engine.advice.evidence import Evidence

Finding = tuple[bool, str]


def findings(known: Evidence) -> pd.DataFrame:
    """One row per topic: whether anything was found, and what."""
    found, seen, roles = known.found, known.seen, known.design.roles
    doubts = dict(roles.doubts)
    dependence = doubts.pop("independent rows", None)
    topics = {topic: (True, doubt) for topic, doubt in doubts.items()}
    if known.experiments:
        topics["experiments"] = True, _experiments(known.experiments)
    topics |= {
        "columns": _columns(found),
        "missing values": _missing(found),
        "collinearity": _collinearity(found),
    }
    if len(seen.shape):
        topics["non-Gaussianity"] = _shapes(seen)
        topics["nonlinearity"] = _curves(seen)
        topics["independent rows"] = bool(dependence), dependence or "No tie between rows was seen."
        if known.has_instruments:
            topics["instrument strength"] = _strength(known)
    elif found.variables or found.complete < MIN_ROWS:
        topics["size"] = True, f"The other checks need a variable with {MIN_ROWS} complete rows."
    if len(found.variables) > MOST_PAIRED:
        topics["size"] = (
            True,
            f"Collinearity and curves were sought among the first {MOST_PAIRED:,} names only.",
        )
    rows = [(topic, *finding) for topic, finding in topics.items()]
    return pd.DataFrame(rows, columns=["topic", "flagged", "finding"])


def _experiments(experiments: Experiments) -> str:
    control = f", with {listed(experiments.control)} as the control" if experiments.control else ""
    return (
        f"The labels in {experiments.column!r} are names of variables, so the advice takes each "
        f"for an intervention on that variable{control}."
    )


def _columns(found: Survey) -> Finding:
    reasons = found.columns.loc[found.columns["left_out"] != "", "left_out"]
    parts = [f"{listed(own.index, 5)} ({reason})" for reason, own in reasons.groupby(reasons)]
    sentence = f"The advice leaves out {'; '.join(parts)}." if parts else "Every column is usable."
    if found.categories:
        sentence += (
            f" Only the score search and PC take categories as variables: "
            f"{listed(found.categories, 5)}. One that marks batches belongs in covariates."
        )
    return bool(parts or found.categories), sentence


def _missing(found: Survey) -> Finding:
    counts = found.columns["missing"]
    gaps = counts[counts > 0].sort_values(ascending=False, kind="stable")
    fill = " The lines impute instruments and covariates, which keeps their rows." * found.fillable
    if gaps.empty:
        return (
            found.fillable,
            f"Some values are coded as missing.{fill}" if fill else "No value is missing.",
        )
    sentence = f"Missing: {counted(int(gaps.sum()), 'value')} in {listed(gaps.index, 5)}."
    if found.complete < found.rows:
        sentence += (
            f" {found.complete:,} of {found.rows:,} rows are complete in the columns used. "
            "Dropping the rest biases the answer if the values themselves decide what is missing."
        )
    return True, sentence + fill


def _collinearity(found: Survey) -> Finding:
    kinds = {
        "Exactly collinear": found.collinear.exact,
        "Collinear after ranking, as a column and its logarithm are": found.collinear.ranked,
        "Nearly collinear": found.collinear.near,
    }
    parts = [f"{how}: {_groups(groups)}." for how, groups in kinds.items() if groups]
    if not parts:
        wide = len(found.variables) + 10 > found.complete
        return False, "No two variables are copies." if wide else "No variables are collinear."
    return True, " ".join([*parts, "Their effects cannot be told apart."])


def _shapes(seen: Diagnostics) -> Finding:
    if not seen.non_gaussian:
        return False, "No variable is clearly non-Gaussian."
    share = f"{len(seen.non_gaussian):,} of {len(seen.shape):,}"
    sentence = f"Clearly non-Gaussian ({share}): {listed(seen.non_gaussian, 5)}."
    for kind in "log", "log1p":
        if skewed := [name for name, own in seen.logs.items() if own == kind]:
            sentence += (
                f" A long right tail in {listed(skewed, 3)} suggests trying logarithms, with "
                f"transform {kind!r}."
            )
    return True, sentence


def _curves(seen: Diagnostics) -> Finding:
    if seen.rank_curves:
        return True, f"Curved, also after ranking: {_groups(seen.rank_curves)}."
    if seen.curves:
        return True, f"Curved, but straight after ranking: {_groups(seen.curves)}."
    return False, "No pair of variables is clearly curved."


def _strength(known: Evidence) -> Finding:
    if (strength := known.strength) is None:
        return True, "No instrument is usable."
    total, targeted = len(known.found.variables), known.targeted
    f = strength.best.loc[strength.best["instrument"] != "", "f_statistic"]
    bound = f"F above {strength.strong_f:.0f}"
    if targeted and round(strength.stated_f) != round(strength.strong_f):
        bound += f", or from {strength.stated_f:.0f} for a stated target"
    sentence = (
        f"{strength.instrumented:,} of {total:,} variables can each be given a strong instrument "
        f"({bound})."
    )
    if len(f):
        sentence += f" The median of their best F is {f.median():,.1f}."
    if strength.weak:
        sentence += f" None is strong for {listed(strength.weak, 5)}."
    return strength.instrumented < total, sentence


def _groups(groups: list[list[str]] | list[Pair]) -> str:
    return joined((listed(group, 5) for group in groups), 4, "; ")
