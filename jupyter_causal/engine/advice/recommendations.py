"""Which methods a table suits, why, and with what options."""

from __future__ import annotations

import fnmatch
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jupyter_causal.basics.errors import counted, listed
from jupyter_causal.basics.syntax import Code, magic_line
from jupyter_causal.engine.advice.columns import Survey
from jupyter_causal.engine.advice.diagnostics import MIN_ROWS, Diagnostics
from jupyter_causal.engine.result import saved

_MOST_ORDERED, _MOST_ADDITIVE, _ADDITIVE_ROWS = 15, 100, 50
_NO_INSTRUMENTS = "It needs instruments, such as SNPs or treatments. Name them if there are any."


@saved("recommendation")
@dataclass(frozen=True, kw_only=True)
class Recommendation:
    """One method's verdict.

    Attributes
    ----------
    title : str
        The method in words.
    method : str
        The public function. "pc" comes twice, the second time with the additive test.
    suits : bool
    why : str
    line : str
        The ``%causal`` line to run, or "" if the method does not suit.
    options : dict
        That line's keyword arguments, except `instruments` if they are a table of their own.
    """

    title: str
    method: str
    suits: bool
    why: str
    line: str
    options: dict[str, Any]


@dataclass(frozen=True)
class Sources:
    """How a line refers to the data, and to the instruments if they are a table of their own."""

    data: Code | str
    columns: list[str]
    instrument_table: Code | str | None = None
    instrument_problem: str = ""


Verdict = tuple[bool, str, dict[str, Any]]


def recommend(found: Survey, seen: Diagnostics, sources: Sources) -> list[Recommendation]:
    """The methods that suit come first, and among them the one to start with."""
    verdicts = [
        ("Peeling, with edge and pathway tests", "peel", _peeling(found, seen, sources, False)),
        ("Peeling for binary and count data", "peel_glm", _peeling(found, seen, sources, True)),
        ("Confidence set of orderings", "ordering_set", _orderings(found, seen)),
        ("PC", "pc", _pc(found, seen)),
        ("Joint-IDA", "joint_ida", _joint_ida(found, seen)),
        ("Additive PC", "pc", _additive(found, seen)),
    ]
    if seen.curves:
        verdicts.sort(key=lambda verdict: verdict[1] == "ordering_set")
    names, n = found.variables.names, found.variables.n
    too_small = (
        f"It needs 2 usable variables and {MIN_ROWS} complete rows, and the table has "
        f"{len(names):,} and {n:,}."
    )
    recommendations = []
    for title, method, (suits, why, options) in verdicts:
        line = ""
        if len(names) < 2 or n < MIN_ROWS:
            suits, why = False, too_small
        if suits:
            options = options | _selection(found, sources, "instruments" in options)
            line = magic_line(method, sources.data, **options)
            if sources.instrument_table is not None:
                options.pop("instruments", None)
        recommendations.append(
            Recommendation(
                title=title,
                method=method,
                suits=suits,
                why=why,
                line=line,
                options=options if suits else {},
            )
        )
    return sorted(recommendations, key=lambda recommendation: not recommendation.suits)


def _selection(found: Survey, sources: Sources, with_instruments: bool) -> dict[str, Any]:
    """The options that keep a method to the usable columns and rows."""
    used = [*found.variables.names, *(found.instruments.names if with_instruments else ())]
    options: dict[str, Any] = {}
    if set(sources.columns) - set(used):
        options["variables"] = brief_names(found.variables.names, sources.columns)
    if found.columns.loc[used, "missing"].any():
        options["missing"] = "drop"
    return options


def brief_names(names: Sequence[str], columns: list[str]) -> list[str]:
    """The names in the table's order, or one glob if it matches just them."""
    wanted = set(names)
    ordered = [name for name in columns if name in wanted]
    glob = f"{os.path.commonprefix(ordered)}*"  # noqa: RUF071  (These are not paths.)
    matched = [name for name in columns if fnmatch.fnmatchcase(name, glob)]
    return [glob] if len(ordered) > 4 and matched == ordered and glob not in columns else ordered


def _no(why: str) -> Verdict:
    return False, why, {}


def _coarse(found: Survey) -> list[str]:
    """Variables with too few values to pass for continuous."""
    counts = found.variables.select(found.where("kind", "count"))
    small = [
        name for name, own in zip(counts.names, counts.values.T, strict=True) if own.mean() < 10
    ]
    return sorted([*found.where("kind", "binary", "discrete"), *small])


