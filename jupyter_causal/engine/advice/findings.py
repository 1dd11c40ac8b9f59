"""The evidence in sentences."""

from __future__ import annotations

import pandas as pd

from jupyter_causal.basics.errors import counted, joined, listed
from jupyter_causal.basics.names import Pair, as_list
from jupyter_causal.engine.advice.collinearity import MOST_PAIRED
from jupyter_causal.engine.advice.columns import Survey
from jupyter_causal.engine.advice.evidence import Evidence
from jupyter_causal.engine.advice.margins import MIN_ROWS, Margins
from jupyter_causal.tables.convert.transforms import has_differences

Finding = tuple[bool, str]

# The methods' own notes that the advice repeats, by code.
_TOPICS = {
    "matrix-as-rows": "layout",
    "samples-in-columns": "layout",
    "numbered-categories": "numbered categories",
    "unmeasured-targets": "targets",
}


def findings(known: Evidence) -> pd.DataFrame:
    """One row per topic: whether anything was found, and what."""
    found, seen = known.found, known.margins
    topics = {_TOPICS[n.code]: (True, n.detail) for n in known.notes if n.code in _TOPICS}
    topics |= {topic: (True, words) for topic, words in known.setting.found.items()}
    topics |= {
        "columns": _columns(found),
        "missing values": _missing(found),
        "collinearity": _collinearity(found),
    }
    if len(seen.shape):
        topics["non-Gaussianity"] = _shapes(seen)
        topics["nonlinearity"] = _curves(seen)
        topics["independent rows"] = _rows(known)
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


def _rows(known: Evidence) -> Finding:
    """What ties the rows together, and how the lines allow for it."""
    dependence = known.dependence
    options = dependence.observed | dependence.instrumented
    sentences = [note.summary if note.remedy else note.detail for note in dependence.notes]
    if "lags" in options and not any(note.code == "correlated-rows" for note in dependence.notes):
        kind = f"a panel of {options['groups']!r}" if "groups" in options else "a time series"
        time = listed(as_list(options.get("time", []))) or "the dates in the index"
        sentences.insert(0, f"The rows are {kind}, in the order of {time}.")
    elif "lags" in options:
        sentences.insert(1, "The advice takes them to be in order of time.")
    means = {
        "kinship": "kinship",
        "groups": "groups",
        "lags": "lags",
        "transform": "differences" if has_differences(options.get("transform")) else "",
        "trend": "a trend",
        "seasons": "seasons",
    }
    if used := [words for option, words in means.items() if option in options and words]:
        sentences.append(f"The lines use {joined(used)}, where the method has that option.")
    if any(note.code == "related-rows" for note in dependence.notes):
        sentences.append("A kinship matrix from genome-wide markers is better than from a few.")
    for why in dict.fromkeys(dependence.lost.values()):
        names = [name for name, reason in dependence.lost.items() if reason == why]
        sentences.append(f"Lines without instruments leave out {listed(names, 5)} ({why}).")
    if dependence.obstacle:
        sentences.append(f"The lines cannot model the rows' times or groups. {dependence.obstacle}")
    return bool(sentences), " ".join(sentences) or "No tie between rows was seen."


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


def _shapes(seen: Margins) -> Finding:
    if not seen.non_gaussian:
        return False, "No variable is clearly non-Gaussian."
    share = f"{len(seen.non_gaussian):,} of {len(seen.shape):,}"
    sentence = f"Clearly non-Gaussian ({share}): {listed(seen.non_gaussian, 5)}."
    if seen.skewed:
        sentence += " Normal scores suit these columns better than their raw values."
    return True, sentence


def _curves(seen: Margins) -> Finding:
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
