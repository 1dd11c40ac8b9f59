"""Causal discovery in Jupyter that says how sure it is."""

from __future__ import annotations

import importlib as _importlib
import typing as _typing

__version__ = "0.1.0"

# Names load on first use, so that `%load_ext` does not wait for SciPy and Numba.
_HOMES = {
    "CausalGraph": "graphs.graph",
    "CausalWarning": "errors",
    "Covariance": "data.covariance",
    "InputError": "errors",
    "check": "engine.advice",
    "compare": "engine.comparison",
    "datasets": "data.datasets",
    "edge_table": "engine.perturbation",
    "edge_test": "engine.perturbation",
    "effect_interval": "engine.orderings",
    "effect_screen": "engine.effects",
    "independence_test": "engine.pc",
    "joint_ida": "engine.effects",
    "limits": "data.limits",
    "load": "storage",
    "ordering_set": "engine.orderings",
    "ordering_test": "engine.orderings",
    "panel": "panels",
    "pathway_test": "engine.perturbation",
    "pc": "engine.pc",
    "peel": "engine.peeling.gaussian",
    "peel_glm": "engine.peeling.glm",
    "read_table": "data.reading",
    "regression_test": "engine.orderings",
    "simulate": "data.simulate",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> _typing.Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _importlib.import_module(f"{__name__}.{_HOMES[name]}")
    return home if name in ("datasets", "simulate") else getattr(home, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "load_ipython_extension"]


def load_ipython_extension(ipython: _typing.Any) -> None:
    """Register ``%causal``; IPython calls this on ``%load_ext jupyter_causal``."""
    _importlib.import_module(f"{__name__}.magics").register(ipython)
