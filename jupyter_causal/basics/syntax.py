"""Writing `%causal` lines. Whatever a name holds, the line gives it back as that text."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

# Arguments whose items are joined by arrows, and those whose groups are joined by commas.
PAIRS = frozenset({"edges", "required", "forbidden"})
CHAINS = frozenset({"pathway"})
GROUPS = frozenset({"tiers"})


@dataclass(frozen=True)
class Code:
    """A variable of the notebook, or a Python expression, as opposed to a name or a path."""

    source: str


def quoted(text: str) -> str:
    """A name or path as one token that is never looked up among the notebook's variables."""
    if text.isprintable() and "\\" not in text:
        for mark in "\"'":
            if mark not in text:
                return f"{mark}{text}{mark}"
    return f"{{{text!r}}}"


def magic_line(function: str, *positional: Any, **options: Any) -> str:
    """The line that calls a public function. Options that are None are left out.

    Examples
    --------
    >>> magic_line("peel", Code("df"), instruments=["snp 1", "snp*"], tuning="cv")
    '%causal peel df --instruments "snp 1" "snp*" --tuning "cv"'
    >>> magic_line("edge_test", Code("fit"), edges=[("A", "B")], n_resamples=500)
    '%causal edge-test fit --edges "A" -> "B" --n-resamples 500'
    """
    words = ["%causal", function.replace("_", "-"), *(_written("", item) for item in positional)]
    for name, value in options.items():
        if value is not None:
            words += [f"--{name.replace('_', '-')}", _written(name, value)]
    return " ".join(words)


def _written(name: str, value: Any) -> str:
    if isinstance(value, Code):
        plain = re.fullmatch(r"[^\W\d]\w*(\.[^\W\d]\w*)*", value.source)
        return value.source if plain else f"{{{value.source}}}"
    if isinstance(value, str | os.PathLike):
        return quoted(os.fsdecode(value))
    if isinstance(value, Real):
        return str(value)
    if isinstance(value, Mapping) or not isinstance(value, Iterable) or not list(value):
        return f"{{{value!r}}}"
    if name in PAIRS:
        return ", ".join(" -> ".join(map(quoted, pair)) for pair in value)
    if name in GROUPS:
        return ", ".join(_written("", group) for group in value)
    return (" -> " if name in CHAINS else " ").join(_written("", item) for item in value)
