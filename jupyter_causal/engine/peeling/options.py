"""The options that `peel` and `peel_glm` check against the data."""

from __future__ import annotations

from jupyter_causal.basics.errors import InputError
from jupyter_causal.engine.order_search import most_factors


def refuse_too_many_factors(count: int | None, p: int, n: int, dof: int) -> None:
    if (count or 0) > (most := most_factors(p, dof)):
        raise InputError(
            f"factors can be at most {most} with {p:,} variables and {n:,} rows, not {count}.",
            remedy={"factors": "auto"},
        )