def _peeling(found: Survey, seen: Diagnostics, sources: Sources, glm: bool) -> Verdict:
    total = len(found.variables.names)
    if not (found.columns["role"] == "instrument").any():
        return _no(_NO_INSTRUMENTS)
    if sources.instrument_problem:
        return _no(sources.instrument_problem)
    have = f"{seen.instrumented:,} of {counted(total, 'variable')} can each be given a strong one"
    if 2 * seen.instrumented < total:
        return _no(f"The instruments are too weak or too few: only {have}.")
    discrete = sorted(set(_coarse(found)) & set(found.where("kind", "binary", "count")))
    if discrete and not glm:
        return _no(f"It is for continuous variables, and not for {listed(discrete, 3)}.")
    if glm and not found.where("kind", "binary", "count"):
        return _no("No variable is binary or a count, so it is needed only for hidden causes.")
    why = f"Instruments reveal directions, and {have}."
    if seen.instrumented < total:
        why += " Directions at the others may not be identified."
    if glm:
        why += (
            f" It models {listed(found.where('kind', 'binary', 'count'), 3)} as binary or counts."
        )
    elif seen.curves:
        why += " It assumes straight lines, though, and some pairs are curved."
    named = sources.instrument_table or brief_names(found.instruments.names, sources.columns)
    return True, why, {"instruments": named}


def _orderings(found: Survey, seen: Diagnostics) -> Verdict:
    p, n = len(found.variables.names), found.variables.n
    if coarse := _coarse(found):
        return _no(f"It needs continuous variables, and not {listed(coarse, 3)}.")
    if p > _MOST_ORDERED:
        return _no(f"{p:,} variables may have too many orderings. Choose {_MOST_ORDERED} or fewer.")
    if n < 10 * p:
        return _no(f"{n:,} rows can rule out few orderings of {p} variables.")
    if seen.rank_curves:
        return _no("Its default model is linear, and some pairs are curved. Consider its basis.")
    if 2 * len(seen.non_gaussian) < p:
        return _no("Most variables look Gaussian, so few orderings could be ruled out.")
    if seen.curves:
        return True, "The variables are non-Gaussian, but curves may well leave the set empty.", {}
    return True, "The variables are non-Gaussian and look linear, which reveals directions.", {}


def _ranked(seen: Diagnostics) -> bool:
    """Whether to prefer ranks: they straighten the curves, or tame very heavy tails."""
    heavy = (seen.shape.loc[seen.non_gaussian, "kurtosis"] > 15).any()
    return bool(seen.curves or heavy)


def _linear_obstacle(found: Survey, seen: Diagnostics) -> str:
    if seen.rank_curves:
        return f"It can miss curved relations, as between {listed(seen.rank_curves[0])}."
    if 2 * len(coarse := _coarse(found)) > len(found.variables.names):
        return f"Its tests are for continuous variables, and not for {listed(coarse, 3)}."
    return ""


def _pc(found: Survey, seen: Diagnostics) -> Verdict:
    if obstacle := _linear_obstacle(found, seen):
        return _no(obstacle)
    caveat = " It assumes no hidden common causes, and leaves some edges undirected."
    if coarse := _coarse(found):
        caveat += f" Its tests are only approximate for {listed(coarse, 3)}."
    if _ranked(seen) and not coarse:
        return True, f"Ranks cope with the curves or long tails here.{caveat}", {"test": "spearman"}
    return True, f"Partial correlations suit relations that are about linear.{caveat}", {}


def _joint_ida(found: Survey, seen: Diagnostics) -> Verdict:
    if obstacle := _linear_obstacle(found, seen):
        return _no(obstacle)
    *causes, outcome = found.variables.names or [""]
    options: dict[str, Any] = {"interventions": causes[:2], "outcome": outcome}
    if _pc(found, seen)[2]:
        options["correlation"] = "spearman"
    why = "It gives effects from PC's graph. The line is an example: put in your own question."
    return True, why, options


def _additive(found: Survey, seen: Diagnostics) -> Verdict:
    p, n = len(found.variables.names), found.variables.n
    if not seen.curves:
        return _no("No curve was found, and on straight lines plain PC has more power.")
    if not seen.rank_curves:
        return _no("Ranks straighten the curves, and PC on ranks is faster.")
    if p > _MOST_ADDITIVE or n < _ADDITIVE_ROWS:
        return _no(
            f"It wants at most {_MOST_ADDITIVE} variables and {_ADDITIVE_ROWS} rows or more."
        )
    why = f"Its test sees curved relations, as between {listed(seen.rank_curves[0])}."
    return True, why, {"test": "additive"}
