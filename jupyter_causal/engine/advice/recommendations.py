"""Which methods a table suits, why, and with what options."""

from __future__ import annotations

import fnmatch
import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from jupyter_causal.basics.catalogue import METHODS
from jupyter_causal.basics.names import as_list
from jupyter_causal.basics.syntax import magic_line
from jupyter_causal.engine.advice import verdicts
from jupyter_causal.engine.advice.evidence import Evidence
from jupyter_causal.engine.advice.recognition import WHOLE_CELLS
from jupyter_causal.engine.advice.sources import Sources
from jupyter_causal.engine.advice.verdicts import Verdict
from jupyter_causal.engine.result import saved
from jupyter_causal.reading.frames import GUIDES
from jupyter_causal.tables.convert.transforms import has_differences

_FEWEST_ROWS, _FEW_ROWS = 10, 50
_NOTICEABLE, _SLOW = 15, 120
# In the order of what works. Experiments beat observation, and the last two seldom fit real data.
_JUDGES: list[tuple[str, Callable[[Evidence], Verdict]]] = [
    ("total_effects", verdicts.total_effects),
    ("peel", verdicts.peeling),
    ("peel_glm", partial(verdicts.peeling, glm=True)),
    ("score_search", verdicts.score_search),
    ("pc", verdicts.pc),
    ("joint_ida", verdicts.joint_ida),
    ("ordering_set", verdicts.orderings),
    ("pc", verdicts.additive),
]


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
        That line's keyword arguments, except those that are tables of their own.
    """

    title: str
    method: str
    suits: bool
    why: str
    line: str
    options: dict[str, Any]


def recommend(known: Evidence, sources: Sources) -> list[Recommendation]:
    """The methods that suit come first, the quick before the slow, and then by what works."""
    ranked = []
    within = replace(known, found=known.found.without(list(known.dependence.lost)))
    for method, judge in _JUDGES:
        title = "Additive PC" if judge is verdicts.additive else METHODS[method].title
        instrumented = METHODS[method].needs_instruments
        evidence = known if instrumented else within
        verdict = _within_bounds(judge(evidence), evidence, sources, method)
        options, line, why = {}, "", verdict.why
        if verdict.suits:
            options = _options(verdict, known, sources, method)
            line = magic_line(method, sources.data, **options)
            why += _remarks(verdict, known, instrumented)
        own = {name: value for name, value in options.items() if name not in sources.tables}
        rank = (
            not verdict.suits,
            verdict.seconds > _SLOW,
            not verdict.leads,
            instrumented > verdict.leads,
        )
        ranked.append(
            (
                rank,
                Recommendation(
                    title=title, method=method, suits=verdict.suits, why=why, line=line, options=own
                ),
            )
        )
    return [recommendation for _, recommendation in sorted(ranked, key=lambda entry: entry[0])]


def _within_bounds(verdict: Verdict, known: Evidence, sources: Sources, method: str) -> Verdict:
    found, instrumented = known.found, METHODS[method].needs_instruments
    p = len(verdict.variables if verdict.suits else [*found.variables, *found.categories])
    if p < 2 or found.complete < _FEWEST_ROWS:
        return Verdict(
            False,
            f"It needs 2 usable variables and {_FEWEST_ROWS} complete rows, and the table has "
            f"{p:,} and {found.complete:,}.",
        )
    for argument, obstacle in sources.obstacles.items():
        if instrumented or argument == "covariates":
            return Verdict(False, obstacle)
    if not verdict.suits:
        return verdict
    if instrumented and has_differences(sources.options["transform"]):
        return Verdict(False, "It takes no differences.")
    taken = inspect.signature(METHODS[method].function).parameters
    if lacking := [name for name in _row_options(known, instrumented) if name not in taken]:
        return Verdict(False, f"It cannot allow for these rows, since it takes no {lacking[0]}.")
    return verdict


def _row_options(known: Evidence, instrumented: bool) -> dict[str, Any]:
    return known.dependence.instrumented if instrumented else known.dependence.observed


def _options(verdict: Verdict, known: Evidence, sources: Sources, method: str) -> dict[str, Any]:
    """The verdict's options, with those that keep the method to the usable columns and rows."""
    found, given = known.found, sources.options | sources.tables
    instrumented = METHODS[method].needs_instruments
    acting = found.instruments if instrumented else []
    options: dict[str, Any] = {}
    if acting:
        options["instruments"] = given.get("instruments") or brief_names(acting, sources.columns)
        if set(acting) == set(known.setting.given.own.attrs.get(GUIDES, ())):
            options["instruments"] = "guides"
        options |= {"targets": given["targets"], "control": given["control"]}
    if found.covariates:
        named = brief_names(found.covariates, sources.columns)
        options["covariates"] = given.get("covariates", named)
    options |= {"transform": given["transform"]} | verdict.options
    rows = _row_options(known, instrumented)
    options |= {name: sources.tables.get(name, value) for name, value in rows.items()}
    options = {name: value for name, value in options.items() if value is not None}
    used = [*verdict.variables, *acting, *found.covariates]
    keys = [*as_list(rows.get("time", [])), rows.get("groups"), options.get("targets")]
    keys = [key for key in keys if isinstance(key, str) and key in sources.columns]
    others = set(sources.measured) - {*used, *keys}
    if method == "total_effects":  # It tells genes from the other columns of a screen by itself.
        others -= {name for name, why in known.setting.aside.items() if why == WHOLE_CELLS}
    if others or set(verdict.variables) - set(sources.measured):
        options["variables"] = brief_names(verdict.variables, sources.columns)
    helped = len(used) > len(verdict.variables)
    if found.fillable and helped:
        options["missing"] = "impute"
    elif (
        found.columns.loc[used, "missing"].any()
        or known.setting.given.frame[keys].isna().any(axis=None)
        or (sources.partly and helped)
    ):
        options.setdefault("missing", "drop")
    return options


def _remarks(verdict: Verdict, known: Evidence, instrumented: bool) -> str:
    remarks = ""
    if not instrumented and known.roles.labels:
        remarks += " It ignores the labels, so give it the untreated rows alone."
    if not instrumented and "kinship" in known.dependence.instrumented:
        remarks += " It takes no kinship, so the related rows can give it false edges."
    if instrumented and "lags" in known.dependence.observed:
        remarks += " It has no lags, so the order of time can make its p-values too small."
    if known.found.complete < _FEW_ROWS:
        remarks += f" With {known.found.complete} rows, only strong relations can be found."
    if verdict.seconds > _SLOW:
        remarks += (
            " It may take many minutes, or more memory than there is: choose fewer variables."
        )
    elif verdict.seconds > _NOTICEABLE:
        remarks += " It may take about a minute."
    return remarks


def brief_names(names: Sequence[str], columns: list[str]) -> list[str]:
    """The names in the table's order, or one glob if it matches just them."""
    wanted = set(names)
    ordered = [name for name in columns if name in wanted]
    glob = f"{os.path.commonprefix(ordered)}*"  # noqa: RUF071  (These are not paths.)
    matched = [name for name in columns if fnmatch.fnmatchcase(name, glob)]
    return [glob] if len(ordered) > 4 and matched == ordered and glob not in columns else ordered
