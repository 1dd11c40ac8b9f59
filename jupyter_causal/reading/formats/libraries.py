"""Calling another library's parser: its absence, its warnings and its errors."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any

from jupyter_causal.basics.errors import InputError


@contextlib.contextmanager
def needing(extra: str, package: str, kind: str) -> Iterator[None]:
    """Around the imports that an extra provides."""
    try:
        yield
    except ModuleNotFoundError:
        raise InputError(
            f"It is {kind}, which needs {package}. Install that with: pip install {package}\n"
            f'The extra "{extra}" brings it too: pip install "jupyter_causal[{extra}]"'
        ) from None


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """These libraries raise errors of every class, on damaged files and on valid ones alike."""
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":  # Rust's.
            raise
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(
            f"The {kind} could not be parsed ({cause}). If it was truncated in copying, copy it "
            "again. Otherwise save it anew, or in another format."
        ) from None


def damaged(kind: str, cause: str) -> InputError:
    """The error for a file that is known to break the rules of its format."""
    return InputError(f"It is a truncated or damaged {kind} ({cause}). Copy or save it again.")


@contextlib.contextmanager
def ignoring_warnings(library: str) -> Iterator[None]:
    """Ignore one library's warnings.

    `catch_warnings` would put back all filters as they were, and so undo what a cell sets while a
    panel reads. This takes away only what it added.
    """
    entry = ("ignore", None, Warning, re.compile(rf"{library}\b"), 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            filters.remove(entry)
