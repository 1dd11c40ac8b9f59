"""The scale of a variable as analysed, and of an effect, in sentences, on axes and in tables.

Every phrase takes the coefficient as the result holds it and prints that same number, so that a
sentence agrees with the table below it.
"""

from __future__ import annotations

import fnmatch
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from jupyter_causal.basics.errors import joined
from jupyter_causal.views.report import rounded

if TYPE_CHECKING:
    from jupyter_causal.engine.result import Result

# For each scale: one variable on it, and the scale in general. The first five are the values of
# `transform`. "latent" is that of rank correlations, and the last two are links of a GLM.
_WORDS = {
    "log": ("log({})", "logarithms"),
    "log1p": ("log(1 + {})", "log(1 + x)"),
    "normal-scores": ("the normal score of {}", "normal scores"),
    "diff": ("the change in {}", "differences"),
    "log-diff": ("the log growth of {}", "log differences"),
    "latent": ("the latent score of {}", "latent normal scores"),
    "log-odds": ("the log odds of {}", "log odds"),
    "log-mean": ("the log mean of {}", "log means"),
}
_RATIOS = {"log": "a factor", "log-odds": "an odds ratio", "log-mean": "a rate ratio"}


@dataclass(frozen=True)
class Scale:
    """A variable on the scale of the analysis. `kind` is None in the user's own units."""

    name: str
    kind: str | None = None

    @property
    def phrase(self) -> str:
        """Within a sentence: "mpg", "log(mpg)", "the normal score of mpg"."""
        return _WORDS[self.kind][0].format(self.name) if self.kind else self.name

    @property
    def label(self) -> str:
        """On an axis of the variable's values: "normal score of mpg"."""
        return self.phrase.removeprefix("the ") if self.kind else self.name

    @property
    def step(self) -> str:
        """What a coefficient is per: "one more unit of log(weight)"."""
        return f"one more {self.unit} of {self.phrase}"

    @property
    def unit(self) -> str:
        return "standard deviation" if self.kind == "latent" else "unit"


def scale_of(result: Result, name: str) -> Scale:
    """The scale on which `result` analysed a variable. Instruments are ``Scale(name)``.

    A transform passes over categories and columns of two values. The note "untransformed" names
    them.
    """
    if result.options.get("correlation", "pearson") != "pearson":
        return Scale(name, "latent")
    if any(note.code == "untransformed" and name in note.columns for note in result.notes):
        return Scale(name)
    transform = result.options.get("transform")
    if not isinstance(transform, Mapping):
        return Scale(name, transform)
    # As in the analysis, the last entry that matches decides.
    kinds = [k for key, k in transform.items() if key == name or fnmatch.fnmatchcase(name, key)]
    return Scale(name, kinds[-1] if kinds else None)


def span(lower: float, upper: float | None = None, unit: str = "") -> str:
    """One number or a range, for reading: "0.2", "0.2% to 0.5%"."""
    ends = [rounded(end) + unit for end in (lower, lower if upper is None else upper)]
    return " to ".join(dict.fromkeys(ends))


def effect_clause(cause: Scale, effect: Scale, lower: float, upper: float | None = None) -> str:
    """A coefficient, or a range of them, in words. It starts in lower case and has no full stop.

    "one more unit of weight changes mpg by -0.005", or for two logarithms, "1% more weight changes
    mpg by about -0.899%".
    """
    if cause.kind == "log" and effect.kind in ("log", "log-mean"):
        return f"1% more {cause.name} changes {effect.name} by about {span(lower, upper, '%')}"
    if cause.kind == effect.kind == "log-diff":
        return (
            f"one more percentage point of growth in {cause.name} changes the growth of "
            f"{effect.name} by {span(lower, upper)} percentage points"
        )
    return f"{cause.step} {change_clause(effect, lower, upper)}"


def change_clause(effect: Scale, lower: float, upper: float | None = None) -> str:
    """What a treatment does: "changes log(mpg) by 0.3 (a factor of 1.35)"."""
    clause = f"changes {effect.phrase} by {span(lower, upper)}"
    ends = (lower, lower if upper is None else upper)
    if effect.kind in _RATIOS and all(0 < abs(end) < 10 for end in ends):
        ratios = span(math.exp(ends[0]), math.exp(ends[1]))
        clause += f" ({_RATIOS[effect.kind]} of {ratios})" * (ratios != "1")
    return clause


def effect_axis(cause: Scale | Iterable[Scale], effect: Scale | Iterable[Scale]) -> str:
    """The label of an axis or a colour bar of coefficients, of one pair or of many."""
    by, on = _common(cause, "cause"), _common(effect, "effect")
    if by is None or on is None:
        return "Effect, with each variable on its own scale of analysis"
    if by.kind == on.kind == "log":
        return f"Elasticity: % change in {on.name} per 1% of {by.name}"
    return f"{change_axis(on)} per {by.unit} of {by.label}"


def change_axis(effect: Scale | Iterable[Scale]) -> str:
    """The label of an axis of differences that a treatment makes: "Change in log(mpg)"."""
    on = _common(effect, "outcome")
    if on is None:
        return "Change, with each variable on its own scale of analysis"
    return f"Effect on {on.phrase}" if on.kind == "diff" else f"Change in {on.label}"


def effect_column(
    cause: Scale | Iterable[Scale], effect: Scale | Iterable[Scale], title: str = "effect"
) -> str:
    """The title of a displayed column of coefficients: "effect (elasticity)".

    It is `title` alone if nothing was transformed. The columns of `to_frame` keep their names.
    """
    by, on = _common(cause, "x"), _common(effect, "y")
    if by is None or on is None:
        return f"{title} (scales as analysed)"
    if by.kind is None and on.kind is None:
        return title
    if by.kind == on.kind:
        return f"{title} ({'elasticity' if by.kind == 'log' else _WORDS[str(by.kind)][1]})"
    return f"{title} ({effect_unit(Scale('x', by.kind), Scale('y', on.kind))})"


def effect_unit(cause: Scale, effect: Scale) -> str:
    """What one coefficient measures: "elasticity", "log(mpg) per unit of weight"."""
    if cause.kind == effect.kind == "log":
        return "elasticity"
    if cause.kind == effect.kind == "log-diff":
        return "points of growth per point of growth"
    return f"{effect.label} per {cause.unit} of {cause.label}"


def _common(scales: Scale | Iterable[Scale], generic: str) -> Scale | None:
    """One variable's scale, or that of several under a generic name. None if they differ."""
    distinct = {scales} if isinstance(scales, Scale) else set(scales)
    if len(distinct) == 1:
        return distinct.pop()
    kinds = {scale.kind for scale in distinct} or {None}
    return Scale(generic, kinds.pop()) if len(kinds) == 1 else None


def capitalised(sentence: str) -> str:
    """For a sentence that starts with one of these phrases, never with a variable's name."""
    return sentence[:1].upper() + sentence[1:]


def transform_remarks(options: Mapping[str, Any]) -> list[str]:
    """One sentence, or none if the result has no `transform` or uses only ranks."""
    transform = options.get("transform")
    if not transform or options.get("correlation", "pearson") != "pearson":
        return []
    if isinstance(transform, str):
        what = f"{_WORDS[transform][1]} of the variables"
    else:
        what = joined(f"{_WORDS[kind][1]} of {name!r}" for name, kind in transform.items())
    return [f"The analysis is of {what}, and any effects are on that scale."]
