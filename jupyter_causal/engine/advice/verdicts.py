"""Whether each method suits a table, why, with what options, and about how long it takes.

The times are rough fits, for one core and a sparse graph. They tell seconds from minutes.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from jupyter_causal.basics.errors import counted, listed
from jupyter_causal.engine.advice.evidence import Evidence

_MOST_ORDERED, _MOST_ADDITIVE, _ADDITIVE_ROWS = 15, 100, 50
_GLM_MARKERS, _GLM_GROUPS = 20, 10
_PAIRWISE_BELOW = 0.75
_NO_INSTRUMENTS = "It needs instruments, such as SNPs or treatments. Name them if there are any."


@dataclass(frozen=True)
class Verdict:
    """`variables` are those that the method takes. One that `leads` goes before the others."""

    suits: bool
    why: str
    variables: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0.0
    leads: bool = False


def _no(why: str) -> Verdict:
    return Verdict(False, why)


def _search_seconds(p: int) -> float:
    return 20 * (p / 1000) ** 2


def total_effects(known: Evidence) -> Verdict:
    found, targeted = known.found, known.targeted
    if not known.has_instruments:
        return _no(_NO_INSTRUMENTS)
    unmeasured = {name for names in known.roles.unmeasured.values() for name in names}
    if not (targeted or unmeasured) or not known.strength:
        return _no("It needs the variable that each instrument acts on. Name those in targets.")
    moved = len(targeted - set(known.strength.weak))
    why = (
        f"It tests the effects of {counted(len(targeted | unmeasured), 'target')}, "
        "and holds with hidden causes and feedback."
    )
    if moved < len(targeted | unmeasured):
        why += f" An effect per unit needs a measured target that is clearly moved: {moved:,} here."
    cells = found.complete * len(found.variables)
    return Verdict(True, why, found.variables, seconds=cells / 1e7, leads=True)


def peeling(known: Evidence, glm: bool = False) -> Verdict:
    found, strength, total = known.found, known.strength, len(known.found.variables)
    if not known.has_instruments:
        return _no(_NO_INSTRUMENTS)
    if known.roles.unmeasured:
        return _no("It needs every target to be measured.")
    count = strength.instrumented if strength else 0
    have = f"{count:,} of {counted(total, 'variable')} can each be given a strong one"
    if not count:
        return _no("The instruments are too weak: no variable can be given a strong one.")
    whole = found.of_kind("binary", "count")
    discrete = sorted(set(known.coarse) & set(whole))
    related = "kinship" in known.dependence.instrumented
    if glm and (obstacle := _too_little_for_glm(known)):
        return _no(obstacle)
    # Among relatives, the linear mixed model is the usual one for 0/1 traits too.
    if discrete and not glm and not related:
        return _no(f"It is for continuous variables, and not for {listed(discrete, 3)}.")
    if glm and not whole:
        return _no("No variable is binary or a count, so it is needed only for hidden causes.")
    why, options = f"Instruments reveal directions, and {have}.", {}
    if count < total:
        why += " Directions at the others may not be identified."
    if glm:
        why += f" It models {listed(whole, 3)} as binary or counts."
    elif known.margins.logs:
        why, options = f"{why} Logarithms shorten the long tails.", {"transform": "log"}
    elif known.margins.curves:
        why += " It assumes straight lines, though, and some pairs are curved."
    acting = len(known.roles.instruments)
    work = found.complete * total * (acting + total)
    seconds = work / 2e7 if glm else work / 1e9 + _search_seconds(total)
    leads = 2 * count >= total or bool(known.targeted) or related
    return Verdict(True, why, found.variables, options, seconds, leads)


def _too_little_for_glm(known: Evidence) -> str:
    """Why `peel_glm` would refuse the random effect, or ""."""
    kinship, groups = map(known.dependence.instrumented.get, ("kinship", "groups"))
    estimated = isinstance(kinship, str) and kinship == "instruments"
    if estimated and len(known.roles.instruments) < _GLM_MARKERS:
        return f"It needs {_GLM_MARKERS} markers to estimate the rows' kinship, or a matrix."
    if groups is not None and known.setting.given.frame[groups].nunique() < _GLM_GROUPS:
        return f"It needs at least {_GLM_GROUPS} groups of {groups!r}."
    return ""


def _is_mixed(known: Evidence) -> bool:
    """Whether categories or ratings matter. One 0/1 column is at home in a linear model."""
    ratings = set(known.coarse) - set(known.found.of_kind("binary"))
    return bool(known.found.categories or ratings or len(known.coarse) > 1)


def _curve_caveat(known: Evidence) -> str:
    pairs = known.margins.turns or known.margins.rank_curves
    return f" It can miss curved relations, as between {listed(pairs[0])}." if pairs else ""


def _transformed(known: Evidence, effects: bool = False) -> tuple[str, dict[str, Any]]:
    """Logarithms are kept for `effects`, which are hard to read in normal scores."""
    if not known.margins.skewed:
        return "", {}
    logs = effects and known.margins.logs
    what, transform = ("Logarithms", "log") if logs else ("Normal scores", "normal-scores")
    return f" {what} cope with the skew or the curves here.", {"transform": transform}


def _columns(known: Evidence, names: list[str]) -> int:
    """Each series comes with its past, for which two lags are usual."""
    return len(names) * (3 if "lags" in known.dependence.observed else 1)


def score_search(known: Evidence) -> Verdict:
    if additive(known).leads:
        return _no(_curve_caveat(known).strip())
    found, (how, options) = known.found, _transformed(known)
    why = f"Without instruments, it finds the most accurate graph where relations are linear.{how}"
    why += _curve_caveat(known)
    if known.coarse:
        why += f" It takes {listed(known.coarse, 3)} for numbers, which is approximate."
    why += " It assumes no hidden common causes, and leaves some edges undirected."
    names = [*found.variables, *found.categories]
    return Verdict(True, why, names, options, _search_seconds(_columns(known, names)))


def pc(known: Evidence) -> Verdict:
    if additive(known).leads:
        return _no(_curve_caveat(known).strip())
    found = known.found
    names = [*found.variables, *found.categories]
    p, coarse = _columns(known, names), [*found.categories, *known.coarse]
    seconds, options = (p / 2000) ** 2, {}
    if _is_mixed(known):
        why = f"Its mixed test takes categories and ratings, such as {listed(coarse, 3)}."
        options = _transformed(known)[1] | {"test": "mixed"}
        seconds = 0.015 * p**2 * (0.5 + found.complete / 2000)
    elif known.margins.skewed and not coarse:
        why, options = "Ranks cope with the skew or the curves here.", {"test": "spearman"}
    else:
        why, options = "Partial correlations suit relations that are about linear.", {}
    if found.complete < _PAIRWISE_BELOW * found.rows and not found.covariates:
        why += " Each test uses all the rows that are complete for it."
        options["missing"] = "pairwise"
    why += _curve_caveat(known)
    why += " It assumes no hidden common causes, and misses edges where variables have many."
    return Verdict(True, why, names, options, seconds)


def joint_ida(known: Evidence) -> Verdict:
    found = known.found
    if additive(known).leads:
        return _no(_curve_caveat(known).strip())
    if 2 * len(known.coarse) > len(found.variables):
        return _no(f"It is for continuous variables, and not for {listed(known.coarse, 3)}.")
    *causes, outcome = found.variables or [""]
    options = {"interventions": causes[:2], "outcome": outcome, "search": "score"}
    how, transform = _transformed(known, effects=True)
    why = "It gives effects from the score search's graph. The line is an example: put in your own "
    why += f"question.{how}{' Effects are on that scale.' if how else ''}{_curve_caveat(known)}"
    seconds = _search_seconds(_columns(known, found.variables))
    return Verdict(True, why, found.variables, options | transform, seconds)


def orderings(known: Evidence) -> Verdict:
    found, seen = known.found, known.margins
    p, n = len(found.variables), found.complete
    if known.coarse:
        return _no(f"It needs continuous variables, and not {listed(known.coarse, 3)}.")
    if p > _MOST_ORDERED:
        return _no(f"{p:,} variables may have too many orderings. Choose {_MOST_ORDERED} or fewer.")
    if n < 10 * p:
        return _no(f"{n:,} rows can rule out few orderings of {p} variables.")
    if seen.rank_curves:
        return _no("Its default model is linear, and some pairs are curved. Consider its basis.")
    if 2 * len(seen.non_gaussian) < p:
        return _no("Most variables look Gaussian, so few orderings could be ruled out.")
    why = "The variables are non-Gaussian and look linear, which can reveal directions. Its model "
    why += "is strict, though: on real data the set is often empty, and a lone order often wrong."
    if seen.curves:
        why = "The variables are non-Gaussian, but curves may well leave the set empty."
    return Verdict(True, why, found.variables, seconds=n / 1e4 * 1.8 ** max(p - 7, 0))


def additive(known: Evidence) -> Verdict:
    found, seen = known.found, known.margins
    p, n = len(found.variables), found.complete
    if not seen.curves:
        return _no("No curve was found, and on straight lines the other searches have more power.")
    if not seen.rank_curves:
        return _no("Ranks straighten the curves, and the other searches are faster.")
    if 2 * len(known.coarse) > p:
        return _no(f"It is for continuous variables, and not for {listed(known.coarse, 3)}.")
    if p > _MOST_ADDITIVE or n < _ADDITIVE_ROWS:
        return _no(
            f"It wants at most {_MOST_ADDITIVE} variables and {_ADDITIVE_ROWS} rows or more."
        )
    seconds = 4 * (p / 11) ** 2 * (max(n, 500) / 2000) ** 1.6
    pair = (seen.turns or seen.rank_curves)[0]
    why = f"Its test sees curved relations, as between {listed(pair)}."
    # It has less power on all other edges, which pays only if lines miss a good share of them.
    needed = 4 * len(seen.turns) >= p and not (known.coarse or found.categories)
    needed &= "lags" not in known.dependence.observed  # A shared trend or season looks curved.
    return Verdict(
        True, why, found.variables, {"test": "additive"}, seconds, needed and seconds < 30
    )
