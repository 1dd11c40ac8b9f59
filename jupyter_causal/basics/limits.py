"""Sizes past which the package refuses at once."""

from __future__ import annotations

from dataclasses import dataclass

from jupyter_causal.basics.errors import InputError


@dataclass(slots=True)
class Limits:
    """Adjustable limits: assign to one, as in ``jc.limits.max_rows = 50_000_000``."""

    max_file_bytes: int = 2 * 1024**3
    max_decompressed_bytes: int = 4 * 1024**3
    max_rows: int = 10_000_000
    max_columns: int = 100_000
    max_matrix_bytes: int = 4 * 1024**3
    max_resamples: int = 10_000_000


limits = Limits()


def enforce(limit: str, amount: int, what: str) -> None:
    """Refuse `amount` of `what` (such as "rows in data") if it passes the named limit."""
    allowed = getattr(limits, limit)
    if amount > allowed:
        raise InputError(
            f"{amount:,} {what} is more than the limit of {allowed:,}. "
            f"To go on, raise jupyter_causal.limits.{limit}."
        )
