"""The remark that a result is about transformed variables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from jupyter_causal.basics.errors import joined

_WORDS = {"log": "logarithms", "log1p": "log(1 + x)", "normal-scores": "normal scores"}


def transform_remarks(options: Mapping[str, Any]) -> list[str]:
    """One sentence, or none if the result has no `transform`."""
    if not (transform := options.get("transform")):
        return []
    if isinstance(transform, str):
        what = f"{_WORDS[transform]} of the variables"
    else:
        what = joined(f"{_WORDS[kind]} of {name!r}" for name, kind in transform.items())
    return [f"The analysis is of {what}, and any effects are on that scale."]
