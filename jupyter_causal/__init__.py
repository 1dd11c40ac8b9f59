"""Causal discovery in Jupyter that says how sure it is."""

import lazy_loader as _lazy_loader

__version__ = "0.1.0"

# The names in __init__.pyi load on first use, so `%load_ext` does not wait for SciPy and Numba.
__getattr__, _, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "load_ipython_extension"]


def load_ipython_extension(ipython: object) -> None:
    """Register ``%causal``; IPython calls this on ``%load_ext jupyter_causal``."""
    from jupyter_causal.basics.warming import warm_up
    from jupyter_causal.magics import register

    register(ipython)
    if hasattr(ipython, "kernel"):
        warm_up()
