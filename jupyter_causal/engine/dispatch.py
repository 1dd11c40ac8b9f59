"""The one place where the engine reaches the layers above it.

A result shows and saves itself, and a job draws a bar, yet the engine must load with no front end.
So these modules are looked up by name, when they are needed. Nothing else imports by string.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any


def display() -> Any:
    return import_module("jupyter_causal.views.display")


def progress_bars() -> Any:
    return import_module("jupyter_causal.views.progress")


def storage() -> Any:
    return import_module("jupyter_causal.storage")
