"""Checks of single arguments. Each returns the value as a plain Python object."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any, Literal, get_args, get_origin

import numpy as np

from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.basics.limits import enforce


def literal_values(annotation: Any) -> tuple[str, ...]:
    """The values of a `Literal` type, or of those in a union."""
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(dict.fromkeys(v for part in get_args(annotation) for v in literal_values(part)))


def choice(argument: str, value: object, allowed: Any) -> Any:
    """One of the values of a `Literal` type, or of a collection of strings."""
    allowed = literal_values(allowed) or allowed
    if not isinstance(value, str) or value not in allowed:
        raise InputError(
            f"{argument} must be one of {listed(allowed, 20)}, not {value!r}."
            + nearest(value, allowed)
        )
    return value


def whole_number(argument: str, value: object, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{argument} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def number(argument: str, value: Any, above: float = -math.inf) -> float:
    """A finite number greater than `above`."""
    real = isinstance(value, Real) and not isinstance(value, bool)
    if not (real and above < value < math.inf):
        bound = f" above {above:g}" if above > -math.inf else ""
        raise InputError(f"{argument} must be a finite number{bound}, not {value!r}.")
    return float(value)


def probability(argument: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{argument} must be a number between 0 and 1, not {value!r}.")
    return float(value)


def flag(argument: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{argument} must be True or False, not {value!r}.")
    return bool(value)


def count_or_auto(argument: str, value: object) -> int | Literal["auto"]:
    if not isinstance(value, str):
        return whole_number(argument, value)
    if value != "auto":
        raise InputError(f"{argument} must be 'auto' or a whole number, not {value!r}.")
    return "auto"


def resamples(value: object) -> int:
    count = whole_number("n_resamples", value, 1)
    enforce("max_resamples", count, "resamples (n_resamples)")
    return count
